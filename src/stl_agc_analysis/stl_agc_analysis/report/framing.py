"""Which part of the plane a picture of the paths shows."""

from __future__ import annotations

import numpy as np

from stl_agc_analysis.report.digest import Digest
from stl_agc_core.numerics.arrays import Array

_RUNAWAY = 100
"""Paths this many times as wide as the starts and goals have diverged, and leave the view."""


def map_corners(digest: Digest) -> Array:
    """Return the lower left and upper right corners of all that is worth seeing."""
    safety = digest.recording.scenario.safety
    robots = [(c.path[:, 1:3], c) for c in digest.agents.values() if c.path is not None]
    points = _known([path for path, _ in robots])
    if not len(points):
        return np.array([[-1.0, -1.0], [1.0, 1.0]])
    goals = [goal for _, curves in robots for goal in curves.goals]
    if goals:
        planned = _known([*(path[:1] for path, _ in robots), *goals])
        if np.ptp(points, axis=0).max() > _RUNAWAY * (np.ptp(planned, axis=0).max() or 1.0):
            points = planned
    body = max(curves.body_radius for _, curves in robots)
    parts = [np.array([points.min(axis=0) - body, points.max(axis=0) + body])]
    parts += [np.add([o.center], [[-o.radius], [o.radius]]) for o in safety.obstacles]  # type: ignore[union-attr]
    if safety.arena:
        parts.append(np.column_stack([safety.arena.x, safety.arena.y]))
    points = np.concatenate(parts)
    middle, size = (points.min(axis=0) + points.max(axis=0)) / 2, np.ptp(points, axis=0).max()
    for goal in goals:
        distances = np.hypot(*(goal - middle).T)
        parts.append(goal[distances <= distances.min() + size])  # an open goal reaches far out
    points = np.concatenate(parts)
    room = 0.04 * np.ptp(points, axis=0).max() or 0.5
    return np.array([points.min(axis=0) - room, points.max(axis=0) + room])


def _known(parts: list[Array]) -> Array:
    points = np.concatenate([np.empty((0, 2)), *parts])
    return np.asarray(points[np.isfinite(points).all(axis=1)])
