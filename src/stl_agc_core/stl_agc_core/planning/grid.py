"""A grid in the plane whose sets of cells are integers, one bit per cell.

Growing a set by one step is then a few shifts, which makes a search over whole sets quick.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from stl_agc_core.geometry.floor import Floor
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.planning.sets import Clear, Set

Cells = int
Flags = NDArray[np.bool_]
Bounds = tuple[float, float, float, float]
"""The least and greatest x, and then y."""

STRIDE = math.sqrt(5)
"""The longest step, in cells."""
_BORDER = 2
_TILE = 8
_STEPS = [(i, j) for i in range(-2, 3) for j in range(-2, 3) if i * i + j * j <= 5]


@dataclass(frozen=True)
class Grid:
    """Cells in rows. A border as wide as a step is never free, so no step wraps around."""

    x: float
    y: float
    cell: tuple[float, float]
    width: int
    height: int

    @classmethod
    def over(cls, bounds: Bounds, cell: tuple[float, float]) -> Grid:
        """Return a grid that covers the bounds."""
        (left, right, bottom, top), (across, up) = bounds, cell
        width = math.ceil((right - left) / across) + 1 + 2 * _BORDER
        height = math.ceil((top - bottom) / up) + 1 + 2 * _BORDER
        return cls(left - _BORDER * across, bottom - _BORDER * up, cell, width, height)

    @cached_property
    def centers(self) -> Array:
        """One row per cell."""
        return self.positions(np.arange(self.width * self.height))

    def positions(self, indices: NDArray[np.intp]) -> Array:
        """Return the centres of some cells."""
        rows, columns = np.divmod(indices, self.width)
        return np.column_stack([self.x + self.cell[0] * columns, self.y + self.cell[1] * rows])

    def index(self, point: Array) -> int:
        """Return the inner cell nearest to a point."""
        column = min(max(round((point[0] - self.x) / self.cell[0]), 2), self.width - 3)
        row = min(max(round((point[1] - self.y) / self.cell[1]), 2), self.height - 3)
        return int(row * self.width + column)

    def around(self, index: int, reach: int) -> NDArray[np.intp]:
        """Return the inner cells in a square around one."""
        row, column = divmod(index, self.width)
        rows = np.arange(max(row - reach, 2), min(row + reach + 1, self.height - 2))
        columns = np.arange(max(column - reach, 2), min(column + reach + 1, self.width - 2))
        return np.asarray((rows[:, None] * self.width + columns).ravel())

    @cached_property
    def _flags(self) -> Flags:
        flags = np.zeros((self.height, self.width), bool)
        flags[_BORDER:-_BORDER, _BORDER:-_BORDER] = True
        return flags

    @cached_property
    def inner(self) -> Cells:
        """All cells but the border."""
        return cells_of(self._flags.ravel())

    @cached_property
    def rim(self) -> NDArray[np.intp]:
        """The inner cells next to the border."""
        flags = self._flags.copy()
        flags[_BORDER + 1 : -_BORDER - 1, _BORDER + 1 : -_BORDER - 1] = False
        return np.flatnonzero(flags)

    def rooms(self, free: Flags) -> NDArray[np.int32]:
        """Return for each free cell a number that those joined to it share; 0 for the others."""
        from scipy.ndimage import label

        joined = label(free.reshape(self._flags.shape) & self._flags, np.ones((3, 3)))[0]
        return np.asarray(joined.ravel())

    def grown(self, cells: Cells) -> Cells:
        """Return the cells within one step."""
        width = self.width
        cells |= cells << 1 | cells >> 1
        cells |= cells << width | cells >> width
        return cells | cells << 1 | cells >> 1 | cells << width | cells >> width

    def step_back(self, index: int, cells: Cells, towards: int) -> int:
        """Return a cell within a step: the same if it can, or else the nearest to another."""
        width = self.width
        near = (cells >> (index - 2 * width - 2)) & ((1 << (4 * width + 5)) - 1)
        if near >> (2 * width + 2) & 1:
            return index
        (row, column), (to_row, to_column) = divmod(index, width), divmod(towards, width)
        return (
            index
            + min(
                ((to_row - row - j) ** 2 + (to_column - column - i) ** 2, j * width + i)
                for i, j in _STEPS
                if near >> ((j + 2) * width + i + 2) & 1
            )[1]
        )

    def nearest(self, cells: Cells, to: int) -> int:
        """Return the one of some cells that is nearest to another."""
        if cells >> to & 1:
            return to
        data = np.frombuffer(cells.to_bytes((cells.bit_length() + 7) // 8, "little"), np.uint8)
        indices = np.flatnonzero(np.unpackbits(data, bitorder="little"))
        rows, columns = np.divmod(indices, self.width)
        row, column = divmod(to, self.width)
        return int(indices[((rows - row) ** 2 + (columns - column) ** 2).argmin()])

    def depths(self, part: Set, state: Array, plane: list[int]) -> Array:
        """Return a set's depth in each cell, with the other columns as in the state."""
        if isinstance(part, Clear):
            return np.asarray(
                (_clearance(self, part.floor) - part.radius) / part.space.unit[plane[0]]
            )

        def at(points: Array) -> Array:
            states = np.tile(state, (len(points), 1))
            states[:, plane] = points
            return part.depth(states)

        if len(self.centers) < 50_000:
            return at(self.centers)
        # Far from the set's edge one cell stands for a whole tile.
        firsts = self.centers.reshape(self.height, self.width, 2)[::_TILE, ::_TILE]
        rough = at(firsts.reshape(-1, 2)).reshape(firsts.shape[:2])
        depths = rough.repeat(_TILE, 0)[: self.height].repeat(_TILE, 1)[:, : self.width].ravel()
        tile = _TILE * float(np.hypot(*(self.cell / part.space.unit[plane])))
        near = np.flatnonzero(np.abs(depths) < 2 + 2 * tile)
        if len(near):
            depths[near] = at(self.centers[near])
        return depths


def cells_of(flags: Flags) -> Cells:
    """Return the cells whose flag is set."""
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


@lru_cache(maxsize=8)
def _clearance(grid: Grid, floor: Floor) -> Array:
    return floor.clearance(grid.centers)


@lru_cache(maxsize=16)
def grid_over(bounds: Bounds, cell: tuple[float, float]) -> Grid:
    """Return a grid that is shared, with what it has worked out, by all who ask for the same."""
    return Grid.over(bounds, cell)


def snapped(low: Array, high: Array) -> Bounds:
    """Return bounds around a box, on round numbers so that similar boxes share a grid."""
    tile = 2.0 ** np.floor(np.log2((high - low) / 3))
    low, high = np.floor(low / tile) * tile, np.ceil(high / tile) * tile
    return float(low[0]), float(high[0]), float(low[1]), float(high[1])
