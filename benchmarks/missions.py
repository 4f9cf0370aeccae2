"""Does `check` foretell the outcome? Seeded random missions, checked and run with new seeds."""

from __future__ import annotations

import math
from collections import Counter
from typing import Any

import numpy as np

from benchmarks.rows import Row
from stl_agc_core.judging.judge import judge
from stl_agc_core.planning.design import design_plans
from stl_agc_core.scenario.loader import scenario_from_dict
from stl_agc_sim.batch import simulate_runs
from stl_agc_sim.check import check

CONDITIONS: tuple[dict[str, Any], ...] = (
    {},
    {
        "delay": 0.06,
        "motor_lag": 0.05,
        "position_noise": 0.002,
        "heading_noise": "0.5 deg",
        "loss": 0.1,
    },
    {
        "delay": 0.15,
        "motor_lag": 0.1,
        "position_noise": 0.004,
        "heading_noise": "1 deg",
        "loss": 0.3,
    },
)
KINDS = ("one step", "several steps", "safety", "strong coupling")
FRESH_SEEDS = range(1000, 1020)
"""The runs that judge `check` have seeds that its rehearsal did not see."""


def mission(seed: int) -> dict[str, Any]:
    """Return a random mission. Every other one has 0.9 to 1.6 times the least time for its trip."""
    rng, kind = np.random.default_rng(seed), KINDS[seed // 2 % len(KINDS)]
    factor = (
        rng.uniform(0.9, 1.6)
        if seed % 2
        else rng.uniform(0.4, 0.9)
        if seed % 3 == 0
        else rng.uniform(1.6, 3)
    )
    speed, radius = rng.uniform(0.25, 0.6), rng.uniform(0.08, 0.2)
    length, way = speed * rng.uniform(6, 10), np.exp(1j * rng.uniform(-math.pi, math.pi))
    mover: dict[str, Any] = {"start": [0, 0, rng.uniform(-3, 3)]}
    agents, keys = {"mover": mover}, dict[str, Any]()

    def near(at: complex) -> str:
        return f"(norm(p - [{at.real}, {at.imag}]) <= {radius})"

    least, first = (length - radius) / speed, ""
    if kind == "several steps":  # out, a stay, and half of the way back
        first = f"F[0,{factor * least}] G[0,1] {near(length * way)} and "
        least, length = least + 1 / factor + (length / 2 - 2 * radius) / speed, length / 2
    elif kind == "safety":  # two tangents and an arc round a pillar, and another robot crosses
        middle, pillar = length / 2 * way, rng.uniform(0.1, 0.3)
        keep = pillar + 0.2
        around = math.sqrt(length**2 - 4 * keep**2) + 2 * keep * math.asin(2 * keep / length)
        least, start, end = (around - radius) / speed, way * (0.6 + 0.8j), way * (-0.3 - 0.8j)
        obstacle = {"center": [middle.real, middle.imag], "radius": pillar}
        keys["safety"] = {"separation": 0.45, "obstacles": [obstacle]}
        agents["other"] = {
            "start": [start.real, start.imag, 0],
            "task": f"F[0,{3 / speed}] {near(end)}",
        }
    elif kind == "strong coupling":  # a robot that stands at the start pulls back ever harder
        gain = rng.uniform(0.3, 0.6) * speed / length
        mover |= {"neighbors": ["anchor"], "coupling": gain}
        agents["anchor"] = {"start": [0, 0, 0]}
        least = -math.log(1 - gain * (length - radius) / speed) / gain
        agents["anchor"]["task"] = f"G[0,{factor * least + 1}] (norm(p) <= 0.05)"
    due = factor * least
    last = f"G[{due},{due + 1}]" if first or rng.random() < 0.5 else f"F[0,{due}]"
    mover["task"] = f"{first}{last} {near(length * way)}"
    conditions = {
        **CONDITIONS[rng.choice([0, 1, 1, 2])],
        "gain_error": rng.choice([0.0, 0.0, 0.03]),
    }
    keys |= {"rate": int(rng.choice([20, 50])), "conditions": conditions}
    return {**keys, "defaults": {"model": {"max_speed": speed}}, "agents": agents}


def foretold_and_found(seed: int) -> tuple[str, bool, int, int]:
    """Return what `check` says of a mission, and in how many of how many runs it is met."""
    scenario = scenario_from_dict(mission(seed))
    plans = design_plans(scenario)
    assessment, conditions = check(scenario, plans), scenario.conditions
    seeds = FRESH_SEEDS if conditions.loss or conditions.gain_error else FRESH_SEEDS[:1]
    runs = () if assessment.verdict == "unknown" else simulate_runs(scenario, seeds, plans=plans)
    met = sum(judge(recording).verdict == "satisfied" for recording in runs)
    return assessment.verdict, assessment.certified, met, len(seeds)


def run(quick: bool = False) -> list[Row]:
    """Count the missions by what was foretold and what happened."""
    count = 8 if quick else 120
    results = list(map(foretold_and_found, range(count)))
    said = Counter(verdict for verdict, *_ in results)
    missed = sum(verdict == "feasible" and met < runs for verdict, _, met, runs in results)
    met = sum(verdict == "infeasible" and met > 0 for verdict, _, met, _ in results)
    certified, unknown = sum(result[1] for result in results), said["unknown"]
    figures = (
        ("Called feasible, yet missed", f"{missed} of {said['feasible']}", "0", not missed),
        ("Of those called feasible, certified", f"{certified}", "", True),
        ("Called infeasible, yet met", f"{met} of {said['infeasible']}", "0", not met),
        (
            "Called unknown",
            f"{unknown} of {count}",
            "at most 15 %",
            quick or unknown <= 0.15 * count,
        ),
    )
    return [Row(figure, ours, "", "", floor, ok) for figure, ours, floor, ok in figures]
