"""Chains of transforms, as on `/tf`: the way from one frame to another, and the pose along it.

A pose is a row of x, y, z and the quaternion's x to w. Each link comes at its own rate, and holds
until its next transform.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from stl_agc_core.errors import StlAgcError
from stl_agc_core.geometry.poses import UNIT_TOLERANCE
from stl_agc_core.numerics.arrays import Array

_Stream = TypeVar("_Stream")

_PERIODS_HELD = 2.5
"""A slow link may lose one transform, and be a little late with the next."""
LONGEST_HOLD = 10.0
"""Seconds. A link that is slower than this has stopped."""


class Link(NamedTuple):
    """One step of a chain: the pose of `child` in `parent`, or its inverse."""

    parent: str
    child: str
    inverted: bool = False


def is_odometry(frame: str) -> bool:
    """Return whether a frame's name says that it drifts, as `odom` and `a/odom_combined` do."""
    return "odom" in frame.rpartition("/")[2]


def first_placed(
    by_topic: Iterable[Mapping[tuple[str, str], _Stream]],
) -> dict[tuple[str, str], _Stream]:
    """Return each child's links, by parent and child, from the first topic that has any."""
    links: dict[tuple[str, str], _Stream] = {}
    for found in by_topic:
        placed = {child for _, child in links}
        links |= {link: stream for link, stream in found.items() if link[1] not in placed}
    return links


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
    """Return `chained` for each row of a recording."""
    return np.column_stack(chained(steps, [tuple(rows.T) for rows in poses]))


def chained(steps: Sequence[Link], poses: Sequence[Sequence[Any]]) -> tuple[Any, ...]:
    """Return the pose at the end of the steps in the frame at their start.

    Each of a pose's numbers may be an array.
    """
    factors = [
        _inverse(_normalised(pose)) if step.inverted else _normalised(pose)
        for step, pose in zip(steps, poses, strict=True)
    ]
    return reduce(then, factors) if factors else (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)


def then(outer: Sequence[Any], inner: Sequence[Any]) -> tuple[Any, ...]:
    """Compose two poses: p = p1 + q1 p2 q1*, and q = q1 q2."""
    (x, y, z, a, b, c, w), (i, j, k, v) = outer, inner[3:]
    dx, dy, dz = _turned(outer[3:], inner[:3])
    return (
        *(x + dx, y + dy, z + dz),
        w * i + v * a + b * k - c * j,
        w * j + v * b + c * i - a * k,
        w * k + v * c + a * j - b * i,
        w * v - a * i - b * j - c * k,
    )


def _normalised(pose: Sequence[Any]) -> tuple[Any, ...]:
    x, y, z, a, b, c, w = pose
    squares = a * a + b * b + c * c + w * w
    unit = abs(squares - 1) <= UNIT_TOLERANCE
    length: Array | float
    if isinstance(squares, np.ndarray):
        length = np.sqrt(np.where(unit, squares, math.nan))
    else:
        length = math.sqrt(squares) if unit else math.nan
    return x, y, z, a / length, b / length, c / length, w / length


def _turned(quaternion: Sequence[Any], vector: Sequence[Any]) -> tuple[Any, ...]:
    """Return q v q* = v + 2 u x (u x v + w v), for the unit quaternion q = (u, w)."""
    (a, b, c, w), (x, y, z) = quaternion, vector
    p, q, r = b * z - c * y + w * x, c * x - a * z + w * y, a * y - b * x + w * z
    return x + 2 * (b * r - c * q), y + 2 * (c * p - a * r), z + 2 * (a * q - b * p)


def _inverse(pose: Sequence[Any]) -> tuple[Any, ...]:
    x, y, z, a, b, c, w = pose
    return (*_turned((-a, -b, -c, w), (-x, -y, -z)), -a, -b, -c, w)
