"""Evaluate a formula on plain arrays."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from stl_agc_core.errors import StlAgcError
from stl_agc_core.formula.parser import parse_formula
from stl_agc_core.formula.syntax import PLANAR_POSE, Signature
from stl_agc_core.monitor.evaluation import Evaluation
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.numerics.arrays import Array


def evaluate(
    formula: str,
    times: ArrayLike,
    signals: Mapping[str, ArrayLike],
    *,
    start: float | None = None,
    max_gap: float = math.inf,
) -> Evaluation:
    """Return the formula's verdict and exact robustness on signals sampled at `times`, in seconds.

    A signal's name is a state (`x`), or an agent's (`robot_1.x`). `x` and `y` together give `p`,
    and `theta` is a heading in radians. The formula's time zero is `start`, by default the first
    sample's time. NaN, gaps longer than `max_gap` and the time after the last sample are unknown.
    """
    from stl_agc_core.monitor import offline

    instants = _column("times", times)
    if not (len(instants) and np.isfinite(instants).all() and (np.diff(instants) > 0).all()):
        cause = "`times` must hold at least one time, all finite and strictly increasing"
        raise StlAgcError(cause, "Sort the samples, and drop the repeated ones.")
    zero = float(instants[0] if start is None else start)
    if not (math.isfinite(zero) and max_gap > 0):
        cause = f"`start` is {zero} and `max_gap` is {max_gap}"
        raise StlAgcError(cause, "Give a finite start and a positive gap, in seconds.")
    columns: dict[str | None, dict[str, Array]] = {}
    for name, samples in signals.items():
        column = _column(name, samples)
        if len(column) != len(instants):
            cause = f"`{name}` has {len(column)} samples, but `times` has {len(instants)}"
            raise StlAgcError(cause, "Give one sample per time, and NaN for one that is missing.")
        agent, _, state = name.rpartition(".")
        columns.setdefault(agent or None, {})[state] = column
    signatures = {agent: _signature(tuple(states)) for agent, states in columns.items()}
    others = {agent: signature for agent, signature in signatures.items() if agent}
    traces = {
        agent: Trace(instants, tuple(states), np.column_stack(list(states.values())))
        for agent, states in columns.items()
    }
    parsed = parse_formula(formula, signatures.get(None), others)
    return offline.evaluate(parsed, traces, max_gap=max_gap, start=zero)


def _column(name: str, samples: ArrayLike) -> Array:
    """Return the samples as floats, with NaN for the masked ones."""
    try:
        given: np.ndarray = np.ma.asarray(samples)
        if given.dtype.kind in "mMc":  # as floats they would lose their unit, or a part
            cause = f"`{name}` holds {given.dtype}, not real numbers"
            raise StlAgcError(cause, "Convert it first, and give times in seconds.")
        column: Array = np.ma.filled(given.astype(float, copy=False), np.nan)
    except (TypeError, ValueError):
        raise StlAgcError(f"`{name}` is not an array of numbers", "Convert it first.") from None
    if column.ndim != 1:
        cause = f"`{name}` has the shape {column.shape}"
        raise StlAgcError(cause, "Give each signal as a one-dimensional array of its own.")
    return column


def _signature(states: tuple[str, ...]) -> Signature:
    """Return the names, with the meanings that they have for a robot."""
    vectors = {name: of for name, of in PLANAR_POSE.vectors.items() if set(of) <= set(states)}
    return Signature(states, tuple(name for name in PLANAR_POSE.angles if name in states), vectors)
