"""Chains of transforms, as on `/tf`: the way from one frame to another, and the pose along it.

A pose is a row of x, y, z and the quaternion's x to w. Each link comes at its own rate, and holds
until its next transform.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_agc_core.errors import StlAgcError
from stl_agc_core.geometry.poses import UNIT_TOLERANCE
from stl_agc_core.numerics.arrays import Array

_PERIODS_HELD = 2.5
"""A slow link may lose one transform, and be a little late with the next."""
LONGEST_HOLD = 10.0
"""Seconds. A link that is slower than this has stopped."""


class Link(NamedTuple):
    """One step of a chain: the pose of `child` in `parent`, or its inverse."""

    parent: str
    child: str
    inverted: bool = False


def route(links: Iterable[tuple[str, str]], frame: str, within: str | None = None) -> list[Link]:
    """Return the steps from `within` to `frame`, given each link's parent and child.

    With no `within` they start at the root of the frame's tree. Raise `StlAgcError` unless there
    is exactly one way.
    """
    parents: dict[str, set[str]] = {}
    for parent, child in links:
        parents.setdefault(child, set()).add(parent)
    above = _ancestors(parents, frame, {within})
    others = [above[-1]] if within is None else _ancestors(parents, within, set(above))
    if others[-1] not in above:
        raise StlAgcError(
            f"no transforms lead from frame {within!r} to {frame!r}",
            f"From the root down, its frames are: {', '.join(reversed(above))}.",
        )
    down = above[: above.index(others[-1]) + 1][::-1]
    return [
        *(Link(parent, child, True) for child, parent in pairwise(others)),
        *(Link(parent, child) for parent, child in pairwise(down)),
    ]


def _ancestors(
    parents: dict[str, set[str]], frame: str, goals: Collection[str | None]
) -> list[str]:
    """Return the frame and those above it, up to the root or to one of the goals."""
    line = [frame]
    while line[-1] not in goals and (found := parents.get(line[-1])):
        if len(found) > 1:
            raise StlAgcError(
                f"frame {line[-1]!r} has several parents: {', '.join(sorted(found))}",
                "Its frames are mixed; use a pose topic instead.",
            )
        if found <= set(line):
            raise StlAgcError(
                f"the frames above {frame!r} form a loop", "Use a pose topic instead."
            )
        line += found
    return line


def longest_hold(period: float, least: float, most: float = LONGEST_HOLD) -> float:
    """Return the seconds for which a link holds that usually comes once a `period`."""
    return max(least, min(_PERIODS_HELD * period, most))


def held(stamps: NDArray[np.int64], poses: Array, at: NDArray[np.int64], hold: float) -> Array:
    """Return a link's poses at other instants, in nanoseconds.

    They are NaN before its first, in a gap of over `hold` seconds, and that long after its last.
    """
    rows = stamps.searchsorted(at, "right") - 1
    age, limit = at - stamps[rows], hold * 1e9 + 2
    gaps = np.append(np.diff(stamps) > limit, False)
    unknown = (rows < 0) | (age > limit) | (gaps[rows] & (age != 0))
    return np.where(unknown[:, None], math.nan, poses[rows])


def composed(steps: Sequence[Link], poses: Sequence[Array]) -> Array:
    """Return the pose at the end of the steps in the frame at their start, row by row."""
    factors = (
        _inverse(_normalised(rows)) if step.inverted else _normalised(rows)
        for step, rows in zip(steps, poses, strict=True)
    )
    return reduce(_then, factors)


def _normalised(poses: Array) -> Array:
    squares = (poses[:, 3:] ** 2).sum(axis=1, keepdims=True)
    length = np.sqrt(np.where(abs(squares - 1) <= UNIT_TOLERANCE, squares, math.nan))
    return np.column_stack([poses[:, :3], poses[:, 3:] / length])


def _turned(axis: Array, w: Array, vector: Array) -> Array:
    """Return q v q*, for the unit quaternion q = (axis, w)."""
    return vector + 2 * np.cross(axis, np.cross(axis, vector) + w * vector)


def _inverse(poses: Array) -> Array:
    axis, w = -poses[:, 3:6], poses[:, 6:]
    return np.column_stack([-_turned(axis, w, poses[:, :3]), axis, w])


def _then(outer: Array, inner: Array) -> Array:
    """Compose rows of poses: p = p1 + q1 p2 q1*, and q = q1 q2."""
    axis, w = outer[:, 3:6], outer[:, 6:]
    vector = w * inner[:, 3:6] + inner[:, 6:] * axis + np.cross(axis, inner[:, 3:6])
    scalar = w * inner[:, 6:] - (axis * inner[:, 3:6]).sum(axis=1, keepdims=True)
    return np.column_stack([outer[:, :3] + _turned(axis, w, inner[:, :3]), vector, scalar])
