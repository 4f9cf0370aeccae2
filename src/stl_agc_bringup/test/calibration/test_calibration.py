"""Calibration on the simulated plant, and the scenario that it writes."""

import math

import pytest
import yaml
from simulated_calibration import SimulatedRobot

from stl_agc_bringup.calibration.corrections import corrections, doubts
from stl_agc_bringup.calibration.rewriting import rewrite
from stl_agc_bringup.calibration.set_up import likeliest
from stl_agc_core.errors import RunError
from stl_agc_core.scenario.catalog import shipped_scenarios
from stl_agc_core.scenario.loader import load_scenario, scenario_from_dict

CONDITIONS = {"delay": 0.15, "motor_lag": 0.1, "position_noise": 0.002, "heading_noise": 0.01}
MODEL = {"wheel_radius": 0.05, "body_radius": 0.15, "max_wheel_speed": 12}
ROBOTINO = {**MODEL, "min_speed": 0.02, "min_turn_rate": 0.07, "max_acceleration": 0.6}
TASK = "G[7,8] (norm(p - [0.8, 0.6]) <= 0.05 and abs(deg(theta) - 45) <= 10)"
MARKER = {"type": "marker_offset", "by": [0.06, -0.05, "30 deg"]}


def order(*motors):
    return {"type": "wrong_order", "motors": motors}


def sign(*motors):
    return {"type": "wrong_sign", "motors": motors}


def turned(degrees):
    return {"type": "marker_offset", "by": [0, 0, f"{degrees} deg"]}


def robot_and_file(folder, faults, real=None, wheels=3, **declared):
    """Return the truth about a robot, and the file that its user wrote."""
    agent = {"model": {**MODEL, "wheels": wheels}, "start": [0, 0, 2], "task": TASK}
    truth = {
        "rate": 20,
        "conditions": {**CONDITIONS, "loss": 0.2},
        "faults": [{"agent": "a", "at": 0, **fault} for fault in faults],
        "agents": {"a": {**agent, "model": {**agent["model"], **(real or {})}}},
    }
    agent = {**agent, "command": {"type": "WheelSpeeds"}, **declared}
    (folder / "lab.yaml").write_text(yaml.safe_dump({"rate": 20, "agents": {"a": agent}}))
    return scenario_from_dict(truth), folder / "lab.yaml"


def calibrated(truth, file):
    scenario, robot = load_scenario(file), SimulatedRobot(truth)
    agent, response = scenario.agents["a"], robot.calibrate(scenario)
    assert max(math.hypot(x, y) for x, y, _ in robot.path) < 0.5
    assert math.dist(robot.path[-1], (0, 0, 2)) < 0.08
    set_up = likeliest(agent, response)
    rewrite(file, file, corrections(scenario, agent, response, set_up))
    return load_scenario(file), " ".join(doubts(scenario, agent, response, set_up))


@pytest.mark.parametrize(
    ("faults", "keys"),
    [
        ([order(1, 2, 0), MARKER], {}),
        ([turned(120)], {}),
        ([turned(180), sign(1), {"type": "y_up"}], {}),
        ([order(0, 2, 1), MARKER], {"command": {"type": "Twist"}, "model": ROBOTINO}),
        ([order(1, 0, 2, 3), sign(3)], {"wheels": 4}),
        (
            [order(2, 0, 1)],
            {
                "command": {
                    "type": "WheelSpeeds",
                    "wheel_order": [1, 0, 2],
                    "wheel_signs": [-1, 1, 1],
                }
            },
        ),
        ([], {"real": {"wheel_offset": "210 deg"}}),
    ],
)
def test_a_calibrated_robot_truly_meets_its_goal(faults, keys, tmp_path):
    truth, file = robot_and_file(tmp_path, faults, **keys)
    scenario, _ = calibrated(truth, file)
    x, y, theta = SimulatedRobot(truth, seed=1).follow(scenario)
    assert math.dist((x, y), (0.8, 0.6)) < 0.05
    assert abs(math.remainder(math.degrees(theta) - 45, 360)) < 10

    forward, left, yaw = next((f.by for f in truth.faults if f.by), (0, 0, 0))
    found, conditions = scenario.agents["a"].pose.offset, scenario.conditions
    assert math.dist(found[:2], (forward, left)) < 0.01
    assert abs(math.remainder(found[2] - yaw, math.tau)) < math.radians(2)
    assert conditions.delay + conditions.motor_lag == pytest.approx(0.25, abs=0.03)
    assert conditions.position_noise == pytest.approx(0.002, rel=0.3)
    assert conditions.loss == pytest.approx(0.2, abs=0.07)


def test_the_wheels_and_the_body_are_sized_anew_but_the_footprint_stays(tmp_path):
    real = {"wheel_radius": 0.1, "body_radius": 0.12}
    model = calibrated(*robot_and_file(tmp_path, [], real))[0].agents["a"].model
    assert (model.wheel_radius, model.body_radius) == pytest.approx((0.1, 0.12), rel=0.03)
    assert model.footprint == 0.15


def test_away_from_its_start_it_assumes_the_fewest_mistakes_and_says_so(tmp_path):
    scenario, said = calibrated(*robot_and_file(tmp_path, [turned(90)], start=[3, 3, 0]))
    assert scenario.agents["a"].pose.offset[2] == pytest.approx(math.pi / 2, abs=0.03)
    assert "MAY BE WRONG" in said


@pytest.mark.parametrize(
    ("fault", "room", "words"),
    [
        ({"type": "dead_motor"}, 9, "showed no motion"),
        ({"type": "dead_motor", "motors": [1]}, 9, "a wheel that does not turn"),
        ({"type": "push", "at": 8, "by": [0.1, 0.1]}, 9, "steadily"),
        ({"type": "push", "at": 4, "by": [0.6, 0], "duration": 1}, 9, "from its place"),
        (sign(0), 0.1, "0.10 m of room"),
    ],
)
def test_it_gives_up_rather_than_guess(fault, room, words, tmp_path):
    truth, file = robot_and_file(tmp_path, [fault])
    with pytest.raises(RunError, match=words):
        SimulatedRobot(truth).calibrate(load_scenario(file), room)


def test_a_map_is_still_found_from_another_folder(tmp_path):
    source = next(file for file in shipped_scenarios().values() if "map:" in file.read_text())
    rewrite(source, tmp_path / "new.yaml", {})
    assert load_scenario(tmp_path / "new.yaml").safety == load_scenario(source).safety


FLEET = """\
# Our lab
rate: 010   # not octal
faults:
  - {type: lost_pose, agent: a, at: 2e-1}
agents:
  a: &first
    start: [0, 0, 90 deg]   # on the tape
    pose: &mocap {type: PoseStamped}
    task: >
      F[0,9]
      (x >= 1)
  b:
    <<: *first
  c: {start: [2, 0, 0], pose: *mocap, task: 'F[0,9] (x >= 3)'}
  d: *first
groups:
  e: {count: 2, members: [{start: [$(i), 5, 0], task: "F[0,9] (x >= 3)"}]}
"""


@pytest.mark.parametrize("name", ["a", "b", "c", "d", "e_2"])
def test_only_the_one_agent_changes_and_comments_stay(name, tmp_path):
    source, target = tmp_path / "lab.yaml", tmp_path / "new.yaml"
    source.write_text(FLEET)
    rewrite(source, target, {("agents", name, "pose", "up"): "y", ("conditions", "delay"): "60 ms"})
    old, new = load_scenario(source), load_scenario(target)
    assert [key for key, agent in new.agents.items() if agent.pose.up == "y"] == [name]
    for key, agent in old.agents.items():
        same = new.agents[key]
        assert (same.start, same.pose.type) == (agent.start, agent.pose.type)
        assert same.task.formula == agent.task.formula
    assert (new.rate, new.faults, new.conditions.delay) == (10, old.faults, 0.06)
    assert all(
        words in target.read_text() for words in ("# Our lab", "# not octal", "# on the tape")
    )
