"""Where a violated formula failed: the stretches in which each predicate is to blame.

From the top down, each part is blamed where it has the wrong truth and the part above it, being
blamed, looks. So `G[0,9] (a -> F[0,2] b)` blames `b` only just after an unanswered `a`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from stl_agc_core.formula.syntax import (
    Formula,
    Future,
    Not,
    Past,
    Predicate,
    Since,
    Until,
    horizon,
    operands_of,
)
from stl_agc_core.monitor.offline import traces_read
from stl_agc_core.monitor.samples import Samples, Traces
from stl_agc_core.monitor.semantics import Semantics
from stl_agc_core.monitor.steps import tolerance_for
from stl_agc_core.numerics.arrays import Array


def failures(formula: Formula, traces: Traces, max_gap: float) -> list[tuple[Predicate, Array]]:
    """Return each predicate that is to blame, with rows of a begin and an end."""
    tolerance = tolerance_for(0.0, horizon(formula))
    samples = Samples(traces_read(formula, traces, max_gap), max_gap, tolerance, 0.0)
    with np.errstate(all="ignore"):
        return list(_blamed(formula, np.zeros((1, 2)), True, samples))


def _blamed(
    formula: Formula, asked: Array, wanted: bool, samples: Samples
) -> Iterator[tuple[Predicate, Array]]:
    if not len(asked):
        return
    times, bounds = Semantics(samples).signal(formula, asked[0, 0], asked[-1, 1], upper=wanted)
    edges = np.flatnonzero(np.diff((bounds < 0) == wanted, prepend=False, append=False))
    wrong = np.concatenate([[-math.inf], times[1:], [math.inf]])[edges].reshape(-1, 2)
    if not len(spans := _within(wrong, asked, samples.tolerance)):
        return
    if isinstance(formula, Predicate):
        yield formula, spans
    for index, operand in enumerate(operands_of(formula)):
        held = isinstance(formula, Until | Since) and index == 0
        seen = _seen(formula, spans, held)
        yield from _blamed(operand, seen, wanted != isinstance(formula, Not), samples)


def _within(pieces: Array, spans: Array, tolerance: float) -> Array:
    """Return what ordered pieces, open at their ends, share with ordered closed spans."""
    first = pieces[:, 1].searchsorted(spans[:, 0] + tolerance, "right")
    counts = np.maximum(pieces[:, 0].searchsorted(spans[:, 1] + tolerance, "right") - first, 0)
    span = np.repeat(np.arange(len(spans)), counts)
    piece = np.arange(len(span)) + np.repeat(first - counts.cumsum() + counts, counts)
    begins = np.maximum(pieces[piece, 0], spans[span, 0])
    ends = np.minimum(pieces[piece, 1] - 2 * tolerance, spans[span, 1])
    return np.column_stack([begins, np.maximum(begins, ends)])


def _seen(formula: Formula, spans: Array, held: bool) -> Array:
    """Return where an operator looks from these spans. What is `held` counts from now on."""
    if not isinstance(formula, Future | Past):
        return spans
    start = 0.0 if held else formula.start
    if isinstance(formula, Past):
        spans = np.maximum(spans[spans[:, 1] >= start] - [formula.end, start], 0.0)
    elif formula.ends_at < math.inf:
        spans = np.maximum(np.add(spans, [start, formula.start]), [0.0, formula.ends_at])
    else:
        spans = np.add(spans, [start, formula.end])
    apart = np.flatnonzero(spans[1:, 0] > spans[:-1, 1])
    ends = np.append(apart, len(spans) - 1)[: len(spans)]
    return np.column_stack([spans[np.append(0, apart + 1)[: len(spans)], 0], spans[ends, 1]])
