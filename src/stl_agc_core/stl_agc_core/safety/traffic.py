"""What a robot makes of the others' poses: who moves which way, and who stands."""

from __future__ import annotations

import math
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
