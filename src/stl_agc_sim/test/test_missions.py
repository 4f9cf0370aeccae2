"""Published missions, and kinds that are easy to get wrong, in the whole closed loop."""

import math
from pathlib import Path

import numpy as np
import pytest

from stl_agc_core.judging.judge import judge
from stl_agc_core.scenario.loader import load_scenario, scenario_from_dict
from stl_agc_sim.batch import simulate
from stl_agc_sim.check import check

PUBLISHED = sorted((Path(__file__).resolve().parents[3] / "benchmarks/published").glob("*.yaml"))
HARD = "unstable long_horizon strong_coupling second_pump quick_funnel stall station doorway"
CASES = [Path(__file__).parent / f"data/{name}.yaml" for name in HARD.split()]
CASES += sorted(Path(__file__).parent.glob("data/ordinary/*.yaml"))


def run(agents, **keys):
    recording = simulate(scenario_from_dict({"version": 1, "rate": 50, "agents": agents, **keys}))
    return recording, judge(recording)


@pytest.mark.parametrize("path", [*PUBLISHED, *CASES], ids=lambda path: path.stem)
def test_it_is_met_within_the_limits(path):
    scenario = load_scenario(path)
    recording = simulate(scenario)
    outcome = judge(recording)
    assert outcome.verdict == "satisfied"
    assert scenario.faults or not any(agent.left_funnel for agent in outcome.agents.values())
    for name, agent in scenario.agents.items():
        if "p" in agent.model.signature.vectors and not agent.neighbors:
            velocities = (
                np.diff(recording.agents[name].states.values[:, :2], axis=0) * scenario.rate
            )
            changes = np.diff(velocities, axis=0) * scenario.rate
            assert np.hypot(*velocities.T).max() <= 1.001 * agent.model.max_speed
            assert np.hypot(*changes.T).max() <= 1.01 * agent.model.max_acceleration


@pytest.mark.parametrize("window", ["F[0,{0}]", "G[{0},9]"])
@pytest.mark.parametrize(
    ("speed", "acceleration", "way", "radius"),
    [(1, math.inf, 1, 0.02), (0.3, math.inf, 2, 0.05), (1, 1, 3, 0.02), (1, 0.5, 1, 0.05)],
)
def test_a_straight_trip_needs_a_tenth_more_than_the_least_time(
    window, speed, acceleration, way, radius
):
    length, ramps = way - radius, 1 if "F" in window else 2  # F need not brake
    peak = min(speed, math.sqrt(2 * acceleration * length / ramps))
    least = length / peak + ramps * peak / acceleration / 2
    task = f"{window.format(round(1.1 * least, 3))} (norm(p - [{way}, 0]) <= {radius})"
    model = {"max_speed": speed, "max_acceleration": str(acceleration)}
    assert run({"r": {"model": model, "start": [0, 0, 0], "task": task}})[1].verdict == "satisfied"


@pytest.mark.parametrize("limits", [{}, {"max_acceleration": 0.5}])
def test_a_robot_passes_through_its_waypoints_without_stopping(limits):
    task = " and ".join(
        f"F[0,{1.5 * k + 1.5}] (norm(p - [{k}, {0.1 * (k % 2)}]) <= 0.15)" for k in range(1, 7)
    )
    recording, outcome = run(
        {"r": {"model": {"max_speed": 1, **limits}, "start": [0, 0, 0], "task": task}}
    )
    x = recording.agents["r"].states.values[:, 0]
    assert outcome.verdict == "satisfied"
    assert 50 * np.diff(x)[(x[1:] > 0.5) & (x[1:] < 5.3)].min() > 0.4


def test_a_state_that_no_task_reads_is_not_held_at_the_tasks_cost():
    model = {"type": "custom", "states": ["a", "b"], "f": [0, 5], "g": [[1, 0], [0, 1]]}
    agent = {"model": model | {"input_limits": [[-1, 1]] * 2}, "start": [0, 0]}
    assert run({"r": agent | {"task": "G[4,5] (abs(a - 3) <= 0.1)"}})[1].verdict == "satisfied"


@pytest.mark.parametrize("states", ["xy", "xyz"])
def test_a_users_model_keeps_out_of_a_ball(states):
    count, vector = len(states), f"[{', '.join(states)}]"
    model = {"type": "custom", "states": list(states), "g": np.eye(count).tolist()}
    task = f"F[0,9] (norm({vector} - {[2] * count}) <= 0.1)"
    task += f" and G[0,9] (norm({vector} - {[1] * count}) >= 0.6)"
    agent = {
        "model": model | {"input_limits": [[-1, 1]] * count},
        "start": [0] * count,
        "task": task,
    }
    assert run({"r": agent})[1].verdict == "satisfied"


def near(at, radius=0.1):
    return f"(norm(p - {at}) <= {radius})"


TEAMS = {
    "a cycle": {
        "a": "G[15,20] (norm(p - b.p - [1, 0]) <= 0.1)",
        "b": "G[15,20] (norm(p - c.p - [0, 1]) <= 0.1)",
        "c": "G[15,20] (norm(p - a.p + [1, 1]) <= 0.1)",
    },
    "within radio range, with errands apart": {
        "a": f"F[0,60] {near([4, 0])} and G[0,60] (norm(p - b.p) <= 1.5)",
        "b": f"F[0,60] {near([-1, 2])}",
    },
    "within radio range, side by side and in a hurry": {
        "a": f"F[0,9] {near([3, 0])} and F[0,17] {near([3, 3])} and G[0,17] (norm(p - b.p) <= 2)",
        "b": f"F[0,9] {near([4, 0])} and F[0,17] {near([4, 3])}",
    },
    "a band of distances": {
        "a": f"F[0,30] {near([3, 2])}",
        "b": "G[0,30] (0.7 <= norm(p - a.p) <= 1.3)",
    },
    "either of two": {
        "a": f"F[0,8] ({near([3, 0])} or norm(b.p - [3, 0]) <= 0.1) and G[0,9] {near([0, 0])}",
        "b": "G[0,9] (abs(y) <= 1)",
    },
    "an answer to another": {
        "a": f"G[10,12] {near([0, 2])}",
        "b": f"G[0,20] (a.y >= 1.5 implies F[0,8] {near([2, -1])})",
    },
    "a hand-over in order": {
        "a": f"F[0,15] ({near([0, 2])} and F[0,15] (norm(p - b.p) <= 0.6))",
        "b": f"F[0,45] (norm(p - a.p) <= 0.6 and F[0,15] {near([3, 0])})",
    },
}


@pytest.mark.parametrize(
    "safety", [{}, {"separation": 0.45, "obstacles": [{"center": [2, 1], "radius": 0.2}]}]
)
@pytest.mark.parametrize("name", TEAMS)
def test_a_team_meets_its_shared_tasks(name, safety):
    agents = {n: {"start": [i, 0, 0], "task": t} for i, (n, t) in enumerate(TEAMS[name].items())}
    _, outcome = run(agents, rate=20, defaults={"model": {"max_speed": 0.5}}, safety=safety)
    assert outcome.verdict == "satisfied"
    assert not outcome.events


def test_a_follower_plans_again_when_its_leader_does():
    agents = {
        "a": {"start": [0, 0, 0], "task": f"F[0,40] G[0,3] {near([3, 0])}"},
        "b": {
            "start": [1, 1, 0],
            "task": "F[0,45] G[0,3] (norm(p - a.p - [0, 1]) <= 0.1 and x >= 2)",
        },
    }
    stall = {"type": "lost_pose", "agent": "a", "at": 2, "duration": 22}
    _, outcome = run(agents, rate=20, defaults={"model": {"max_speed": 0.5}}, faults=[stall])
    assert outcome.verdict == "satisfied"


def test_two_that_repair_at_once_do_not_take_the_same_space():
    agents = {
        name: {
            "start": [side, 2, 0],
            "task": f"G[0,4] {near([side, 2], 0.3)} and F[0,30] {near([-side, -2])}",
        }
        for name, side in (("a", -2), ("b", 2))
    }
    pushes = [{"type": "push", "agent": n, "at": 5, "by": [0, 1]} for n in agents]
    keys = {"defaults": {"model": {"max_speed": 0.4}}, "safety": {"separation": 0.45}}
    _, outcome = run(agents, rate=20, faults=pushes, **keys)
    assert outcome.verdict == "satisfied"
    assert "safety" not in {event.kind for event in outcome.events}


def test_a_follower_that_only_just_catches_up_does_not_say_too_late():
    agents = {
        "a": {"start": [0, 0, 0], "task": f"F[0,8] G[0,1] {near([0.2, 0], 0.08)}"},
        "b": {"start": [0, 1, 0], "task": "G[2.5,7] (norm(p - a.p - [0, 1]) <= 0.2)"},
    }
    push = {"type": "push", "agent": "a", "at": 1, "by": [-1.3, 0, 0]}
    _, outcome = run(agents, rate=20, defaults={"model": {"max_wheel_speed": 30}}, faults=[push])
    assert outcome.verdict == "satisfied"
    assert "too_late" not in {event.kind for event in outcome.events}


def test_planning_ends_for_a_state_that_runs_away():
    model = {"type": "custom", "states": ["q"], "f": ["q^2"], "g": [[1]], "input_limits": [[-1, 1]]}
    _, outcome = run(
        {"a": {"model": model, "start": [2], "task": "G[3,5] (abs(q) <= 0.5)"}}, rate=20
    )
    assert outcome.verdict != "satisfied"


def test_a_robot_is_not_early_where_that_would_start_a_reactions_clock():
    pick_up, drop = near([1, 0]), near([1, 1])
    task = f"F[20,22] {pick_up} and G[0,25] ({pick_up} implies F[0,4] {drop})"
    robot = {"model": {"max_speed": 0.4}, "start": [0, 0, 0], "task": task}
    assert run({"r": robot})[1].verdict == "satisfied"


def test_a_pair_with_no_plan_keeps_clear_and_is_not_said_to_lack_time():
    walls = [{"x": [2, 2.1], "y": ys} for ys in ([-3, -0.4], [0.4, 3])]  # a door for one
    agents = {
        "a": {"start": [0, 0, 0], "task": f"F[0,30] {near([4, 0])}"},
        "b": {"start": [0, 1, 0], "task": "G[0,30] (norm(p - a.p - [0, 1]) <= 0.1)"},
    }
    keys = {"rate": 20, "defaults": {"model": {"max_speed": 0.5}}}
    keys["safety"] = {"obstacles": walls, "arena": {"x": [-1, 5], "y": [-3, 3]}}
    recording, outcome = run(agents, **keys)
    assert (outcome.verdict, outcome.safety["obstacles"].verdict) == ("violated", "satisfied")
    assessment = check(recording.scenario)
    assert assessment.verdict == "unknown"
    assert any(found.topic == "plan" for found in assessment.findings)


def test_a_repair_after_a_long_stall_knows_what_is_still_owed():
    task = f"F[0,80] {near([1, 0])} and F[0,80] {near([1, 1])}"
    robot = {"model": {"max_wheel_speed": 15}, "start": [0, 0, 0], "task": task}
    stall = {"type": "dead_motor", "agent": "r", "at": 1, "duration": 39}
    recording, outcome = run({"r": robot}, rate=20, faults=[stall])
    assert outcome.verdict == "satisfied"
    assert "is done by" in recording.events[-1].text
