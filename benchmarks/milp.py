"""The baseline for planning time: the textbook mixed-integer encoding, solved by HiGHS.

One binary per predicate and step, steps of 1 s, a double integrator with limits per axis, and any
solution with a margin of 0.05. Its plans hold at the steps only.
"""

from __future__ import annotations

import math
import time
from functools import cache

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from stl_agc_core.formula.headings import affine
from stl_agc_core.formula.syntax import Always, And, Eventually, Formula, Not, Or, Predicate, Until
from stl_agc_core.scenario.spec import Scenario

MARGIN, BIG = 0.05, 1000.0


def seconds_for(scenario: Scenario) -> float:
    """Return the processor time that HiGHS takes for a scenario's one robot."""
    (agent,) = scenario.agents.values()
    steps, rows = round(scenario.duration) + 1, list[tuple[dict[int, float], float, float]]()
    speed = getattr(agent.model, "max_speed", math.inf) / math.sqrt(2)
    change = getattr(agent.model, "max_acceleration", math.inf) / math.sqrt(2)
    low, high, binary = [-100.0] * 2 * steps, [100.0] * 2 * steps, [0] * 2 * steps
    for axis in (0, 1):
        low[axis] = high[axis] = agent.start[axis]
        for k in range(steps - 1):
            here, after = 2 * k + axis, 2 * k + 2 + axis
            rows.append(({after: 1, here: -1}, -speed, speed))
            bend = {after: 1.0, here: -2.0, here - 2: 1.0} if k else {after: 1.0, here: -1.0}
            rows.append((bend, -change, change))

    def variable(integer: int) -> int:
        low.append(0.0), high.append(1.0), binary.append(integer)  # type: ignore[func-returns-value]
        return len(low) - 1

    def joined(parts: list[int], every: bool) -> int:
        z = variable(0)
        for group in [[part] for part in parts] if every else [parts]:
            rows.append(({z: 1.0} | dict.fromkeys(group, -1.0), -math.inf, 0.0))
        return z

    @cache
    def truth(formula: Formula, k: int, true: bool) -> int:
        match formula:
            case Predicate(margin):
                line, z, sign = affine(margin), variable(1), 1 if true else -1
                assert line, "the baseline takes linear predicates only"
                row = {2 * k + "xy".index(s.name): sign * v for s, v in line.slopes.items()}
                rows.append((row | {z: -BIG}, MARGIN - sign * line.offset - BIG, math.inf))
                return z
            case Not(operand):
                return truth(operand, k, not true)
            case And(operands) | Or(operands):
                return joined(
                    [truth(f, k, true) for f in operands], isinstance(formula, And) == true
                )
            case Always(start, end, operand) | Eventually(start, end, operand):
                window = range(k + round(start), min(k + round(end), steps - 1) + 1)
                return joined(
                    [truth(operand, j, true) for j in window], isinstance(formula, Always) == true
                )
        assert isinstance(formula, Until) and true
        ways = [
            [truth(formula.right, j, True), *(truth(formula.left, i, True) for i in range(k, j))]
            for j in range(k + round(formula.start), min(k + round(formula.end), steps - 1) + 1)
        ]
        return joined([joined(way, True) for way in ways], False)

    low[truth(agent.task.formula, 0, True)] = 1.0
    entries = [(i, j, value) for i, (row, _, _) in enumerate(rows) for j, value in row.items()]
    at, columns, values = zip(*entries, strict=True)
    matrix = sparse.csr_matrix((values, (at, columns)), shape=(len(rows), len(low)))
    constraint = LinearConstraint(matrix, [row[1] for row in rows], [row[2] for row in rows])
    began = time.process_time()
    found = milp(
        np.zeros(len(low)), constraints=constraint, integrality=binary, bounds=Bounds(low, high)
    )
    assert found.status == 0, found.message
    return time.process_time() - began
