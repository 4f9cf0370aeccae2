"""Which part of the plane a picture of the paths shows."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from stl_agc_analysis.report.digest import Curves
from stl_agc_analysis.report.outlines import FAR, within
from stl_agc_core.geometry.segments import nearest_on
from stl_agc_core.geometry.shapes import Bounds
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.scenario.spec import Scenario

_RUNAWAY = 100
"""Paths this many times as wide as the starts and goals have diverged, and leave the view."""
_WHOLE_MAP = 3
"""A map is shown whole if it is at most this many times as wide as the mission."""


def map_corners(scenario: Scenario, agents: Iterable[Curves]) -> Array:
    """Return the lower left and upper right corners of all that is worth seeing."""
    robots = [(c.path[:, 1:3], c) for c in agents if c.path is not None]
    points = _known([path for path, _ in robots])
    if not len(points):
        return np.array([[-1.0, -1.0], [1.0, 1.0]])
    places = [place for _, curves in robots for place in (*curves.goals, *curves.keep_outs)]
    closed = [place for place in places if not _is_open(place)]
    tubes = [curves.tube[:, 1:3] for _, curves in robots if curves.tube is not None]
    planned = _known([*(path[:1] for path, _ in robots), *closed, *tubes])
    controlled = any(curves.legs is not None for _, curves in robots)
    if controlled and places and len(planned):
        runaway = _RUNAWAY * max(np.ptp(planned, axis=0).max(), 1.0)
        points = planned if np.ptp(points, axis=0).max() > runaway else points
    body = max(curves.body_radius for _, curves in robots)
    parts = [np.array([points.min(axis=0) - body, points.max(axis=0) + body]), *closed, *tubes]
    middle = complex(*points.mean(axis=0))
    for place in filter(_is_open, places):  # of which the nearest bit of edge will do
        starts = place[:, 0] + 1j * place[:, 1]
        with np.errstate(all="ignore"):
            near = nearest_on(starts, np.roll(starts, -1) - starts, middle)
        near = near[np.abs(near - middle) < FAR / 2]
        parts.append(np.column_stack([near.real, near.imag]))
    safety = scenario.safety
    shapes = [*safety.obstacles, *scenario.regions.values(), *filter(None, [safety.arena])]
    points = _known([*parts, *(_corners(shape.bounds) for shape in shapes)])
    room = 0.04 * np.ptp(points, axis=0).max() or 0.5
    if safety.map:
        whole = np.concatenate([points, _corners(safety.map.bounds)])
        if np.ptp(whole, axis=0).max() <= _WHOLE_MAP * max(np.ptp(points, axis=0).max(), 3.0):
            points = whole
        else:
            room = max(5 * room, 2.0)
    return np.array([points.min(axis=0) - room, points.max(axis=0) + room])


def in_view(place: Array, corners: Array) -> Array:
    """Return an outline with its open sides cut off well beyond the view."""
    if not _is_open(place):
        return place
    room = 3 * np.ptp(corners, axis=0).max()
    (x_low, y_low), (x_high, y_high) = corners[0] - room, corners[1] + room
    return within(place, Bounds(x_low, x_high, y_low, y_high))


def _is_open(place: Array) -> bool:
    return len(place) > 1 and bool(np.ptp(place, axis=0).max() > FAR / 2)


def _corners(box: Bounds) -> Array:
    return np.array([box[::2], box[1::2]])


def _known(parts: list[Array]) -> Array:
    points = np.concatenate([np.empty((0, 2)), *parts])
    return np.asarray(points[np.isfinite(points).all(axis=1)])
