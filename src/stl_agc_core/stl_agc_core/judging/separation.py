"""The least distance between any two robots, in time near linear in the fleet."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_agc_core.numerics.arrays import Array

BLOCK = 250_000
"""How many positions are worked on at once."""
_PAIRS_PER_ROBOT = 8

Indices = NDArray[np.intp]
Positions = NDArray[np.complex128]
"""x + iy, one row per time and one column per robot."""


class Encounter(NamedTuple):
    """Two robots, by their order of addition, at one instant."""

    distance: float
    time: float
    first: int
    second: int


@dataclass
class _Tile:
    """Robots that share their sample times, stored row by row from `offset` on."""

    times: Array
    robots: int
    offset: int


class Paths:
    """Takes paths robot by robot, parks them in a file, and reads them back instant by instant."""

    def __init__(self, store: IO[bytes]) -> None:
        self._store = store
        self._tiles: list[_Tile] = []
        self._times: Array = np.empty(0)
        self._waiting: list[Positions] = []

    def add(self, times: Array, x: Array, y: Array) -> None:
        """Add a path that begins at time 0. It is straight between samples; NaN is unknown."""
        same_times = np.array_equal(times, self._times)
        if not same_times or len(self._waiting) * len(times) >= 4 * BLOCK:
            self._park()
        if not same_times:
            self._times = times
        path = np.empty(len(times), complex)
        path.real, path.imag = x, y
        self._waiting.append(path)

    def closest(self) -> Encounter | None:
        """Return the closest encounter, if two robots were ever known at the same time."""
        self._park()
        best = Encounter(math.inf, 0.0, 0, 0)
        if sum(tile.robots for tile in self._tiles) > 1:
            for times, positions in self._blocks():
                best = _search(times, positions, best)
        return best if best.distance < math.inf else None

    def _park(self) -> None:
        if self._waiting:
            self._tiles.append(_Tile(self._times, len(self._waiting), self._store.tell()))
            self._store.write(np.array(self._waiting).T.tobytes())
            self._waiting = []

    def _blocks(self) -> Iterator[tuple[Array, Positions]]:
        grids = {id(tile.times): tile.times for tile in self._tiles}
        instants = np.unique(np.concatenate(list(grids.values())))
        length = max(BLOCK // sum(tile.robots for tile in self._tiles), 64)
        for first in range(0, max(len(instants) - 1, 1), length):
            times = instants[first : first + length + 1]
            yield times, np.hstack([self._read(tile, times) for tile in self._tiles])

    def _read(self, tile: _Tile, times: Array) -> Positions:
        rows = np.maximum(tile.times.searchsorted(times, "right") - 1, 0)
        row_size = tile.robots * np.dtype(complex).itemsize
        self._store.seek(tile.offset + int(rows[0]) * row_size)
        following = np.minimum(rows + 1, len(tile.times) - 1)
        data = self._store.read(int(following[-1] - rows[0] + 1) * row_size)
        stored = np.frombuffer(data, complex).reshape(-1, tile.robots)
        positions: Positions = stored[rows - rows[0]]
        inner = np.flatnonzero((tile.times[rows] < times) & (rows < following))
        begins, ends = tile.times[rows[inner]], tile.times[following[inner]]
        steps = stored[following[inner] - rows[0]] - positions[inner]
        shares = (times[inner] - begins) / (ends - begins)
        positions[inner] += shares[:, None] * np.where(np.isfinite(steps), steps, 0)
        return positions


def _search(times: Array, positions: Positions, best: Encounter) -> Encounter:
    """Improve on `best`, measuring only the pairs whose boxes around their paths come closer."""
    x, y = positions.real, positions.imag
    low = np.column_stack([np.fmin.reduce(x), np.fmin.reduce(y)])
    high = np.column_stack([np.fmax.reduce(x), np.fmax.reduce(y)])
    known = np.flatnonzero(np.isfinite(high - low).all(axis=1))
    if best.distance == 0 or len(known) < 2:
        return best
    if len(known) <= 4 * _PAIRS_PER_ROBOT:
        pairs = known[np.column_stack(np.triu_indices(len(known), 1))]
    else:
        from scipy.spatial import KDTree

        centers = (low + high)[known] / 2
        tree = KDTree(centers, balanced_tree=False, compact_nodes=False)
        if best.distance == math.inf or len(times) <= 2:
            nearest = tree.query(centers, 2)[1]
            best = _measure(times, positions, known[nearest], best)
            if len(times) == 1 or best.distance == 0:
                return best
        sizes = np.hypot(*(high - low)[known].T)
        if len(times) == 2:  # one long step, as of a push, must not pair everyone with everyone
            near = tree.query_ball_point(centers, best.distance + sizes)
            first = np.repeat(np.arange(len(known)), [len(others) for others in near])
            pairs = known[np.column_stack([first, np.concatenate(near)])]
            return _measure(times, positions, pairs[pairs[:, 0] != pairs[:, 1]], best)
        radius = best.distance + sizes.max()
        sample = centers[:: max(len(known) // 64, 1)]
        if tree.query_ball_point(sample, radius, return_length=True).mean() > 2 * _PAIRS_PER_ROBOT:
            half = len(times) // 2
            best = _search(times[: half + 1], positions[: half + 1], best)
            return _search(times[half:], positions[half:], best)
        pairs = known[tree.query_pairs(radius, output_type="ndarray")]
    first, second = pairs.T
    apart = np.maximum(np.maximum(low[first] - high[second], low[second] - high[first]), 0.0)
    return _measure(times, positions, pairs[np.hypot(*apart.T) < best.distance], best)


def _measure(times: Array, positions: Positions, pairs: Indices, best: Encounter) -> Encounter:
    count = max(BLOCK // len(times), 1)
    for start in range(0, len(pairs), count):
        first, second = pairs[start : start + count].T
        offsets = positions.take(first, axis=1) - positions.take(second, axis=1)
        steps = np.diff(offsets, axis=0, append=offsets[-1:])
        with np.errstate(all="ignore"):
            shares = np.fmin(np.fmax(-(offsets / steps).real, 0.0), 1.0)
        offsets += np.where(shares > 0, shares * steps, 0)
        squares = np.fmin(offsets.real**2 + offsets.imag**2, math.inf)
        row, pair = np.unravel_index(squares.argmin(), squares.shape)
        if (distance := math.sqrt(squares[row, pair])) < best.distance:
            robots = sorted((int(first[pair]), int(second[pair])))
            time = np.interp(row + shares[row, pair], np.arange(len(times)), times)
            best = Encounter(distance, float(time), *robots)
    return best
