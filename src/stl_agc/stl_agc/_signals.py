"""Evaluate a formula on plain arrays."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from stl_agc_core.errors import StlAgcError
from stl_agc_core.formula.open_ends import ending_at, remarks_on
from stl_agc_core.formula.parser import parse_formula
from stl_agc_core.formula.syntax import horizon
from stl_agc_core.monitor.evaluation import Evaluation
from stl_agc_core.monitor.signatures import signature_of_samples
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
    An operator with no window runs to the last sample; past operators look back to the first.
    """
    from stl_agc_core.monitor import offline

    instants = _column("times", times)
    if not (len(instants) and np.isfinite(instants).all() and (np.diff(instants) > 0).all()):
        cause = "`times` must hold at least one time, all finite and strictly increasing"
        raise StlAgcError(cause, "Sort the samples, and drop the repeated ones.")
    _check_unit(instants)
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
    signatures = {agent: signature_of_samples(states) for agent, states in columns.items()}
    others = {agent: signature for agent, signature in signatures.items() if agent}
    traces = {
        agent: Trace(instants, tuple(states), np.column_stack(list(states.values())))
        for agent, states in columns.items()
    }
    parsed = parse_formula(formula, signatures.get(None), others, open_ends=True)
    parsed = ending_at(parsed, max(float(instants[-1]) - zero, 0.0))
    notes = remarks_on(parsed, "the samples")
    if len(instants) > 2 and 0 < horizon(parsed) < (step := float(np.diff(instants).min())):
        notes.append(
            f"The samples are at least {step:g} s apart, and the formula looks "
            f"{horizon(parsed):g} s ahead. Are `times` in seconds?"
        )
        warnings.warn(notes[-1], stacklevel=2)
    result = offline.evaluate(
        parsed, traces, max_gap=max_gap, start=zero, origin=float(instants[0])
    )
    return replace(result, notes=tuple(notes))


def _check_unit(instants: Array) -> None:
    """Refuse stamps that can only be a smaller unit's: as seconds they would be weeks apart."""
    step = float(np.median(np.diff(instants))) if len(instants) > 1 else 0.0
    if instants[-1] >= 1e11 or step >= 1e6:
        raise StlAgcError(
            f"`times` reach {instants[-1]:.4g} in steps of {step:.4g}, so they are not seconds",
            "Divide nanoseconds by 1e9, microseconds by 1e6 and milliseconds by 1e3.",
        )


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
