"""The signs that a pose source's vertical axis is not the one that `pose.up` names.

Poses here are `geometry.poses.upright` ones: their z ought to be up.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from transforms3d.quaternions import qconjugate, qmult

_CLIMB = 0.05
"""Metres that no base rises on a floor while it keeps its y, and drives less than 0.3 m along x."""
_PITCH = math.radians(30)
_TILT = math.radians(20)
_REPEATS = 3
"""Poses in a row that must agree, so that one glitch of the tracking stops nothing."""


def other_axis(up: str) -> str:
    """Return the likely cause, for a source that was taken to have this axis up."""
    other = "z" if up == "y" else "y"
    return f"the pose source is {other}-up, and needs `pose: {{up: {other}}}`"


def tilt_remark(pose: Sequence[float], up: str) -> str:
    """Return a remark if the tracked frame does not stand upright, or else nothing."""
    x, y, z, w = pose[3:]
    level = (w * w + z * z - x * x - y * y) / (w * w + z * z + x * x + y * y)
    if (tilt := math.acos(level)) <= _TILT:
        return ""
    return (
        f"its pose is tilted by {math.degrees(tilt):.0f} deg: "
        f"the rigid body is defined askew, or {other_axis(up)}"
    )


class UpAxis:
    """With the wrong axis up, driving along y looks like climbing, and turning like pitching."""

    def __init__(self, lever: float) -> None:
        self._lever, self._repeats = lever, 0
        self._place: tuple[Sequence[float], Sequence[float]] | None = None
        self._facing: tuple[Sequence[float], float] | None = None
        self.suspect = False
        """Whether the newest pose points that way, if only a little."""

    def see(self, pose: Sequence[float], told: Sequence[float]) -> bool:
        """Take a pose and all the motion commanded so far; return whether the axis is wrong."""
        climbed, pitched = self._climbed(pose, told), self._pitched(pose, told[2])
        self.suspect = max(climbed, pitched) > 0.3
        self._repeats = self._repeats + 1 if max(climbed, pitched) > 1 else 0
        return self._repeats >= _REPEATS

    def _climbed(self, pose: Sequence[float], told: Sequence[float]) -> float:
        """Return the rise since the base last made way on the floor, as a share of `_CLIMB`."""
        place, told_then = self._place = self._place or (pose, told)
        dx, dy, dz = (abs(pose[axis] - place[axis]) for axis in range(3))
        if not math.hypot(0.18 * dx, 3 * dy) < max(_CLIMB, dz) or math.isnan(dz):
            self._place = (pose, told)
            return 0.0
        return dz / _CLIMB if math.dist(told, told_then) > 0.4 * dz else 0.0

    def _pitched(self, pose: Sequence[float], told: float) -> float:
        """Return the turn about y since the base last turned about z, as a share of `_PITCH`."""
        rotation = (pose[6], *pose[3:6])
        facing, told_then = self._facing = self._facing or (qconjugate(rotation), told)
        w, _, y, z = map(abs, qmult(rotation, facing).tolist())
        pitch, yaw = 2 * math.atan2(y, w), 2 * math.atan2(z, w)
        if yaw > max(_PITCH, pitch) / 3:
            self._facing = (qconjugate(rotation), told)
            return 0.0
        return pitch / _PITCH if abs(told - told_then) > 0.4 * self._lever * pitch else 0.0
