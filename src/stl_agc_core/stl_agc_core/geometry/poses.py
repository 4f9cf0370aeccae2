"""Planar poses from what drivers publish. Nodes and bag readers share these rules."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from transforms3d.euler import euler2quat, quat2euler

from stl_agc_core.numerics.arrays import Array

UNIT_TOLERANCE = 0.2
"""How far from 1 a quaternion's squared length may be: rounding passes, a zero one does not."""

AHEAD = 0.25
"""Seconds by which a stamp may lie in the future, and still count as from our own clock."""

FOREIGN = 10.0
"""A stamp that is more seconds old than this is from another clock: no network is that slow."""

DRIFT = 1e-3
"""How much slower than ours another clock may run, in seconds per second."""


def heading_of(x: float, y: float, z: float, w: float) -> float:
    """Return the yaw of a quaternion in ROS's order; NaN unless it is of unit length."""
    if not abs(x * x + y * y + z * z + w * w - 1) <= UNIT_TOLERANCE:
        return math.nan
    return float(quat2euler((w, x, y, z))[2])


def headings_of(x: Array, y: Array, z: Array, w: Array) -> Array:
    """Return `heading_of` for a whole recording at once, which transforms3d cannot do."""
    unit = abs(x * x + y * y + z * z + w * w - 1) <= UNIT_TOLERANCE
    return np.where(unit, np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z), math.nan)


def quaternion_of(heading: float) -> tuple[float, float, float, float]:
    """Return (x, y, z, w) of a turn about the vertical; NaN for a heading that is not finite."""
    w, x, y, z = euler2quat(0.0, 0.0, heading if math.isfinite(heading) else math.nan).tolist()
    return x, y, z, w


def upright(pose: Sequence[Any], up: str) -> tuple[Any, ...]:
    """Return a source's pose in axes whose z is up, from axes whose `up` ("z" or "y") is.

    A pose is x, y, z and the quaternion's x to w. Each may be an array.
    """
    x, y, z, qx, qy, qz, qw = pose
    return (x, -z, y, qx, -qz, qy, qw) if up == "y" else (x, y, z, qx, qy, qz, qw)


def base_pose(pose: Sequence[float], up: str, offset: Sequence[float]) -> tuple[float, ...]:
    """Return the base's (x, y, theta) from a source's pose of a frame that is fixed to it.

    `offset` is that frame's pose on the base: forward, left, yaw.
    """
    x, y, _, *quaternion = upright(pose, up)
    return tuple(map(float, without_offset((x, y, heading_of(*quaternion)), offset)))


def base_poses(poses: Array, up: str, offset: Sequence[float]) -> Array:
    """Return `base_pose` for each row of a recording."""
    x, y, _, *quaternion = upright(list(poses.T), up)
    return np.column_stack(without_offset((x, y, headings_of(*quaternion)), offset))


def with_offset(base: Sequence[Any], offset: Sequence[float]) -> tuple[Any, ...]:
    """Return (x, y, theta) of the frame at `offset` on a base. Each may be an array."""
    x, y, theta = base
    forward, left, yaw = offset
    cos, sin = np.cos(theta), np.sin(theta)
    return (x + cos * forward - sin * left, y + sin * forward + cos * left, theta + yaw)


def without_offset(tracked: Sequence[Any], offset: Sequence[float]) -> tuple[Any, ...]:
    """Return the base's (x, y, theta): the inverse of `with_offset`."""
    if not any(offset):
        return tuple(tracked)
    x, y, theta = tracked
    return with_offset((x, y, theta - offset[2]), (-offset[0], -offset[1], 0.0))


class Anchor(NamedTuple):
    """Where an odometry frame lies in the world."""

    x: float
    y: float
    theta: float

    @classmethod
    def placing(cls, pose_in_odometry: Sequence[float], pose_in_world: Sequence[float]) -> Anchor:
        """Return the anchor that puts the first pose at the second."""
        turn = pose_in_world[2] - pose_in_odometry[2]
        x, y, _ = cls(0.0, 0.0, turn).to_world(pose_in_odometry)
        return cls(pose_in_world[0] - x, pose_in_world[1] - y, turn)

    def to_world(self, pose_in_odometry: Sequence[Any]) -> tuple[Any, ...]:
        """Return (x, y, theta) in the world. Each may be an array."""
        x, y, theta = pose_in_odometry
        cos, sin = math.cos(self.theta), math.sin(self.theta)
        return (self.x + cos * x - sin * y, self.y + sin * x + cos * y, self.theta + theta)
