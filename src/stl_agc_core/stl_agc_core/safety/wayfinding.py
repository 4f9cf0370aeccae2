"""A robot's way to its aim, around the obstacles and the robots that stand."""

from __future__ import annotations

import cmath
import math

import numpy as np

from stl_agc_core.safety.routes import Floor
from stl_agc_core.safety.tangents import Disc, Path, Searching, blocker, search

_CIRCLING = 20
"""Searches for which a robot circles to the right around one that stands on its aim, before it
waits. This is how two robots that each stand on the other's aim change places."""


class Wayfinder:
    """Finds the way again and again. It leans to the right, and to the way it last took.

    A search among many obstacles is spread over several calls, which follow the last way found.
    """

    def __init__(self, floor: Floor, size: float, berth: float) -> None:
        """`size` is the scale of a robot, and `berth` the room left where there is plenty."""
        self.floor, self._size, self._berth = floor, size, berth
        self.forget()

    def forget(self) -> None:
        """Start anew, for another aim."""
        self._heading, self._circled = 0j, 0
        self._searching: Searching | None = None
        self._path: Path | None = None

    def way(self, at: complex, aim: complex, standing: list[Disc]) -> Path | None:
        """Return the way to the aim, or to a free point near it; None until one is found."""
        self._searching = self._searching or self._find(at, aim, standing)
        try:
            next(self._searching)
        except StopIteration as finished:
            self._searching, self._path = None, finished.value
        if not self._path:
            return None
        way = self._path if abs(self._path.points[0] - at) < 1e-9 else self._rest(self._path, at)
        self._heading = way.heading
        return way

    def _find(self, at: complex, aim: complex, standing: list[Disc]) -> Searching:
        fixed, box = self.floor
        everything = fixed + standing
        end = self._free_point(at, aim, everything)

        def toll(heading: complex) -> float:
            left = (heading / (end - at)).imag > 1e-6
            change = abs(heading - self._heading) if self._heading else 0.0
            return self._size * (0.1 * left + 0.2 * change)

        # Where standing robots close every way, go up to them, in the hope that they leave.
        for discs in (everything, fixed) if standing else (fixed,):
            if blocker(at, end, discs, self._berth) is None:
                break
            # A gap so narrow that it slows the robot to a crawl is the last resort.
            for narrowest in (self._berth / 5, 0.0):
                path = yield from search(at, end, self._widened(discs, narrowest), box, toll)
                if path:
                    return path
        return Path(abs(end - at), cmath.rect(1, cmath.phase(end - at)), (at, end))

    def _rest(self, path: Path, at: complex) -> Path:
        """Return what is left of a path that began elsewhere, heading for a point just ahead."""
        points = np.array(path.points)
        marks = np.concatenate([[0], np.abs(np.diff(points)).cumsum()])
        along = np.append(np.arange(0, marks[-1], self._berth), marks[-1])
        samples = np.interp(along, marks, points)
        nearest = int(np.abs(samples - at).argmin())
        ahead = min(nearest + 3, len(samples) - 1)
        offset = complex(samples[ahead]) - at
        length = abs(offset) + float(marks[-1] - along[ahead])
        return Path(length, cmath.rect(1, cmath.phase(offset)))

    def _free_point(self, at: complex, aim: complex, discs: list[Disc]) -> complex:
        box = self.floor.box.around(aim)
        for _ in range(4):
            covering = blocker(aim, aim, discs)
            if covering is None:
                break
            center, radius = discs[covering]
            bearing = cmath.phase(aim - center if abs(aim - center) > self._berth else at - center)
            if abs(aim - center) < radius / 2 and self._circled < _CIRCLING:
                bearing = cmath.phase(at - center) + 0.5
                self._circled += abs(at - center) < radius + 2 * self._berth
            aim = box.clamp(center + cmath.rect(radius + self._berth / 20, bearing))
        return aim

    def _widened(self, discs: list[Disc], narrowest: float) -> list[Disc]:
        """Give each disc its berth, as far as that closes no gap wider than `narrowest`."""
        centers = np.array([disc.center for disc in discs])
        radii = np.array([disc.radius for disc in discs])
        between = np.abs(centers[:, None] - centers) - radii[:, None] - radii
        walls = np.array([self.floor.box.rooms(center) for center, _ in discs]) - radii[:, None]
        gaps = np.hstack([between, walls])
        berths = np.where(gaps > narrowest, 0.49 * gaps, math.inf).min(axis=1)
        radii += np.minimum(berths, self._berth)
        return list(map(Disc, centers.tolist(), radii.tolist()))
