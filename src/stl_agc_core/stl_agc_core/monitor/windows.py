"""The temporal operators on step signals, vectorised, in time linear in the number of pieces."""

from __future__ import annotations

import numpy as np

from stl_agc_core.monitor.steps import Indices, Steps, index_at, merge
from stl_agc_core.numerics.arrays import Array

Span = tuple[float, float]

_LONG_RANGE = 1024
"""Pieces in a range from which two running extrema cost less than repeated doubling."""

_TILE = 16
"""Pieces that count as one in the middle of a wide window of fixed width."""

_LONG_WINDOW = 4096
"""Pieces in a window from which searching for the best window costs less than trying them all."""


def slide(extreme: np.ufunc, signal: Steps, window: Span, span: Span, tolerance: float) -> Steps:
    """Return, for t in the span, the least or greatest value of the signal in t + window."""
    (start, end), (begin, finish) = window, span
    times, values = signal.during(begin + start, finish + end, tolerance)
    if start == end:
        return Steps(times - start, values)
    # The result can change only when one of the window's two edges crosses a breakpoint.
    last_left = max(index_at(times, finish + start + tolerance), 0)
    first_right = max(index_at(times, begin + end + tolerance), 0)
    left, right = times[: last_left + 1] - start, times[first_right:] - end
    if len(left) == len(right) and abs(left[1:] - right[1:]).max(initial=0.0) <= tolerance:
        # The edges cross together, as on evenly spaced samples: each window has as many pieces.
        left[0] = begin
        result = Steps(left, _of_fixed_width(extreme, values, first_right + 1))
        # Few pieces make the next operator cheap, and so does even spacing: keep the better one.
        changes = np.count_nonzero(result.values[1:] != result.values[:-1])
        return result.without_repeats() if 8 * changes < len(left) else result
    crossings, first, last = merge(left, right, tolerance)
    last = np.maximum(last + first_right, first)
    return Steps(crossings, range_extrema(extreme, values, first, last)).without_repeats()


def _of_fixed_width(extreme: np.ufunc, values: Array, width: int) -> Array:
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
        between = _of_fixed_width(extreme, tiles, width // _TILE - 1)
        extreme(result, between.repeat(_TILE)[:count], out=result)
    return result


def range_extrema(extreme: np.ufunc, values: Array, first: Indices, last: Indices) -> Array:
    """Return the extreme of values[first[k] : last[k] + 1] for each k. No end may move back."""
    long = last - first >= _LONG_RANGE
    if not long.any():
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
    shortest, longest = int(reach.min()) + 1, int(reach.max()) + 1
    result = np.empty(len(first))
    run = 1  # values[k] is now the extreme of `run` pieces from k on
    while True:
        if run <= shortest and longest <= 2 * run:
            return np.asarray(extreme(values[first], values[last - (run - 1)]))
        if shortest < 2 * run:
            fits = ((reach >= run - 1) & (reach < 2 * run - 1)).nonzero()[0]
            result[fits] = extreme(values[first[fits]], values[last[fits] - (run - 1)])
        if longest < 2 * run:
            return result
        values = extreme(values[:-run], values[run:])
        run *= 2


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


def best_window(
    signal: Steps, starts: Span, length: float, tolerance: float
) -> tuple[float, float]:
    """Return the greatest of the least values in windows that start in a span, and that start.

    This is `F G` at one instant. A window gains nothing by sliding on until its start enters a new
    piece, so only the span's beginning and the breakpoints are tried.
    """
    times, values = signal
    count = max(index_at(times, starts[1] + tolerance), 0) + 1
    reach = length + tolerance
    if len(times) * length < _LONG_WINDOW * (starts[1] - starts[0] + length) or not length:
        ends = times[:count] + reach
        ends[0] = starts[0] + reach
        first = np.arange(count)
        last = np.maximum(times.searchsorted(ends, "right") - 1, first)
        least = range_extrema(np.minimum, values, first, last)
        best = int(least.argmax())
        return float(least[best]), float(times[best]) if best else starts[0]

    # No window that holds the worst piece of another can beat it, which rules out many at a time.
    found = (-np.inf, starts[0])
    pending = [(0, count)]
    while pending:
        low, stop = pending.pop()
        if low < stop:
            tried = (low + stop) // 2
            start = float(times[tried]) if tried else starts[0]
            worst = tried + int(
                values[tried : max(index_at(times, start + reach), tried) + 1].argmin()
            )
            if values[worst] > found[0]:
                found = (float(values[worst]), start)
            ends_before = int(times.searchsorted(times[worst] - reach))
            pending += [(worst + 1, stop), (low, min(ends_before, tried))]
    return found


def from_end(extreme: np.ufunc, values: Array) -> Array:
    """Return the extreme of each value and all that follow it."""
    return np.asarray(extreme.accumulate(values[::-1])[::-1])


def unbounded_until(left: Array, right: Array) -> Array:
    """Return u with u[k] = min(left[k], max(right[k], u[k + 1])), and -inf past the end."""
    return _clamped_from_end(np.minimum(left, right), left)


def _clamped_from_end(low: Array, high: Array) -> Array:
    """Solve u[k] = clip(u[k + 1], low[k], high[k]). Two clips make one: that halves the work."""
    if len(low) == 1:
        return low
    if len(low) % 2:
        return _clamped_from_end(np.append(low, -np.inf), np.append(high, -np.inf))[:-1]

    def clip(values: Array, parity: int) -> Array:
        return np.minimum(np.maximum(values, low[parity::2]), high[parity::2])

    result = np.empty(len(low))
    result[0::2] = _clamped_from_end(clip(low[1::2], 0), clip(high[1::2], 0))
    result[1::2] = clip(np.append(result[2::2], -np.inf), 1)
    return result
