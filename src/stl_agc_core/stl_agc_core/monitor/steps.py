"""Signals that are constant between breakpoints, and the clock arithmetic that they share.

Instants closer than a tolerance are one instant. Without that, a window's edge that falls on a
sample (0.1 + 0.2 against 0.3) would leave a sliver of time with a value that the signal never had.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_agc_core.numerics.arrays import Array

Indices = NDArray[np.intp]

BLOCK = 24_000
"""Samples of a long trace worked on at a time, so that the arrays stay in the processor's cache."""


def tolerance_for(first: float, last: float) -> float:
    """Return the seconds within which instants count as one, between these two times.

    It covers the rounding of ROS stamps to nanoseconds, and that of floats when times are large.
    """
    return max(2e-9, 1e-15 * max(abs(first), abs(last)))


def index_at(times: Array, t: float) -> int:
    """Return the index of the last time that is not after t, or -1."""
    return int(times.searchsorted(t, "right")) - 1


class Steps(NamedTuple):
    """`values[k]` holds from `times[k]` up to, but not at, `times[k + 1]`.

    A signal is made for a closed span. Its first piece holds at the span's start and its last
    piece at the span's end.
    """

    times: Array
    values: Array

    def during(self, begin: float, end: float, tolerance: float) -> Steps:
        """Return the pieces that meet a part of the span."""
        first = max(index_at(self.times, begin + tolerance), 0)
        stop = max(index_at(self.times, end + tolerance), first) + 1
        return Steps(self.times[first:stop], self.values[first:stop])

    def without_repeats(self) -> Steps:
        """Return the same signal with no two equal pieces in a row."""
        changes = np.empty(len(self.values), dtype=bool)
        changes[0] = True
        np.not_equal(self.values[1:], self.values[:-1], out=changes[1:])
        kept = changes.nonzero()[0]
        return Steps(self.times[kept], self.values[kept])


def merge(left: Array, right: Array, tolerance: float) -> tuple[Array, Indices, Indices]:
    """Return the breakpoints of two signals on one span, and each signal's piece at each."""
    times = np.concatenate(([-np.inf], left[1:], right[1:]))
    order = times.argsort(kind="stable")  # on two sorted runs this is one linear merge
    times = times[order]
    stands_alone = np.empty(len(times), dtype=bool)
    stands_alone[-1] = True
    np.greater(times[1:] - times[:-1], tolerance, out=stands_alone[:-1])
    kept = stands_alone.nonzero()[0]
    in_right = (order >= len(left)).cumsum()[kept]
    times[0] = max(left[0], right[0])
    return times[kept], kept - in_right, in_right


def aligned(left: Steps, right: Steps, tolerance: float) -> tuple[Array, Array, Array]:
    """Return common breakpoints for two signals on one span, and the values of each."""
    if left.times is right.times or np.array_equal(left.times, right.times):
        return left.times, left.values, right.values
    times, in_left, in_right = merge(left.times, right.times, tolerance)
    return times, left.values[in_left], right.values[in_right]
