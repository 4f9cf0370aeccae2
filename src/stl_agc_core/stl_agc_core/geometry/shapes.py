"""Discs, polygons and the arena: what regions and obstacles are made of. Metres, in the world."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from stl_agc_core.errors import StlAgcError
from stl_agc_core.geometry.segments import (
    Contact,
    Points,
    contacts_with,
    first_crossing,
    nearest_on,
)
from stl_agc_core.numerics.arrays import Array

MAX_CORNERS = 1_000
_BLOCK = 16_384
"""Pairs of a point and an edge that are worked on at once, so that they stay in the cache."""


class ShapeError(StlAgcError):
    """Corners that outline no polygon."""


class Bounds(NamedTuple):
    """A box along the axes."""

    x_low: float
    x_high: float
    y_low: float
    y_high: float

    @classmethod
    def around(cls, *boxes: Bounds) -> Bounds:
        """Return the least box that holds them all."""
        x_low, x_high, y_low, y_high = zip(*boxes, strict=True)
        return cls(min(x_low), max(x_high), min(y_low), max(y_high))


@dataclass(frozen=True)
class Disc:
    """All points within `radius` of `center`."""

    center: tuple[float, float]
    radius: float

    @property
    def bounds(self) -> Bounds:
        """The box around it."""
        (x, y), radius = self.center, self.radius
        return Bounds(x - radius, x + radius, y - radius, y + radius)

    def depth(self, x: Any, y: Any) -> Any:
        """Return the signed distance to the edge, positive inside, for floats or arrays."""
        return self.radius - np.hypot(x - self.center[0], y - self.center[1])

    def contacts(self, point: complex, reach: float) -> list[Contact]:
        """Return the edge's nearest point if it is within reach, at a negative distance inside."""
        center = complex(*self.center)
        away = abs(point - center)
        if not away - self.radius <= reach:
            return []
        outward = (point - center) / away if away else 1.0
        return [Contact(center + self.radius * outward, away - self.radius)]


@dataclass(frozen=True)
class Polygon:
    """A simple polygon, convex or not. Its corners are kept anticlockwise, without repeats."""

    corners: tuple[tuple[float, float], ...]

    def __post_init__(self) -> None:
        given = [(float(x), float(y)) for x, y in self.corners]
        if len(given) > MAX_CORNERS:
            cause = f"has {len(given):,} corners, past the limit of {MAX_CORNERS:,}"
            raise ShapeError(cause, "Simplify it, or draw it into a map.")
        after = given[1:] + given[:1]
        corners = [a for a, b in zip(given, after, strict=True) if math.dist(a, b) > 1e-9]
        if len(corners) < 3:
            raise ShapeError("has fewer than three different corners", "Give at least three.")
        points = np.array([complex(*corner) for corner in corners])
        if crossing := first_crossing(points):
            one, other = (
                "[{:g}, {:g}] to [{:g}, {:g}]".format(*corners[k], *corners[(k + 1) % len(corners)])
                for k in crossing
            )
            cause = f"crosses itself: the edge from {one} meets the edge from {other}"
            raise ShapeError(cause, "List the corners in their order around the outline.")
        points -= points[0]
        clockwise = (points.conj() * np.roll(points, -1)).imag.sum() < 0
        object.__setattr__(self, "corners", tuple(corners[::-1] if clockwise else corners))

    @classmethod
    def box(cls, x: tuple[float, float], y: tuple[float, float]) -> Polygon:
        """Return the rectangle with these ranges."""
        return cls(((x[0], y[0]), (x[1], y[0]), (x[1], y[1]), (x[0], y[1])))

    @cached_property
    def bounds(self) -> Bounds:
        """The box around it."""
        x, y = zip(*self.corners, strict=True)
        return Bounds(min(x), max(x), min(y), max(y))

    @cached_property
    def edges(self) -> tuple[Points, Points]:
        """Each edge's first corner, and the step from there to the next."""
        starts = np.array([complex(*corner) for corner in self.corners])
        return starts, np.roll(starts, -1) - starts

    @cached_property
    def is_convex(self) -> bool:
        """Whether no corner points inward."""
        spans = self.edges[1]
        return bool((np.angle(np.roll(spans, -1) / spans) >= -1e-12).all())

    def depth(self, x: Any, y: Any) -> Any:
        """Return the signed distance to the edge, positive inside, for floats or arrays."""
        if np.shape(x) != np.shape(y):
            x, y = np.broadcast_arrays(x, y)
        flat_x, flat_y, step = np.ravel(x), np.ravel(y), max(_BLOCK // len(self.corners), 64)
        depths = np.empty(len(flat_x))
        for first in range(0, len(depths), step):
            block = slice(first, first + step)
            depths[block] = self._depths(flat_x[block], flat_y[block])
        return depths.reshape(np.shape(x))[()]

    def contacts(self, point: complex, reach: float) -> list[Contact]:
        """Return the nearest point of each side that faces the point, within reach.

        From inside there is one: the way out, at a negative distance.
        """
        x_low, x_high, y_low, y_high = self.bounds
        x, y = point.real, point.imag
        outside_box = max(x_low - x, x - x_high, y_low - y, y - y_high)
        if not outside_box <= reach:
            return []
        if outside_box < 0 and (depth := float(self.depth(x, y))) > 0:
            nearest = nearest_on(*self.edges, point)
            return [Contact(complex(nearest[np.abs(nearest - point).argmin()]), -depth)]
        return contacts_with(*self.edges, point, reach, 1e-9)

    @cached_property
    def _columns(self) -> tuple[Array, ...]:
        """For each edge, as columns: its start, its end's y, its direction and its length."""
        starts, spans = self.edges
        lengths = np.abs(spans)
        parts = [starts.real, starts.imag, np.roll(starts.imag, -1)]
        parts += [spans.real / lengths, spans.imag / lengths, lengths]
        return tuple(part[:, None].copy() for part in parts)

    def _depths(self, x: Array, y: Array) -> Array:
        start_x, start_y, end_y, cos, sin, length = self._columns
        east, north = x - start_x, y - start_y
        along, left = east * cos + north * sin, north * cos - east * sin
        along -= np.minimum(np.maximum(along, 0.0), length)
        distance = np.sqrt((along * along + left * left).min(axis=0))
        # A ray toward +x from a point inside crosses an odd number of edges.
        crossed = ((start_y > y) != (end_y > y)) & (left * sin > 0)
        return np.asarray(np.where(np.logical_xor.reduce(crossed), distance, 0.0 - distance))


Shape = Disc | Polygon


@dataclass(frozen=True)
class Arena:
    """A rectangle that robots keep their whole body in."""

    x: tuple[float, float]
    y: tuple[float, float]

    @property
    def bounds(self) -> Bounds:
        """Itself, as a box."""
        return Bounds(*self.x, *self.y)

    def depth(self, x: Any, y: Any) -> Any:
        """Return the distance to the nearest wall, negative beyond it, for floats or arrays."""
        across = np.minimum(x - self.x[0], self.x[1] - x)
        return np.minimum(across, np.minimum(y - self.y[0], self.y[1] - y))

    def contacts(self, point: complex, reach: float) -> list[Contact]:
        """Return the nearest point of each wall within reach, at a negative distance beyond it."""
        x, y = point.real, point.imag
        walls = (
            Contact(complex(self.x[0], y), x - self.x[0]),
            Contact(complex(self.x[1], y), self.x[1] - x),
            Contact(complex(x, self.y[0]), y - self.y[0]),
            Contact(complex(x, self.y[1]), self.y[1] - y),
        )
        return [wall for wall in walls if wall.distance <= reach]
