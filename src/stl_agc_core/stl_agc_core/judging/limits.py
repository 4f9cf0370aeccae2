"""Whether robots kept apart, out of the obstacles and inside the arena."""

from __future__ import annotations

import math
from typing import IO

import numpy as np

from stl_agc_core.judging.separation import Paths
from stl_agc_core.monitor.evaluation import Evaluation, Verdict
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.scenario.spec import Safety


class SafetyLimits:
    """Takes the robots one at a time, and keeps the least margin of each limit in metres."""

    def __init__(self, safety: Safety, store: IO[bytes]) -> None:
        self._safety = safety
        self._paths = Paths(store)
        self._names: list[str] = []
        self._complete = True
        self._least: dict[str, tuple[float, float | None, str | None]] = {}

    def add(self, name: str, body_radius: float, mission: Trace, complete: bool) -> None:
        """Add a robot's poses over the whole mission; `complete` if none of them is unknown."""
        x, y = mission.values[:, 0], mission.values[:, 1]
        self._names.append(name)
        self._paths.add(mission.times, x, y)
        self._complete &= complete
        for obstacle in self._safety.obstacles:
            at_x, at_y = obstacle.center  # type: ignore[union-attr]
            margins = np.hypot(x - at_x, y - at_y) - (obstacle.radius + body_radius)  # type: ignore[union-attr]
            text = f"{name} stays clear of the obstacle at ({at_x:g}, {at_y:g})"
            self._keep_least("obstacles", mission.times, margins, text)
        if arena := self._safety.arena:
            walls = [x - arena.x[0], arena.x[1] - x, y - arena.y[0], arena.y[1] - y]
            margins = np.minimum.reduce(walls) - body_radius
            self._keep_least("arena", mission.times, margins, f"{name} stays inside the arena")

    def finish(self) -> tuple[dict[str, Evaluation], float | None]:
        """Return the verdict on each limit that was asked for, and the least separation."""
        closest, separation = self._paths.closest(), self._safety.separation
        if separation and len(self._names) > 1:
            self._least["separation"] = (math.inf, None, None)
            if closest:
                pair = f"{self._names[closest.first]} and {self._names[closest.second]}"
                text = f"{pair} stay {separation:g} m apart"
                self._least["separation"] = (closest.distance - separation, closest.time, text)
        verdicts = {limit: self._evaluation(*least) for limit, least in self._least.items()}
        return verdicts, closest.distance if closest else None

    def _keep_least(self, limit: str, times: Array, margins: Array, text: str) -> None:
        index = np.fmin(margins, math.inf).argmin()
        if margins[index] < self._least.setdefault(limit, (math.inf, None, None))[0]:
            self._least[limit] = (float(margins[index]), float(times[index]), text)

    def _evaluation(self, margin: float, time: float | None, text: str | None) -> Evaluation:
        kept: Verdict = "satisfied" if self._complete else "undecided"
        lower = margin if self._complete else -math.inf
        margins = {text: margin} if text else {}
        return Evaluation("violated" if margin < 0 else kept, lower, margin, time, text, margins)
