"""The instants at which every motion inside some tubes meets a formula, in continuous time."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np

from stl_agc_core.contracts.tube import Tube
from stl_agc_core.formula.parts import is_timeless, signals_in
from stl_agc_core.formula.syntax import Always, And, Eventually, Formula, Not, Or, Until
from stl_agc_core.proof import times as sets
from stl_agc_core.proof.enclosure import Cells, Flags
from stl_agc_core.proof.times import Times

Decide = Callable[[Cells], tuple[Flags, Flags]]
"""Says in which cells something is true throughout, and in which it is false throughout."""

_SPLIT = 8
_DEPTH = 6
_MOST_CELLS = 400_000


def decided_times(
    tubes: Mapping[str | None, Tube], decide: Decide, begin: float, end: float
) -> Times:
    """Return when something is true of all states in the tubes. Cells in doubt are split."""
    knots = np.unique(np.concatenate([[begin, end], *(tube.times for tube in tubes.values())]))
    knots = knots[(knots >= begin) & (knots <= end)]
    begins, ends = (knots[:-1], knots[1:]) if len(knots) > 1 else (knots, knots)
    found: list[tuple[float, float]] = []
    with np.errstate(all="ignore"):
        for _ in range(_DEPTH):
            cells = Cells.along(tubes, begins, ends)
            true, false = decide(cells)
            found += zip(begins[true].tolist(), ends[true].tolist(), strict=True)
            coarse = np.zeros(len(begins), bool)
            for agent, box in cells.boxes.items():
                spread = np.abs(tubes[agent].widths_at(ends) - tubes[agent].widths_at(begins))
                coarse |= (box.half + np.nan_to_num(spread) > 0.02 * box.width).any(axis=1)
            doubt = coarse & ~(true | false)
            if not 0 < doubt.sum() * _SPLIT < _MOST_CELLS:
                break
            cuts = np.linspace(begins[doubt], ends[doubt], _SPLIT + 1, axis=1)
            begins, ends = cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
    return sets.union(found)


@dataclass(frozen=True)
class Evidence:
    """Tubes, by the names that formulas use for their agents."""

    tubes: Mapping[str | None, Tube]
    period: float
    """A verdict is on samples that hold, so a truth counts only from the next tick on."""
    known_until: float = math.inf
    tolerance: float = 0.0
    """By how much a predicate may fail."""

    def implies(self, formula: Formula, start: float = 0.0) -> bool:
        """Return whether every motion in the tubes meets a formula whose time zero is `start`."""
        if isinstance(formula, And):
            return all(self.implies(operand, start) for operand in formula.operands)
        return sets.contains(self.sure(formula, start, start), start, start)

    def sure(self, formula: Formula, begin: float, end: float, true: bool = True) -> Times:
        """Return instants from `begin` to `end` at which the formula surely has this truth."""
        if is_timeless(formula):
            return self._of_states(formula if true else Not(formula), begin, end)
        match formula:
            case Not(operand):
                return self.sure(operand, begin, end, not true)
            case And(operands) | Or(operands):
                parts = [self.sure(operand, begin, end, true) for operand in operands]
                if isinstance(formula, And) == true:
                    return reduce(sets.intersection, parts)
                return sets.union(interval for part in parts for interval in part)
            case Always(first, last, operand) | Eventually(first, last, operand):
                inner = self.sure(operand, begin + first, end + last, true)
                every = isinstance(formula, Always) == true
                closes = formula.ends_at
                beyond = [(closes, math.inf)] * (closes < math.inf)
                if every:  # a window with no end stops where the mission does
                    found = sets.always(sets.union([*inner, *beyond]), first, last)
                    found = sets.intersection(found, sets.always(inner, first, first))
                else:
                    found = sets.eventually(sets.intersection(inner, ((0.0, closes),)), first, last)
            case Until(first, last, left, right):
                sides = [self.sure(side, begin, end + last, true) for side in (left, right)]
                if true:
                    arrivals = sets.intersection(sides[1], ((0.0, formula.ends_at),))
                    found = sets.until(sides[0], arrivals, first, last)
                else:  # it is surely false wherever it cannot be true
                    gap = 4 * sets.ROUNDING
                    maybe = [sets.complement(side, gap) for side in sides]
                    found = sets.complement(sets.until(maybe[0], maybe[1], first, last), 2 * gap)
            case _:
                return ()
        return sets.intersection(found, ((begin, end),))

    def _of_states(self, formula: Formula, begin: float, end: float) -> Times:
        signals = signals_in(formula)
        tubes = {state.agent: self.tubes[state.agent] for state in signals}
        first = max([begin - self.period, 0.0, *(float(tube.times[0]) for tube in tubes.values())])
        last = min(end, self.known_until)
        derived = (s.name not in tubes[s.agent].signature.states for s in signals)
        if first > last or any(derived):  # no tube bounds a speed
            return ()
        found = decided_times(
            tubes, lambda cells: cells.truth(formula, self.tolerance), first, last
        )
        return sets.union(
            (low if low <= first else math.ceil(low / self.period - 1e-7) * self.period, high)
            for low, high in found
        )
