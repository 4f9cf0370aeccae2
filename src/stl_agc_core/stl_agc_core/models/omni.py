"""A base with three or more omni wheels, in the convention of ros2_control."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from stl_agc_core.models.wheeled import WheeledModel
from stl_agc_core.numerics.arrays import Array


@dataclass(frozen=True)
class OmniModel(WheeledModel):
    """Wheels evenly spaced on a circle. The defaults are the paper's robot."""

    wheels: int = 3
    body_radius: float = 0.2
    wheel_offset: float = math.pi

    @property
    def bearings(self) -> Array:
        """Where each wheel sits, in radians from straight ahead."""
        return self.wheel_offset + math.tau * np.arange(self.wheels) / self.wheels

    @property
    def rim_speeds(self) -> Array:
        """The wheel at bearing a rolls at sin(a) vx - cos(a) vy - L wz."""
        at = self.bearings
        return np.column_stack([np.sin(at), -np.cos(at), np.full(self.wheels, -self.body_radius)])

    @property
    def radius(self) -> float:
        """The body's radius L."""
        return self.body_radius
