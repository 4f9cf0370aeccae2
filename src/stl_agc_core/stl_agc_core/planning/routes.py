"""A short route between two states that stays inside some sets. Time plays no part in it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stl_agc_core.numerics.arrays import Array
from stl_agc_core.planning.grid import STRIDE, Cells, Flags, Grid, cells_of, grid_over, snapped
from stl_agc_core.planning.sets import Clear, Intersection, Set, Union
from stl_agc_core.planning.targets import deepest
from stl_agc_core.planning.track import Track

_RAMP = 0.2
"""How fast a route must gain depth on leaving an end that is shallow, per unit of distance."""
_FAN = 16
_FEW_CELLS, _MOST_CELLS = 12_000, 1_000_000


class Route(NamedTuple):
    """Joint states, and the depth in units that the lines between them keep."""

    points: Array
    level: float


class Router:
    """Finds routes in one space, and remembers what it has worked out."""

    def __init__(self) -> None:
        self._fields: dict[tuple[int, Grid, bytes], Array] = {}
        self._routes: dict[tuple[object, ...], Route | None] = {}

    def route(
        self, sets: Sequence[Set], ends: Array, movable: Array, levels: Sequence[float]
    ) -> Route | None:
        """Return a route between two rows at the first of the levels that allows one."""
        parts = [part for whole in sets for part in whole.parts if part.reads @ movable]
        if not parts or not np.abs(ends[1] - ends[0]).any():
            return Route(ends, levels[0])
        key = (*map(id, parts), ends.round(9).tobytes(), *levels)
        if key not in self._routes:
            self._routes[key] = self._search(parts, ends, movable, levels)
        return self._routes[key]

    def depths(self, part: Set, grid: Grid, state: Array, plane: list[int]) -> Array:
        """Return a set's depth in each cell of a grid."""
        others = state * part.reads
        others[plane] = 0.0
        key = (id(part), grid, others.tobytes())
        if key not in self._fields:
            self._fields[key] = grid.depths(part, state, plane).astype(np.float32)
        return self._fields[key]

    def _search(
        self, parts: list[Set], ends: Array, movable: Array, levels: Sequence[float]
    ) -> Route | None:
        sight = _Sight(parts, ends, movable, levels[0])
        if sight.clear(ends[0], ends[1:])[0]:
            return Route(ends, levels[0])
        blocking = [part for part in parts if not _Sight([part], ends, movable, levels[0]).straight]
        plane = np.flatnonzero(movable * np.any([part.reads for part in blocking], axis=0)).tolist()
        planar = [part for part in parts if part.reads[plane].any()]
        for level in levels:
            sight = _Sight(parts, ends, movable, level)
            if level < levels[0] and sight.straight:
                return Route(ends, level)
            if len(plane) == 2:
                points = self._in_plane(sight, planar, plane, level == levels[-1])
            else:
                points = _by_a_detour(sight, movable * np.isin(np.arange(len(movable)), plane))
            if points is not None:
                return Route(points, level)
        return None

    def _in_plane(
        self, sight: _Sight, parts: list[Set], plane: list[int], last: bool
    ) -> Array | None:
        """Search a coarse grid first: a wider one if the search reaches its rim, else a finer."""
        ends, unit = sight.ends, parts[0].space.unit[plane]
        floors = (part.floor.bounds for part in parts if isinstance(part, Clear))
        walls = next(filter(None, floors), None)
        spread = max(0.6 * np.abs((ends[1] - ends[0])[plane] / unit).max(), 5.0) * unit
        count = _FEW_CELLS
        for _ in range(4 if last else 2):
            low, high = ends[:, plane].min(axis=0) - spread, ends[:, plane].max(axis=0) + spread
            bounds = walls or snapped(low, high)
            area = (bounds[1] - bounds[0]) * (bounds[3] - bounds[2]) / unit.prod()
            size = min(
                math.sqrt(area / count), max(0.4, math.sqrt(area / 200_000)) if walls else 1e9
            )
            grid = grid_over(bounds, (size * unit[0], size * unit[1]))
            free, maybe = np.ones((2, len(grid.centers)), bool)
            for part in parts:  # no step may jump over a wall
                thick = part.radius / unit[0] if isinstance(part, Clear) else 0.0
                least = max(sight.level, STRIDE * size / 2 - thick)
                depths = self.depths(part, grid, ends[0], plane)
                free &= depths >= least
                maybe &= depths >= min(0.9 * sight.level, sight.shallowest) - 0.71 * size
            spots = [grid.index(end[plane]) for end in ends]
            rooms = grid.rooms(maybe)
            closed = walls or not {*rooms[spots]} <= {*rooms[grid.rim]}
            if rooms[spots[0]] != rooms[spots[1]] and closed:
                return None  # no finer grid would find a way either
            cells = cells_of(free) & grid.inner
            start, end = (_gate(sight, grid, cells, at, plane) for at in ends)
            rooms = grid.rooms(free)
            if (
                start
                and end
                and rooms[start] == rooms[end]
                and (path := _wave(grid, cells, start, end))
            ):
                points = np.linspace(ends[0], ends[1], len(path) + 2)
                points[1:-1, plane] = grid.positions(np.array(path))
                return _taut(sight, points, plane)
            if not walls and {rooms[start or 0], rooms[end or 0]} <= {*rooms[grid.rim]}:
                spread = 2.5 * spread
            count = min(max(6 * count, 6 * len(grid.centers) * bool(walls)), _MOST_CELLS)
        return None


class _Sight:
    """Tests straight lines. Near an end that lies shallow, less depth is asked of them."""

    def __init__(self, parts: list[Set], ends: Array, movable: Array, level: float) -> None:
        self.ends, self.level, self.parts = ends, level, parts
        self.whole, self._scale = Intersection(parts), movable / parts[0].space.unit
        self._at_ends = self.whole.depth(ends)
        self.shallowest = float(self._at_ends.min())

    @property
    def straight(self) -> bool:
        return bool(self.clear(self.ends[0], self.ends[1:])[0])

    def _asked(self, states: Array) -> Array:
        if self._at_ends.min() >= self.level:
            return np.full(len(states), 0.9 * self.level)
        away = np.linalg.norm(
            (states[:, None] - self.ends) * self._scale * self.whole.reads, axis=2
        )
        near = np.minimum(0.9 * self._at_ends, self._at_ends) - 1e-9 + _RAMP * self.level * away
        return np.asarray(np.minimum(near.min(axis=1), 0.9 * self.level))

    def clear(self, start: Array, ends: Array) -> Flags:
        """Return which lines from the start keep the depth. Stretches in doubt are split."""
        ways, clear = ends - start, np.ones(len(ends), bool)
        lengths = np.linalg.norm(ways * self._scale * self.whole.reads, axis=1)
        lines, firsts, span = np.arange(len(ends)), np.zeros(len(ends)), 1.0
        for _ in range(5):
            shares = firsts[:, None] + span * np.linspace(0, 1, 13)
            states = (start + shares[:, :, None] * ways[lines, None]).reshape(-1, len(start))
            depths = self.whole.depth(states).reshape(shares.shape)
            asked = self._asked(states).reshape(shares.shape)
            clear[lines[(depths < asked).any(axis=1)]] = False
            span /= 12
            dips = (depths[:, 1:] + depths[:, :-1] - span * lengths[lines, None]) / 2
            rows, cuts = np.nonzero((dips < 0.5 * asked[:, 1:]) & clear[lines, None])
            if not 0 < len(rows) < 3000 or span * lengths.max() < 0.02 * self.level:
                break
            lines, firsts = lines[rows], shares[rows, cuts]
        return clear


def _gate(sight: _Sight, grid: Grid, free: Cells, end: Array, plane: list[int]) -> int | None:
    """Return a free cell that can be reached straight from an end."""
    for reach in (1, 4, 12, 30):
        near = grid.around(grid.index(end[plane]), reach)
        first = int(near[0])
        patch = free >> first & ((1 << int(near[-1]) - first + 1) - 1)
        near = near[[bool(patch >> index - first & 1) for index in near.tolist()]]
        if len(near):
            points = grid.positions(near)
            order = np.linalg.norm(points - end[plane], axis=1).argsort()[:: 1 + len(near) // 40]
            states = np.tile(end, (len(order), 1))
            states[:, plane] = points[order]
            if (seen := sight.clear(end, states)).any():
                return int(near[order[seen.argmax()]])
    return None


def _wave(grid: Grid, free: Cells, start: int, end: int) -> list[int]:
    """Return the cells of a shortest path, or none."""
    fronts, goal = [1 << start], 1 << end
    while not fronts[-1] & goal:
        fronts.append(grid.grown(fronts[-1]) & free)
        if fronts[-1] == fronts[-2]:
            return []
    path = [end]
    for front in reversed(fronts[:-1]):
        path.append(grid.step_back(path[-1], front, start))
    return path[::-1]


def _taut(sight: _Sight, points: Array, plane: list[int]) -> Array:
    """Pull a path taut from either end in turn. Its other columns change evenly along it."""
    for turn in range(4):
        before = _marks(points, plane)[-1]
        points = _pulled(sight, points, plane)[::-1]
        if turn and _marks(points, plane)[-1] > 0.99 * before:
            break
    points = points if np.array_equal(points[0], sight.ends[0]) else points[::-1]
    marks = _marks(points, plane)
    even = points[0] + (marks / marks[-1])[:, None] * (points[-1] - points[0])
    even[:, plane] = points[:, plane]
    return np.asarray(even)


def _marks(points: Array, plane: list[int]) -> Array:
    steps = np.linalg.norm(np.diff(points[:, plane], axis=0), axis=1)
    return np.append(0.0, (steps + 1e-12).cumsum())


def _pulled(sight: _Sight, points: Array, plane: list[int]) -> Array:
    marks = _marks(points, plane)
    path, kept, done = Track(marks, points), [points[0]], 0.0
    while done < marks[-1]:
        low, high = float(marks[marks.searchsorted(done, "right")]), float(marks[-1])
        for _ in range(2):  # the farthest point in sight: roughly, and then closely
            tried = np.linspace(low, high, _FAN + 1)[1:]
            seen = np.flatnonzero(sight.clear(kept[-1], path.at(tried)))
            low = float(tried[seen[-1]]) if len(seen) else low
            if low >= marks[-1]:
                break
            high = float(tried[tried > low].min(initial=high))
        kept.append(path.at(np.array([low]))[0])
        done = low
    return np.array(kept)


def _by_a_detour(sight: _Sight, movable: Array) -> Array | None:
    """Outside the plane: try one point between the ends, and then two."""
    (start, end), unit = sight.ends, sight.whole.space.unit
    if movable.sum() < 2:
        return None
    reach = max(float(np.linalg.norm((end - start) / unit)), 1.0)
    sides = np.random.default_rng(0).standard_normal((96, len(start))) * movable * unit
    sides *= np.geomspace(0.1, 2.0, 96)[:, None] * reach
    vias = np.vstack([(start + end) / 2 + sides, start + sides, end + sides])
    stations = np.linspace(start, end, 5)
    openings = [piece for part in sight.parts if isinstance(part, Union) for piece in part.pieces]
    through = [deepest([piece], stations, movable, 1.0) for piece in openings[:24]]
    vias = np.vstack([vias, *through])
    vias = deepest(sight.parts, vias, movable, 2 * sight.level)
    vias = vias[np.linalg.norm((vias[:, None] - sight.ends) / unit, axis=2).sum(axis=1).argsort()]
    first, last = vias[sight.clear(start, vias)], vias[sight.clear(end, vias)]
    for via in first:
        if sight.clear(via, end[None])[0]:
            return np.array([start, via, end])
    for via in first[:48] if len(last) else ():
        if (seen := sight.clear(via, last)).any():
            return np.array([start, via, last[seen.argmax()], end])
    return None
