"""The imperfections of a real loop: delay, motor lag, noise and lost poses."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Conditions:
    """Imperfections of the loop: simulated by the plant, and allowed for by the design."""

    delay: float = 0.0
    motor_lag: float = 0.0
    position_noise: float = 0.0
    heading_noise: float = 0.0
    state_noise: float = 0.0
    """Standard deviation on each state of other models than robots, in the state's unit."""
    loss: float = 0.0
    gain_error: float = 0.0
    """The share by which each input may be weaker or stronger than the model says."""
