"""Calibration of a mecanum base and of a differential drive."""

import math

import pytest
import yaml
from simulated_calibration import SimulatedRobot

from stl_agc_bringup.calibration.corrections import corrections, doubts
from stl_agc_bringup.calibration.rewriting import rewrite
from stl_agc_bringup.calibration.set_up import likeliest
from stl_agc_core.errors import RunError
from stl_agc_core.scenario.loader import load_scenario, scenario_from_dict

DIFF = {"type": "diff_drive", "wheel_radius": 0.05, "wheel_separation": 0.2, "max_speed": 0.4}
MECANUM = {**DIFF, "type": "mecanum", "wheel_base": 0.3}
TASK = "G[9,10] (norm(p - [0.8, 0.6]) <= 0.05 and abs(deg(theta) - 45) <= 10)"
MARKER = {"type": "marker_offset", "by": [0.06, -0.05, "30 deg"]}
SIGN = {"type": "wrong_sign", "motors": [1]}


def calibrated(folder, model, faults, command="WheelSpeeds", real=(), physics=False):
    """Return the scenario that is written, and the doubts. The robot must then truly park."""
    agent = {"model": model, "start": [0, 0, 2], "task": TASK, "command": {"type": command}}
    truth = {
        "rate": 20,
        "conditions": {"delay": 0.1, "motor_lag": 0.05, "position_noise": 0.001},
        "faults": [{"agent": "a", "at": 0, **fault} for fault in faults],
        "agents": {"a": {**agent, "model": {**model, **dict(real)}}},
    }
    truth, file = scenario_from_dict(truth, physics=physics), folder / "lab.yaml"
    file.write_text(yaml.safe_dump({"rate": 20, "agents": {"a": agent}}))
    scenario = load_scenario(file)
    found = (scenario, scenario.agents["a"], response := SimulatedRobot(truth).calibrate(scenario))
    set_up = likeliest(scenario.agents["a"], response)
    rewrite(file, file, corrections(*found, set_up))
    written = load_scenario(file)
    assert SimulatedRobot(truth, 1).follow(written)[:2] == pytest.approx((0.8, 0.6), abs=0.02)
    return written, " ".join(doubts(*found, set_up))


@pytest.mark.parametrize("command", ["WheelSpeeds", "Twist"])
@pytest.mark.parametrize(
    ("model", "fault"),
    [
        (DIFF, SIGN),
        (DIFF, {"type": "wrong_order", "motors": [1, 0]}),
        (MECANUM, {"type": "wrong_order", "motors": [0, 1, 3, 2]}),
    ],
)
def test_wiring_and_marker_are_found_together(tmp_path, model, fault, command):
    written, _ = calibrated(tmp_path, model, [fault, MARKER], command)
    assert written.agents["a"].pose.offset == pytest.approx(
        (0.06, -0.05, math.radians(30)), abs=0.015
    )


def test_a_wrong_wheel_separation_is_corrected(tmp_path):
    written, _ = calibrated(tmp_path, DIFF, [], real={"wheel_separation": 0.25})
    assert written.agents["a"].model.wheel_separation == pytest.approx(0.25, rel=0.03)


def test_what_is_left_of_unequal_wheels_is_declared(tmp_path):
    written, _ = calibrated(tmp_path, DIFF, [{"type": "wrong_gain", "motors": [0], "gain": 0.8}])
    assert 0.11 <= written.conditions.gain_error <= 0.14  # 0.8 and 1 lie 11 % from their mean


def test_the_slip_of_wheels_that_fight_is_not_taken_for_a_shifted_marker(tmp_path):
    pytest.importorskip("mujoco")
    written, said = calibrated(tmp_path, MECANUM, [SIGN], physics=True)
    agent = written.agents["a"]
    assert (agent.command.wheel_signs, agent.pose.offset) == ((1, -1, 1, 1), (0, 0, 0))
    assert "Calibrate again" in said
    with pytest.raises(RunError, match="In its driver, check the sign of wheel 1"):
        calibrated(tmp_path, MECANUM, [SIGN], "Twist", physics=True)


@pytest.mark.parametrize("physics", [False, True])
def test_one_side_reversed_is_found_although_it_cannot_drive_sideways(tmp_path, physics):
    if physics:
        pytest.importorskip("mujoco")
    written, _ = calibrated(tmp_path, MECANUM, [{**SIGN, "motors": [1, 2]}], physics=physics)
    assert written.agents["a"].command.wheel_signs == (1, -1, -1, 1)
