"""An occupancy grid, and the exact distance to its blocked cells, each taken as a square."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stl_agc_core.geometry.segments import Contact, Points, contacts_with, nearest_on
from stl_agc_core.geometry.shapes import Bounds
from stl_agc_core.numerics.arrays import Array

Cells = NDArray[np.bool_]

_TILE = 32
"""Cells along the side of a tile, for each of which `contacts` remembers the walls nearby."""


@dataclass(frozen=True)
class OccupancyGrid:
    """A map. Occupied and unknown cells are blocked, and so is everything beyond its edge."""

    resolution: float
    """Metres along a cell's side."""
    origin: tuple[float, float, float]
    """The pose in the world of the first cell's outer corner: x, y, yaw."""
    columns: int
    rows: int
    bits: bytes = field(repr=False)
    """`blocked`, packed."""

    @classmethod
    def of(
        cls, blocked: Cells, resolution: float, origin: tuple[float, float, float]
    ) -> OccupancyGrid:
        """Return the grid with these cells, whose row 0 lies along the origin's x axis."""
        rows, columns = blocked.shape
        return cls(resolution, origin, columns, rows, np.packbits(blocked).tobytes())

    @cached_property
    def blocked(self) -> Cells:
        """Whether each cell is blocked, by row and column. Row 0 is an image's bottom row."""
        cells = np.unpackbits(np.frombuffer(self.bits, np.uint8), count=self.rows * self.columns)
        cells.flags.writeable = False
        return cells.view(bool).reshape(self.rows, self.columns)

    def to_world(self, in_cells: Any) -> Any:
        """Return x + iy of column + i row. Whole numbers are the cells' corners."""
        return complex(*self.origin[:2]) + in_cells * self._step

    def to_cells(self, in_world: Any) -> Any:
        """Return column + i row of x + iy."""
        return (in_world - complex(*self.origin[:2])) / self._step

    @cached_property
    def bounds(self) -> Bounds:
        """The box around all free cells."""
        ends = self.to_world(self.outline[0])
        x, y = ends.real, ends.imag
        return Bounds(float(x.min()), float(x.max()), float(y.min()), float(y.max()))

    def clearance(self, x: Array, y: Array) -> Array:
        """Return the distance from each point to the nearest blocked cell; negative inside one.

        The outline's nearest point is one of its corners, or lies in the point's row or column.
        """
        known = np.isfinite(x + y)
        if not known.all():
            distances = np.full(len(x), math.nan)
            distances[known] = self.clearance(x[known], y[known])
            return distances
        at = self.to_cells(x + 1j * y)
        column = np.floor(np.minimum(np.maximum(at.real, -1), self.columns)).astype(np.intp)
        row = np.floor(np.minimum(np.maximum(at.imag, -1), self.rows)).astype(np.intp)
        distances = self._corners.query(at.view(float).reshape(-1, 2))[0]
        np.minimum(distances, self._in_rows.distance(row, column, at.real), out=distances)
        np.minimum(distances, self._in_columns.distance(column, row, at.imag), out=distances)
        distances *= self.resolution
        return np.asarray(np.where(self._walled[row + 1, column + 1], 0.0 - distances, distances))

    def contacts(self, point: complex, reach: float) -> list[Contact]:
        """Return the nearest point of each distinct stretch of wall within reach.

        From a blocked cell there is one: the way out, at a negative distance.
        """
        at, cells = self.to_cells(point), min(reach / self.resolution, self.rows + self.columns)
        if not cmath.isfinite(at):
            return []
        column, row = math.floor(at.real), math.floor(at.imag)
        if not (0 <= column < self.columns and 0 <= row < self.rows) or self.blocked[row, column]:
            nearest = nearest_on(*self.outline, at)
            way_out = complex(self.to_world(nearest[np.abs(nearest - at).argmin()]))
            return [Contact(way_out, -abs(way_out - point))]
        starts, spans = self._around(column // _TILE, row // _TILE, math.ceil(cells / _TILE))
        found = contacts_with(starts, spans, at, cells, 1.5) if len(starts) else []
        return [Contact(self.to_world(near), away * self.resolution) for near, away in found]

    @cached_property
    def _step(self) -> complex:
        return cmath.rect(self.resolution, self.origin[2])

    @cached_property
    def _walled(self) -> Cells:
        return np.pad(self.blocked, 1, constant_values=True)

    @cached_property
    def _in_rows(self) -> _Crossings:
        return _Crossings(self._walled[1:-1])

    @cached_property
    def _in_columns(self) -> _Crossings:
        return _Crossings(self._walled[:, 1:-1].T)

    @cached_property
    def outline(self) -> tuple[Points, Points]:
        """The straight pieces of the line between free and blocked, in cells: starts and spans."""
        column, row, height = self._in_rows.pieces()
        level, left, width = self._in_columns.pieces()
        starts = np.concatenate([column + 1j * row, left + 1j * level])
        return starts, np.concatenate([1j * height, width + 0j])

    @cached_property
    def _corners(self) -> Any:
        from scipy.spatial import cKDTree

        starts, spans = self.outline
        corners = np.unique(np.concatenate([starts, starts + spans]))
        return cKDTree(corners.view(float).reshape(-1, 2))

    @cached_property
    def _tiles(self) -> dict[tuple[int, int, int], tuple[Points, Points]]:
        return {}

    def _around(self, column: int, row: int, tiles: int) -> tuple[Points, Points]:
        """Return the outline's pieces that come within so many tiles of one."""
        if (column, row, tiles) not in self._tiles:
            starts, spans = self.outline
            first, last = starts / _TILE, (starts + spans) / _TILE
            near = (last.real >= column - tiles) & (first.real <= column + tiles + 1)
            near &= (last.imag >= row - tiles) & (first.imag <= row + tiles + 1)
            self._tiles[column, row, tiles] = starts[near], spans[near]
        return self._tiles[column, row, tiles]


class _Crossings:
    """Where each line of cells, blocked at both ends, changes between free and blocked."""

    def __init__(self, lines: Cells) -> None:
        self._stride = lines.shape[1] + 1
        line, place = np.nonzero(lines[:, 1:] != lines[:, :-1])
        self._line, self._place = np.r_[-2, line, -2], np.r_[0, place, 0]
        self._keys = line * self._stride + place

    def distance(self, line: Any, cell: Any, place: Array) -> Array:
        """Return how many cells each place is from the nearest change in its own line."""
        before = self._keys.searchsorted(line * self._stride + cell, "right")
        both = np.array([before, before + 1])
        gaps = np.where(self._line[both] == line, np.abs(self._place[both] - place), math.inf)
        return np.asarray(np.minimum(gaps[0], gaps[1]))

    def pieces(self) -> tuple[Any, Any, Any]:
        """Return each run of changes at one place in successive lines: place, first line, count."""
        order = np.lexsort((self._line[1:-1], self._place[1:-1])) + 1
        line, place = self._line[order], self._place[order]
        firsts = np.flatnonzero(
            (np.diff(line, prepend=-2) != 1) | (np.diff(place, prepend=-1) != 0)
        )
        return place[firsts], line[firsts], np.diff(firsts, append=len(line))
