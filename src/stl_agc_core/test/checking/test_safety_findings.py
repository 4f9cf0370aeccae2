"""What `check` says of starts and goals: a failure only where no motion could do."""

import numpy as np
import pytest

from stl_agc_core.checking.obligations import obligations_of
from stl_agc_core.checking.safety import safety_findings
from stl_agc_core.planning.design import design_contracts
from stl_agc_core.scenario.loader import load_scenario, scenario_from_dict

PILLAR = {"obstacles": [{"center": [2, 0], "radius": 0.3}]}
ARENA = {"arena": {"x": [-1, 2], "y": [-1, 1]}}
APART = {"separation": 0.45}


def near(x, y, radius=0.1):
    return f"(norm(p - [{x}, {y}]) <= {radius})"


def mission(safety, *tasks, spacing=1.0):
    agents = {f"r{i}": {"start": [0, spacing * i, 0], "task": t} for i, t in enumerate(tasks)}
    model = {"type": "omni", "max_wheel_speed": 15}
    return scenario_from_dict(
        {"version": 1, "defaults": {"model": model}, "safety": safety, "agents": agents}
    )


def remarks(scenario):
    found = safety_findings(scenario, design_contracts(scenario))
    return [finding for finding in found if finding.status != "ok"]


@pytest.mark.parametrize(
    ("safety", "tasks", "status", "words"),
    [
        (APART, [f"G[20,25] {near(2, 0)}", f"G[24,30] {near(2.2, 0)}"], "failure", "at 24 s"),
        (APART, [f"G[20,25] {near(2, 0)}", f"G[24,30] {near(2.3, 0)}"], "warning", "overlap"),
        (APART, [f"G[20,25] {near(2, 0)}", f"F[0,60] {near(2, 0)}"], "warning", "overlap"),
        (APART, ["G[20,25] (x >= 2 and abs(y) <= 0.1)"] * 2, "warning", "overlap"),
        (PILLAR, [f"F[0,30] {near(2.35, 0)}"], "failure", "obstacle at (2, 0), by 0.04"),
        (PILLAR, [f"F[0,30] {near(2.45, 0)}"], "warning", "which is clear"),
        (PILLAR, [f"F[0,30] {near(2, 0, 0.8)}"], "warning", "which is clear"),
        (ARENA, [f"F[0,30] {near(1.95, 0)}"], "failure", "arena's right edge"),
        (ARENA, [f"F[0,30] {near(1.85, 0)}"], "warning", "which is clear"),
        (
            {"obstacles": [{"center": [0.3, 0], "radius": 0.2}]},
            [f"F[0,9] {near(-1, 0)}"],
            "failure",
            "at its start",
        ),
        (
            {"arena": {"x": [-0.1, 3], "y": [-1, 1]}},
            [f"F[0,9] {near(1, 0)}"],
            "failure",
            "left edge by 0.1 m",
        ),
        (
            {**ARENA, "obstacles": [{"center": [0.9, 0], "radius": 0.65}]},
            [f"F[0,30] {near(1.7, 0.7, 0.05)}"],
            "warning",
            "no way",
        ),
        (
            {"separation": 0.3},
            [f"F[0,9] {near(1, 0)}", f"F[0,9] {near(1, 1)}"],
            "warning",
            "touch at 0.4 m",
        ),
    ],
)
def test_a_clash_is_a_failure_only_if_no_motion_avoids_it(safety, tasks, status, words):
    (finding,) = remarks(mission(safety, *tasks))
    assert finding.status == status
    assert words in finding.text
    assert (finding.basis == "proved") == (status == "failure")


def test_robots_that_use_a_place_in_turn_get_no_remark():
    first = f"G[10,12] {near(2, 0)} and G[30,40] {near(0, 0)}"
    second = f"G[0,20] {near(0, 1)} and G[35,40] {near(2, 0)}"
    assert remarks(mission(APART, first, second)) == []


def test_a_choice_of_goals_is_never_proved_impossible():
    task = f"F[0,30] ({near(2, 0)} or {near(3, 2)})"
    assert all(finding.status == "warning" for finding in remarks(mission(PILLAR, task)))


def test_starts_within_the_separation_fail():
    tasks = f"F[0,9] {near(1, 0)}", f"F[0,9] {near(1, 1)}"
    (finding,) = remarks(mission(APART, *tasks, spacing=0.4))
    assert (finding.status, finding.numbers["distance"]) == ("failure", pytest.approx(0.4))
    assert remarks(mission(APART, *tasks, spacing=0.45)) == []


def test_the_papers_robots_would_collide():
    found = remarks(load_scenario("five_robots"))
    assert found
    assert all(item.status == "warning" and "would collide" in item.text for item in found)


def test_agents_without_bodies_get_no_findings():
    scenario = load_scenario("rooms_ring")
    assert safety_findings(scenario, design_contracts(scenario)) == []


def test_the_polygon_of_a_proof_holds_the_goals_corners():
    task = "F[0,30] (abs(x + y - 2) <= 0.3 and abs(x - 2 * y) <= 0.07 and abs(theta) <= 0.1)"
    (owed,) = obligations_of(mission(APART, task), "r0")
    exact = [complex(2 * a + b, a - b) / 3 for a in (1.7, 2.3) for b in (-0.07, 0.07)]
    turns = np.exp(1j * np.linspace(0, 2 * np.pi, 90))[:, None]
    excess = (turns * owed.corners).real.max(axis=1) - (turns * exact).real.max(axis=1)
    assert 0 <= excess.min() <= excess.max() < 0.01
