"""The names that a formula may use for sampled signals."""

from __future__ import annotations

from collections.abc import Mapping

from stl_agc_core.formula.syntax import PLANAR_POSE, Signature
from stl_agc_core.monitor.rates import rates_of
from stl_agc_core.numerics.arrays import Array


def signature_of_samples(columns: Mapping[str, Array]) -> Signature:
    """Return the names, with the meanings that they have for a robot.

    A signal that is only ever 1, and 0 or -1, may stand alone as a condition.
    """
    states = (*columns, *rates_of(columns))
    vectors = {name: of for name, of in PLANAR_POSE.vectors.items() if {*of} <= {*states}}
    angles = tuple(name for name in PLANAR_POSE.angles if name in states)
    flags = tuple(name for name, values in columns.items() if _is_flag(values))
    return Signature(states, angles, vectors, flags)


def _is_flag(values: Array) -> bool:
    return not any(((part != 0) & (abs(abs(part) - 1) > 0)).any() for part in (values[:16], values))
