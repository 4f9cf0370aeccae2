"""All that stands still and that robots keep clear of: obstacles, a map and the arena's walls."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from stl_agc_core.geometry.grid import OccupancyGrid
from stl_agc_core.geometry.segments import Contact
from stl_agc_core.geometry.shapes import Arena, Bounds, Shape
from stl_agc_core.numerics.arrays import Array


@dataclass(frozen=True)
class Floor:
    """Where robots may be. It is false if nothing limits them."""

    obstacles: tuple[Shape, ...] = ()
    map: OccupancyGrid | None = None
    arena: Arena | None = None

    def __bool__(self) -> bool:
        return bool(self.obstacles or self.map or self.arena)

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        # Of numbers only, so that it stays true in another process.
        size = (self.map.origin, self.map.columns, self.map.rows) if self.map else ()
        return hash((self.obstacles, size, self.arena or ()))

    @cached_property
    def bounds(self) -> Bounds | None:
        """The box that the arena and the map's free cells leave, if there is either."""
        boxes = [part.bounds for part in (self.arena, self.map) if part]
        if not boxes:
            return None
        x_low, x_high, y_low, y_high = zip(*boxes, strict=True)
        return Bounds(max(x_low), min(x_high), max(y_low), min(y_high))

    @cached_property
    def extent(self) -> Bounds | None:
        """The box around the obstacles, if there are any."""
        return Bounds.around(*(item.bounds for item in self.obstacles)) if self.obstacles else None

    def clearance(self, points: ArrayLike) -> Array:
        """Return the distance from each row (x, y) to the nearest thing; negative inside it."""
        x, y = np.asarray(points, dtype=float).reshape(-1, 2).T
        least = self.arena.depth(x, y) if self.arena else np.full(len(x), math.inf)
        if self.map:
            np.minimum(least, self.map.clearance(x, y), out=least)
        for obstacle in self.obstacles:
            if len(x) < 1000:
                np.minimum(least, -obstacle.depth(x, y), out=least)
                continue
            x_low, x_high, y_low, y_high = obstacle.bounds
            gap = np.maximum(np.maximum(x_low - x, x - x_high), np.maximum(y_low - y, y - y_high))
            near = np.flatnonzero(~(gap >= least))  # an obstacle is no nearer than its box
            least[near] = np.minimum(least[near], -obstacle.depth(x[near], y[near]))
        return np.asarray(least)

    def nearby(self, x: float, y: float, reach: float) -> list[Contact]:
        """Return the nearest point of each obstacle, wall and stretch of the map within reach."""
        point, parts = complex(x, y), (*self.obstacles, self.map, self.arena)
        return [contact for part in parts if part for contact in part.contacts(point, reach)]
