"""Noise and lost poses have no worst case. These are bounds that fail only with a stated chance."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from stl_agc_core.numerics.arrays import Array
from stl_agc_core.proof.responses import Signal, Timing, responses_of
from stl_agc_core.scenario.spec import Scenario

_SHARE = 3e-4
"""The chance that is allowed to noise, and again to runs of lost poses."""
_DIRECTIONS = 16
ROUND = 1 / math.cos(math.pi / _DIRECTIONS)
"""A vector in the plane is at most this much longer than it is along one of the directions."""
_START = math.erfc(5 / math.sqrt(2))
"""The chance that a first pose is so far off that the controller takes it for another start."""


class Odds(NamedTuple):
    """What a mission's proof takes for granted, and the chance that this is ever wrong."""

    longest_gap: int
    """In ticks, from one pose to the next."""
    rarity: float
    """-ln of the chance that one signal passes its bound in one direction at one tick."""
    risk: float

    @property
    def deviations(self) -> float:
        """How many standard deviations a single pose is off at the most."""
        return math.sqrt(2 * self.rarity)


def odds_of(scenario: Scenario) -> Odds:
    """Share the risk out over all agents and ticks, by the union bound."""
    conditions, ticks = scenario.conditions, scenario.ticks + 1
    poses, loss = ticks * len(scenario.agents), conditions.loss
    gap = max(math.ceil(math.log(_SHARE / poses) / math.log(loss)), 1) if 0 < loss < 1 else 1
    noisy = sum(sum(map(bool, agent.model.noise(conditions))) for agent in scenario.agents.values())
    events = ticks * max(noisy, 1) * (len(Signal) + 2) * _DIRECTIONS / 2
    risk = poses * loss**gap + (_SHARE + noisy * _START if noisy else 0.0)
    return Odds(gap, math.log(events / _SHARE), risk)


@lru_cache(maxsize=64)
def noise_gains(timing: Timing, loss: float, rarity: float) -> Array:
    """Return, per signal, how many deviations of the noise it stays within, but for that chance.

    Given the losses a signal is Gaussian, with a variance V that sums over the poses that came. So
    P(signal > a) <= exp(-s a) E exp(s^2 V / 2), and the mean is taken gap by gap, back in time.
    """
    squares, longest = responses_of(timing).noise ** 2, timing.longest_gap
    own = np.arange(len(Signal)) == Signal.SURPRISE  # it holds the newest pose's noise too
    least = np.sqrt(2 * rarity * (squares[:, 0, 0].sum(axis=0) + own))
    if longest == 1:
        return np.asarray(least)
    ages = np.arange(longest)
    chances = np.log(loss**ages * np.append(np.full(longest - 1, 1 - loss), 1.0))
    slopes = 2 * rarity / least[:, None] * np.geomspace(0.15, 1.0, 10)
    logs = np.zeros((len(squares) + longest, longest, *slopes.shape))
    for tick in range(len(squares) - 1, -1, -1):
        terms = squares[tick, ..., None] * slopes**2 / 2 + logs[tick + 1 : tick + 1 + longest]
        terms += chances[:, None, None, None]
        most = terms.max(axis=0)
        logs[tick] = most + np.log(np.exp(terms - most).sum(axis=0))
    whole = np.logaddexp.reduce(chances[:, None, None] + logs[ages, ages])
    whole += own[:, None] * slopes**2 / 2
    return np.asarray(((rarity + whole) / slopes).min(axis=1))
