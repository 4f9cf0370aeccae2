"""The paper's heated room."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from stl_agc_core.formula.syntax import Signature
from stl_agc_core.models.base import Model, Vector

_TEMPERATURE = Signature(("T",))


@dataclass(frozen=True)
class RoomModel(Model):
    """dT/dt = alpha_e (T_e - T) + alpha_h (T_h - T) u + alpha sum(T_j - T), in degrees Celsius.

    The input u is the heater's valve. The defaults are the paper's, with the valve unbounded.
    """

    alpha: float = 0.05
    alpha_e: float = 0.008
    alpha_h: float = 0.0036
    outside_temperature: float = -1.0
    heater_temperature: float = 50.0
    valve: tuple[float, float] = (-math.inf, math.inf)

    @property
    def signature(self) -> Signature:
        """The temperature T."""
        return _TEMPERATURE

    @property
    def input_limits(self) -> tuple[tuple[float, float], ...]:
        """The valve's range."""
        return (self.valve,)

    @property
    def exchange(self) -> float:
        """The heat exchange with each neighbouring room."""
        return self.alpha

    def spans(self, state: Sequence[float]) -> tuple[float, ...]:
        """Return one kelvin."""
        return (1.0,)

    def drift(self, state: Vector) -> Vector:
        """Return the loss to the outside."""
        return (self.alpha_e * (self.outside_temperature - state[0]),)

    def input_matrix(self, state: Vector) -> Sequence[Vector]:
        """Return the heating of a fully open valve."""
        return ((self.alpha_h * (self.heater_temperature - state[0]),),)
