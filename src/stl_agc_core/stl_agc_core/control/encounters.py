"""How near the paths of two robots' contracts come, instant by instant."""

from __future__ import annotations

import math

import numpy as np

from stl_agc_core.contracts.tube import Tube
from stl_agc_core.safety.margins import margins_of
from stl_agc_core.scenario.spec import Scenario


class Encounter:
    """Two paths from some time on."""

    def __init__(self, scenario: Scenario, name: str, own: Tube, other: Tube, since: float) -> None:
        self.own, self.other, self._since = own, other, since
        margins, separation = margins_of(scenario, name), scenario.safety.separation or 0.0
        end = max(float(own.times[-1]), float(other.times[-1]), since)
        self._step = max(separation / margins.speed / 16, (end - since) / 20_000)
        times = since + self._step * np.arange(math.ceil((end - since) / self._step) + 2)
        gaps = np.hypot(*(own.centers(times) - other.centers(times))[:, :2].T) - separation
        closing = gaps < np.minimum(np.maximum.accumulate(gaps) - 2e-3, margins.noise)
        self.collides = bool(closing.any())
        """Whether they come within the separation, or begin there and draw nearer."""
        reacting = scenario.conditions.delay + 2 * margins.period + 2 * margins.lag
        ahead = math.ceil((reacting + margins.cruise / margins.acceleration) / self._step) + 1
        padded = np.append(gaps, np.full(ahead, gaps[-1]))
        self._least = np.lib.stride_tricks.sliding_window_view(padded, ahead + 1).min(axis=1)

    def gap(self, t: float) -> float:
        """Return how much more than the separation they keep, from t until a robot could stop."""
        index = min(max(int((t - self._since) / self._step), 0), len(self._least) - 1)
        return float(self._least[index])
