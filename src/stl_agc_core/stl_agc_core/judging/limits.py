"""Whether robots kept apart, clear of obstacles and walls, and inside the arena.

From each sample to the next, a robot is taken to move straight.
"""

from __future__ import annotations

import math
from typing import IO

import numpy as np

from stl_agc_core.geometry.floor import Floor
from stl_agc_core.judging.between_samples import CUTS, MOST_STEPS, ROUNDS
from stl_agc_core.judging.separation import Paths
from stl_agc_core.monitor.evaluation import Evaluation, Verdict
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.scenario.spec import Scenario

_PRECISION = 1e-3
"""Metres by which the least clearance may be overstated, short of changing its sign."""


class SafetyLimits:
    """Takes the robots one at a time, and keeps the least margin of each limit in metres."""

    def __init__(self, scenario: Scenario, store: IO[bytes]) -> None:
        self._safety = safety = scenario.safety
        floors = {
            "obstacles": Floor(safety.obstacles),
            "map": Floor(map=safety.map),
            "arena": Floor(arena=safety.arena),
        }
        self._floors = {limit: floor for limit, floor in floors.items() if floor}
        self._region_names = {shape: name for name, shape in scenario.regions.items()}
        self._paths = Paths(store)
        self._names: list[str] = []
        self._complete = True
        self._least: dict[str, tuple[float, float | None, str | None]] = {}

    def add(self, name: str, footprint: float, mission: Trace, complete: bool) -> None:
        """Add a robot's poses over the whole mission; `complete` if none of them is unknown."""
        x, y = mission.values[:, 0], mission.values[:, 1]
        self._names.append(name)
        self._paths.add(mission.times, x, y)
        self._complete &= complete
        for limit, floor in self._floors.items():
            least = self._least.setdefault(limit, (math.inf, None, None))[0]
            if found := _tightest(floor, np.column_stack([mission.times, x, y]), footprint, least):
                margin, (time, *point) = found
                self._least[limit] = (margin, time, f"{name} {self._rule(limit, *point)}")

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

    def _rule(self, limit: str, x: float, y: float) -> str:
        """Return in words what a robot at this point comes closest to breaking."""
        if limit != "obstacles":
            return "stays inside the arena" if limit == "arena" else "stays on the map's free cells"
        nearest = max(self._safety.obstacles, key=lambda obstacle: obstacle.depth(x, y))
        if nearest in self._region_names:
            return f"stays clear of {self._region_names[nearest]}"
        x_low, x_high, y_low, y_high = nearest.bounds
        at_x, at_y = round((x_low + x_high) / 2, 9), round((y_low + y_high) / 2, 9)
        return f"stays clear of the obstacle at ({at_x:g}, {at_y:g})"

    def _evaluation(self, margin: float, time: float | None, text: str | None) -> Evaluation:
        kept: Verdict = "satisfied" if self._complete else "undecided"
        lower = margin if self._complete else -math.inf
        margins = {text: margin} if text else {}
        return Evaluation("violated" if margin < 0 else kept, lower, margin, time, text, margins)


def _tightest(
    floor: Floor, path: Array, footprint: float, least: float
) -> tuple[float, list[float]] | None:
    """Return the least margin along rows of t, x, y, and its row, if it is less than `least`.

    Clearance changes no faster than the position, which bounds it within a step. Steps that could
    hide a collision, or a margin less by `_PRECISION`, are cut finer.
    """
    found, rows = None, path[None]
    for _ in range(ROUNDS + 1):
        margins = floor.clearance(rows[..., 1:]).reshape(rows.shape[:2]) - footprint
        index = np.unravel_index(np.fmin(margins, math.inf).argmin(), margins.shape)
        if margins[index] < least:
            least = float(margins[index])
            found = least, rows[index].tolist()
        if floor.arena:  # it is convex
            break
        steps = np.diff(rows, axis=1)
        bounds = (margins[:, 1:] + margins[:, :-1] - np.hypot(steps[..., 1], steps[..., 2])) / 2
        doubtful = np.nonzero((bounds < least - _PRECISION) | ((bounds < 0) & (least >= 0)))
        if not len(doubtful[0]):
            break
        worst = np.argsort(bounds[doubtful], kind="stable")[:MOST_STEPS]
        rows = (
            rows[doubtful][worst, None] + np.r_[0, CUTS, 1][:, None] * steps[doubtful][worst, None]
        )
    return found
