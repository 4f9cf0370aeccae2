"""Sets of instants, as sorted closed intervals, and the temporal operators on them."""

from __future__ import annotations

import math
from collections.abc import Iterable

Times = tuple[tuple[float, float], ...]

ROUNDING = 1e-9
"""Seconds within which two instants count as one."""


def union(intervals: Iterable[tuple[float, float]]) -> Times:
    """Return the instants in any of the intervals. A reversed one is empty."""
    merged: list[tuple[float, float]] = []
    for begin, end in sorted(pair for pair in intervals if pair[0] <= pair[1] + ROUNDING):
        if merged and begin <= merged[-1][1] + ROUNDING:
            merged[-1] = (merged[-1][0], max(merged[-1][1], end))
        else:
            merged.append((begin, end))
    return tuple(merged)


def intersection(one: Times, other: Times) -> Times:
    """Return the instants in both."""
    found, i, j = [], 0, 0
    while i < len(one) and j < len(other):
        found.append((max(one[i][0], other[j][0]), min(one[i][1], other[j][1])))
        i, j = (i + 1, j) if one[i][1] < other[j][1] else (i, j + 1)
    return union(found)


def complement(times: Times, gap: float = 0.0) -> Times:
    """Return the other instants, with the ends too unless a `gap` is kept from them."""
    begins = [-math.inf, *(end + gap for _, end in times)]
    ends = [*(begin - gap for begin, _ in times), math.inf]
    return union(pair for pair in zip(begins, ends, strict=True) if pair[0] < pair[1])


def contains(times: Times, begin: float, end: float) -> bool:
    """Return whether all of an interval is in the set."""
    return any(low <= begin + ROUNDING and end <= high + ROUNDING for low, high in times)


def eventually(times: Times, start: float, end: float) -> Times:
    """Return the instants at which F[start, end] holds of a formula that holds at `times`."""
    return union((low - end, high - start) for low, high in times)


def always(times: Times, start: float, end: float) -> Times:
    """Return the instants at which G[start, end] holds of it."""
    return union((low - start, high - end) for low, high in times)


def until(left: Times, right: Times, start: float, end: float) -> Times:
    """Return the instants at which left U[start, end] right holds. Left holds on arrival too."""
    return union(
        part
        for stretch in left
        for part in intersection(
            eventually(intersection(right, (stretch,)), start, end), (stretch,)
        )
    )
