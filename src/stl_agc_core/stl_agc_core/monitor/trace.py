"""Sampled signals: what a formula is evaluated on."""

from __future__ import annotations

from dataclasses import dataclass

from stl_agc_core.numerics.arrays import Array


@dataclass(frozen=True)
class Trace:
    """Samples of named signals. Each holds until the next; NaN marks an invalid one."""

    times: Array
    """Seconds since the mission's start, strictly increasing."""
    names: tuple[str, ...]
    values: Array
    """One row per time and one column per name. Headings are unwrapped."""
