"""A base with four mecanum wheels, in the convention of ros2_control."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from stl_agc_core.models.wheeled import WheeledModel
from stl_agc_core.numerics.arrays import Array


@dataclass(frozen=True)
class MecanumModel(WheeledModel):
    """The wheels are front left, front right, rear right and rear left; positive rolls forward."""

    wheel_base: float
    """From the front axle to the rear axle, in metres."""
    wheel_separation: float
    """From a left wheel to a right wheel, in metres."""

    @property
    def rim_speeds(self) -> Array:
        """A wheel rolls at vx -+ vy -+ k wz, where k = (wheel_base + wheel_separation) / 2."""
        k = (self.wheel_base + self.wheel_separation) / 2
        return np.array([[1, -1, -k], [1, 1, k], [1, -1, k], [1, 1, -k]])

    @property
    def radius(self) -> float:
        """The distance to the far corner of a wheel."""
        return math.hypot(*self.corner)

    @property
    def corner(self) -> tuple[float, float]:
        """How far forward and to the side a wheel reaches, if it is as wide as its radius."""
        radius = self.wheel_radius
        return self.wheel_base / 2 + radius, (self.wheel_separation + radius) / 2
