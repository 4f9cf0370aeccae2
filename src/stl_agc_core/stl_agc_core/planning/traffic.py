"""Other robots' paths, which a robot must keep its separation from."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from stl_agc_core.numerics.arrays import Array
from stl_agc_core.planning.grid import STRIDE, Bounds, Cells, Grid, cells_of, grid_over
from stl_agc_core.planning.track import Track

_CELLS = 40_000
_FINE = 4
"""A disc is placed to this fraction of a cell."""
_GONE = 1e9
_BLOCK = 16
_FAR = 2.0
"""Metres beyond the separation, past which a gap is not measured."""


@dataclass(frozen=True, eq=False)
class Occupant:
    """A robot, at each tick of a `Timetable`."""

    positions: NDArray[np.complex128]
    widths: Array
    """How far it may be from them."""

    @cached_property
    def until(self) -> int:
        """The last tick at which it counts."""
        return int(np.flatnonzero(self.positions != _GONE).max(initial=-1))

    @cached_property
    def rough(self) -> tuple[NDArray[np.complex128], Array]:
        """For each `_BLOCK` of ticks, the centre and the radius of a disc that holds it."""
        firsts = np.arange(0, len(self.positions), _BLOCK)
        centers, spreads = _discs(self.positions, firsts)
        return centers, spreads + np.maximum.reduceat(self.widths, firsts)


def _discs(
    positions: NDArray[np.complex128], firsts: NDArray[np.intp]
) -> tuple[NDArray[np.complex128], Array]:
    counts = np.diff(firsts, append=len(positions))
    centers = positions[firsts + counts // 2]
    return centers, np.maximum.reduceat(np.abs(positions - centers.repeat(counts)), firsts)


class Timetable:
    """The ticks and the grid that the robots on one floor share."""

    def __init__(self, bounds: Bounds, separation: float, speed: float, end: float) -> None:
        """No robot is faster than `speed`, and nothing is planned beyond `end`."""
        self.separation, self.bounds, self.end = separation, bounds, end
        self.step = max(separation / speed / 16, end / 40_000)
        self.times: Array = self.step * np.arange(math.ceil(end / self.step) + 2, dtype=np.float64)
        area = (bounds[1] - bounds[0]) * (bounds[3] - bounds[2])
        cell = min(max(math.sqrt(area / _CELLS), separation / 20), separation / 6)
        cell = max(cell, min(math.sqrt(area / 100_000), separation / 4), math.sqrt(area / 600_000))
        self.rim = 1.5 * separation + 0.7 + 4 * cell
        left, right, bottom, top = np.add(bounds, self.rim * np.array([-1, 1, -1, 1])).tolist()
        self.grid = grid_over((left, right, bottom, top), (cell, cell))
        self.masks: dict[tuple[object, ...], tuple[list[Occupant], Cells]] = {}

    @cached_property
    def usable(self) -> Cells:
        """The cells within the bounds, around which every disc that matters fits on the grid."""
        (x, y), (left, right, bottom, top) = self.grid.centers.T, self.bounds
        return cells_of((x >= left) & (x <= right) & (y >= bottom) & (y <= top))

    def occupant(
        self,
        track: Track,
        widths: Array | float,
        present: Sequence[tuple[float, float]] = ((0.0, math.inf),),
    ) -> Occupant:
        """Return a robot that follows a track, and that counts only while it is `present`."""
        x, y = track.at(self.times)[:, :2].T
        there = np.any(
            [(self.times >= begin) & (self.times <= end) for begin, end in present], axis=0
        )
        positions = np.where(there, x + 1j * y, _GONE)
        return Occupant(positions, np.broadcast_to(widths, self.times.shape))


class Traffic:
    """Some occupants of a timetable."""

    def __init__(
        self,
        table: Timetable,
        occupants: Sequence[Occupant],
        passing: Sequence[Occupant] = (),
        kind: str = "",
    ) -> None:
        """Work is saved where the occupants begin with those of the last traffic of this `kind`."""
        self.table, self._occupants, self.kind = table, list(occupants), kind
        self._passing = list(passing)

    @cached_property
    def _everyone(self) -> list[Occupant]:
        return [*self._occupants, *self._passing]

    @cached_property
    def _last_passing(self) -> int:
        return max((occupant.until for occupant in self._passing), default=-1)

    @cached_property
    def _rough(self) -> tuple[NDArray[np.complex128], Array]:
        centers, radii = zip(*(occupant.rough for occupant in self._everyone), strict=True)
        return np.array(centers), np.array(radii)

    def _ticks(self, begin: float, end: float) -> slice:
        last = len(self.table.times) - 1
        first = min(max(math.ceil(begin / self.table.step), 0), last)
        return slice(first, max(first, math.floor(min(end / self.table.step, last))) + 1)

    def gaps(self, track: Track, begin: float, end: float) -> tuple[Array, Array]:
        """Return some ticks, and what the track keeps beyond the separation, up to `_FAR`."""
        ticks, near = self._ticks(begin, end), self._everyone
        times, far = self.table.times[ticks], self.table.separation + _FAR
        places = track.at(times)[:, :2] @ np.array([1, 1j])
        if len(near) > 3:
            blocks = np.arange(ticks.start // _BLOCK, (ticks.stop - 1) // _BLOCK + 1)
            own, spread = _discs(places, np.maximum(blocks * _BLOCK - ticks.start, 0))
            centers, radii = (rows[:, blocks[0] : blocks[-1] + 1] for rows in self._rough)
            close = (np.abs(centers - own) - radii - spread < far).any(axis=1)
            near = [near[index] for index in np.flatnonzero(close)]
        least = np.full(len(times), far)
        for other in near:
            np.minimum(
                least, np.abs(other.positions[ticks] - places) - other.widths[ticks], out=least
            )
        return times, least - self.table.separation

    def gaps_at(self, t: float, points: Array) -> Array:
        """Return how much more than the separation some points keep at one time."""
        tick, everyone = self._ticks(t, t).start, self._everyone
        positions = np.array([other.positions[tick] for other in everyone])
        widths = np.array([other.widths[tick] for other in everyone])
        distances = np.abs(positions - (points @ [1, 1j])[:, None]) - widths
        return np.asarray(distances.min(axis=1, initial=_GONE) - self.table.separation)

    def blocked(self, t: float, seconds: float, gap: float) -> Cells:
        """Return the cells that keep less than the gap at t, for steps of so many seconds."""
        table, key = self.table, (self.kind, t, seconds, gap)
        known, cells = table.masks.get(key, ([], 0))
        if known != self._occupants[: len(known)]:
            known, cells = [], 0
        if len(known) < len(self._occupants):
            cells |= self._covered(self._occupants[len(known) :], t, seconds, gap)
            table.masks[key] = (self._occupants, cells)
        if t - seconds > self._last_passing * table.step:
            return cells
        return cells | self._covered(self._passing, t, seconds, gap)

    def _covered(self, occupants: list[Occupant], t: float, seconds: float, gap: float) -> Cells:
        table, ticks, cells = self.table, self._ticks(t - seconds / 2, t + seconds / 2), 0
        cell, middle = table.grid.cell[0], min(round(t / table.step), len(table.times) - 1)
        for occupant in occupants:
            first, last = occupant.positions[ticks.start], occupant.positions[ticks.stop - 1]
            if first == last == _GONE:
                continue
            places = [complex(occupant.positions[middle])]
            if abs(last - first) > 1.2 * STRIDE * cell:  # it is faster than that robot
                path = occupant.positions[ticks]
                places += path[:: max(len(path) // 6, 1)].tolist()
            distance = table.separation + gap + float(occupant.widths[middle])
            radius = math.ceil(_FINE * math.hypot(distance / cell, STRIDE) + 0.5)
            for place in places:
                cells |= _disc(table.grid, place, radius)
        return cells


def _disc(grid: Grid, center: complex, radius: int) -> Cells:
    column, across = divmod(round(_FINE * (center.real - grid.x) / grid.cell[0]), _FINE)
    row, up = divmod(round(_FINE * (center.imag - grid.y) / grid.cell[1]), _FINE)
    reach = radius // _FINE + 1
    if not (reach <= column < grid.width - reach and reach <= row < grid.height - reach):
        return 0
    return _stamp(grid.width, radius, across, up) << (row - reach) * grid.width + column - reach


@lru_cache(maxsize=8192)
def _stamp(width: int, radius: int, across: int, up: int) -> Cells:
    reach = radius // _FINE + 1
    offsets = _FINE * np.arange(-reach, reach + 1)
    flags = np.zeros((len(offsets), width), bool)
    flags[:, : len(offsets)] = (offsets - across) ** 2 + (offsets[:, None] - up) ** 2 < radius**2
    return cells_of(flags.ravel())
