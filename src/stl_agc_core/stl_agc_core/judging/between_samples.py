"""Whether a formula that the samples meet also holds on the straight path between them.

A formula with robustness r keeps its verdict whatever becomes of margins smaller than |r|. So only
steps in which a larger margin may change its sign are in doubt, and those are cut finer.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import reduce

import numpy as np

from stl_agc_core.formula.parts import predicates_in, signals_in
from stl_agc_core.formula.syntax import Expression, Formula, State, horizon
from stl_agc_core.formula.values import value_of
from stl_agc_core.judging.convexity import ticks_settle
from stl_agc_core.judging.coverage import ROUNDING
from stl_agc_core.judging.quality import MEASURED
from stl_agc_core.judging.ranges import range_of
from stl_agc_core.judging.recording import Recording
from stl_agc_core.monitor.evaluation import Evaluation
from stl_agc_core.monitor.offline import evaluate, traces_read
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.numerics.arrays import Array

CUTS = np.arange(1, 8) / 8
"""Where a step in doubt is cut."""
ROUNDS = 6
MOST_STEPS = 20_000
"""Cut in one round, the worst first."""
_SHORTEST = 1e-7
"""Seconds of a step that is not cut again."""
_NOISE = 1e-9
"""A margin that the rounding of a point on an edge can explain."""
_BLOCK = 32_768
_POSE = ("x", "y", "z", "theta")

Traces = Mapping[str | None, Trace]


class PathJudge:
    """Evaluates the formulas of one recording, and looks between the samples of those met."""

    def __init__(self, recording: Recording, max_gap: float) -> None:
        self.notes: list[str] = []
        self._max_gap, self._measured = max_gap, recording.source in MEASURED
        self._rate = recording.scenario.rate if recording.source == "simulation" else None

    def evaluate(
        self, label: str, formula: Formula, traces: Traces, start: float = 0.0
    ) -> Evaluation:
        """Return the verdict. Of measured states only the samples are known, so theirs stands."""
        sampled = evaluate(formula, traces, max_gap=self._max_gap, start=start)
        if sampled.verdict != "satisfied":
            return sampled
        if self._rate and ticks_settle(formula, self._rate, start):
            return sampled
        if self._measured and any(state.name not in _POSE for state in signals_in(formula)):
            return sampled  # a mode or a flag takes no path from one value to the next
        with np.errstate(all="ignore"):
            failure = _failure_on_path(formula, traces, sampled, self._max_gap, start)
        if failure is None:
            return sampled
        self.notes.append(
            f"{label} holds at the samples, but not on the straight path between them: "
            f"`{failure.predicate}` decides against it at {failure.time:.3f} s."
        )
        return sampled if self._measured else failure


def _failure_on_path(
    formula: Formula, traces: Traces, sampled: Evaluation, max_gap: float, start: float
) -> Evaluation | None:
    """Return the evaluation on the path if it is violated there, though `sampled` is satisfied."""
    end, result = start + horizon(formula), sampled
    read = traces_read(formula, traces, max_gap)
    traces = {name: _around(trace, start, end) for name, trace in read.items()}
    if not any(len(trace.times) > 1 for trace in traces.values()):
        return None
    clocks = [trace.times for trace in traces.values()]
    times = clocks[0]
    if not all(np.array_equal(times, other) for other in clocks[1:]):
        times = reduce(np.union1d, clocks)
        result = evaluate(
            formula, _with_samples(traces, times, max_gap), max_gap=max_gap, start=start
        )
    margins = list({predicate.margin: None for predicate in predicates_in(formula)})
    for _ in range(ROUNDS):
        settled = max(result.lower, -result.upper, 0.0)
        blocks = [times[first : first + _BLOCK + 1] for first in range(0, len(times), _BLOCK)]
        doubt = np.concatenate([_doubts(margins, traces, b, max_gap, settled) for b in blocks])
        steps = np.flatnonzero((doubt > _NOISE) & (np.diff(times) > _SHORTEST))
        if not len(steps):
            break
        steps = steps[np.argsort(-doubt[steps], kind="stable")[:MOST_STEPS]]
        cuts = times[steps, None] + CUTS * (times[steps + 1] - times[steps])[:, None]
        times = np.union1d(times, cuts)
        result = evaluate(
            formula, _with_samples(traces, times, max_gap), max_gap=max_gap, start=start
        )
    return result if result.upper < -_NOISE else None


def _doubts(
    margins: list[Expression], traces: Traces, times: Array, max_gap: float, settled: float
) -> Array:
    """Return for each step how far beyond zero a margin could go that is not below `settled`."""
    rows = {name: _on_path(trace, times, max_gap) for name, trace in traces.items()}

    def read(state: State) -> Array:
        if state.agent not in rows:
            return np.full((2, len(times) - 1), math.nan)
        column = rows[state.agent][:, traces[state.agent].names.index(state.name)]
        return np.array([column[:-1], column[1:]])

    doubts = np.zeros(len(times) - 1)
    for margin in margins:
        held = value_of(margin, lambda state: read(state)[0])
        low, high = range_of(margin, read)
        beyond = np.where(held > 0, -low, np.where(held < 0, high, np.maximum(-low, high)))
        doubts = np.fmax(doubts, np.where(np.abs(held) >= settled - _NOISE, beyond, 0.0))
    return doubts


def _around(trace: Trace, begin: float, end: float) -> Trace:
    """Return the samples of a span, and the one beyond each of its ends."""
    first = max(int(trace.times.searchsorted(begin - ROUNDING)) - 1, 0)
    last = trace.times.searchsorted(end + ROUNDING, "right") + 1
    return Trace(trace.times[first:last], trace.names, trace.values[first:last])


def _on_path(trace: Trace, times: Array, max_gap: float) -> Array:
    """Return the states at these times: NaN in a gap, and before and after the samples."""
    if not len(trace.times):
        return np.full((len(times), len(trace.names)), math.nan)
    before = np.maximum(trace.times.searchsorted(times, "right") - 1, 0)
    rows = trace.values[before].astype(float)
    inner = np.flatnonzero(trace.times[before] != times)
    before = before[inner]
    after = np.minimum(before + 1, len(trace.times) - 1)
    since, gap = times[inner] - trace.times[before], trace.times[after] - trace.times[before]
    known = (since > 0) & (since < gap) & (gap <= max_gap + ROUNDING)
    change = np.nan_to_num(trace.values[after] - rows[inner], nan=0.0, posinf=0.0, neginf=0.0)
    rows[inner] += np.where(known, since / gap, math.nan)[:, None] * change
    return rows


def _with_samples(traces: Traces, times: Array, max_gap: float) -> dict[str | None, Trace]:
    """Return the traces with a sample at each of the times at which their path is known."""
    finer = {}
    for name, trace in traces.items():
        rows = _on_path(trace, times, max_gap)
        kept = np.asarray(~np.isnan(rows).all(axis=1))
        kept[times.searchsorted(trace.times)] = True
        finer[name] = Trace(times[kept], trace.names, rows[kept])
    return finer
