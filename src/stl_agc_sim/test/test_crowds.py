"""Robots with bodies in the whole closed loop, judged by the exact monitor."""

import cmath
import math
import random

import numpy as np
import pytest

from stl_agc_core.judging.judge import judge
from stl_agc_core.scenario.loader import load_scenario, scenario_from_dict
from stl_agc_sim.batch import simulate

LAB = {
    "delay": 0.06,
    "motor_lag": 0.05,
    "position_noise": 0.002,
    "heading_noise": 0.009,
    "loss": 0.1,
}
PILLAR = [{"center": [0, 0], "radius": 0.2}]


def near(at):
    return f"(norm(p - [{at.real}, {at.imag}]) <= 0.08)"


def fly(robots, obstacles=(), conditions=LAB, **keys):
    """Run robots given as (start, task), and return the recording and its outcome."""
    agents = {
        f"r{i}": {"start": [at.real, at.imag, 0], "task": task}
        for i, (at, task) in enumerate(robots)
    }
    mapping = {
        "version": 1,
        "rate": 50,
        "conditions": conditions,
        "defaults": {"model": {"type": "omni", "max_wheel_speed": 15}},
        "safety": {"separation": 0.45, "obstacles": list(obstacles)},
        "agents": agents,
    }
    recording = simulate(scenario_from_dict(mapping | keys))
    return recording, judge(recording)


def ring(count, radius):
    return [cmath.rect(radius, math.tau * i / count) for i in range(count)]


@pytest.mark.parametrize("conditions", [{}, LAB], ids=["ideal", "lab"])
@pytest.mark.parametrize("count", [2, 4, 8])
def test_symmetric_swaps_are_met_in_three_travel_times(count, conditions):
    _, outcome = fly([(at, f"F[0,20] {near(-at)}") for at in ring(count, 1)], (), conditions)
    assert outcome.verdict == "satisfied"
    assert 0.45 <= outcome.least_separation < 0.7


@pytest.mark.parametrize("seed", range(3))
def test_random_missions_across_a_pillar_are_met(seed):
    rng, spots, robots = random.Random(seed), ring(12, 1.3), []
    rng.shuffle(spots)
    for start, first, second in zip(spots[:4], spots[4:8], spots[8:], strict=True):
        one, two = 10 * abs(first - start), 10 * abs(second - first)
        task = (
            f"F[0,{one}] G[0,1] {near(first)} and G[{one + 1 + two},{one + 2 + two}] {near(second)}"
        )
        robots.append((start, task))
    assert fly(robots, PILLAR, seed=seed)[1].verdict == "satisfied"


def test_safety_wins_over_a_deadline_and_says_so():
    robots = [(-1 + 0j, f"G[12,13] {near(0j)}"), (0j, f"G[0,13] {near(0j)}")]
    recording, outcome = fly(robots)
    assert [agent.verdict for agent in outcome.agents.values()] == ["violated", "satisfied"]
    assert outcome.least_separation >= 0.45
    assert "too_late" in {event.kind for event in recording.events}


def test_a_detour_keeps_to_the_side_that_the_task_allows():
    for lane in ("y <= 0.2", "y >= -0.2"):
        _, outcome = fly([(1 + 0j, f"({lane}) U[0,20] {near(-1 + 0j)}")], PILLAR)
        assert outcome.verdict == "satisfied"


def test_robots_wait_for_one_that_is_not_heard_and_then_go_on():
    silence = [{"type": "lost_pose", "agent": "r0", "at": 2, "duration": 5}]
    recording, outcome = fly([(at, f"F[0,25] {near(-at)}") for at in ring(2, 1)], faults=silence)
    trace = recording.agents["r1"].states
    waiting = trace.values[(trace.times > 5.5) & (trace.times < 7), :2]
    assert np.ptp(waiting, axis=0).max() < 0.005
    assert outcome.verdict == "satisfied"


@pytest.mark.parametrize("name", ["swap", "warehouse_patrol"])
def test_the_shipped_scenarios_are_met_within_their_funnels(name):
    outcome = judge(simulate(load_scenario(name)))
    assert outcome.verdict == "satisfied"
    assert set(outcome.safety) == {"separation", "obstacles", "arena"}
    assert not any(agent.left_funnel for agent in outcome.agents.values())
