"""`speed` and `turn_rate`, worked out from poses."""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np

from stl_agc_core.formula.values import wrap
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.numerics.arrays import Array

RATES = {"speed": ("x", "y"), "turn_rate": ("theta",)}
"""Each with the states that it needs. `speed` counts `z` too, where there is one."""

BASELINE = 0.04
"""The least seconds between two poses that are compared: stamps jitter by milliseconds."""


def rates_of(states: Collection[str]) -> tuple[str, ...]:
    """Return the rates that these states give, and that are not among them."""
    return tuple(
        name for name, needs in RATES.items() if name not in states and {*needs} <= {*states}
    )


def with_rates(trace: Trace, name: str, max_gap: float) -> Trace:
    """Return the trace with one more column, if that rate can be worked out and is missing."""
    if name not in rates_of(trace.names):
        return trace
    needs = (*RATES[name], "z") if name == "speed" and "z" in trace.names else RATES[name]
    values = trace.values[:, [trace.names.index(state) for state in needs]]
    rate = _rate(trace.times, values, name == "turn_rate", max_gap)
    return Trace(trace.times, (*trace.names, name), np.column_stack([trace.values, rate]))


def _rate(times: Array, values: Array, turning: bool, max_gap: float) -> Array:
    """Return the mean rate from each sample to a later one, never across what is unknown."""
    if not len(times):
        return np.empty(0)
    rows, valid = np.arange(len(times)), np.asarray(np.isfinite(values).all(axis=1))
    joined = valid[1:] & valid[:-1] & (np.diff(times) <= max_gap + 2e-9)
    first = np.maximum.accumulate(np.where(np.append(False, joined), 0, rows))
    last = np.minimum.accumulate(np.where(np.append(joined, False), rows[-1], rows)[::-1])[::-1]
    later = np.minimum(times.searchsorted(times + BASELINE - 1e-9), last)
    # At the end of a stretch, look back for the baseline instead.
    earlier = times.searchsorted(times[later] - BASELINE + 1e-9, "right") - 1
    earlier = np.clip(earlier, first, rows)
    with np.errstate(all="ignore"):
        change, span = values[later] - values[earlier], times[later] - times[earlier]
        size = wrap(change[:, 0]) if turning else np.linalg.norm(change, axis=1)
        return np.where(span > 0, size / span, math.nan)
