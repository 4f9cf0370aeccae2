"""The least or greatest value in each of many ranges of an array."""

from __future__ import annotations

import numpy as np

from stl_agc_core.monitor.steps import Indices
from stl_agc_core.numerics.arrays import Array

_LONG_RANGE = 1024
"""Pieces in a range from which two running extrema cost less than repeated doubling."""

_SHORT = 4096
"""Values of which doubling costs least, however long the ranges are."""

_LEVELS = np.frexp(np.arange(1, _SHORT + 1))[1].astype(np.intp) - 1
"""By a range's length less one: the exponent of the longest power of two that fits in it."""
_BACK = (1 << _LEVELS) - 1

_TILE = 16
"""Pieces that count as one in the middle of a wide window of fixed width."""


def of_fixed_width(extreme: np.ufunc, values: Array, width: int) -> Array:
    """Return the extreme of every run of `width` values.

    A wide run is its two ends and the whole tiles between them, which are a smaller such problem.
    """
    count = len(values) - width + 1
    run = 1  # values[k] is the extreme of `run` values from k on
    tiles = None
    while 2 * run <= width and tiles is None:
        if run == _TILE:
            tiles = values[_TILE::_TILE]
        values = extreme(values[:-run], values[run:])
        run *= 2
    result: Array = extreme(values[:count], values[width - run :])
    if tiles is not None:
        between = of_fixed_width(extreme, tiles, width // _TILE - 1)
        extreme(result, between.repeat(_TILE)[:count], out=result)
    return result


def range_extrema(extreme: np.ufunc, values: Array, first: Indices, last: Indices) -> Array:
    """Return the extreme of values[first[k] : last[k] + 1] for each k. No end may move back."""
    if len(values) <= _SHORT or not (long := last - first >= _LONG_RANGE).any():
        return _by_doubling(extreme, values, first, last)
    if long.all():
        return _by_pivots(extreme, values, first, last)
    result = np.empty(len(first))
    result[long] = _by_pivots(extreme, values, first[long], last[long])
    result[~long] = _by_doubling(extreme, values, first[~long], last[~long])
    return result


def _by_doubling(extreme: np.ufunc, values: Array, first: Indices, last: Indices) -> Array:
    """Cover each range with two runs whose length is a power of two."""
    reach = last - first
    levels = _LEVELS.take(reach)
    lowest, highest = int(levels.min()), int(levels.max())
    for level in range(lowest):
        values = extreme(values[: -(1 << level)], values[1 << level :])
    runs = np.empty((highest - lowest + 1, len(values)))  # the extreme of a run from each value on
    runs[0] = values
    for row in range(1, len(runs)):
        half = 1 << (lowest + row - 1)
        values = extreme(values[:-half], values[half:], out=runs[row, : len(values) - half])
    rows = (levels - lowest) * runs.shape[1]
    return np.asarray(extreme(runs.take(rows + first), runs.take(rows + last - _BACK.take(reach))))


def _by_pivots(extreme: np.ufunc, values: Array, first: Indices, last: Indices) -> Array:
    """Answer all the ranges that hold one piece from the running extrema outward from it."""
    result = np.empty(len(first))
    done = 0
    while done < len(first):
        pivot = last[done]
        group = slice(done, int(first.searchsorted(pivot, "right")))
        backward = extreme.accumulate(values[first[done] : pivot + 1][::-1])
        forward = extreme.accumulate(values[pivot : last[group.stop - 1] + 1])
        result[group] = extreme(backward[pivot - first[group]], forward[last[group] - pivot])
        done = group.stop
    return result
