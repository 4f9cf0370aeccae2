"""Mistakes of set-up as faults, and the guard on motion in the batch loop."""

from dataclasses import replace

import numpy as np
import pytest

from stl_agc_core.errors import ScenarioError
from stl_agc_core.judging.judge import judge
from stl_agc_core.scenario.loader import scenario_from_dict
from stl_agc_sim.batch import simulate
from stl_agc_sim.plant import Plant
from stl_agc_sim.runs import simulate_seeds
from stl_agc_sim.sensors import Sensors

ROBOT = {
    "model": {"max_wheel_speed": 15},
    "start": [0, 0, 0],
    "task": "G[8,9] (norm(p - [0.9, 0.5]) <= 0.05)",
}


def with_fault(fault, robot=ROBOT, **keys):
    faults = [{"agent": "a", "at": 0, **fault}]
    return scenario_from_dict({"rate": 20, "agents": {"a": robot}, "faults": faults, **keys})


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"type": "wrong_sign", "motors": [1]}, "sign of wheel 1"),
        ({"type": "wrong_order", "motors": [0, 2, 1]}, "wrong order"),
        ({"type": "marker_offset", "by": [0, 0, "90 deg"]}, "turned by about 90 deg"),
        ({"type": "y_up"}, "y-up"),
    ],
)
def test_a_wrong_robot_stops_for_good_and_the_results_say_why(fault, words):
    runs, recording, outcome = simulate_seeds(with_fault(fault), 2)
    assert (runs.met, runs.wrong_motion) == (0, 2)
    assert any("wrong_motion" in note and words in note for note in outcome.notes)
    record = recording.agents["a"]
    assert np.hypot(*record.states.values[:, :2].T).max() < 0.3
    assert not record.inputs.values[record.inputs.times >= recording.events[-1].time].any()


def test_a_coupling_that_the_law_resists_is_no_wrong_motion():
    robot = {**ROBOT, "task": "G[14,15] (norm(p - [0.6, 0]) <= 0.05)", "neighbors": ["b"]}
    agents = {"a": {**robot, "coupling": 0.1}, "b": {"start": [1.5, 0, 0], "task": "G[0,9] x >= 1"}}
    scenario = with_fault({"type": "wrong_gain", "gain": "130 %"}, agents=agents)
    assert judge(simulate(scenario)).verdict == "satisfied"


def test_poses_that_led_to_the_stop_prove_no_success():
    robot = {**ROBOT, "task": "G[8,9] (x >= 0.5 and y >= 0.5)"}
    recording = simulate(with_fault({"type": "y_up"}, robot))
    lax = with_fault({"type": "y_up"}, {**ROBOT, "task": "G[8,9] (x <= 1)"})
    assert judge(replace(recording, scenario=lax)).verdict == "satisfied"
    assert judge(replace(recording, scenario=lax, source="hardware")).verdict == "undecided"


def test_a_late_pose_is_the_state_of_that_long_ago():
    plant = Plant(with_fault({"type": "late_pose", "delay": 0.2}, conditions={"delay": 0.025}))
    sensors = Sensors(plant, 0)
    plant.command("a", plant.scenario.agents["a"].model.wheel_speeds((0.1, 0, 0)))
    for _ in range(20):
        plant.step()
        sensors.measure()
    assert sensors.reading("a") == pytest.approx((0.1 * (1 - 0.225), 0, 0), abs=1e-9)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"type": "wrong_order"}, "has no `motors`"),
        ({"type": "wrong_order", "motors": [0, 0, 1]}, "Name each of 0 to 2 once"),
        ({"type": "wrong_gain"}, "has no `gain`"),
        ({"type": "y_up", "delay": 1}, "a key of a late_pose fault"),
    ],
)
def test_a_fault_that_makes_no_sense_is_refused(fault, words):
    with pytest.raises(ScenarioError, match=words):
        with_fault(fault)
