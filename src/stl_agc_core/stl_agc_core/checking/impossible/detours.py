"""A length that no way round the obstacles falls below.

A way passes only cells that are not blocked throughout. Pulled tight among them, it is straight
between their corners, and 16 directions follow each straight piece within 2.75 % of its length.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from stl_agc_core.checking.impossible.covers import Cover, Section
from stl_agc_core.formula.syntax import Formula
from stl_agc_core.geometry.floor import Floor
from stl_agc_core.geometry.shapes import Bounds
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.proof.enclosure import FREE, Flags

_CELLS = 60_000
_STRETCH = 1 / math.cos(math.atan(0.5) / 2)
_MOVES = ((0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (1, -2), (2, 1), (2, -1))


class Detours:
    """The floor as one robot has it. The outermost cells reach to infinity."""

    def __init__(
        self, section: Section, body: float, kept: Sequence[Formula], box: Bounds, floor: Floor
    ) -> None:
        """`kept` are sets that the robot must stay in all the way."""
        from scipy import ndimage, sparse

        spans = np.array([box.x_high - box.x_low, box.y_high - box.y_low])
        self._side = side = max(math.sqrt(spans.prod() / _CELLS), spans.max() / 1000, 1e-6)
        self._origin = np.array([box.x_low, box.y_low]) - 2 * side
        self._section, self._shape = section, tuple(np.ceil(spans / side).astype(int) + 4)
        index = np.indices(self._shape).reshape(2, -1).T
        outward = (index == np.subtract(self._shape, 1)) * 1.0 - (index == 0)
        middle = self._origin + (index + 0.5) * side
        self._cells = Cover(middle + FREE * outward, side / 2 + FREE * np.abs(outward))
        blocked = np.zeros(len(index), bool)
        if floor:
            blocked = (floor.clearance(middle) - body < -side / math.sqrt(2)) & ~outward.any(axis=1)
        for formula in kept:
            blocked |= section.truth(formula, self._cells)[1]
        self._free = ~blocked.reshape(self._shape)
        self._rooms = ndimage.label(self._free, np.ones((3, 3)))[0]
        corners = _corners_of(self._free)
        number, padded = np.arange(corners.size).reshape(corners.shape), np.pad(corners, 2)
        rows, columns, lengths = [], [], []
        for across, up in _MOVES:
            first = number[corners & np.roll(padded, (-across, -up), (0, 1))[2:-2, 2:-2]]
            rows.append(first)
            columns.append(first + across * corners.shape[1] + up)
            lengths.append(np.full(len(first), side * math.hypot(across, up)))
        edges = np.concatenate(lengths), (np.concatenate(rows), np.concatenate(columns))
        self._graph = sparse.csr_matrix(edges, shape=(corners.size,) * 2)
        self._sets: dict[Formula | None, Flags] = {}
        self._lengths: dict[Formula | None, Array] = {}

    def length(self, origin: Formula | None, target: Formula) -> float:
        """Return the least length from a set, or from the start, to another; inf if cut off."""
        from scipy.sparse.csgraph import dijkstra

        here, there = self._cells_of(origin), self._cells_of(target)
        there = there & np.isin(self._rooms, np.unique(self._rooms[here]))
        if not there.any():
            return math.inf
        if origin not in self._lengths:
            sources = np.flatnonzero(_corners_of(here))
            self._lengths[origin] = dijkstra(self._graph, False, sources, min_only=True)
        along = float(self._lengths[origin][_corners_of(there).ravel()].min())
        return max(along / _STRETCH - math.sqrt(2) * self._side, 0.0)

    def _cells_of(self, formula: Formula | None) -> Flags:
        if formula not in self._sets:
            if formula is None:
                start = self._section.scenario.agents[self._section.name].start[:2]
                cells = (np.abs(self._cells.middle - start) <= self._cells.half + 1e-9).all(axis=1)
            else:
                cells = ~self._section.truth(formula, self._cells)[1]
            self._sets[formula] = cells.reshape(self._shape) & self._free
        return self._sets[formula]


def _corners_of(cells: Flags) -> Flags:
    padded = np.pad(cells, 1)
    return padded[1:, 1:] | padded[1:, :-1] | padded[:-1, 1:] | padded[:-1, :-1]
