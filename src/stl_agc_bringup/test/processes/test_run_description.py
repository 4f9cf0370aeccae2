"""Which processes a scenario gives, and on which computer."""

import os
import socket
import sys

import pytest
from live_commands import two_robots

from stl_agc_bringup.environment.shared_memory import clear_unfinished_ports
from stl_agc_bringup.isolation import domains
from stl_agc_bringup.processes import placement
from stl_agc_bringup.processes.run import RunOptions, describe_run
from stl_agc_core.errors import RunError
from stl_agc_core.scenario.loader import load_scenario, scenario_from_dict
from stl_agc_ros.base_lock import claim


@pytest.fixture
def description(tmp_path, ros_domain):
    def make(scenario, **options):
        made = describe_run(scenario, RunOptions(**options), tmp_path)
        domains.release_last_claim()
        return made

    return make


def names(description):
    return sorted(process.name for process in description.processes)


def test_a_simulation_has_a_process_per_robot_and_none_outlives_its_starter(description, tmp_path):
    made = description(load_scenario("five_robots", rate=200))
    controllers = [f"controller.robot_{n}" for n in range(1, 6)]
    assert names(made) == [*controllers, "markers", "mission", "recorder", "simulator"]
    assert not any(process.outlives for process in made.processes)
    assert load_scenario(tmp_path / "scenario.yaml").rate == 200


def test_a_mecanum_drive_controller_gets_a_watchdog(description):
    mission = two_robots()
    mission["agents"]["b"]["command"] = {"topic": "/b/base_controller/reference"}
    made = names(description(scenario_from_dict(mission), hardware=True))
    assert "watchdog.b" in made and "watchdog.a" not in made


def test_hardware_has_the_nodes_that_the_scenario_asks_for_and_no_simulator(description):
    mission = two_robots()
    mission["agents"]["b"]["command"] = {"topic": "/b/wheels", "type": "WheelSpeeds"}
    made = description(scenario_from_dict(mission), hardware=True, per_process=2)
    by_name = {process.name: process for process in made.processes}
    robots = ["controller.a", "controller.b", "coupling.a", "watchdog.b"]
    assert names(made) == sorted([*robots, "markers", "mission", "recorder"])
    assert [by_name[f"controller.{name}"].parameters["coupled"] for name in "ab"] == [True, False]
    assert all(by_name[name].outlives for name in robots)
    assert not made.environment


@pytest.mark.skipif(sys.platform != "linux", reason="claims are Linux's abstract sockets")
def test_a_robot_that_has_a_controller_gets_no_second_run(description, tmp_path):
    scenario = scenario_from_dict(two_robots())
    with claim("a"):
        with pytest.raises(RunError, match="a controller for a already runs"):
            description(scenario, hardware=True)
        assert not any(tmp_path.iterdir())
        assert "controller.b" in names(description(scenario, hardware=True, agents=["b"]))


def test_agents_go_to_their_hosts():
    mission = two_robots()
    task = mission["agents"]["b"]["task"]
    mission["agents"]["b"]["host"] = "far-away"
    mission["agents"]["c"] = {"start": [0, 2, 0], "task": task, "host": socket.gethostname()}
    scenario = scenario_from_dict(mission)
    assert placement.local_agents(scenario) == ["a", "c"]
    assert placement.local_agents(scenario, host="far-away") == ["b"]
    assert placement.local_agents(scenario, ["b", "a", "b"]) == ["a", "b"]
    with pytest.raises(RunError, match=r"no host 'far_away'. Did you mean far-away"):
        placement.local_agents(scenario, host="far_away")
    with pytest.raises(RunError, match=r"no agent 'd'. It has a, b, c"):
        placement.local_agents(scenario, ["d"])


@pytest.mark.parametrize("count", [1, 8, 9, 50, 333])
def test_every_agent_is_in_one_process(count):
    agents = [f"r{n}" for n in range(count)]
    groups = placement.groups(agents)
    assert [name for group in groups for name in group] == agents
    assert len(groups) == count if count <= 8 else len(groups) <= max(2, os.cpu_count())


def test_more_processes_than_loopback_can_hold_are_refused(description):
    with pytest.raises(RunError, match="Put 42 or more controllers in each"):
        description(load_scenario("rooms_1000"), per_process=1)
    domains.release_last_claim()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"speed": float("nan")}, "the speed is nan"),
        ({"speed": -1}, "the speed is -1"),
        ({"per_process": -1}, "Give 1 or more"),
        ({"agents": ["a"]}, "`agents` is for hardware only"),
        ({"start": True}, "`start` is for hardware only"),
        ({"hardware": True, "speed": 2}, "`speed` is for simulation only"),
    ],
)
def test_options_that_make_no_sense_are_refused(options, words):
    with pytest.raises(RunError, match=words):
        RunOptions(**options)


def test_only_old_unfinished_shared_memory_ports_are_cleared(tmp_path):
    states = {"port7001": 0, "port7002": 2, "port7003": 0, "port7001_el": 0, "0123abcd": 0}
    for name, state in states.items():
        path = tmp_path / f"fastrtps_{name}"
        path.write_bytes(state.to_bytes(4, sys.byteorder) + bytes(100))
        if name != "port7003":
            os.utime(path, (0, 0))
    assert clear_unfinished_ports(tmp_path) == [tmp_path / "fastrtps_port7001"]
    assert len(list(tmp_path.iterdir())) == 4
