"""Robots with bodies among each other: seeded random missions, and exactly symmetric swaps."""

from __future__ import annotations

import cmath
import itertools
import math
import random
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from benchmarks.missions import CONDITIONS
from benchmarks.rows import Row
from stl_agc_core.judging.judge import judge
from stl_agc_core.scenario.loader import scenario_from_dict
from stl_agc_sim.batch import simulate

IDEAL, LAB = CONDITIONS[:2]
SPEED = 0.3
"""What wheels of 0.02 m give at 15 rad/s in every direction, in m/s."""
SLACK = 3
"""A step's deadline over its straight-line travel time."""

Disc = tuple[complex, float]


class Result(NamedTuple):
    """How one mission went."""

    met: bool
    """Whether the exact monitor found every robot's formula satisfied."""
    clearance: float
    """The least distance beyond the separation, an obstacle or a wall. Negative is a collision."""


def mission(seed: int) -> dict[str, Any]:
    """Return a random mission: 2 to 10 robots, each with 2 to 4 steps across the others' ways."""
    rng = random.Random(seed)
    robots, body = rng.randint(2, 10), rng.choice([0.13, 0.2, 0.2, 0.25])
    separation = round(2 * body + rng.uniform(0.02, 0.15), 2)
    half = separation * (2.5 + math.sqrt(robots)) * rng.uniform(0.9, 1.3)
    obstacles = [
        (_anywhere(rng, 0.7 * half), rng.uniform(0.1, 0.35)) for _ in range(rng.randint(1, 4))
    ]
    taken: list[Disc] = []
    agents = {}
    for index in range(robots):
        spots: list[Disc] = []
        for step in range(rng.randint(2, 4) + 1):
            radius = rng.choice([0.05, 0.1, 0.15, 0.2]) if step else 0.0
            keep_out = [(at, size + body + 0.05) for at, size in obstacles]
            keep_out += [(at, separation + 0.1) for at, _ in taken]
            keep_out += [(at, max(1.0, 0.6 * half)) for at, _ in spots[-1:]]
            spots.append((_spot(rng, half, keep_out), radius))
        taken += spots
        start, heading = spots[0][0], rng.uniform(-math.pi, math.pi)
        task = _task(rng, spots, heading, half)
        agents[f"r{index}"] = {"start": [start.real, start.imag, heading], "task": task}
    safety: dict[str, Any] = {"separation": separation, "obstacles": _entries(obstacles)}
    if rng.random() < 0.5:
        edge = half + body + rng.uniform(0.1, 0.8)
        safety["arena"] = {"x": [-edge, edge], "y": [-edge, edge]}
    return _scenario(agents, safety, LAB, body) | {"seed": seed}


def swap(robots: int, radius: float, conditions: dict[str, Any], pillar: bool) -> dict[str, Any]:
    """Return robots on a circle, each bound for the opposite point."""
    agents = {}
    for index in range(robots):
        start = cmath.rect(radius, math.tau * index / robots)
        task = f"F[0,{SLACK * 2 * radius / SPEED:.2f}] {_near(-start, 0.05)}"
        agents[f"r{index}"] = {"start": [start.real, start.imag, 0], "task": task}
    safety = {"separation": 0.45, "obstacles": _entries([(0j, 0.2)] * pillar)}
    return _scenario(agents, safety, conditions, 0.2)


def _scenario(
    agents: dict[str, Any], safety: dict[str, Any], conditions: dict[str, Any], body: float
) -> dict[str, Any]:
    model = {"type": "omni", "body_radius": body, "max_wheel_speed": 15}
    return {
        "version": 1,
        "rate": 50,
        "conditions": conditions,
        "defaults": {"model": model},
        "safety": safety,
        "agents": agents,
    }


def _entries(obstacles: Sequence[Disc]) -> list[dict[str, Any]]:
    return [{"center": [at.real, at.imag], "radius": radius} for at, radius in obstacles]


def _anywhere(rng: random.Random, half: float) -> complex:
    return complex(round(rng.uniform(-half, half), 2), round(rng.uniform(-half, half), 2))


def _spot(rng: random.Random, half: float, keep_out: Sequence[Disc]) -> complex:
    """Return a random point outside the discs or, on a full floor, the one least inside any."""
    best = (-math.inf, 0j)
    for _ in range(2000):
        at = _anywhere(rng, half)
        room = min(abs(at - center) - radius for center, radius in keep_out)
        if room > 0:
            return at
        best = (room, at) if room > best[0] else best
    return best[1]


def _near(at: complex, radius: float) -> str:
    return f"(norm(p - [{at.real}, {at.imag}]) <= {radius})"


def _task(rng: random.Random, spots: Sequence[Disc], heading: float, half: float) -> str:
    """Return steps of mixed kinds. Each is due `SLACK` travel times after the last may end."""
    steps, free = [], 0.0
    for (before, _), (at, radius) in itertools.pairwise(spots):
        goal = _near(at, radius)
        if rng.random() < 0.25:
            goal = f"(abs(x - ({at.real})) <= {radius} and abs(y - ({at.imag})) <= {radius})"
        if rng.random() < 0.25:
            heading = math.remainder(heading + rng.uniform(-1.5, 1.5), math.tau)
            goal = f"({goal} and abs(deg(theta) - ({math.degrees(heading):.0f})) <= 15)"
        due, stay = round(free + SLACK * abs(at - before) / SPEED, 1), rng.randint(1, 3)
        opens = rng.choice([0.0, free, free, round(max(free, due - 2), 1)])
        ((step, dwell),) = rng.choices(
            [
                (f"F[{opens},{due}] {goal}", 0),
                (f"G[{due},{due + stay:.1f}] {goal}", stay),
                (f"F[{opens},{due}] G[0,{stay}] {goal}", stay),
                (f"(({-half - 2:.1f} <= x <= {half + 2:.1f}) U[{opens},{due}] {goal})", 0),
                (f"F[{opens},{due}] ({goal} or {_near(complex(9 * half, 0), radius)})", 0),
            ],
            weights=(3, 3, 3, 1, 1),
        )
        steps.append(step)
        free = round(due + dwell, 1)
    return " and ".join(steps)


def result_of(mapping: dict[str, Any]) -> Result:
    """Run a mission. Distances are worked out here, from the true states."""
    scenario = scenario_from_dict(mapping)
    recording = simulate(scenario)
    paths = np.array([item.states.values[:, :2] @ [1, 1j] for item in recording.agents.values()])
    safety, body = scenario.safety, mapping["defaults"]["model"]["body_radius"]
    gaps = [np.abs(paths[:i] - paths[i]).min() - safety.separation for i in range(1, len(paths))]
    gaps += [np.abs(paths - complex(*o.center)).min() - o.radius - body for o in safety.obstacles]
    if safety.arena:
        for values, (low, high) in ((paths.real, safety.arena.x), (paths.imag, safety.arena.y)):
            gaps += [values.min() - body - low, high - body - values.max()]
    met = all(agent.verdict == "satisfied" for agent in judge(recording).agents.values())
    return Result(met, float(min(gaps)))


def _rows(label: str, results: Sequence[Result], share: float) -> list[Row]:
    met, count = sum(result.met for result in results), len(results)
    collisions = sum(result.clearance < 0 for result in results)
    least = 1000 * min(result.clearance for result in results)
    return [
        Row(f"{label}: met", f"{met} of {count}", "", "", f"{share:.0%}", met >= share * count),
        Row(
            f"{label}: collisions",
            f"{collisions}; {least:.1f} mm to spare",
            "",
            "",
            "0",
            not collisions,
        ),
    ]


def run(quick: bool = False) -> list[Row]:
    """Count the missions that are met, and those in which a distance is not kept."""
    swaps = [
        swap(robots, radius, conditions, pillar)
        for robots in (2, 4, 8)
        for radius in ((1.5,) if quick else (1.0, 1.5, 2.5))
        for conditions in (IDEAL, LAB)
        for pillar in ((False,) if quick else (False, True))
    ]
    with ProcessPoolExecutor() as pool:
        crowds = list(pool.map(result_of, map(mission, range(6 if quick else 200))))
        swapped = list(pool.map(result_of, swaps))
    return _rows("Random missions with bodies", crowds, 0.98) + _rows("Symmetric swaps", swapped, 1)
