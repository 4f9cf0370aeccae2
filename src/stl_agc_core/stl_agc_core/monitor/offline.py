"""Judge recorded traces against a formula, in dense time."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stl_agc_core.errors import StlAgcError
from stl_agc_core.formula.parts import lookback, predicates_in
from stl_agc_core.formula.syntax import Formula, horizon, states_in
from stl_agc_core.monitor.bounds import bounds_at
from stl_agc_core.monitor.evaluation import Evaluation
from stl_agc_core.monitor.rates import RATES, with_rates
from stl_agc_core.monitor.samples import Samples, Traces, check_timing
from stl_agc_core.monitor.semantics import Semantics, shown
from stl_agc_core.monitor.steps import BLOCK, aligned, index_at, tolerance_for
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.numerics.arrays import Array


@dataclass(frozen=True)
class RobustnessSignal:
    """Bounds on robustness over time. Each pair holds from its time until the next, or `end`."""

    times: Array
    lower: Array
    upper: Array
    end: float

    def at(self, times: ArrayLike) -> tuple[Array, Array]:
        """Return the lower and the upper bounds at these times: infinite outside the signal."""
        tolerance = tolerance_for(self.times[0], self.end)
        asked = np.asarray(times, dtype=float)
        piece = self.times.searchsorted(asked + tolerance, "right") - 1
        inside = (piece >= 0) & (asked <= self.end + tolerance)
        lower, upper = self.lower[piece], self.upper[piece]
        return np.where(inside, lower, -math.inf), np.where(inside, upper, math.inf)


def evaluate(
    formula: Formula,
    traces: Traces,
    *,
    max_gap: float = math.inf,
    start: float = 0.0,
    origin: float | None = None,
) -> Evaluation:
    """Return the verdict on the formula, whose time zero is `start` on the traces' clock.

    The key None holds the trace of the formula's owner. Time is unknown before a trace's first
    sample, after its last, between samples more than `max_gap` apart, and under NaN. Past
    operators look back as far as `origin`, by default `start`.
    """
    check_timing(max_gap, start)
    tolerance = tolerance_for(start, start + horizon(formula))
    samples = Samples(traces_read(formula, traces, max_gap), max_gap, tolerance, start, origin)
    return bounds_at(formula, start, samples, formula).evaluation()


def robustness_signal(
    formula: Formula, traces: Traces, *, max_gap: float = math.inf, start: float = 0.0
) -> RobustnessSignal:
    """Return what `evaluate` gives for every time zero from `start` to the last sample."""
    check_timing(max_gap, start)
    traces, ahead = traces_read(formula, traces, max_gap), horizon(formula)
    clocks = [trace.times for trace in traces.values() if len(trace.times)]
    end = max([start, *(float(times[-1]) for times in clocks)])
    tolerance = tolerance_for(start, end + ahead)
    densest = max(clocks, key=len, default=np.array([start]))
    stretches: list[tuple[float, Any]] = []
    for begin, finish in pairwise(_cuts(densest, start, end, ahead + lookback(formula))):
        semantics = Semantics(Samples(traces, max_gap, tolerance, start))
        with np.errstate(all="ignore"):
            lower = semantics.signal(formula, begin, finish, False).without_repeats()
            # The bounds part only where the formula can read something unknown.
            parting = max(semantics.unknown_from - ahead - 4 * tolerance, begin)
            stretches.append((begin, (lower.times, lower.values, lower.values)))
            if parting <= finish:
                upper = semantics.signal(formula, parting, finish, True).without_repeats()
                stretches.append(
                    (parting, aligned(lower.during(parting, finish, tolerance), upper, tolerance))
                )
    pieces, cuts = [], [*(begin for begin, _ in stretches[1:]), math.inf]
    for (begin, (times, low, high)), cut in zip(stretches, cuts, strict=True):
        starts = np.concatenate(([begin], times[1:]))
        stop = starts.searchsorted(cut - tolerance)  # a piece on a cut is the next stretch's
        pieces.append((starts[:stop], low[:stop], high[:stop]))
    times, low, high = (np.concatenate(column) for column in zip(*pieces, strict=True))
    return RobustnessSignal(times, shown(low), shown(high), end)


def _cuts(times: Array, start: float, end: float, reach: float) -> list[float]:
    """Split a span into stretches, each much longer than what it reads of its neighbours."""
    cuts = [start]
    while (row := index_at(times, cuts[-1]) + BLOCK) + BLOCK < len(times):
        if (cut := max(float(times[row]), cuts[-1] + 3 * reach)) >= end - reach:
            break
        cuts.append(cut)
    return [*cuts, end]


def traces_read(formula: Formula, traces: Traces, max_gap: float) -> dict[str | None, Trace]:
    """Return the traces that the formula reads, found to be sound and with any rate it needs."""
    states = {state for each in predicates_in(formula) for state in states_in(each.margin)}
    read = {state.agent: traces[state.agent] for state in states if state.agent in traces}
    for agent, trace in read.items():
        times, whose = trace.times, "the trace" if agent is None else f"the trace of {agent}"
        if not len(times):
            continue
        if trace.values.shape != (len(times), len(trace.names)):
            raise StlAgcError(
                f"{whose} has values of shape {trace.values.shape}",
                f"Give one row per time and one column per name: {len(times), len(trace.names)}.",
            )
        if not ((times[1:] > times[:-1]).all() and math.isfinite(times[-1] - times[0])):
            raise StlAgcError(
                f"the times of {whose} are not finite and strictly increasing",
                "Sort the samples, and drop those with repeated or invalid times.",
            )
    for state in states:
        if state.name in RATES and state.agent in read:
            read[state.agent] = with_rates(read[state.agent], state.name, max_gap)
    return read
