"""`stl-agc run` with real nodes: what it gives when all goes well, and when the mission fails."""

import json
import math
import signal
import time

import numpy as np
import pytest
from live_commands import STL_AGC, Live, saved, summary_of, two_robots
from rosbags.highlevel import AnyReader

from stl_agc_analysis.bags import read_recording
from stl_agc_core.judging.judge import judge
from stl_agc_core.scenario.loader import load_scenario
from stl_agc_sim.batch import simulate

pytestmark = pytest.mark.ros

PAPERS_GOALS = {
    "robot_1": (0.7, 0.6, 0.05, 0),
    "robot_2": (0.725, 0.45, 0.5, -90),
    "robot_3": (0.5, 0.425, 0.5, -180),
    "robot_4": (0.475, 0.55, 0.5, 145),
    "robot_5": (0.575, 0.65, 0.5, 45),
}


def messages(bag, topic):
    with AnyReader([bag]) as reader:
        connections = [c for c in reader.connections if c.topic == topic]
        assert connections, topic
        return [reader.deserialize(data, c.msgtype) for c, _, data in reader.messages(connections)]


def seconds(stamp):
    return stamp.sec + stamp.nanosec / 1e9


def assert_agrees_with_simulate(summary, scenario, tolerance):
    outcome = judge(simulate(load_scenario(scenario)))
    assert summary["verdict"] == outcome.verdict
    for name, agent in outcome.agents.items():
        ran = summary["agents"][name]
        assert ran["robustness"] == pytest.approx(agent.task.robustness, abs=tolerance)
        assert ran["left_funnel"] == agent.left_funnel


@pytest.fixture(scope="module")
def five_robots(tmp_path_factory, module_ros_domain):
    folder = tmp_path_factory.mktemp("five_robots")
    with Live(folder, *STL_AGC, "run", "five_robots", "--out", "out") as run:
        run.says("of 70 s")
        processes = list(run.family().values())
        run.ends(0)
    return folder / "out", processes, run.output


def test_five_robots_run_as_five_controllers_and_a_simulator(five_robots, module_ros_domain):
    out, processes, output = five_robots
    assert sum("stl_agc_controller.nodes.controller" in line for line in processes) == 5
    assert sum("stl_agc_sim.node" in line for line in processes) == 1
    assert f"ROS_DOMAIN_ID={module_ros_domain}" in output
    assert "SATISFIED" in output
    assert (out / "report.html").exists()
    assert len((out / "trajectory.csv").read_text().splitlines()) == 1 + 5 * 7001
    assert summary_of(out)["run"] == {"completed": True, "problems": []}


@pytest.mark.parametrize("name", PAPERS_GOALS)
def test_robustness_recomputed_from_the_bags_odometry_is_positive(five_robots, name):
    out = five_robots[0]
    x, y, radius, heading = PAPERS_GOALS[name]
    start = seconds(messages(out / "bag", "/mission")[0].start)
    margins = {}
    for odometry in messages(out / "bag", f"/{name}/odom"):
        at, turn = odometry.pose.pose.position, odometry.pose.pose.orientation
        error = math.remainder(math.degrees(2 * math.atan2(turn.z, turn.w)) - heading, 360)
        tick = round(100 * (seconds(odometry.header.stamp) - start))
        margins[tick] = min(radius - math.hypot(at.x - x, at.y - y), 7.5 - abs(error))
    signal_ = np.array([margins[tick] for tick in range(7001)])
    robustness = max(signal_[k + 3000 : k + 3501].min() for k in range(3501))
    reported = summary_of(out)["agents"][name]
    assert robustness > 0
    assert reported["robustness"] == pytest.approx(robustness, abs=1e-6)
    assert not reported["left_funnel"]


def test_five_robots_agree_with_simulate_within_2_mm(five_robots):
    assert_agrees_with_simulate(summary_of(five_robots[0]), "five_robots", 0.002)


def test_a_mission_that_must_fail_does_so_as_in_simulate_although_a_controller_is_slow(
    tmp_path, ros_domain
):
    conditions = {"delay": 0.06, "motor_lag": 0.05, "position_noise": 0.002, "loss": 0.1}
    faults = [
        {"type": "dead_motor", "agent": "b", "at": 0.2},
        {"type": "push", "agent": "a", "at": 1, "by": [0, 0.05, 0]},
        {"type": "lost_pose", "agent": "a", "at": 1.5, "duration": 0.4},
    ]
    mission = two_robots(8, conditions=conditions, faults=faults, seed=3)
    # DDS may hand a suspended process a contract late, and a coupling would show that.
    mission["defaults"]["coupling"] = 0
    file = saved(tmp_path, mission)
    with Live(tmp_path, *STL_AGC, "run", file, "--force", "--speed", 4, "--out", "out") as run:
        run.says("of 8 s")
        run.signal(signal.SIGSTOP, "nodes.controller", '"a"')
        time.sleep(2.5)
        run.signal(signal.SIGCONT, "nodes.controller", '"a"')
        run.ends(1)
    summary = summary_of(tmp_path / "out")
    assert summary["verdict"] == "violated"
    assert summary["first_breach"]["agent"] == "b"
    assert_agrees_with_simulate(summary, file, 1e-6)


def test_a_wing_follows_its_pushed_leader_as_in_simulate(tmp_path, ros_domain):
    mission = two_robots(9, faults=[{"type": "push", "agent": "a", "at": 1, "by": [-1.6, 0, 0]}])
    mission["defaults"]["coupling"] = 0
    mission["agents"]["a"]["neighbors"] = []
    mission["agents"]["b"]["task"] = "G[3,7] (norm(p - a.p - [0, 1]) <= 0.2)"
    file = saved(tmp_path, mission)
    with Live(tmp_path, *STL_AGC, "run", file, "--force", "--out", "out") as run:
        run.ends(0)
    recording = read_recording(tmp_path / "out/bag")
    assert [(e.agent, e.kind) for e in recording.events] == [("a", "repair"), ("b", "replan")]
    assert recording.agents["b"].contracts[-1].assumes == ("a",)
    assert_agrees_with_simulate(summary_of(tmp_path / "out"), file, 1e-6)


def test_rooms_and_a_users_model_run_as_nodes_that_share_a_process(tmp_path, ros_domain):
    room = {"model": {"type": "room"}, "task": "F[0,8] G[0,2] (21 <= T <= 25)"}
    tank = {"states": ["h"], "f": ["-0.1 * h"], "g": [["1"]]}
    agents = {
        "no": {**room, "start": [19], "neighbors": ["y"]},
        "y": {**room, "start": [26], "neighbors": ["no"]},
        "tank": {
            "model": {"type": "custom", **tank},
            "start": [0.2],
            "task": "F[0,8] G[0,2] (1 <= h <= 1.2)",
        },
    }
    file = saved(tmp_path, {"version": 1, "rate": 10, "agents": agents})
    out = tmp_path / 'résultats: "1" #2'
    with Live(tmp_path, *STL_AGC, "run", file, "--per-process", 3, "--json", "--out", out) as run:
        run.ends(0)
    assert json.loads(run.stdout) == summary_of(out)
    assert len(list((out / "logs").glob("controller*.log"))) == 1
    assert_agrees_with_simulate(summary_of(out), file, 1e-6)


@pytest.mark.parametrize(
    ("task", "status", "words"),
    [
        ("F[0,1] (norm(p - [9, 0]) <= 0.1)", 1, "--force"),
        ("G[0,5] (norm(p - [9, 0]) <= 0.1)", 2, "mission.yaml"),
    ],
    ids=["infeasible", "not enforceable"],
)
def test_a_hopeless_mission_is_refused_before_anything_starts(
    tmp_path, ros_domain, task, status, words
):
    mission = two_robots()
    mission["agents"]["a"]["task"] = task
    with Live(tmp_path, *STL_AGC, "run", saved(tmp_path, mission), "--out", "out") as run:
        run.ends(status)
    assert words in run.output
    assert not (tmp_path / "out").exists()
