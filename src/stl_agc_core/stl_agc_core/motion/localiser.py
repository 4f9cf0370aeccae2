"""A localiser's corrections, told apart from motion: the part of a step that odometry lacks."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

from stl_agc_core.geometry.poses import Anchor

EASING = 1.0
"""The time constant with which the law is given a correction, in seconds."""
_LARGE_TURN = math.radians(20)
_STRETCH, _STRETCHES = 0.2, 3
"""Metres of odometry over which corrections are summed, and how many such must all be wrong."""
_WRONG = 0.7
"""The share of the way, which no slip reaches for long: that of a course that is 40 deg off."""

State = tuple[float, ...]


class Jumps:
    """Takes a robot's (x, y, theta) in the world, each with that of its odometry."""

    def __init__(self) -> None:
        self._last: tuple[Sequence[float], Sequence[float]] | None = None

    def since_last(self, state: Sequence[float], odometry: Sequence[float]) -> State:
        """Return how far the localiser has moved the robot since the last call."""
        last, self._last = self._last or (odometry, state), (odometry, state)
        x, y, theta = Anchor.placing(*last).to_world(odometry)
        return state[0] - x, state[1] - y, math.remainder(state[2] - theta, math.tau)


class Easing:
    """Hands corrections to the law little by little, which also averages their noise."""

    def __init__(self, most: float) -> None:
        """What would leave the law more than `most` metres behind is handed over at once."""
        self._most, self._jumps = most, Jumps()
        self._time, self._withheld = math.inf, [0.0, 0.0, 0.0]

    def ease(
        self, t: float, state: Sequence[float], odometry: Sequence[float]
    ) -> tuple[State, State]:
        """Return the state to steer by, and the part of its change that is no motion."""
        jump = self._jumps.since_last(state, odometry)
        owed = [old + new for old, new in zip(self._withheld, jump, strict=True)]
        large = math.hypot(*owed[:2]) > self._most or abs(owed[2]) > _LARGE_TURN
        kept = 0.0 if large else math.exp(min(self._time - t, 0.0) / EASING)
        self._time, self._withheld = t, [kept * part for part in owed]
        eased = tuple(x - part for x, part in zip(state, self._withheld, strict=True))
        return eased, tuple((1 - kept) * part for part in owed)


class Contradiction:
    """Finds a localiser that keeps undoing what odometry reports. No single jump does that."""

    def __init__(self) -> None:
        self._jumps, self._from = Jumps(), (math.nan, math.nan)
        self._corrected = 0j
        self._stretches: deque[tuple[float, complex]] = deque(maxlen=_STRETCHES)

    def see(self, state: Sequence[float], odometry: Sequence[float]) -> bool:
        """Take the next pose, and return whether the two have disagreed for long enough."""
        jump = complex(*self._jumps.since_last(state, odometry)[:2])
        way = math.dist(odometry[:2], self._from)
        self._corrected += jump
        if math.isnan(way) or (way >= _STRETCH and abs(jump) > 1e-6):
            self._stretches.append((way, self._corrected))
            self._from, self._corrected = (odometry[0], odometry[1]), 0j
            ways, corrections = zip(*self._stretches, strict=True)
            each = all(abs(by) > _WRONG * length for length, by in self._stretches)
            return each and len(ways) == _STRETCHES and abs(sum(corrections)) > _WRONG * sum(ways)
        return False
