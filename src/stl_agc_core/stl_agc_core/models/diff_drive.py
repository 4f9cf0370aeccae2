"""A base with two driven wheels on one axle, in the convention of ros2_control."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from stl_agc_core.models.base import Vector
from stl_agc_core.models.wheeled import WheeledModel
from stl_agc_core.numerics.arrays import Array


@dataclass(frozen=True)
class DiffDriveModel(WheeledModel):
    """The wheels are left and right; positive rolls forward. The pose is the axle's middle."""

    holonomic: ClassVar[bool] = False

    wheel_separation: float
    """From the left wheel to the right wheel, in metres."""

    @property
    def rim_speeds(self) -> Array:
        """A wheel rolls at vx -+ wz wheel_separation / 2. Nothing gives vy."""
        half = self.wheel_separation / 2
        return np.array([[1.0, 0.0, -half], [1.0, 0.0, half]])

    @property
    def radius(self) -> float:
        """The distance to the far corner of a wheel that is as wide as its radius."""
        return math.hypot(self.wheel_radius, (self.wheel_separation + self.wheel_radius) / 2)

    def input_for(self, state: Vector, velocity: Vector, free: Sequence[bool] = ()) -> Vector:
        """Return the wheel speeds for all but the sideways part. Even a free heading steers."""
        return super().input_for(state, velocity)
