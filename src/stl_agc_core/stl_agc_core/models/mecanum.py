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
    def wheel_circle(self) -> float:
        """Half the diagonal between the wheels."""
        return math.hypot(self.wheel_base, self.wheel_separation) / 2
