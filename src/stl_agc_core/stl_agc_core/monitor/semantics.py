"""The robustness of a formula, as a signal over a span.

Every operator is monotone but negation, so a bound on robustness is the plain robustness with each
unknown margin taken at its worst or at its best; negation swaps the two.

A margin of exactly zero is moved by `HAIR` to the side on which its comparison falls, so that the
sign of every value is its Boolean meaning. `shown` moves it back.
"""

from __future__ import annotations

import math
import sys
from functools import partial, reduce
from typing import Any

import numpy as np

from stl_agc_core.formula.parts import agents_in
from stl_agc_core.formula.syntax import (
    Always,
    And,
    Binary,
    Eventually,
    Formula,
    Future,
    Historically,
    Not,
    Once,
    Or,
    Predicate,
    Since,
    Until,
)
from stl_agc_core.formula.values import value_of
from stl_agc_core.monitor.samples import Samples, Table
from stl_agc_core.monitor.steps import BLOCK, Steps, aligned, index_at
from stl_agc_core.monitor.windows import Span, from_end, slide, unbounded_until
from stl_agc_core.numerics.arrays import Array

HAIR = sys.float_info.min


def shown(value: Any) -> Any:
    """Return a robustness, or an array of them, as the user is to see it."""
    return value * (abs(value) > HAIR) + 0.0


def _is_timeless(formula: Formula) -> bool:
    if isinstance(formula, And | Or):
        return all(map(_is_timeless, formula.operands))
    return _is_timeless(formula.operand) if isinstance(formula, Not) else type(formula) is Predicate


class Semantics:
    """Bounds on robustness over one set of samples. `upper` chooses which bound."""

    def __init__(self, samples: Samples) -> None:
        self._samples, self._tolerance = samples, samples.tolerance
        self._operands: dict[tuple[int, bool], tuple[Formula, float, float, Steps]] = {}
        self.unknown_from = math.inf
        """When the first unknown margin was met. What reads only earlier ones has equal bounds."""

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
            case Always() | Eventually() | Until() if formula.ends_at < math.inf:
                return self._to_the_end(formula, begin, end, upper)
            case Historically(a, b, operand) | Once(a, b, operand):
                extreme = np.minimum if isinstance(formula, Historically) else np.maximum
                return self._looking_back(extreme, operand, (a, b), (begin, end), upper)
            case Since():
                return self._since(formula, begin, end, upper)
            case Always(a, b, operand) | Eventually(a, b, operand):
                extreme = np.minimum if isinstance(formula, Always) else np.maximum
                inner = self._operand(operand, begin + a, end + b, upper)
                return slide(extreme, inner, (a, b), (begin, end), self._tolerance)
            case Until():
                return self._until(formula, begin, end, upper)

    def _timeless(self, formula: Formula, table: Table, upper: bool) -> Steps:
        """Return the bound on a formula without temporal operators, on the table's pieces."""
        blocks = (slice(first, first + BLOCK) for first in range(0, len(table.times), BLOCK))
        parts = [self._on_block(formula, table, block, upper) for block in blocks]
        return Steps(table.times, np.concatenate(parts) if parts[1:] else parts[0])

    def _on_block(self, formula: Formula, table: Table, block: slice, upper: bool) -> Array:
        if isinstance(formula, Not):
            return -self._on_block(formula.operand, table, block, not upper)
        if isinstance(formula, And | Or):
            extreme = np.minimum if isinstance(formula, And) else np.maximum
            return reduce(
                extreme, (self._on_block(item, table, block, upper) for item in formula.operands)
            )
        assert isinstance(formula, Predicate)
        values = value_of(formula.margin, partial(table.read, block=block))
        if not isinstance(formula.margin, Binary) or not np.ndim(values):  # so not a new array
            values = np.full(len(table.times[block]), values)
        if len(unknown := (~np.isfinite(values)).nonzero()[0]):
            self.unknown_from = min(self.unknown_from, float(table.times[block][unknown[0]]))
            values[unknown] = math.inf if upper else -math.inf
        values[(values == 0).nonzero()] = -HAIR if formula.strict else HAIR
        return np.asarray(values)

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

    def _closes(self, formula: Future, t: float) -> float:
        """Return when the window closes that the operator has at t."""
        if formula.ends_at == math.inf:
            return t + formula.end
        return max(t + formula.start, self._samples.zero + formula.ends_at)

    def _to_the_end(self, formula: Future, begin: float, end: float, upper: bool) -> Steps:
        """Return the signal of an operator whose windows all close at one instant."""
        a, span, tolerance = formula.start, (begin, end), self._tolerance
        last, closes = self._closes(formula, end), self._samples.zero + formula.ends_at
        if isinstance(formula, Until):
            left = self._operand(formula.left, begin, last, upper)
            right = self._operand(formula.right, begin + a, last, upper)
            times, high, low = aligned(left.during(begin + a, last, tolerance), right, tolerance)
            count, values = index_at(times, closes + tolerance) + 1, np.minimum(high, low)
            if count:
                values[:count] = unbounded_until(high[:count], low[:count])
        else:
            times, values = self._operand(formula.operand, begin + a, last, upper)
            extreme = np.minimum if isinstance(formula, Always) else np.maximum
            count = index_at(times, closes + tolerance) + 1
            values = np.concatenate([from_end(extreme, values[:count]), values[count:]])
        result = slide(np.minimum, Steps(times, values).without_repeats(), (a, a), span, tolerance)
        if isinstance(formula, Until) and a:
            return self._joined(
                np.minimum, result, slide(np.minimum, left, (0.0, a), span, tolerance)
            )
        return result

    def _from_origin(self, formula: Formula, span: Span, upper: bool, before: float) -> Steps:
        """Return the signal over a span, with the value `before` until the origin."""
        origin = self._samples.origin
        if span[0] + self._tolerance >= origin:
            return self._operand(formula, *span, upper)
        times, values = self._operand(formula, origin, max(span[1], origin), upper)
        return Steps(np.concatenate([[span[0], origin], times[1:]]), np.append(before, values))

    def _reach_back(self, window: Span, end: float) -> Span:
        """Return the window, no longer than it takes to reach past the origin from `end`."""
        return window[0], min(window[1], window[0] + max(end - self._samples.origin, 0.0) + 1)

    def _looking_back(
        self, extreme: np.ufunc, operand: Formula, window: Span, span: Span, upper: bool
    ) -> Steps:
        (a, b), (begin, end) = self._reach_back(window, span[1]), span
        neutral = math.inf if extreme is np.minimum else -math.inf
        inner = self._from_origin(operand, (begin - b, end - a), upper, neutral)
        if b < window[1]:  # every window holds all that came before it
            inner, b = Steps(inner.times, extreme.accumulate(inner.values)).without_repeats(), a
        return slide(extreme, inner, (-b, -a), span, self._tolerance)

    def _since(self, formula: Since, begin: float, end: float, upper: bool) -> Steps:
        """Mirror `_until`: l S[a,b] r = H[0,a] l and O[a,b] r and O[a,a] (l S r)."""
        (a, b), span = self._reach_back((formula.start, formula.end), end), (begin, end)
        sides = (
            self._from_origin(side, (begin - b, end - a), upper, -math.inf)
            for side in (formula.left, formula.right)
        )
        times, left, right = aligned(next(sides), next(sides), self._tolerance)
        ever = Steps(times, unbounded_until(left[::-1], right[::-1])[::-1]).without_repeats()
        result = slide(np.minimum, ever, (-a, -a), span, self._tolerance)
        once = self._looking_back(np.maximum, formula.right, (a, formula.end), span, upper)
        result = self._joined(np.minimum, result, once)
        if a:
            held = self._looking_back(np.minimum, formula.left, (0.0, a), span, upper)
            result = self._joined(np.minimum, result, held)
        return result
