"""Which way to go: around what stands, and past what moves. Safety never rests on this module."""

from __future__ import annotations

import cmath
import math

import numpy as np

from stl_agc_core.safety.constraint import Others, Surroundings, no_faster
from stl_agc_core.safety.routes import floor_of
from stl_agc_core.safety.tangents import Disc, blocker, shortest_path
from stl_agc_core.safety.traffic import Track
from stl_agc_core.scenario.spec import Scenario

_PATIENCE = 1500
"""Candidates after which a search for a route is given up, to keep the tick short."""


class Steering:
    """Turns and slows the law's velocity. It never speeds it up, so a robot at rest stays so."""

    def __init__(
        self, scenario: Scenario, name: str, surroundings: Surroundings, response_time: float
    ) -> None:
        own = self._own = surroundings.own
        self._peers, self._separation = surroundings.peers, surroundings.separation
        self._floor = floor_of(scenario, name)
        self._response_time = response_time
        self._size = self._separation or 2 * own.body
        self._berth = self._size / 8
        self._leash = self._size / 20 + own.noise
        self._tracks: dict[str, Track] = {}
        self._due = -math.inf
        self._aim = complex(math.nan)
        self._heading = 0j
        self._gain = 1 + 0j

    def steer(
        self, t: float, at: complex, wanted: complex, aim: complex, others: Others
    ) -> complex:
        """Return the velocity to ask the constraint for. It is thought over ten times a second."""
        if t >= self._due or aim != self._aim:
            if abs(aim - self._aim) > self._berth:
                self._heading = 0j
            self._due, self._aim = t + min(0.099, self._size / 8 / (abs(wanted) + 1e-9)), aim
            self._watch(t, others)
            self._gain = self._think(t, at, abs(wanted), aim) if wanted and aim != at else 1
        return wanted * self._gain

    def _watch(self, t: float, others: Others) -> None:
        for name in self._peers:
            x, y, age = others[name]
            at = complex(x, y)
            if name in self._tracks:
                self._tracks[name].update(t - age, at, self._leash)
            else:
                self._tracks[name] = Track(t - age, at, at, -math.inf)

    def _think(self, t: float, at: complex, speed: float, aim: complex) -> complex:
        """Return the factor on the law's velocity."""
        distance = abs(aim - at)
        if distance < self._leash:
            return 1
        standing, moving = [], []
        for name, track in self._tracks.items():
            disc = Disc(track.rest, self._separation + self._peers[name].margin)
            if t - track.since > 0.7:
                standing.append(disc)
            else:
                moving.append(
                    (track.at + track.velocity * (t - track.time), track.velocity, disc.radius)
                )
        straight = (aim - at) / distance
        heading, length = self._route(at, aim, standing)
        self._heading = heading
        velocity = heading * (
            min(speed, length / self._response_time) if length < distance else speed
        )
        velocity = self._pass(at, velocity, length, moving)
        gain = velocity / (straight * speed)
        return 1 if abs(gain - 1) < 1e-6 else gain

    def _route(self, at: complex, aim: complex, standing: list[Disc]) -> tuple[complex, float]:
        fixed, box = self._floor
        for discs in (fixed + standing, fixed):
            end = self._free_point(at, aim, discs)
            if end == at:
                return 0j, 0.0
            if blocker(at, end, discs, self._berth) is None:
                break
            straight = (end - at) / abs(end - at)

            def toll(heading: complex, straight: complex = straight) -> float:
                left = (heading / straight).imag > 1e-6
                change = abs(heading - self._heading) if self._heading else 0.0
                return self._size * (0.15 * left + 0.3 * change)

            path = shortest_path(at, end, self._widened(discs), box, toll, _PATIENCE)
            if path:
                return path.heading, path.length - toll(path.heading)
        return (end - at) / abs(end - at), abs(end - at)

    def _free_point(self, at: complex, aim: complex, discs: list[Disc]) -> complex:
        for _ in range(4):
            aim = self._floor.box.clamp(aim)
            covering = blocker(aim, aim, discs)
            if covering is None:
                break
            center, radius = discs[covering]
            out = (
                aim - center
                if abs(aim - center) > radius / 2
                else (at - center) * cmath.rect(1, 0.5)
            )
            aim = center + (radius + 1e-3) * cmath.rect(1, cmath.phase(out))
        return aim

    def _widened(self, discs: list[Disc]) -> list[Disc]:
        """Give each disc a berth, as far as that closes no gap that is wide enough to use."""
        centers = np.array([disc.center for disc in discs])
        radii = np.array([disc.radius for disc in discs])
        between = np.abs(centers[:, None] - centers) - radii[:, None] - radii
        walls = np.array([self._floor.box.rooms(center) for center, _ in discs]) - radii[:, None]
        gaps = np.hstack([between, walls])
        least = self._berth / 5
        berths = np.where(gaps > least, 0.49 * gaps, math.inf).min(axis=1)
        radii += np.minimum(berths, self._berth)
        return list(map(Disc, centers.tolist(), radii.tolist()))

    def _pass(
        self,
        at: complex,
        velocity: complex,
        length: float,
        moving: list[tuple[complex, complex, float]],
    ) -> complex:
        speed = abs(velocity)
        if not speed:
            return velocity
        horizon = min(2.5 * self._size, length) / speed
        change = 0j
        for there, its_velocity, radius in moving:
            offset, closing = there - at, velocity - its_velocity
            rate = abs(closing)
            if rate < 1e-9:
                continue
            along = closing / rate
            local = offset / along
            radius += self._berth
            if local.real <= 0 or abs(local.imag) >= radius:
                continue
            until = max(local.real - math.sqrt(radius**2 - local.imag**2), 0.0) / rate
            if until >= horizon:
                continue
            side = 1 if local.imag > -0.2 * radius else -1
            angle = cmath.phase(local) - side * math.asin(min(radius / abs(local), 1.0))
            angle = min(max(angle, -1.5), 1.5)
            needed = closing * (cmath.rect(math.cos(angle), angle) - 1)
            change += needed * min(1.0, 2 * (1 - until / horizon))
        return no_faster(velocity + change, speed)
