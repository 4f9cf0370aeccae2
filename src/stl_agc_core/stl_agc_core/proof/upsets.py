"""All by which an agent's loop differs from the linear one, given bounds on the loop's signals."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from stl_agc_core.numerics.arrays import Array
from stl_agc_core.proof.course import Course
from stl_agc_core.proof.responses import Signal

_LAGS = 8
"""Motor lags after which a command counts only by the greatest there ever was."""


class NoProofError(Exception):
    """A premise that does not hold, with a change that would do."""

    def __init__(self, topic: str, text: str, remedy: str) -> None:
        super().__init__(text)
        self.topic, self.text, self.remedy = topic, text, remedy


class Upset(NamedTuple):
    """Bounds on velocities, by group and block."""

    unmodelled: dict[str, Array]
    """By cause, those that the odometer does not know of."""
    modelled: Array
    """Those that it knows of, but that the linear loop does not ask for."""
    bent: Array
    """Of `modelled`, what the command itself holds."""
    wobble: Array
    """By how much the velocity varies within one tick."""
    across: Array
    """Further unmodelled and modelled ones, which stand at right angles to the path's command."""


class Load(NamedTuple):
    """What the inputs need at the most."""

    share: float
    """Of the limit that is nearest."""
    limit: str
    time: float
    low: float
    high: float


class Upsets(ABC):
    """One kind of model's upsets, and its inputs."""

    def __init__(self, course: Course, noise: Array) -> None:
        """`noise` is its part of each signal, by group."""
        self.course, self.blocks, self.noise = course, course.blocks, noise
        self.period, self.lag = course.scenario.period, course.scenario.conditions.motor_lag
        self.gain_error = course.scenario.conditions.gain_error
        self.steady = np.zeros((len(course.groups), self.blocks.count))
        """A further unmodelled velocity, whose shape is known: the gain error on the path."""
        self.steady_signals = np.zeros((len(Signal), *self.steady.shape))
        """The response to it."""

    @abstractmethod
    def given(self, signals: Array, before: Upset) -> Upset:
        """Return what follows if the signals and the upsets have so far kept within these."""

    @abstractmethod
    def load(self, signals: Array, upset: Upset) -> Load:
        """Return what the inputs need."""

    def lasting(self, bound: Array) -> Array:
        """Return a bound on what the lagging motors make of commands within a bound."""
        if not self.lag:
            return bound
        earlier = math.exp(-_LAGS) * np.maximum.accumulate(bound, axis=-1)
        return self.blocks.recent(bound, _LAGS * self.lag + self.period) + earlier

    def speeds(self, signals: Array, upset: Upset) -> Array:
        """Return a bound on the true velocity, and on the one that the law expects."""
        course, unknown = self.course, sum(upset.unmodelled.values(), self.steady + upset.across[0])
        known = self.lasting(signals[Signal.FEEDBACK]) + course.stiffness * signals[Signal.SEEN]
        rate = course.speeds + known + upset.modelled + upset.across[1]
        within = bool(self.lag) * (1 - course.law.timings[0].remaining) * course.catching_up
        beyond = np.maximum(unknown + within, signals[Signal.DRIFT])
        return np.asarray(self.blocks.recent(rate, self.period) + beyond)

    def settling(self, signals: Array, upset: Upset) -> Array:
        """Return by how much the motors change their speed within a tick."""
        behind = self.course.catching_up + 2 * self.lasting(signals[Signal.FEEDBACK] + upset.bent)
        return np.asarray(bool(self.lag) * (1 - self.course.law.timings[0].remaining) * behind)

    def coupling(self, signals: Array, speeds: Array) -> Array:
        """Return how far the consensus may be from what the law predicts."""
        own = signals[Signal.MISJUDGED] + self.period * speeds
        return np.asarray(self.course.coupling + self.course.stiffness * own)

    def worst(self, shares: dict[str, Array], low: float, high: float) -> Load:
        """Return the load, given each limit's share by block."""
        limit = max(shares, key=lambda name: np.nan_to_num(shares[name], nan=math.inf).max())
        share = np.nan_to_num(shares[limit], nan=math.inf)
        return Load(float(share.max()), limit, float(self.blocks.edges[share.argmax()]), low, high)
