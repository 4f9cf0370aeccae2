"""A failure only where no motion at all could do, and with the right numbers."""

import math

import numpy as np
import pytest

from stl_agc_core.checking.impossible.covers import Section
from stl_agc_core.checking.impossible.failures import failures
from stl_agc_core.checking.impossible.options import mandatory, steps_on
from stl_agc_core.scenario.loader import scenario_from_dict

PILLAR = {"obstacles": [{"center": [2, 0], "radius": 0.3}]}
ARENA = {"arena": {"x": [-1, 2], "y": [-1, 1]}}
APART = {"separation": 0.45}
WALL = {"obstacles": [{"x": [1, 1.2], "y": [-3, 3]}]}


def near(x, y, radius=0.1):
    return f"(norm(p - [{x}, {y}]) <= {radius})"


def mission(safety, *tasks, spacing=1.0, model=None, **more):
    agents = {f"r{i}": {"start": [0, spacing * i, 0], "task": t} for i, t in enumerate(tasks)}
    defaults = {"model": model or {"max_speed": 0.5, "max_turn_rate": 1}}
    return scenario_from_dict({"defaults": defaults, "safety": safety, "agents": agents, **more})


def custom(task, start=0, **terms):
    model = {"type": "custom", "states": ["q"], "g": [[1]], "input_limits": [[-1, 1]], **terms}
    return scenario_from_dict({"agents": {"a": {"model": model, "start": [start], "task": task}}})


def failed(scenario):
    found = failures(scenario, list(scenario.agents))
    assert all((item.status, item.basis) == ("failure", "proved") for item in found)
    return found


@pytest.mark.parametrize(
    ("safety", "tasks", "words"),
    [
        (APART, [f"G[20,25] {near(2, 0)}", f"G[24,30] {near(2.2, 0)}"], "at 24 s"),
        (APART, [f"F[9,12] G[0,5] {near(2, 0)}"] * 2, "at one time"),
        (PILLAR, [f"F[0,30] {near(2.35, 0)}"], "obstacle at (2, 0), by 0.04"),
        (PILLAR, [f"F[0,30] ({near(2, 0)} or {near(2.1, 0)})"], "everywhere in its goal"),
        (ARENA, [f"F[0,30] {near(1.95, 0)}"], "arena's right edge"),
        ({"obstacles": [{"center": [0.3, 0], "radius": 0.2}]}, [f"F[0,9] {near(-1, 0)}"], "start"),
        ({"arena": {"x": [-0.1, 3], "y": [-1, 1]}}, [f"F[0,9] {near(1, 0)}"], "left edge by 0.1 m"),
        (
            {**ARENA, "obstacles": [{"center": [0.9, 0], "radius": 0.65}]},
            [f"F[0,30] {near(1.7, 0.7, 0.05)}"],
            "no way",
        ),
        ({}, [f"F[0,5] {near(3, 0)} or G[4,6] {near(0, 3)}"], "whichever of 2 choices"),
        ({}, ["F[0,1] (abs(theta - 2) <= 0.1)"], "109 deg"),
        ({}, [f"G[0,0] {near(0, 0)} and F[0,1] {near(0, 1)}"], "1.8 s"),
        ({}, ["F[0,1] (norm(p - r1.p) <= 0.1)", "G[0,9] (x <= 1)"], None),
        ({}, ["F[0,0.8] (norm(p - r1.p) <= 0.1)", "G[0,9] (x <= 1)"], "cannot be met"),
        (WALL, [f"F[0,12] {near(3, 0)}"], "round what is in the way"),
        ({}, [f"F[0,11] {near(3, 0)} and G[0,11] not (1 <= x <= 1.5 and abs(y) <= 3)"], "round"),
        ({}, [f"F[0,11] {near(3, 0)} and G[0,3] not (1 <= x <= 1.5 and abs(y) <= 3)"], None),
        (APART, [f"G[20,25] {near(2, 0)}", f"G[24,30] {near(2.3, 0)}"], None),
        (APART, [f"G[20,25] {near(2, 0)}", f"F[0,60] {near(2, 0)}"], None),
        (APART, ["G[20,25] (x >= 2 and abs(y) <= 0.1)"] * 2, None),
        (PILLAR, [f"F[0,30] {near(2.45, 0)}"], None),
        (PILLAR, [f"F[0,30] ({near(2, 0)} or {near(3, 2)})"], None),
        (ARENA, [f"F[0,30] {near(1.85, 0)}"], None),
        ({}, [f"F[0,5] {near(3, 0)} or F[0,6] {near(0, 3)}"], None),
        ({}, ["F[0,1] (abs(theta - 6) <= 0.1)"], None),
    ],
)
def test_a_clash_is_a_failure_only_if_no_motion_avoids_it(safety, tasks, words):
    found = failed(mission(safety, *tasks))
    assert words in found[0].text if words else not found


def test_starts_within_the_separation_fail():
    tasks = f"F[0,9] {near(1, 0)}", f"F[0,9] {near(1, 1)}"
    (finding,) = failed(mission(APART, *tasks, spacing=0.4))
    assert finding.numbers["distance"] == pytest.approx(0.4)
    assert not failed(mission(APART, *tasks, spacing=0.45))


def round_a_disc():
    """From (0, 0) to within 0.1 of (4, 0), with the centre 1 from (2, 0): tangents and an arc."""
    return (2 * math.sqrt(3) + math.pi / 3 - 0.1) / 0.5


@pytest.mark.parametrize(
    ("safety", "task", "model", "best"),
    [
        ({}, f"F[0,T] {near(3, 4)}", None, 9.8),
        ({}, "F[0,T] (x >= 2)", {"max_speed": 1, "max_acceleration": 0.5}, 3.0),
        ({}, "F[0,T] (x >= 2)", {"max_acceleration": 1}, 2.0),
        ({}, f"F[0,5] G[0,2] {near(2, 0)} and G[T,T] {near(-1, 0)}", None, 11.4),
        ({}, f"F[0,T] {near(2, 0)} and F[0,T] {near(-1, 0)} and F[0,T] {near(1, 0)}", None, 7.4),
        (
            {"obstacles": [{"center": [2, 0], "radius": 0.8}]},
            f"F[0,T] {near(4, 0)}",
            None,
            round_a_disc(),
        ),
    ],
)
def test_the_bound_lies_just_below_the_best_time(safety, task, model, best):
    def within(seconds):
        return failed(mission(safety, task.replace("T", f"{seconds:.4f}"), model=model))

    assert not within(best)
    assert within(0.93 * best)[0].numbers["time_short"] <= 0.07 * best


def test_only_the_steps_that_conflict_are_named():
    steps = [f"F[0,10] {near(0, 3)}", f"F[0,99] {near(1, 1)}", f"F[0,10] {near(0, -3)}"]
    (finding,) = failed(mission({}, " and ".join(steps)))
    assert [step in finding.text for step in steps] == [True, False, True]


def test_a_push_may_carry_a_robot_further_than_its_wheels():
    push = {"type": "push", "agent": "r0", "at": 1, "by": [2.5, 0, 0]}
    assert not failed(mission({}, f"F[0,3] {near(3, 0)}", faults=[push]))


@pytest.mark.parametrize(
    ("task", "terms", "possible"),
    [
        ("G[2,3] (q >= 2.1)", {}, False),
        ("G[2,3] (q >= 2)", {}, True),
        ("F[0,2] (q >= 0.9)", {"f": ["-q"]}, False),  # q = 1 - exp(-t) at the best
        ("F[0,2] (q >= 0.86)", {"f": ["-q"]}, True),
        ("G[5,15] (1.1 <= q <= 1.25)", {"f": ["q"]}, False),
        ("G[5,15] (0.99 <= q <= 1.25)", {"f": ["q"]}, True),
        ("F[0,20] (abs(q - 1) <= 0.1)", {"g": [["q - 0.51"]]}, False),
        ("G[3,5] (abs(q) <= 0.5)", {"f": ["q^2"], "start": 2}, False),
        ("G[3,5] (abs(q) <= 0.5)", {"f": ["q^2"], "start": 0.9}, True),
    ],
)
def test_a_drift_is_too_strong_only_if_it_is_for_every_input(task, terms, possible):
    assert (not failed(custom(task, **terms))) == possible


@pytest.mark.parametrize(("coupling", "possible"), [(0.1, True), (0.5, False)])
def test_a_neighbour_that_keeps_its_task_may_drag_a_robot_away(coupling, possible):
    agents = {
        "a": {"start": [3, 0, 0], "task": f"G[0,20] {near(3, 0)}"},
        "b": {"start": [0, 0, 0], "task": f"G[0,20] {near(0, 0)}"},
    }
    agents["b"] |= {"neighbors": ["a"], "coupling": coupling}
    scenario = scenario_from_dict({"defaults": {"model": {"max_speed": 0.5}}, "agents": agents})
    assert [found.agent for found in failed(scenario)] == ([] if possible else ["b"])


@pytest.mark.parametrize(("share", "possible"), [(0.93, False), (1.0, True)])
def test_a_neighbour_that_must_stay_behind_slows_a_robot(share, possible):
    best = -math.log(1 - 0.1 * 2.4 / 0.505) / 0.1  # s' = 0.5 + 0.1 (0.05 - s)
    agents = {
        "a": {"start": [0, 0, 0], "task": f"G[0,20] {near(0, 0, 0.05)}"},
        "b": {"start": [0, 0, 0], "task": f"F[0,{share * best}] {near(1.5, 2)}"},
    }
    agents["b"] |= {"neighbors": ["a"], "coupling": 0.1}
    scenario = scenario_from_dict({"defaults": {"model": {"max_speed": 0.5}}, "agents": agents})
    assert (not failed(scenario)) == possible


def test_a_cover_holds_the_goals_corners_and_little_more():
    task = "F[0,30] (abs(x + y - 2) <= 0.3 and abs(x - 2 * y) <= 0.07 and abs(theta) <= 0.1)"
    scenario = mission({}, task)
    (owed,) = mandatory(steps_on(scenario, "r0"))
    low, high = Section(scenario, "r0", (0, 1), {}).cover(owed.formula).hull
    exact = np.array([[(2 * a + b) / 3, (a - b) / 3] for a in (1.7, 2.3) for b in (-0.07, 0.07)])
    excess = np.concatenate([exact.min(axis=0) - low, high - exact.max(axis=0)])
    assert 0 <= excess.min() <= excess.max() < 0.01
