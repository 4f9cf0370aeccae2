"""A formula's robustness at one instant, with the sample and the predicate that decide it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from stl_agc_core.formula.parts import predicates_in
from stl_agc_core.formula.syntax import (
    Always,
    And,
    Eventually,
    Formula,
    Historically,
    Not,
    Once,
    Or,
    Past,
    Predicate,
    Since,
    Until,
)
from stl_agc_core.monitor.samples import Samples
from stl_agc_core.monitor.semantics import HAIR, Semantics
from stl_agc_core.monitor.steps import Steps, aligned, index_at
from stl_agc_core.monitor.windows import best_window, from_end


class Witness(NamedTuple):
    """One bound on a robustness, and the instant and predicate that it comes from."""

    value: float
    time: float
    predicate: Predicate


def _value(witness: Witness) -> float:
    return witness.value


class Causes(Semantics):
    """Follows a bound down the formula, through the signals under its temporal operators."""

    def __init__(self, samples: Samples) -> None:
        super().__init__(samples)
        self._margins: dict[tuple[int, float], float] = {}

    def decide(self, formula: Formula, t: float, upper: bool) -> Witness:
        """Return the bound at one instant, with its cause."""
        match formula:
            case Predicate(_, strict):
                value = self.margin(formula, t)
                if not math.isfinite(value):
                    self.unknown_from = min(self.unknown_from, t)
                    value = math.inf if upper else -math.inf
                return Witness(value or (-HAIR if strict else HAIR), t, formula)
            case Not(operand):
                value, time, predicate = self.decide(operand, t, not upper)
                return Witness(-value, time, predicate)
            case And(operands):
                return min((self.decide(operand, t, upper) for operand in operands), key=_value)
            case Or(operands):
                return max((self.decide(operand, t, upper) for operand in operands), key=_value)
            case Historically() | Once() | Since():
                return self._decide_past(formula, t, upper)
            case Always(a, _, operand) | Eventually(a, _, operand):
                span = t + a, self._closes(formula, t)
                value, when = self._extreme(operand, *span, upper, type(formula) is Always)
                return self._caused(value, operand, when, upper)
            case Until():
                return self._decide_until(formula, t, upper)

    def margin(self, predicate: Predicate, t: float) -> float:
        """Return the predicate's margin at one instant: not finite where it is unknown."""
        key = (id(predicate), t)
        if key not in self._margins:
            self._margins[key] = self._samples.at(predicate.margin, t)
        return self._margins[key]

    def _extreme(
        self, formula: Formula, begin: float, end: float, upper: bool, least: bool
    ) -> tuple[float, float]:
        """Return the formula's least or greatest bound in a span, and when it has it."""
        opposite = Eventually if least else Always
        if isinstance(formula, opposite) and formula.ends_at == math.inf:
            a, b = formula.start, formula.end
            times, values = self._operand(formula.operand, begin + a, end + b, upper)
            inner = Steps(times, -values if least else values)
            value, start = best_window(inner, (begin + a, end + a), b - a, self._tolerance)
            return -value if least else value, start - a
        times, values = self._operand(formula, begin, end, upper)
        piece = values.argmin() if least else values.argmax()
        return float(values[piece]), float(times[piece]) if piece else begin

    def _decide_until(self, formula: Until, t: float, upper: bool) -> Witness:
        opens, closes = t + formula.start, self._closes(formula, t)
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

    def _decide_past(self, formula: Past, t: float, upper: bool) -> Witness:
        first, last = max(t - formula.end, self._samples.origin), t - formula.start
        least = isinstance(formula, Historically)
        if last + self._tolerance < first:  # the whole window lies before the origin
            return Witness(math.inf if least else -math.inf, t, next(predicates_in(formula)))
        if not isinstance(formula, Since):
            value, when = self._extreme(formula.operand, first, max(first, last), upper, least)
            return self._caused(value, formula.operand, when, upper)
        sides = (self._operand(side, first, t, upper) for side in (formula.left, formula.right))
        times, holding, arriving = aligned(next(sides), next(sides), self._tolerance)
        scores = np.minimum(from_end(np.minimum, holding), arriving)
        best = int(scores[: max(index_at(times, last + self._tolerance), 0) + 1].argmax())
        cause, piece = formula.right, best
        if arriving[best] != scores[best]:
            cause, piece = formula.left, best + int(holding[best:].argmin())
        return self._caused(
            float(scores[best]), cause, float(times[piece]) if piece else first, upper
        )

    def _caused(self, value: float, operand: Formula, when: float, upper: bool) -> Witness:
        """Return a temporal operator's bound with the cause that its operand has at that time."""
        _, time, predicate = self.decide(operand, when, upper)
        self._operands.clear()  # or a conjunction of many operators would keep all their signals
        return Witness(value, time, predicate)
