"""Planning time beside a mixed-integer baseline: published missions, a tour, waypoints and fleets.

The tour and the fleets need a Nav2 map of a warehouse, which is not part of the project: name it in
STL_AGC_WAREHOUSE. TurtleBot 4's `warehouse.yaml` is the one that the manual's figures are for.
"""

from __future__ import annotations

import os
import resource
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

import stl_agc
from benchmarks.crowds import LAB
from benchmarks.milp import seconds_for
from benchmarks.rows import Row
from stl_agc_core.judging.judge import judge
from stl_agc_core.planning.design import design_plans
from stl_agc_core.scenario.loader import load_scenario, scenario_from_dict
from stl_agc_core.scenario.spec import Scenario
from stl_agc_sim.batch import simulate_runs

PUBLISHED = Path(__file__).with_name("published")
BASELINE = ("reach_avoid", "either_or", "narrow_passage", "stepping_stones", "door_puzzle")
Result = TypeVar("Result")


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    """Return the result, and the processor time that it took."""
    began = time.process_time()
    return work(), time.process_time() - began


def waypoints(count: int) -> Scenario:
    """Return a robot with that many waypoints, each due at its own time, around an obstacle."""
    spots = np.random.default_rng(0).uniform(-3, 3, (4 * count, 2)).round(2)
    spots = spots[np.hypot(*spots.T) > 1][:count].tolist()
    steps = (f"F[{9 * k},{9 * k + 14}] (norm(p - {at}) <= 0.1)" for k, at in enumerate(spots))
    robot = {"model": {"max_speed": 1}, "start": [-2, -2, 0], "task": " and ".join(steps)}
    safety = {"obstacles": [{"center": [0, 0], "radius": 0.5}]}
    return scenario_from_dict({"version": 1, "rate": 20, "safety": safety, "agents": {"r": robot}})


def in_warehouse(file: str, robots: int, stops: int) -> Scenario:
    """Return robots of 1 m/s, each with stops drawn from all the floor that it can reach."""
    from scipy.ndimage import label

    keys: dict[str, Any] = {"version": 1, "rate": 20, "conditions": LAB, "safety": {"map": file}}
    idle = {"r": {"start": [0, 0, 0], "task": "F[0,1] (x >= 0)"}}
    floor = scenario_from_dict(keys | {"agents": idle}).safety.floor
    assert floor.bounds
    x, y = np.meshgrid(np.arange(*floor.bounds[:2], 0.1), np.arange(*floor.bounds[2:], 0.1))
    points = np.column_stack([x.ravel(), y.ravel()])
    rooms = label((floor.clearance(points) > 0.45).reshape(x.shape))[0].ravel()
    free = points[rooms == np.bincount(rooms[rooms > 0]).argmax()].round(2)
    rng, agents, starts = np.random.default_rng(robots), {}, list[Any]()
    while len(starts) < robots:
        at = rng.choice(free)
        starts += [at] * all(np.hypot(*(at - other)) > 1 for other in starts)
    for index, start in enumerate(starts):
        goals = rng.choice(free, stops).tolist()
        task = " and ".join(f"F[0,{70 * stops}] G[0,1] (norm(p - {at}) <= 0.2)" for at in goals)
        agents[f"r{index}"] = {"start": [*start.tolist(), 0], "task": task}
    keys["safety"] |= {"separation": 0.5} if robots > 1 else {}
    return scenario_from_dict(keys | {"defaults": {"model": {"max_speed": 1}}, "agents": agents})


def _planned_and_met(scenario: Scenario) -> tuple[float, bool]:
    plans, seconds = timed(lambda: design_plans(scenario))
    return seconds, judge(next(simulate_runs(scenario, [0], plans=plans))).verdict == "satisfied"


def run(quick: bool = False) -> list[Row]:
    """Time the planning, in units of HiGHS's time for its five missions."""
    five = [load_scenario(PUBLISHED / f"stlpy_{name}.yaml") for name in BASELINE]
    stl_agc.check("swap")  # the first use loads SciPy, which the baseline's time leaves out too
    unit = sum(map(seconds_for, five))

    def row(figure: str, seconds: float, met: bool, most: float) -> Row:
        ours = f"{seconds:.2f} s" + ("" if met else ", NOT MET")
        ratio = seconds / unit
        return Row(
            figure,
            ours,
            f"HiGHS: {unit:.2f} s",
            f"{ratio:.2f}",
            f"at most {most:.2g}",
            met and ratio <= most,
        )

    verdicts, seconds = timed(lambda: {stl_agc.check(scenario).verdict for scenario in five})
    rows = [row("`check` of the five", seconds, verdicts == {"feasible"}, 1 / 3)]
    rows.append(
        row(
            "`bcgd_ten_robots`",
            *_planned_and_met(load_scenario(PUBLISHED / "bcgd_ten_robots.yaml")),
            1,
        )
    )
    (few, _), (many, met) = (
        _planned_and_met(waypoints(n)) for n in ((7, 70) if quick else (30, 300))
    )
    growth = many / few
    rows.append(
        Row(
            "Tenfold waypoints",
            f"{many:.2f} s",
            f"{few:.2f} s",
            f"{growth:.1f}",
            "at most 15",
            met and growth <= 15,
        )
    )
    if file := os.environ.get("STL_AGC_WAREHOUSE"):
        cases = (
            ("A tour of 10 stops", 1, 10, 2, 1),
            ("10 robots", 10, 3, 12, 2),
            ("100 robots", 100, 3, 12, 2),
        )
        for figure, robots, stops, most, gigabytes in cases[: 2 if quick else 3]:
            rows.append(
                row(
                    f"{figure} in the warehouse",
                    *_planned_and_met(in_warehouse(file, robots, stops)),
                    most,
                )
            )
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
            rows.append(
                Row(
                    "Peak memory so far",
                    f"{peak:.2f} GB",
                    "",
                    "",
                    f"at most {gigabytes} GB",
                    peak <= gigabytes,
                )
            )
    return rows
