"""What a calibration has sent to a base, and heard of it."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from transforms3d.quaternions import qconjugate, qmult

from stl_agc_core.geometry.poses import base_pose

NO_OFFSET = (0.0, 0.0, 0.0)

_SHOWN = 0.015
"""Metres of motion by which one up axis must lead the other."""
_ARM = 0.2
"""Metres that a radian of turning counts as, for that."""


class Log:
    """Times are seconds on this computer's steady clock, and poses are as the source gave them."""

    def __init__(self, up: str) -> None:
        self.commands: list[tuple[float, ...]] = []
        """Rows of time, vx, vy and wz."""
        self.poses: list[tuple[float, ...]] = []
        """Rows of arrival time, stamp, x, y, z and the quaternion's x to w."""
        self.told = np.zeros(3)
        """All the motion that was commanded so far."""
        self.up, self.up_is_known = up, False
        """The source's vertical axis: the declared one, until motion shows it."""

    def send(self, t: float, twist: Sequence[float]) -> None:
        """Note a command."""
        if self.commands:
            before, *previous = self.commands[-1]
            self.told = self.told + (t - before) * np.array(previous)
        self.commands.append((t, *twist))

    def hear(self, t: float, stamp: float, pose: Sequence[float]) -> None:
        """Note a valid pose."""
        self.poses.append((t, stamp, *pose))
        if self.told.any():
            self._look_for_up()

    def marker(self, row: int = -1, up: str | None = None) -> tuple[float, ...]:
        """Return the tracked frame's (x, y, theta) on the floor, by default the newest."""
        return base_pose(self.poses[row][2:], up or self.up, NO_OFFSET)

    def distance(self, ahead: float = 0.0) -> float:
        """Return how far the marker is from where it began, or will be some seconds from now."""
        newest = self.poses[-1]
        older = next((row for row in reversed(self.poses) if row[0] < newest[0] - 0.2), newest)
        now, before = (math.dist(row[2:5], self.poses[0][2:5]) for row in (newest, older))
        return now + ahead * max(now - before, 0.0) / 0.2

    def _look_for_up(self) -> None:
        """A base turns about the up axis, and drives across it."""
        first, newest = self.poses[0], self.poses[-1]
        turn = qmult((newest[8], *newest[5:8]), qconjugate((first[8], *first[5:8])))
        shows_z = abs(newest[3] - first[3]) + 2 * _ARM * abs(turn[3])
        shows_y = abs(newest[4] - first[4]) + 2 * _ARM * abs(turn[2])
        if max(shows_z, shows_y) > 3 * min(shows_z, shows_y) + _SHOWN * (1 + 2 * self.up_is_known):
            self.up, self.up_is_known = "z" if shows_z > shows_y else "y", True
