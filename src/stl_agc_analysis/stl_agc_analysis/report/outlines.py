"""Outlines to draw, as rows of x and y: of shapes, and of where concave margins are positive."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from stl_agc_core.formula.headings import affine
from stl_agc_core.formula.syntax import Binary, Call, Expression, Number
from stl_agc_core.formula.values import value_of
from stl_agc_core.geometry.shapes import Bounds, Disc, Shape
from stl_agc_core.numerics.arrays import Array

FAR = 1e4
"""Metres from the robot's start at which a set is cut off on its open sides."""
_TURN = np.linspace(0, math.tau, 64, endpoint=False)
CIRCLE = np.column_stack([np.cos(_TURN), np.sin(_TURN)])
_CUTS = 300
_PROBES = np.random.default_rng(0).normal(size=(2, 96, 2)) * np.logspace(-1, 2, 96)[:, None]


def outline_of(shape: Shape) -> Array:
    """Return a shape's edge, anticlockwise."""
    if isinstance(shape, Disc):
        return np.asarray(shape.center + shape.radius * CIRCLE)
    return np.array(shape.corners)


def is_concave(margin: Expression, near: Array) -> bool:
    """Return whether a margin in x and y is concave, as far as chords around a point show."""
    if affine(margin) or _as_disc(margin):
        return True
    ends = near + _PROBES
    middle, chord = _values(margin, ends.mean(axis=0)), _values(margin, ends).mean(axis=0)
    return not (middle < chord - 1e-9 * (1 + np.abs(chord))).any()


def convex_outline(margins: Sequence[Expression], near: Array) -> Array:
    """Return the edge of the set in which all of these concave margins are positive."""
    discs = {margin: disc for margin in margins if (disc := _as_disc(margin))}
    corners = near + FAR * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    least = min(discs, key=lambda margin: discs[margin].radius, default=None)
    if least is not None:
        corners = outline_of(discs[least])
    for margin in margins:
        if margin is not least:
            corners = _cut_to(margin, corners)
    return np.asarray(corners)


def within(corners: Array, box: Bounds) -> Array:
    """Return the part of a convex outline that lies in a box."""
    for axis, side, edge in zip((0, 0, 1, 1), (1, -1, 1, -1), box, strict=True):
        corners = _cut(corners, side * (corners[:, axis] - edge))
    return corners


def _as_disc(margin: Expression) -> Disc | None:
    match margin:
        case Binary("-", Number(radius), Call("norm", (first, second))) if radius > 0:
            center: dict[str, float] = {}
            for line in map(affine, (first, second)):
                if line and [abs(slope) for slope in line.slopes.values()] == [1]:
                    center |= {state.name: -line.offset / k for state, k in line.slopes.items()}
            return Disc((center["x"], center["y"]), radius) if len(center) == 2 else None
    return None


def _values(margin: Expression, points: Array) -> Array:
    with np.errstate(all="ignore"):
        return np.asarray(value_of(margin, lambda state: points[..., "xy".index(state.name)]))


def _cut_to(margin: Expression, corners: Array) -> Array:
    """Cut off the corner that lies furthest out, along the margin's tangent there, and so on."""
    if affine(margin):
        return _cut(corners, _values(margin, corners))
    for _ in range(_CUTS):
        if len(corners) < 3:
            break
        sizes = np.ptp(corners, axis=0)
        step = 1e-6 * sizes.max()
        values = _values(margin, corners)
        around = _values(margin, corners[:, None] + step * np.array([*np.eye(2), *-np.eye(2)]))
        with np.errstate(all="ignore"):
            slopes = (around[:, :2] - around[:, 2:]) / (2 * step)
            outside = np.where(values < 0, -values / np.hypot(*slopes.T), 0.0)
        if not np.isfinite(values.sum() + outside.sum()):
            return corners[:0]
        worst = outside.argmax()
        if outside[worst] < 1e-3 * min(sizes.min(), 10.0):
            break
        corners = _cut(corners, values[worst] + (corners - corners[worst]) @ slopes[worst])
    return corners


def _cut(corners: Array, heights: Array) -> Array:
    """Return the part of a convex outline on which an affine function is not negative."""
    kept = heights >= 0
    if kept.all():
        return corners
    crossed = kept != np.roll(kept, -1)
    share = heights / np.where(crossed, heights - np.roll(heights, -1), np.inf)
    crossings = corners + share[:, None] * (np.roll(corners, -1, axis=0) - corners)
    return np.asarray(np.stack([corners, crossings], axis=1)[np.column_stack([kept, crossed])])
