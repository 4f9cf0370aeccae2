"""Does `check` foretell the outcome? Seeded random missions, checked and then run."""

from __future__ import annotations

import math
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

from benchmarks.rows import Row
from stl_agc_core.judging.judge import judge
from stl_agc_core.scenario.loader import scenario_from_dict
from stl_agc_sim.batch import simulate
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
FRESH_SEED = 1000
"""The run that judges `check` has a seed that its rehearsal did not see."""


def mission(seed: int) -> dict[str, Any]:
    """Return a random mission. In every third, one robot has too little time."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2, 21))
    wheel_speed = float(rng.uniform(10, 30))
    speed = wheel_speed * 0.02
    origin = rng.uniform(-1, 1, 2) * 700 * rng.choice([0.0, 0.01, 1.0])
    starts = np.column_stack(
        [origin + rng.uniform(-1, 1, (count, 2)), rng.uniform(-math.pi, math.pi, count)]
    )
    agents = {}
    for index, start in enumerate(starts.tolist()):
        width = math.exp(rng.uniform(math.log(0.02), 0.0))
        bearing, distance = rng.uniform(-math.pi, math.pi), rng.uniform(0.2, 1.5) + width
        x, y = start[0] + distance * math.cos(bearing), start[1] + distance * math.sin(bearing)
        turn = float(rng.uniform(-math.pi, math.pi))
        goal = f"norm(p - [{x}, {y}]) <= {width / 2}"
        if rng.random() < 0.3:
            goal = f"abs(x - ({x})) <= {width / 2} and abs(y - ({y})) <= {width / 2}"
        heading = math.degrees(math.remainder(start[2] + turn, math.tau))
        goal += f" and abs(deg(theta) - ({heading})) <= {rng.uniform(3, 20)}"
        deadline = (distance + 0.2 * abs(turn)) / speed * rng.uniform(1.2, 3) + 3
        if seed % 3 == 2 and index == 0:
            deadline = (distance - width / 2) / speed * rng.uniform(0.3, 1.0)
        task = (
            f"F[0,{deadline}] ({goal})",
            f"G[{deadline},{deadline + 3}] ({goal})",
            f"F[0,{deadline}] G[0,3] ({goal})",
        )[rng.integers(3)]
        neighbors = [f"r{(index + 1) % count}"]
        agents[f"r{index}"] = {"start": start, "task": task, "neighbors": neighbors}
    return {
        "version": 1,
        "rate": int(rng.choice([10, 20, 50, 100, 200])),
        "conditions": CONDITIONS[rng.integers(3)],
        "defaults": {
            "model": {"type": "omni", "max_wheel_speed": wheel_speed},
            "coupling": float(rng.choice([0.0, 0.01, 0.03])),
        },
        "agents": agents,
    }


def foretold_and_found(seed: int) -> tuple[str, str]:
    """Return what `check` says of a mission, and how a run of it ends."""
    scenario = scenario_from_dict(mission(seed))
    return check(scenario).verdict, judge(simulate(scenario, FRESH_SEED)).verdict


def run(quick: bool = False) -> list[Row]:
    """Count the missions by what was foretold and what happened."""
    count = 12 if quick else 500
    with ProcessPoolExecutor() as pool:
        pairs = Counter(pool.map(foretold_and_found, range(count)))
    said = Counter(verdict for verdict, _ in pairs.elements())
    missed = said["feasible"] - pairs["feasible", "satisfied"]
    met, unknown = pairs["infeasible", "satisfied"], said["unknown"]
    return [
        Row(
            "Called feasible, yet missed",
            f"{missed} of {said['feasible']}",
            "",
            "",
            "0",
            not missed,
        ),
        Row("Called infeasible, yet met", f"{met} of {said['infeasible']}", "", "", "0", not met),
        Row(
            "Called unknown",
            f"{unknown} of {count}",
            "",
            "",
            "at most 5 %",
            unknown <= 0.05 * count,
        ),
    ]
