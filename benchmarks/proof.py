"""An attempt to break the proof on certified random missions, and how near a limit it reaches."""

from __future__ import annotations

import itertools
import statistics
import sys
from pathlib import Path

from benchmarks.missions import CONDITIONS
from benchmarks.rows import Row
from stl_agc_core.checking.certificate import certificate_of
from stl_agc_core.planning.design import design_plans
from stl_agc_core.scenario.loader import scenario_from_dict

_TRIES = 4


def run(quick: bool = False) -> list[Row]:
    """Attack one agent of each mission, and spoil its plan three times."""
    sys.path.append(str(Path(__file__).parents[1] / "src/stl_agc_sim/test"))
    from adversary import attacked, certified, spoilt

    count, shares, outcomes = 10 if quick else 300, [], []
    for seed in itertools.count():
        if mission := certified(seed):
            shares.append(attacked(*mission, f"a{seed % 3}", _TRIES, seed))
            outcomes += [spoilt(*mission, 3 * seed + way) for way in range(3)]
        if len(shares) == count:
            break
    left, median = sum(tube >= 1 for _, tube in shares), statistics.median(s for s, _ in shares)
    worst, missed = max(share for share, _ in shares), outcomes.count((True, False))
    broken, factor = missed + outcomes.count((True, True)), _least_certified()
    figures = (
        ("Random missions certified", f"{count} of {seed + 1}", "", True),
        ("Attacked agents that left their tube", f"{left} of {count}", "0", not left),
        ("Worst error over its bound, greatest", f"{worst:.2f}", "at most 1", worst <= 1),
        ("Worst error over its bound, median", f"{median:.2f}", "at least 0.3", median >= 0.3),
        ("Spoilt plans that can fail, yet accepted", f"{missed} of {broken}", "0", not missed),
        ("Least time certified for a trip, over the optimum", f"{factor:g}", "1.4", factor <= 1.4),
    )
    return [Row(figure, ours, "", "", floor, met) for figure, ours, floor, met in figures]


def _least_certified() -> float:
    """Try 3 m at 0.3 m/s, in lab conditions at 50 Hz with 5 % of gain error."""
    for factor in (round(0.1 * tenths, 1) for tenths in range(12, 41)):
        task = f"F[0,{10 * factor:g}] (norm(p - [3.1, 0]) <= 0.1)"
        agents = {"a": {"model": {"max_speed": 0.3}, "start": [0, 0, 0], "task": task}}
        conditions = {**CONDITIONS[1], "gain_error": 0.05}
        scenario = scenario_from_dict({"rate": 50, "conditions": conditions, "agents": agents})
        if certificate_of(scenario, design_plans(scenario)).holds:
            return factor
    return float("inf")
