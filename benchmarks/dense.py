"""Fleets on a dense floor, with single-file doors, dead ends and shared stations.

Each mission has a known solution: robots that move between the cells of a coarse grid, one cell at
a time and only into an empty one. Its deadlines are that solution's times, and half as much again.
"""

from __future__ import annotations

import math
import random
from collections import deque
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from benchmarks.crowds import LAB, SPEED
from benchmarks.rows import Row
from stl_agc_core.control.controller import Controller
from stl_agc_core.judging.judge import judge
from stl_agc_core.planning.design import design_contracts
from stl_agc_core.scenario.loader import scenario_from_dict
from stl_agc_sim.batch import simulate

PITCH, BODY, SEPARATION, WALL = 0.65, 0.2, 0.45, 0.02
SPARE = 1.5
Cell = tuple[int, int]


class Plan(NamedTuple):
    """A floor of cells, and the walls between neighbours."""

    size: tuple[int, int]
    walls: set[frozenset[Cell]]

    def beside(self, cell: Cell) -> list[Cell]:
        """Return the cells that can be reached in one move."""
        near = ((cell[0] + i, cell[1] + j) for i, j in ((1, 0), (-1, 0), (0, 1), (0, -1)))
        inside = (c for c in near if 0 <= c[0] < self.size[0] and 0 <= c[1] < self.size[1])
        return [other for other in inside if frozenset((cell, other)) not in self.walls]

    def distances(self, goal: Cell) -> dict[Cell, int]:
        """Return the moves from each cell to a goal."""
        found, waiting = {goal: 0}, deque([goal])
        while waiting:
            cell = waiting.popleft()
            for other in self.beside(cell):
                if other not in found:
                    found[other] = found[cell] + 1
                    waiting.append(other)
        return found


def floor_for(rng: random.Random, robots: int) -> Plan:
    """Return two rooms with a door or two between them, and a dead end along one wall."""
    cells = max(robots * math.pi * BODY**2 / rng.uniform(0.08, 0.15) / PITCH**2, 12)
    rows = max(round(math.sqrt(cells / 1.5)), 3)
    columns = max(math.ceil(cells / rows), 4)
    doors, middle = rng.sample(range(1, rows), rng.choice([1, 2])), columns // 2
    walls = {frozenset(((middle - 1, j), (middle, j))) for j in range(rows) if j not in doors}
    walls |= {frozenset(((i, 0), (i, 1))) for i in range(min(rng.choice([1, 2]), middle - 1))}
    return Plan((columns, rows), walls)


def mission(seed: int) -> dict[str, Any]:
    """Return 2 to 20 robots, each with up to three stops, about half of them at shared stations."""
    rng = random.Random(seed)
    robots = rng.randint(2, 20)
    floor = floor_for(rng, robots)
    cells = [(i, j) for i in range(floor.size[0]) for j in range(floor.size[1])]
    stations = [(0, 0), *rng.sample(cells, 2 + robots // 5)]
    starts = rng.sample(cells, robots)
    at, stops = list(starts), [list[tuple[Cell, int]]() for _ in starts]
    goals = [rng.choice(rng.choice([stations, cells])) for _ in starts]
    fields = {cell: floor.distances(cell) for cell in cells}
    for move in range(1, 2 * sum(floor.size)):
        taken = set(at)
        for robot in rng.sample(range(robots), robots):
            if at[robot] == goals[robot]:  # it has stayed for one move
                stops[robot].append((at[robot], move))
                goals[robot] = rng.choice(
                    [c for c in rng.choice([stations, cells]) if c != at[robot]]
                )
                continue
            free = [cell for cell in floor.beside(at[robot]) if cell not in taken]
            field = fields[goals[robot]]
            nearer = [cell for cell in free if field[cell] < field[at[robot]]]
            if choice := nearer or (free if rng.random() < 0.5 else []):
                at[robot] = rng.choice(choice)
                taken.add(at[robot])
    seconds, agents = SPARE * PITCH / SPEED, {}
    for robot, start in enumerate(starts):
        steps = [
            f"F[0,{(move - 1) * seconds + 0.5:.1f}] G[0,1] (norm(p - {_place(cell)}) <= 0.1)"
            for cell, move in stops[robot][:3] or [(at[robot], 2 * sum(floor.size))]
        ]
        agents[f"r{robot}"] = {"start": [*_place(start), 0], "task": " and ".join(steps)}
    half = PITCH / 2
    arena = {k: [-half, PITCH * n - half] for k, n in zip("xy", floor.size, strict=True)}
    return {
        "version": 1,
        "rate": 50,
        "seed": seed,
        "conditions": LAB,
        "defaults": {"model": {"type": "omni", "body_radius": BODY, "max_wheel_speed": 15}},
        "safety": {"separation": SEPARATION, "arena": arena, "obstacles": _boxes(floor)},
        "agents": agents,
    }


def _place(cell: Cell) -> list[float]:
    return [round(PITCH * index, 3) for index in cell]


def _boxes(floor: Plan) -> list[dict[str, list[float]]]:
    boxes = []
    for one, other in sorted(map(sorted, floor.walls)):
        middle = (np.array(_place(one)) + _place(other)) / 2
        half = np.where(np.equal(one, other), PITCH / 2, WALL)
        boxes.append(
            {
                k: [m - h, m + h]
                for k, m, h in zip("xy", middle.tolist(), half.tolist(), strict=True)
            }
        )
    return boxes


def disturbed(mapping: dict[str, Any], kind: str, stall: float = 3.0) -> dict[str, Any]:
    """Return the mission with one robot stalled, or pushed by 0.5 m onto floor that is clear."""
    rng, scenario = random.Random(mapping["seed"]), scenario_from_dict(mapping)
    name, at = rng.choice(list(scenario.agents)), round(rng.uniform(1, 15), 1)
    if kind == "stall":
        return mapping | {
            "faults": [{"type": "dead_motor", "agent": name, "at": at, "duration": stall}]
        }
    contracts = design_contracts(scenario)
    places = {n: c.tube.centers(np.array([at]))[0, :2] for n, c in contracts.items() if c.tube}
    for _ in range(100):
        way = 0.5 * np.exp(1j * rng.uniform(0, math.tau))
        line = places[name] + np.linspace(0, 1, 20)[:, None] * [way.real, way.imag]
        gaps = [np.hypot(*(line - p).T).min() - SEPARATION for n, p in places.items() if n != name]
        if min(*gaps, scenario.safety.floor.clearance(line).min() - BODY) > 0.05:
            push = {"type": "push", "agent": name, "at": at, "by": [way.real, way.imag]}
            return mapping | {"faults": [push]}
        name = rng.choice(list(scenario.agents))
    return disturbed(mapping, "stall")


class Result(NamedTuple):
    """How one mission went."""

    met: bool
    kept_limits: bool
    filtered: int
    """The robots' ticks at which the filter changed the command by much."""
    ticks: int


def result_of(case: tuple[int, str]) -> Result:
    """Run a mission, counting the phases that its controllers report."""
    seed, kind = case
    mapping = mission(seed)
    if kind:
        mapping = disturbed(mapping, kind, 3.0 if seed % 2 == 0 or kind == "push" else 5.0)
    scenario, counts, step = scenario_from_dict(mapping), [0, 0], Controller.step

    def counting(self: Controller, *arguments: Any) -> Any:
        result = step(self, *arguments)
        counts[result.phase == "yielding"] += 1
        return result

    Controller.step = counting  # type: ignore[method-assign, assignment]
    try:
        outcome = judge(simulate(scenario))
    finally:
        Controller.step = step  # type: ignore[method-assign]
    met = all(agent.verdict == "satisfied" for agent in outcome.agents.values())
    kept = all(limit.verdict == "satisfied" for limit in outcome.safety.values())
    return Result(met, kept, counts[1], sum(counts))


def run(quick: bool = False) -> list[Row]:
    """Count the missions that are met and keep their limits: as planned, pushed and stalled."""
    rows, count = [], 4 if quick else 200
    for kind, label, floor in (
        ("", "Dense floors", 0.99),
        ("push", "One pushed", 0.9),
        ("stall", "One stalled", 0.9),
    ):
        with ProcessPoolExecutor() as pool:
            results = list(pool.map(result_of, [(seed, kind) for seed in range(count)]))
        met, broken = sum(r.met for r in results), sum(not r.kept_limits for r in results)
        rows.append(
            Row(f"{label}: met", f"{met} of {count}", "", "", f"{floor:.0%}", met >= floor * count)
        )
        rows.append(Row(f"{label}: a limit broken", str(broken), "", "", "0", not broken))
        if not kind:
            idle = 1 - sum(r.filtered for r in results) / sum(r.ticks for r in results)
            rows.append(
                Row(f"{label}: filter idle", f"{idle:.3%} of ticks", "", "", "99%", idle >= 0.99)
            )
    return rows
