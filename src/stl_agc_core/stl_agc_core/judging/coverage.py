"""Which stretches of time a trace says nothing about."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stl_agc_core.monitor.trace import Trace
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.scenario.spec import Scenario

Stretch = tuple[float, float]

ROUNDING = 2e-9
"""Seconds by which a stamp, which counts whole nanoseconds, may miss the instant that it means."""


def max_gap_of(scenario: Scenario, source: str) -> float:
    """Return the seconds between two samples beyond which the time in between is unknown."""
    if source == "simulation":
        return math.inf
    return scenario.max_gap or max(0.5, *map(scenario.pose_timeout, scenario.agents.values()))


def valid_rows(values: Array) -> NDArray[np.bool_]:
    """Return which samples are finite throughout."""
    return np.asarray(np.isfinite(values).all(axis=1))


def stretches(times: Array, flags: NDArray[np.bool_]) -> tuple[Stretch, ...]:
    """Return when the flags are set. Each holds until the next time, the last for an instant."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    bounds = times[np.minimum(edges, len(times) - 1)].tolist()
    return tuple(zip(bounds[::2], bounds[1::2], strict=True))


def between(trace: Trace, begin: float, end: float) -> Trace:
    """Return the samples from `begin` to `end`, without copying them."""
    first = trace.times.searchsorted(begin - ROUNDING)
    last = trace.times.searchsorted(end + ROUNDING, "right")
    return Trace(trace.times[first:last], trace.names, trace.values[first:last])


def masked(trace: Trace, unknown: Sequence[Stretch]) -> Trace:
    """Return the trace, unknown from just after each stretch's begin until a sample at its end."""
    opens = np.array([begin for begin, _ in unknown]) + 2 * ROUNDING
    times = np.union1d(trace.times, opens)
    values = np.full((len(times), len(trace.names)), math.nan)
    values[times.searchsorted(trace.times)] = trace.values
    for begin, end in unknown:
        values[times.searchsorted(begin + ROUNDING) : times.searchsorted(end - ROUNDING)] = math.nan
    return Trace(times, trace.names, values)


def over_mission(trace: Trace, duration: float, max_gap: float) -> Trace:
    """Return a trace from 0 to `duration` that has a row of NaN wherever the state is unknown."""
    times, values = trace.times, trace.values
    if not len(times):
        return Trace(np.array([0.0, duration]), trace.names, np.full((2, values.shape[1]), np.nan))
    holes: Any = np.flatnonzero(np.diff(times) > max_gap + ROUNDING) if max_gap < math.inf else []
    if len(holes) or times[0] > ROUNDING or times[-1] < duration - ROUNDING:
        last_known = np.append(holes, len(times) - 1).astype(int)
        times = np.insert(times, last_known + 1, times[last_known] + 2 * ROUNDING)
        values = np.insert(values, last_known + 1, math.nan, axis=0)
        times = np.concatenate([[-math.inf], times, [max(duration, times[-1] + ROUNDING)]])
        values = np.concatenate([values[-1:], values, values[-1:]])
    first = times.searchsorted(ROUNDING, "right") - 1
    last = times.searchsorted(duration + ROUNDING, "right")
    times = np.maximum(times[first:last], 0.0) if times[first] < 0 else times[first:last]
    return Trace(times, trace.names, values[first:last])


def unknown_stretches(mission: Trace) -> tuple[Stretch, ...]:
    """Return when a trace made by `over_mission` is unknown."""
    if math.isfinite(mission.values.sum()):
        return ()
    return stretches(mission.times, ~known_rows(mission))


def known_rows(trace: Trace) -> NDArray[np.bool_]:
    """Return which samples are valid. A tracker with no headings still gives positions."""
    if trace.names[2:3] == ("theta",) and np.isnan(trace.values[:, 2]).all():
        return valid_rows(np.delete(trace.values, 2, axis=1))
    return valid_rows(trace.values)
