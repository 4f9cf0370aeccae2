"""A robot's way to its aim, around the obstacles and the robots that stand."""

from __future__ import annotations

import cmath
import math

import numpy as np

from stl_agc_core.safety.routes import Floor
from stl_agc_core.safety.tangents import Disc, Path, blocker, shortest_path

_PATIENCE = 2000
"""Candidates after which a search among standing robots is given up, to keep the tick short."""
_RETRY_AFTER = 5
"""Calls for which standing robots are left out, after they were found to close every way."""


class Wayfinder:
    """Finds the way afresh on each call. It leans to the right, and to the way it last took."""

    def __init__(self, floor: Floor, size: float, berth: float) -> None:
        """`size` is the scale of a robot, and `berth` the room left where there is plenty."""
        self.floor, self._size, self._berth = floor, size, berth
        self._heading = 0j
        self._pause = 0

    def forget(self) -> None:
        """Start anew, for another aim."""
        self._heading, self._pause = 0j, 0

    def way(self, at: complex, aim: complex, standing: list[Disc]) -> Path:
        """Return the way to the aim or, if that is taken, to a free point near it.

        Where standing robots close every way, it leads up to them, in the hope that they leave.
        """
        fixed = self.floor.discs
        discs = fixed + standing
        end = self._free_point(at, aim, discs)
        straight = Path(abs(end - at), cmath.rect(1, cmath.phase(end - at)))
        path = None
        if blocker(at, end, discs, self._berth) is None:
            path = straight
        elif standing and not self._pause:
            # A gap so narrow that it slows the robot to a crawl is the last resort.
            path = self._search(at, end, discs, self._berth / 5, _PATIENCE)
            path = path or self._search(at, end, discs, 0.0, _PATIENCE)
            self._pause = 0 if path else _RETRY_AFTER
        if fixed and not path:
            path = self._search(at, end, fixed, self._berth / 5, math.inf)
            path = path or self._search(at, end, fixed, 0.0, math.inf)
        path = path or straight
        self._heading, self._pause = path.heading, max(self._pause - 1, 0)
        return path

    def _search(
        self, at: complex, end: complex, discs: list[Disc], narrowest: float, patience: float
    ) -> Path | None:
        def toll(heading: complex) -> float:
            left = (heading / (end - at)).imag > 1e-6
            change = abs(heading - self._heading) if self._heading else 0.0
            return self._size * (0.1 * left + 0.2 * change)

        widened = self._widened(discs, narrowest)
        return shortest_path(at, end, widened, self.floor.box, toll, patience)

    def _free_point(self, at: complex, aim: complex, discs: list[Disc]) -> complex:
        box = self.floor.box.around(aim)
        for _ in range(4):
            covering = blocker(aim, aim, discs)
            if covering is None:
                break
            center, radius = discs[covering]
            bearing = cmath.phase(aim - center)
            if abs(aim - center) < radius / 2:
                # Circle to the right: two robots that each stand on the other's aim change places.
                bearing = cmath.phase(at - center) + 0.5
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
