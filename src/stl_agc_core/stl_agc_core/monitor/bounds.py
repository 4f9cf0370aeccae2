"""Both bounds on a formula's robustness, each with its cause, and the verdict that follows."""

from __future__ import annotations

import math
from collections.abc import Mapping
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from stl_agc_core.formula.parts import predicates_in
from stl_agc_core.formula.printer import unparse
from stl_agc_core.formula.syntax import Formula, Predicate
from stl_agc_core.monitor.causes import Causes, Witness
from stl_agc_core.monitor.evaluation import Evaluation, Verdict
from stl_agc_core.monitor.samples import Samples
from stl_agc_core.monitor.semantics import shown

_VALUE = attrgetter("value")


class Bound(NamedTuple):
    """One bound, with all that is reported of its cause: it outlives the samples."""

    value: float
    time: float | None = None
    predicate: str | None = None
    margins: Mapping[str, float | None] | None = None


class Bounds(NamedTuple):
    """An interval of robustness. `&`, `|` and `~` are the logical operators on it."""

    lower: Bound
    upper: Bound

    def __and__(self, other: Bounds) -> Bounds:
        return Bounds(*(min(pair, key=_VALUE) for pair in zip(self, other, strict=True)))

    def __or__(self, other: Bounds) -> Bounds:
        return Bounds(*(max(pair, key=_VALUE) for pair in zip(self, other, strict=True)))

    def __invert__(self) -> Bounds:
        return Bounds(*(Bound(-bound.value, *bound[1:]) for bound in (self.upper, self.lower)))

    def evaluation(self) -> Evaluation:
        """Return the verdict. The cause of `undecided` is the missing data, where a bound is."""
        lower, upper = self
        verdict: Verdict
        if lower.value > 0:
            verdict, cause = "satisfied", lower
        elif upper.value < 0:
            verdict, cause = "violated", upper
        else:
            only_upper_is_open = upper.value == math.inf and lower.value > -math.inf
            verdict, cause = "undecided", upper if only_upper_is_open else lower
        return Evaluation(
            verdict,
            shown(lower.value),
            shown(upper.value),
            cause.time,
            cause.predicate,
            cause.margins or {},
        )


def bounds_at(formula: Formula, t: float, samples: Samples, whole: Formula) -> Bounds:
    """Return the formula's bounds at t. Margins are given for every predicate of `whole`."""
    semantics = Causes(samples)

    def explained(witness: Witness) -> Bound:
        value, time, cause = witness
        margins: dict[str, float | None] = {}
        for predicate in (*predicates_in(whole), cause):  # of two with one text, the cause counts
            margin = semantics.margin(predicate, time)
            margins[_name(predicate)] = margin if math.isfinite(margin) else None
        return Bound(value, samples.snapped(cause.margin, time), _name(cause), margins)

    with np.errstate(all="ignore"):
        lower = explained(semantics.decide(formula, t, upper=False))
        if semantics.unknown_from == math.inf:
            return Bounds(lower, lower)
        return Bounds(lower, explained(semantics.decide(formula, t, upper=True)))


def _name(predicate: Predicate) -> str:
    return predicate.text or f"{unparse(predicate.margin)} {'>' if predicate.strict else '>='} 0"
