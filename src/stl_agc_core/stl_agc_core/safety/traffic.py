"""What a robot makes of the others' poses: who moves, who stands, and who goes first."""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass

_SMOOTHING = 0.15
"""The time constant of a velocity's estimate, in seconds."""


@dataclass
class Track:
    """One robot's motion, as seen from its poses."""

    time: float
    at: complex
    rest: complex
    """Where it last stayed, with the noise averaged out."""
    since: float
    """When it came there."""
    velocity: complex = 0j
    samples: int = 1

    def update(self, time: float, at: complex, leash: float) -> None:
        """Take in a pose. The robot stays where it is until it is `leash` metres from there."""
        elapsed = time - self.time
        if elapsed <= 1e-3:
            return
        weight = 1 - math.exp(-elapsed / _SMOOTHING)
        self.velocity += weight * ((at - self.at) / elapsed - self.velocity)
        self.time, self.at = time, at
        if abs(at - self.rest) > leash:
            self.rest, self.since, self.samples = at, time, 1
        else:
            self.samples += 1
            self.rest += (at - self.rest) / min(self.samples, 8)


class RightOfWay:
    """Ends a stand-off where only one can pass: the robot whose name sorts later backs away."""

    def __init__(self, name: str, size: float) -> None:
        self._name, self._size = name, size
        self.reset(-math.inf, 0j)

    def reset(self, t: float, at: complex) -> None:
        """Note that nothing holds the robot up now."""
        self._anchor, self._since = at, t
        self._rival: str | None = None

    def retreat(
        self, t: float, at: complex, heading: complex, speed: float, tracks: Mapping[str, Track]
    ) -> complex | None:
        """Return the direction in which to make way, or None to go on along `heading`."""
        patience = 1.5 * self._size / speed

        def in_the_way(track: Track, sizes: float) -> bool:
            return abs(track.at - at) < sizes * self._size and ((track.at - at) / heading).real > 0

        if not self._rival and abs(at - self._anchor) > 0.4 * self._size:
            self.reset(t, at)
        if not self._rival and t - self._since > patience:
            # One that has stood for long is parked, and would not use the room.
            rivals = [
                (abs(track.at - at), name)
                for name, track in tracks.items()
                if name < self._name and t - track.since < 3 * patience and in_the_way(track, 1.5)
            ]
            if rivals:
                self._rival, self._since = min(rivals)[1], t
        if not self._rival:
            return None
        rival = tracks.get(self._rival)
        if not rival or not in_the_way(rival, 2) or t - max(rival.since, self._since) > patience:
            self.reset(t, at)
            return None
        away = cmath.phase(at - rival.at)
        side = (
            math.sin(away - cmath.phase(rival.velocity)) if abs(rival.velocity) > speed / 4 else 1
        )
        return cmath.rect(1, away + math.copysign(0.9, side))
