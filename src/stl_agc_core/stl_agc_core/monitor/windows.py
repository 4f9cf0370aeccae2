"""The temporal operators on step signals, vectorised, in time linear in the number of pieces."""

from __future__ import annotations

import numpy as np

from stl_agc_core.monitor.extrema import of_fixed_width, range_extrema
from stl_agc_core.monitor.steps import Indices, Steps, index_at, merge
from stl_agc_core.numerics.arrays import Array

Span = tuple[float, float]

_CELLS = 12
"""Into which a window is cut, in the search for the pieces that matter."""
_CELL_PIECES = 3
_FEW = 1500
"""With fewer pieces in a cell, or in all, that search does not pay."""
_MOST_KEPT = 1 / 3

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
    kept = contenders(
        extreme, Steps(times, values), end - start, (begin + start, finish + end), tolerance
    )
    if kept is not None:
        inside = int(kept.searchsorted(first_right, "right"))
        leaving = kept[: kept.searchsorted(last_left)] + 1
        left = np.concatenate(([begin], times.take(leaving) - start))
        right = times.take(kept[inside - 1 :]) - end
        right[0] = begin
        return _swept(extreme, values.take(kept), left, right, inside - 1, tolerance)
    left, right = times[: last_left + 1] - start, times[first_right:] - end
    if len(left) == len(right) and abs(left[1:] - right[1:]).max(initial=0.0) <= tolerance:
        # The edges cross together, as on evenly spaced samples: each window has as many pieces.
        left[0] = begin
        result = Steps(left, of_fixed_width(extreme, values, first_right + 1))
        # Few pieces make the next operator cheap, and so does even spacing: keep the better one.
        changes = np.count_nonzero(result.values[1:] != result.values[:-1])
        return result.without_repeats() if 8 * changes < len(left) else result
    return _swept(extreme, values, left, right, first_right, tolerance)


def contenders(
    extreme: np.ufunc, signal: Steps, length: float, span: Span, tolerance: float
) -> Indices | None:
    """Return the pieces that may be the extreme of some window in a span, if they are few.

    Time is cut into cells. The cells that a window holds whole give a bound on its extreme, and a
    piece that misses the bound of every window that it meets decides none. Noise leaves very few.
    """
    times, values = signal
    width = length / _CELLS
    if len(times) < _FEW or len(times) * width < _CELL_PIECES * (span[1] - span[0]):
        return None
    count = int((span[1] - span[0]) / width + 1e-6) + 1
    grid = np.arange(count + 1) * width + (span[0] + tolerance)
    edges = times.searchsorted(grid, "right") - 1
    edges[0], edges[-1] = 0, len(times)
    least = extreme is np.minimum
    bounds = np.full(count + _CELLS + 1, -np.inf if least else np.inf)
    bounds[_CELLS + 1 : count + 2] = of_fixed_width(
        extreme, extreme.reduceat(values, edges[:-1])[1:], _CELLS - 1
    )
    loosest = of_fixed_width(np.maximum if least else np.minimum, bounds, _CELLS + 2)
    sizes = edges[1:] - edges[:-1]
    kept = (np.less_equal if least else np.greater_equal)(values, loosest.repeat(sizes))
    kept[edges[:-1][sizes == 0]] = True  # a piece that outlasts a cell meets more windows
    found = kept.nonzero()[0]
    return found if len(found) < _MOST_KEPT * len(times) else None


def _swept(
    extreme: np.ufunc, values: Array, left: Array, right: Array, reach: int, tolerance: float
) -> Steps:
    """Return the extreme of a range of values that at first holds those up to `reach`.

    After their first entries, it loses one at each time in `left` and gains one at each in `right`.
    """
    crossings, first, last = merge(left, right, tolerance)
    last = np.maximum(last + reach, first)
    return Steps(crossings, range_extrema(extreme, values, first, last)).without_repeats()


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
