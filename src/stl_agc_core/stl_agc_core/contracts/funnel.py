"""The funnel: rho_max - gamma(t) < rho(x) < rho_max."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from stl_agc_core.errors import TaskError
from stl_agc_core.numerics.kernel import Value


@dataclass(frozen=True)
class Funnel:
    """A width gamma(t) that never grows, for t in seconds since the funnel began.

    With no ramp this is the paper's gamma(t) = (gamma_0 - gamma_inf) exp(-l t) + gamma_inf.
    With one, gamma first falls along a straight line, which the exponential then continues
    smoothly: an exponential alone starts faster than wheels can follow.
    """

    rho_max: float
    gamma_0: float
    gamma_inf: float
    decay: float
    """The paper's l, in 1/s."""
    ramp: float = 0.0
    """Seconds for which gamma is straight."""

    def __post_init__(self) -> None:
        if not 0 < self.gamma_inf <= self.gamma_0 < math.inf:
            raise TaskError(
                f"a funnel needs 0 < gamma_inf <= gamma_0, not gamma_inf = {self.gamma_inf:.4g} "
                f"and gamma_0 = {self.gamma_0:.4g}",
                "Lower gamma_inf, or leave both to the design.",
            )
        if not (self.rho_max > 0 and 0 <= self.decay < math.inf and 0 <= self.ramp < math.inf):
            raise TaskError(
                f"a funnel needs a positive rho_max and must not widen, unlike {self}",
                "Leave its parameters to the design.",
            )

    @property
    def knee(self) -> float:
        """The value of gamma - gamma_inf where the ramp ends."""
        return (self.gamma_0 - self.gamma_inf) / (1 + self.decay * self.ramp)

    @property
    def top_rate(self) -> float:
        """The fastest that the lower edge rises, which it does at the start, per second."""
        return self.decay * self.knee

    def width(self, t: Any) -> Any:
        """Return gamma(t)."""
        return self.gamma_inf + excess(t - self.ramp, self.knee, self.decay)[0]

    def lower_edge(self, t: Any) -> Any:
        """Return rho_max - gamma(t)."""
        return self.rho_max - self.width(t)

    def time_of(self, remaining: float) -> float:
        """Return when gamma - gamma_inf equals `remaining`; before 0 if it never is that large."""
        if not (self.top_rate > 0 and remaining > 0):
            return math.inf
        ratio = remaining / self.knee
        return self.ramp + (1 - ratio if ratio > 1 else -math.log(ratio)) / self.decay


def excess(past_ramp: Value, knee: Value, decay: Value, functions: Any = np) -> tuple[Value, Value]:
    """Return gamma - gamma_inf, and the rate at which it falls, `past_ramp` seconds after it."""
    tail = knee * functions.exp(-decay * functions.maximum(past_ramp, 0.0))
    rate = decay * tail
    return tail - rate * functions.minimum(past_ramp, 0.0), rate
