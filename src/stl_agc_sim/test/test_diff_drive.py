"""A base that cannot move sideways, under the planner, the law and the filter."""

import numpy as np
import pytest

from stl_agc_core.judging.judge import judge
from stl_agc_core.planning.design import design_plans
from stl_agc_core.safety.filter import SafetyFilter
from stl_agc_core.scenario.loader import scenario_from_dict
from stl_agc_sim.batch import simulate, simulate_runs
from stl_agc_sim.check import check

WHEELS = {"type": "diff_drive", "wheel_radius": 0.033, "wheel_separation": 0.16}
BURGER = {**WHEELS, "max_wheel_speed": 6.67, "max_turn_rate": 2.84}
SLUGGISH = {**WHEELS, "max_speed": 0.6, "max_acceleration": 0.4, "max_turn_acceleration": 1}
LAB = {
    "delay": 0.06,
    "motor_lag": 0.05,
    "position_noise": 0.002,
    "heading_noise": 0.009,
    "loss": 0.1,
}
PARK = "G[18,20] (norm(p - [1, 1]) <= 0.05 and abs(deg(theta)) <= 10)"


def fleet(agents, model=BURGER, **keys):
    agents = {name: {"start": start, "task": task} for name, (start, task) in agents.items()}
    defaults = {"model": model}
    return scenario_from_dict(
        {"rate": 20, "conditions": LAB, "defaults": defaults, "agents": agents, **keys}
    )


def alone(task, model=BURGER, start=(0, 0, 0), **keys):
    return fleet({"a": (list(start), task)}, model, **keys)


def assert_met_as_planned(recording):
    outcome = judge(recording)
    assert outcome.verdict == "satisfied" and not outcome.events
    assert not any(agent.left_funnel for agent in outcome.agents.values())


@pytest.mark.parametrize("model", [BURGER, SLUGGISH, WHEELS])
@pytest.mark.parametrize("seed", range(3))
def test_it_parks_on_a_path_that_its_wheels_can_drive(model, seed):
    start = np.random.default_rng(seed).uniform([0, 0, -3], [2, 2, 3]).tolist()
    recording = simulate(alone(PARK, model, start), seed)
    assert_met_as_planned(recording)
    base, times = recording.scenario.agents["a"].model, np.arange(0, 20, 0.01)
    x, y, heading = recording.agents["a"].contracts[0].tube.centers(times).T
    rolled, turned = np.diff(x + 1j * y) * np.exp(-1j * heading[1:]), np.diff(heading)
    assert np.abs(rolled.imag).sum() < 0.005
    assert np.max(base.load(base.wheel_speeds((np.abs(rolled).max() / 0.01, 0, 0)))) <= 1
    assert np.abs(np.diff(turned)).max() / 0.01**2 <= base.max_turn_acceleration
    assert np.abs(np.diff(rolled.real)).max() / 0.01**2 <= base.max_acceleration
    assert all(base.twist(wheels)[1] == 0 for wheels in recording.agents["a"].inputs.values)


def test_it_drives_far_forwards_and_backs_up_a_little():
    for distance, heading in ((1.5, np.pi), (0.2, 0.0)):
        path = design_plans(alone(f"G[20,21] norm(p - [{-distance}, 0]) <= 0.05"))["a"].path
        assert abs(path.points[-1, 2]) == pytest.approx(heading, abs=1e-3)


@pytest.mark.parametrize(
    "fault",
    [
        {"type": "push", "at": 3, "by": [0.3, -0.3, 1]},
        {"type": "push", "at": 13.5, "by": [0, 0.1, 0]},  # sideways, while it waits in its goal
        {"type": "push", "at": 8, "by": [0, -0.5, 0], "duration": 2},
        {"type": "wrong_gain", "at": 0, "motors": [0], "gain": 0.75},
        {"type": "late_pose", "at": 0, "delay": 0.2},
    ],
)
def test_it_parks_in_spite_of(fault):
    outcome = judge(simulate(alone(PARK, faults=[{"agent": "a", **fault}])))
    assert outcome.verdict == "satisfied" and "stop" not in {e.kind for e in outcome.events}


def test_many_seeds_side_by_side_give_what_one_gives():
    scenario = alone(PARK, faults=[{"type": "push", "agent": "a", "at": 13.5, "by": [0, 0.1, 0]}])
    together = next(simulate_runs(scenario, range(20))).agents["a"].states.values
    assert together == pytest.approx(simulate(scenario, 0).agents["a"].states.values, abs=1e-6)


@pytest.mark.parametrize(("until", "goal"), [(20, "[-1, 0]"), (5, "[0, 1]")])
def test_a_held_heading_lets_it_back_up_or_makes_it_wait(until, goal):
    task = f"G[0,{until}] abs(deg(theta)) <= 10 and F[0,20] norm(p - {goal}) <= 0.1"
    assert_met_as_planned(simulate(alone(task)))


def test_a_sideways_way_at_a_held_heading_is_never_promised():
    scenario = alone("G[0,20] abs(deg(theta)) <= 1 and F[0,20] norm(p - [0, 1]) <= 0.1")
    assert design_plans(scenario)["a"].failure
    assert check(scenario).verdict != "feasible"


def test_two_pass_each_other_and_a_pillar():
    agents = {
        name: ([x, 0, 1], f"G[28,29] (norm(p - [{-x}, 0]) <= 0.05 and abs(deg(theta) - 90) <= 10)")
        for name, x in (("a", -1), ("b", 1))
    }
    safety = {"separation": 0.3, "obstacles": [{"center": [0, 0.35], "radius": 0.2}]}
    assert_met_as_planned(simulate(fleet(agents, safety=safety)))


@pytest.mark.parametrize("heading", np.linspace(-1.4, 1.4, 5))
def test_the_filter_slows_it_along_its_heading_and_lets_it_back_away(heading):
    scenario = alone(PARK, safety={"arena": {"x": [-2, 2], "y": [-2, 2]}})
    axis = np.array([np.cos(heading), np.sin(heading)])
    near_wall = (2 - scenario.agents["a"].model.footprint - 0.01, 0.0, heading)
    towards, away = (
        np.array(SafetyFilter(scenario, "a").apply(0.0, near_wall, tuple(speed * axis)))
        for speed in (0.2, -0.2)
    )
    assert towards == pytest.approx((towards @ axis) * axis) and 0 <= towards[0] < 0.02
    assert away @ axis < -0.01
