"""The robustness of a formula: as a signal over a span, or at one instant with its cause.

Every operator is monotone but negation, so a bound on robustness is the plain robustness with each
unknown margin taken at its worst or at its best; negation swaps the two.

A margin of exactly zero is moved by `HAIR` to the side on which its comparison falls, so that the
sign of every value is its Boolean meaning. `shown` moves it back.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from stl_agc_core.formula.parts import agents_in
from stl_agc_core.formula.syntax import (
    Always,
    And,
    Eventually,
    Formula,
    Not,
    Or,
    Predicate,
    State,
    Until,
)
from stl_agc_core.formula.values import value_of
from stl_agc_core.monitor.samples import Samples, Table
from stl_agc_core.monitor.steps import BLOCK, Steps, aligned, index_at
from stl_agc_core.monitor.windows import best_window, slide, unbounded_until
from stl_agc_core.numerics.arrays import Array

HAIR = sys.float_info.min


def shown(value: Any) -> Any:
    """Return a robustness, or an array of them, as the user is to see it."""
    return value * (abs(value) > HAIR) + 0.0


class Witness(NamedTuple):
    """One bound on a robustness, and the instant and predicate that it comes from."""

    value: float
    time: float
    predicate: Predicate


def _value(witness: Witness) -> float:
    return witness.value


def _is_timeless(formula: Formula) -> bool:
    if isinstance(formula, And | Or):
        return all(map(_is_timeless, formula.operands))
    return _is_timeless(formula.operand) if isinstance(formula, Not) else type(formula) is Predicate


class Semantics:
    """Bounds on robustness over one set of samples. `upper` chooses which bound."""

    def __init__(self, samples: Samples) -> None:
        self._samples, self._tolerance = samples, samples.tolerance
        self._operands: dict[tuple[int, bool], tuple[Formula, float, float, Steps]] = {}
        self._margins: dict[tuple[int, float], float] = {}
        self.met_unknown = False
        """Until it is set, the upper bounds equal the lower ones."""

    def signal(self, formula: Formula, begin: float, end: float, upper: bool) -> Steps:
        """Return the bound at every instant from `begin` to `end`."""
        if _is_timeless(formula) and len(agents := agents_in(formula)) <= 1:
            return self._timeless(formula, self._samples.during(agents, begin, end), upper)
        match formula:
            case Predicate():
                table = self._samples.during(agents_in(formula), begin, end)
                return self._timeless(formula, table, upper)
            case Not(operand):
                times, values = self.signal(operand, begin, end, not upper)
                return Steps(times, -values)
            case And(operands) | Or(operands):
                extreme = np.minimum if isinstance(formula, And) else np.maximum
                result = self.signal(operands[0], begin, end, upper)
                for operand in operands[1:]:
                    result = self._joined(extreme, result, self.signal(operand, begin, end, upper))
                return result
            case Always(a, b, operand) | Eventually(a, b, operand):
                extreme = np.minimum if isinstance(formula, Always) else np.maximum
                inner = self._operand(operand, begin + a, end + b, upper)
                return slide(extreme, inner, (a, b), (begin, end), self._tolerance)
            case Until():
                return self._until(formula, begin, end, upper)

    def decide(self, formula: Formula, t: float, upper: bool) -> Witness:
        """Return the bound at one instant, with its cause."""
        match formula:
            case Predicate(_, strict):
                value = self.margin(formula, t)
                if not math.isfinite(value):
                    self.met_unknown = True
                    value = math.inf if upper else -math.inf
                return Witness(value or (-HAIR if strict else HAIR), t, formula)
            case Not(operand):
                value, time, predicate = self.decide(operand, t, not upper)
                return Witness(-value, time, predicate)
            case And(operands):
                return min((self.decide(operand, t, upper) for operand in operands), key=_value)
            case Or(operands):
                return max((self.decide(operand, t, upper) for operand in operands), key=_value)
            case Always(a, b, operand) | Eventually(a, b, operand):
                value, when = self._extreme(operand, t + a, t + b, upper, type(formula) is Always)
                return self._caused(value, operand, when, upper)
            case Until():
                return self._decide_until(formula, t, upper)

    def margin(self, predicate: Predicate, t: float) -> float:
        """Return the predicate's margin at one instant: not finite where it is unknown."""
        key = (id(predicate), t)
        if key not in self._margins:
            self._margins[key] = self._samples.at(predicate.margin, t)
        return self._margins[key]

    def _timeless(self, formula: Formula, table: Table, upper: bool) -> Steps:
        """Return the bound on a formula without temporal operators, on the table's pieces."""
        values = np.empty(len(table.times))
        for first in range(0, len(values), BLOCK):
            block = slice(first, first + BLOCK)
            values[block] = self._on_block(formula, partial(table.read, block=block), upper)
        return Steps(table.times, values)

    def _on_block(self, formula: Formula, read: Callable[[State], Array], upper: bool) -> Any:
        if isinstance(formula, Not):
            return -self._on_block(formula.operand, read, not upper)
        if isinstance(formula, And | Or):
            extreme = np.minimum if isinstance(formula, And) else np.maximum
            return reduce(extreme, (self._on_block(item, read, upper) for item in formula.operands))
        assert isinstance(formula, Predicate)
        values = np.asarray(value_of(formula.margin, read))
        known = np.isfinite(values)
        if not known.all():
            self.met_unknown = True
            values = np.where(known, values, math.inf if upper else -math.inf)
        zero = values == 0
        return np.where(zero, -HAIR if formula.strict else HAIR, values) if zero.any() else values

    def _operand(self, formula: Formula, begin: float, end: float, upper: bool) -> Steps:
        """Return the signal under a temporal operator, which is kept for the search for a cause."""
        key = (id(formula), upper)
        if key in self._operands:
            _, first, last, signal = self._operands[key]
            if first - self._tolerance <= begin and end <= last + self._tolerance:
                return signal.during(begin, end, self._tolerance)
        signal = self.signal(formula, begin, end, upper)
        self._operands[key] = (formula, begin, end, signal)
        return signal

    def _joined(self, extreme: np.ufunc, left: Steps, right: Steps) -> Steps:
        times, left_values, right_values = aligned(left, right, self._tolerance)
        return Steps(times, extreme(left_values, right_values))

    def _extreme(
        self, formula: Formula, begin: float, end: float, upper: bool, least: bool
    ) -> tuple[float, float]:
        """Return the formula's least or greatest bound in a span, and when it has it."""
        if isinstance(formula, Eventually if least else Always):
            assert isinstance(formula, Always | Eventually)
            a, b = formula.start, formula.end
            times, values = self._operand(formula.operand, begin + a, end + b, upper)
            inner = Steps(times, -values if least else values)
            value, start = best_window(inner, (begin + a, end + a), b - a, self._tolerance)
            return -value if least else value, start - a
        times, values = self._operand(formula, begin, end, upper)
        piece = values.argmin() if least else values.argmax()
        return float(values[piece]), float(times[piece]) if piece else begin

    def _until(self, formula: Until, begin: float, end: float, upper: bool) -> Steps:
        """Use l U[a,b] r = G[0,a] l and F[a,b] r and F[a,a] (l U r), where U has no deadline."""
        a, b, span, tolerance = formula.start, formula.end, (begin, end), self._tolerance
        left = self._operand(formula.left, begin, end + b, upper)
        right = self._operand(formula.right, begin + a, end + b, upper)
        times, *sides = aligned(left.during(begin + a, end + b, tolerance), right, tolerance)
        sometime = Steps(times, unbounded_until(*sides)).without_repeats()
        result = slide(np.minimum, sometime, (a, a), span, tolerance)
        result = self._joined(np.minimum, result, slide(np.maximum, right, (a, b), span, tolerance))
        if a:
            held = slide(np.minimum, left, (0.0, a), span, tolerance)
            result = self._joined(np.minimum, result, held)
        return result

    def _decide_until(self, formula: Until, t: float, upper: bool) -> Witness:
        opens, closes = t + formula.start, t + formula.end
        left = self._operand(formula.left, t, closes, upper)
        right = self._operand(formula.right, t, closes, upper)
        times, holding, arriving = aligned(left, right, self._tolerance)
        first = max(index_at(times, opens + self._tolerance), 0)
        scores = np.minimum(np.minimum.accumulate(holding), arriving)
        best = first + int(scores[first:].argmax())
        if arriving[best] == scores[best]:
            cause, when = formula.right, times[best] if best > first else opens
        else:
            worst = holding[: best + 1].argmin()
            cause, when = formula.left, times[worst] if worst else t
        return self._caused(float(scores[best]), cause, float(when), upper)

    def _caused(self, value: float, operand: Formula, when: float, upper: bool) -> Witness:
        """Return a temporal operator's bound with the cause that its operand has at that time."""
        _, time, predicate = self.decide(operand, when, upper)
        self._operands.clear()  # or a conjunction of many operators would keep all their signals
        return Witness(value, time, predicate)
