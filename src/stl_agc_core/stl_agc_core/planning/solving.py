"""Paths for some steps: search at one pace after another, until the proof accepts one."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from stl_agc_core.contracts.tube import Tube
from stl_agc_core.formula.syntax import horizon
from stl_agc_core.models.conditions import Conditions
from stl_agc_core.planning.effort import Effort
from stl_agc_core.planning.nonholonomic import rolls
from stl_agc_core.planning.normal_form import Step
from stl_agc_core.planning.pace import GLIDING, HURRIED, Pace
from stl_agc_core.planning.search import Search, Solution
from stl_agc_core.planning.track import Track
from stl_agc_core.planning.world import World
from stl_agc_core.proof.implication import Evidence
from stl_agc_core.proof.limits import keeps_clear

TOLERANCE = 1e-7
"""By how much a path may fail a predicate: a start on an edge is on it only up to rounding."""


class Solved(NamedTuple):
    """A solution, and the smooth path of each agent in it, as a tube of no width."""

    world: World
    solution: Solution
    paths: Mapping[str, Tube]


@dataclass
class Problem:
    """What a search starts from."""

    world: World
    steps: Sequence[Step]
    tracks: Mapping[str, Track]
    """Of the movers, how they must begin; of the given agents, the whole."""
    paths: Mapping[str, Tube] = field(default_factory=dict)
    """Of the given agents the whole, and of the movers the past, if there is any."""
    now: float = 0.0
    forgiving: bool = False
    """Whether what the past has missed is dropped."""
    misses: Counter[Step] = field(default_factory=Counter)
    """How often each step has ended a line of search."""

    def solve(
        self, paces: Sequence[Pace], effort: Effort, dead_ends: int = 8, restarts: int = 0
    ) -> Solved | None:
        """Return the easiest solution that holds, trying each pace briefly and then at length."""
        rounds = [(pace, dead_ends, 0) for pace in paces]
        if (
            len(paces) > 3
        ):  # where the easiest fails, a hard one shows if those between are worth it
            if solved := self._first_of(rounds[:1], effort):
                return solved
            if hard := self._first_of(rounds[-2:], effort):
                tight = self._is_tight(hard.solution)
                return (None if tight else self._first_of(rounds[1:-2], effort)) or hard
            rounds = rounds[1:-2]
        movers = self.world.movers.values()
        if paces[-1].calm == 0 and all(
            m.inert and m.model.holonomic and 0 < m.window(GLIDING[0]) < math.inf for m in movers
        ):
            rounds += [(pace, dead_ends // 2, 0) for pace in GLIDING]
        rounds += [(pace, 6 * dead_ends, restarts) for pace in paces[-3:] if restarts]
        return self._first_of(rounds, effort)

    def _first_of(self, rounds: Sequence[tuple[Pace, int, int]], effort: Effort) -> Solved | None:
        conditions = self.world.scenario.conditions
        fastest = 1.0 if conditions == Conditions() else 0.96 / (1 + conditions.gain_error)
        for asked, dead_ends, restarts in rounds:
            pace = asked._replace(share=min(asked.share, fastest))  # feedback needs some input too
            search = Search(self.world, pace, effort, self._past(), self.forgiving)
            found = search.solutions(self.steps, self._beginning(pace), dead_ends, restarts)
            for solution, _ in zip(found, range(3), strict=False):
                if solved := self.accepted(solution):
                    return solved
            self.misses += search.misses
        return None

    def _is_tight(self, solution: Solution) -> bool:
        """Return whether some mover is under way for nearly all the time that the steps span."""
        span = max((s.start + horizon(s.formula) for s in self.steps), default=0.0) - self.now
        tracks = (solution.tracks[name] for name in self.world.movers)
        moving = (np.diff(t.times) @ np.diff(t.points, axis=0).any(axis=1) for t in tracks)
        return bool(max(moving) > 0.85 * span)

    def salvage(self, effort: Effort) -> Solved | None:
        """Return paths that do what can still be done, whatever the deadlines."""
        search = Search(self.world, HURRIED, effort, self._past(), True, lenient=True)
        found = next(search.solutions(self.steps, self._beginning(HURRIED), 8), None)
        smooth = (self.smoothed(found, sharpness) for sharpness in (1.0, 4.0) if found)
        return next(filter(self._keeps_clear, smooth), None)

    def standing(self) -> Solved:
        """Return paths on which the movers come to rest, and stay."""
        return self.smoothed(Solution(self._beginning(HURRIED), (), (), HURRIED))

    def accepted(self, solution: Solution) -> Solved | None:
        """Return the solution if its smooth paths meet the steps, with sharper bends if need be."""
        for sharpness in (1.0, 4.0):
            solved = self.smoothed(solution, sharpness)
            if (
                (self.forgiving or self.is_met_by(solved.paths))
                and self._keeps_clear(solved)
                and self._can_accelerate(solved)
                and self._rolls(solved)
            ):
                return solved
        return None

    def smoothed(self, solution: Solution, sharpness: float = 1.0) -> Solved:
        """Return the solution with its paths."""
        paths = {}
        for name, mover in self.world.movers.items():
            window = mover.window(solution.pace) / (1.0 if mover.inert else sharpness)
            track = solution.tracks[name]
            paths[name] = track.smoothed(mover.model.signature, window, self.now, self.now)
        return Solved(self.world, solution, paths)

    def is_met_by(self, paths: Mapping[str, Tube]) -> bool:
        """Return whether the steps hold of the past, the given paths and these."""
        tubes: dict[str | None, Tube] = {**self.paths}  # type: ignore[dict-item]
        for name, path in paths.items():
            tubes[name] = stitched(self.paths[name], self.now, path) if name in self.paths else path
        evidence = Evidence(tubes, self.world.scenario.period, tolerance=TOLERANCE)
        return all(evidence.implies(step.formula, step.start) for step in self.steps)

    def _can_accelerate(self, solved: Solved) -> bool:
        return all(
            max(mover.model.inertia(row) for row in solved.paths[name].accelerations.tolist()) < 1.1
            for name, mover in self.world.movers.items()
            if solved.solution.pace.glides
        )

    def _rolls(self, solved: Solved) -> bool:
        movers = self.world.movers.items()
        return all(rolls(mover, solved.paths[n], self.tracks[n].end) for n, mover in movers)

    def _keeps_clear(self, solved: Solved) -> bool:
        for name, clear in self.world.floors.items():
            path = solved.paths[name]
            outside = clear.floor.clearance(path.points[:, :2]) > clear.radius
            since = float(path.times[outside.argmax()])  # a push may have left it too near
            if outside.any() and not keeps_clear(path, clear.floor, clear.radius, since):
                return False
        return True

    def _past(self) -> Evidence | None:
        if not self.now:
            return None
        tubes: dict[str | None, Tube] = {**self.paths}  # type: ignore[dict-item]
        return Evidence(tubes, self.world.scenario.period, self.now, TOLERANCE)

    def _beginning(self, pace: Pace) -> dict[str, Track]:
        """Have each mover wait until its smooth path, and its lagging motors, can set off."""
        tracks, lag = dict(self.tracks), self.world.scenario.conditions.motor_lag
        for name, mover in self.world.movers.items():
            track = tracks[name]
            ready = max(self.now + mover.window(pace) / 2 + lag, track.end)
            tracks[name] = track.then(Track.standing(ready, track.points[-1]))
        return tracks


def stitched(before: Tube, t: float, after: Tube) -> Tube:
    """Return one tube until t and another from then on, with a jump between them."""
    cut, kept = np.array([t - 1e-7]), before.times < t - 2e-7
    if not kept.any():
        return after
    last = (cut, before.centers(cut), before.velocities_at(cut), before.widths_at(cut))
    names = ("times", "points", "velocities", "widths")
    parts = [
        np.concatenate([getattr(before, name)[kept], end, getattr(after, name)])
        for name, end in zip(names, last, strict=True)
    ]
    return Tube(after.signature, *parts)


def path_of(tube: Tube) -> Tube:
    """Return a tube's path, as a tube of no width."""
    return replace(tube, widths=np.full(tube.points.shape, 1e-12))
