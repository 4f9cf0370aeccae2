"""A frame's pose in the root of its tree, from the transforms on `/tf` and `/tf_static`."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np

from stl_agc_analysis.bags.streams import Key, Samples
from stl_agc_core.errors import BagError
from stl_agc_core.formula.tokens import suggestion
from stl_agc_core.geometry.poses import headings_of
from stl_agc_core.numerics.arrays import Array


def static_topics(topic: str) -> tuple[str, str]:
    """Return where the fixed transforms that go with a topic may be."""
    return (f"{topic}_static", "/tf_static")


def is_static(key: Key) -> bool:
    """Return whether the transform holds for all time."""
    return key.topic.endswith("tf_static")


def chain(streams: Mapping[Key, object], topic: str, frame: str | None) -> list[Key]:
    """Return the links from the root down to the frame, or raise `BagError`."""
    links: dict[str, dict[str, Key]] = {}
    for name in (*reversed(static_topics(topic)), topic):  # a moving link replaces a fixed one
        for key in streams:
            if key.topic == name:
                links.setdefault(key.child, {})[key.frame] = key
    if frame is None:
        names = ", ".join(sorted(links)[:20])
        raise BagError(f"{topic} needs a frame to follow", f"Give --frame, one of: {names}.")
    path: list[Key] = []
    above = frame.lstrip("/")
    while parents := links.get(above):
        if len(parents) > 1:
            raise BagError(
                f"frame {above!r} has several parents on {topic}: {', '.join(sorted(parents))}",
                "Its frames are mixed; judge a pose topic instead.",
            )
        ((above, link),) = parents.items()
        if link in path:
            raise BagError(f"the frames above {frame!r} form a loop", "Judge a pose topic instead.")
        path.insert(0, link)
    if not path:
        raise BagError(f"{topic} has no child frame {frame!r}", suggestion(frame, links))
    if all(map(is_static, path)):
        raise BagError(f"frame {frame!r} is fixed, so it has no times", "Name a frame that moves.")
    return path


def composed(links: Sequence[Samples | Array], max_gap: float) -> Samples:
    """Return the last link's pose in the root. A link is ordered samples, or one fixed pose.

    Each transform holds until its next, and the result is unknown where any link is.
    """
    moving = [link for link in links if isinstance(link, Samples)]
    if len(links) == 1:
        return moving[0]
    stamps = np.unique(np.concatenate([link.stamps for link in moving]))
    begin, end = max(link.stamps[0] for link in moving), min(link.stamps[-1] for link in moving)
    stamps = stamps[(begin <= stamps) & (stamps <= end)]
    poses = [_held(link, stamps, max_gap) for link in links]
    rows = np.maximum(moving[-1].stamps.searchsorted(stamps, "right") - 1, 0)
    values = reduce(_then, map(_normalised, poses))
    return Samples(stamps, moving[-1].received[rows], values, np.zeros(len(stamps), bool))


def _held(link: Samples | Array, stamps: np.ndarray, max_gap: float) -> Array:
    if not isinstance(link, Samples):
        return np.broadcast_to(link, (len(stamps), 7))
    rows = link.stamps.searchsorted(stamps, "right") - 1
    gaps = np.append(np.diff(link.stamps) > max_gap * 1e9 + 2, True)
    stale = gaps[rows] & (stamps != link.stamps[rows])
    return np.where(stale[:, None], math.nan, link.values[rows])


def _normalised(poses: Array) -> Array:
    length = np.linalg.norm(poses[:, 3:], axis=1)
    length[np.isnan(headings_of(*poses[:, 3:].T))] = math.nan
    return np.column_stack([poses[:, :3], poses[:, 3:] / length[:, None]])


def _then(outer: Array, inner: Array) -> Array:
    """Compose rows of poses: p = p1 + q1 p2 q1*, and q = q1 q2."""
    axis, w, offset = outer[:, 3:6], outer[:, 6:], inner[:, :3]
    position = outer[:, :3] + offset + 2 * np.cross(axis, np.cross(axis, offset) + w * offset)
    vector = w * inner[:, 3:6] + inner[:, 6:] * axis + np.cross(axis, inner[:, 3:6])
    scalar = w * inner[:, 6:] - (axis * inner[:, 3:6]).sum(axis=1, keepdims=True)
    return np.column_stack([position, vector, scalar])
