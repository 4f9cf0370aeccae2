"""MuJoCo as the plant. Its bases are built from geometry alone, so they test the kinematics."""

import math

import numpy as np
import pytest

from stl_agc_core.errors import RunError
from stl_agc_core.judging.judge import judge
from stl_agc_core.scenario.loader import load_scenario, scenario_from_dict
from stl_agc_sim.batch import simulate
from stl_agc_sim.physics import choice

pytest.importorskip("mujoco")
from stl_agc_sim.physics.plant import PhysicsPlant

BASES = {
    "omni": {"wheel_radius": 0.05, "body_radius": 0.15, "wheel_offset": 1},
    "five wheels": {"wheels": 5},
    "mecanum": {
        "type": "mecanum",
        "wheel_radius": 0.05,
        "wheel_base": 0.3,
        "wheel_separation": 0.2,
    },
    "diff_drive": {"type": "diff_drive", "wheel_radius": 0.033, "wheel_separation": 0.16},
}


def alone(model, start=(0, 0, 0), task="G[0,3] x < 9", **keys):
    agent = {"model": model, "start": list(start), "task": task}
    return scenario_from_dict({"agents": {"a": agent}, "physics": True, **keys})


def driven(scenario, twist, seconds):
    plant = PhysicsPlant(scenario)
    plant.command("a", scenario.agents["a"].model.wheel_speeds(twist))
    for _ in range(round(seconds * scenario.rate)):
        plant.step()
    return plant


@pytest.mark.parametrize("kind", BASES)
@pytest.mark.parametrize("twist", [(0.2, 0, 0), (0, 0.2, 0), (0, 0, 2.0)])
def test_wheels_and_rollers_give_the_models_twist(kind, twist):
    plant = driven(alone(BASES[kind], (1, 2, math.pi / 2)), twist, 2.0)
    vx, vy, wz = (0, 0, 0) if kind == "diff_drive" and twist[1] else twist
    assert plant.state("a")[:2] == pytest.approx((1 - 2 * vy, 2 + 2 * vx), abs=0.02)
    assert plant.state("a")[2] == pytest.approx(math.pi / 2 + 2 * wz, abs=0.15)
    assert plant.velocity("a") == pytest.approx((-vy, vx, wz), rel=0.1, abs=0.04)
    assert plant.contacts == [[]]


@pytest.mark.parametrize(
    ("keys", "acceleration"),
    [({"friction": 0.05}, 0.05 * 9.81), ({"mass": 10, "max_wheel_torque": 0.05}, 0.1 / 0.33)],
)
def test_grip_and_torque_limit_the_acceleration(keys, acceleration):
    speed = driven(alone({**BASES["diff_drive"], **keys}), (1.0, 0, 0), 1.0).velocity("a")[0]
    assert 0.7 * acceleration < speed < acceleration


def test_lag_faults_and_pushes_act_as_on_the_kinematic_plant():
    faults = [
        {"type": "push", "agent": "a", "at": 0.5, "by": [0, 0.5, 1]},
        {"type": "wrong_sign", "agent": "a", "at": 1, "motors": [0]},
    ]
    scenario = alone(BASES["omni"], conditions={"motor_lag": 0.3}, faults=faults)
    kinematic = choice.Plant(scenario)
    kinematic.command("a", scenario.agents["a"].model.wheel_speeds((0.2, 0, 0)))
    for _ in range(100):
        kinematic.step()
    assert driven(scenario, (0.2, 0, 0), 2).state("a") == pytest.approx(
        kinematic.state("a"), abs=0.03
    )


@pytest.mark.parametrize(
    ("safety", "words"),
    [
        ({"obstacles": [{"center": [1.5, 0], "radius": 0.5}]}, "an obstacle"),
        ({"obstacles": [{"polygon": [[0, 1], [1, 1], [1, -1], [2, -1], [2, 2]]}]}, "an obstacle"),
        ({"arena": {"x": [-1, 1], "y": [-1, 1]}}, "the arena's wall"),
        ({"map": "room.yaml"}, "a wall of the map"),
    ],
)
@pytest.mark.parametrize(("kind", "nose"), [("omni", 0.15), ("mecanum", 0.2)])
def test_what_stands_on_the_floor_stops_a_base(safety, words, kind, nose, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "room.pgm").write_bytes(b"P5 4 4 255\n" + bytes([254, 254, 254, 0] * 4))
    (tmp_path / "room.yaml").write_text(
        "{image: room.pgm, resolution: 1, origin: [-2, -2, 0], negate: 0, "
        "occupied_thresh: 0.65, free_thresh: 0.25}"
    )
    plant = driven(alone(BASES[kind], safety=safety), (0.5, 0, 0), 2.2)
    assert plant.state("a")[0] == pytest.approx(1 - nose, abs=0.01)
    ((contact,),) = plant.contacts
    assert contact.text == f"a touched {words}"
    assert contact.time == pytest.approx((1 - nose) / 0.5, abs=0.15)


@pytest.mark.parametrize("separation", [None, 0.35])
def test_a_collision_violates_the_run_and_separation_prevents_it(separation):
    agents = {
        name: {"start": [x, x / 20, 0], "task": f"F[0,9] norm(p - [{-x}, 0]) < 0.1"}
        for name, x in (("a", -0.5), ("b", 0.5))
    }
    keys = {"agents": agents, "defaults": {"model": {**BASES["omni"], "max_speed": 0.4}}}
    outcome = judge(
        simulate(scenario_from_dict({**keys, "safety": {"separation": separation}}, physics=True))
    )
    assert outcome.verdict == ("satisfied" if separation else "violated")
    assert outcome.safety["contact"].predicate == (None if separation else "b touched a")
    assert outcome.least_separation > 0.29


def test_rooms_keep_their_equations_beside_a_robot():
    room = {"model": {"type": "room"}, "start": [18], "task": "G[2,3] T > 19"}
    robot = {"model": BASES["omni"], "start": [0, 0, 0], "task": "G[2,3] x > 0.1"}
    rigid, plain = (
        simulate(scenario_from_dict({"agents": {"r": room, "a": robot}}, physics=physics))
        for physics in (True, False)
    )
    assert np.array_equal(rigid.agents["r"].states.values, plain.agents["r"].states.values)
    assert judge(rigid).verdict == "satisfied" and "contact" not in judge(plain).safety


def test_physics_is_refused_with_no_robot_or_no_mujoco(monkeypatch):
    with pytest.raises(RunError, match="has none"):
        simulate(load_scenario("rooms_ring", physics=True))
    monkeypatch.setattr(choice, "find_spec", lambda _: None)
    with pytest.raises(RunError, match="pip install mujoco"):
        simulate(load_scenario("swap", physics=True))
