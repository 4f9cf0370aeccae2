"""Which way to go: around what stands, and past what moves. Safety never rests on this module.

Lengths count in sizes (the separation), and times in beats (the time to drive one size).
"""

from __future__ import annotations

import cmath
import math

from stl_agc_core.safety.constraint import Others, Surroundings
from stl_agc_core.safety.passing import Body, best_velocity
from stl_agc_core.safety.routes import floor_of
from stl_agc_core.safety.tangents import Box, Disc
from stl_agc_core.safety.traffic import RightOfWay, Track
from stl_agc_core.safety.wayfinding import Wayfinder
from stl_agc_core.scenario.spec import Scenario

_INTERVAL = 0.099
"""The most seconds between two decisions."""
_EASING = 0.1
"""The time constant, in seconds, with which a decision takes effect. It spares the wheels."""
_STANDING_AFTER = 0.7
"""Seconds in one place after which a robot is driven around like an obstacle."""
_SIGHT = 12
"""Sizes beyond which another robot is ignored."""
_LOOK_AHEAD = 1.5
"""Beats within which a collision with a moving robot is avoided."""


class Steering:
    """Turns and slows the law's velocity. It never speeds it up, so a robot at rest stays so."""

    def __init__(
        self, scenario: Scenario, name: str, surroundings: Surroundings, response_time: float
    ) -> None:
        own, separation = surroundings.own, surroundings.separation
        self._radii = {key: separation + peer.margin for key, peer in surroundings.peers.items()}
        self._floor = floor_of(scenario, name)
        self._arena = self._floor.box
        self._response_time = response_time
        self._size = separation or 2 * own.body
        self._berth = self._size / 8
        self._leash = self._size / 20 + own.noise
        self._wayfinder = Wayfinder(self._floor, self._size, self._berth)
        self._right_of_way = RightOfWay(name, self._size)
        self._tracks: dict[str, Track] = {}
        self._due = -math.inf
        self._aim = complex(math.inf)
        self._velocity = 0j
        self._gain = self._chosen = 1 + 0j
        self._easing = 1 - math.exp(-own.period / _EASING)

    def prefer(self, box: Box) -> None:
        """Keep detours within the box, by half a berth, as well as within the arena."""
        arena, inset = self._arena, self._berth / 2
        self._wayfinder.floor = self._floor = self._floor._replace(
            box=Box(
                max(arena.left, box.left + inset),
                min(arena.right, box.right - inset),
                max(arena.bottom, box.bottom + inset),
                min(arena.top, box.top - inset),
            )
        )

    def steer(
        self, t: float, at: complex, wanted: complex, aim: complex, others: Others
    ) -> complex:
        """Return the velocity to ask the constraint for. `others` must hold every other robot."""
        if aim != self._aim:
            self._aim, self._due = aim, t
            self._wayfinder.forget()
            self._right_of_way.reset(t, at)
        if t >= self._due:
            speed = abs(wanted)
            self._due = t + min(_INTERVAL, self._berth / (speed + 1e-9))
            self._watch(t, at, others)
            self._chosen = 1
            if speed > 1e-6 and abs(aim - at) > self._leash:
                self._velocity = self._choose(t, at, speed, aim)
                gain = self._velocity / cmath.rect(speed, cmath.phase(aim - at))
                self._chosen = gain if abs(gain - 1) > 1e-6 else 1
            else:
                self._right_of_way.reset(t, at)
        change = self._chosen - self._gain
        self._gain = self._gain + self._easing * change if abs(change) > 0.01 else self._chosen
        return wanted * self._gain

    def _watch(self, t: float, at: complex, others: Others) -> None:
        for name in self._radii:
            x, y, age = others[name]
            there = complex(x, y)
            if abs(there - at) > _SIGHT * self._size:
                self._tracks.pop(name, None)
            elif name in self._tracks:
                self._tracks[name].update(t - age, there, self._leash)
            else:
                self._tracks[name] = Track(t - age, there, there, t)

    def _choose(self, t: float, at: complex, speed: float, aim: complex) -> complex:
        standing, moving = [], []
        for name, track in self._tracks.items():
            if t - track.since > _STANDING_AFTER:
                standing.append(Disc(track.rest, self._radii[name]))
            else:
                offset = track.at + track.velocity * (t - track.time) - at
                moving.append(Body(offset, track.velocity, self._radii[name] + self._berth))
        way = self._wayfinder.way(at, aim, standing)
        if not way:
            self._due = t
            return 0j
        length, heading, _ = way
        retreat = self._right_of_way.retreat(t, at, heading, speed, self._tracks)
        if retreat:
            length, heading = self._size, retreat
        elif length < abs(aim - at) - 1e-6:
            speed = min(speed, length / self._response_time)
        if speed < 1e-6:
            return 0j
        ahead = min(_LOOK_AHEAD * self._size, length)
        horizon = ahead / speed
        bodies = [
            body
            for body in moving
            if abs(body.offset) - body.radius < ahead + abs(body.velocity) * horizon
        ]
        if bodies or retreat:
            bodies += [
                Body(center - at, 0j, radius)
                for center, radius in self._floor.discs + standing
                if abs(center - at) - radius < ahead
            ]
        if not bodies:
            return heading * speed
        rooms, depth = self._floor.box.rooms(at), 1.5 * self._berth
        return best_velocity(heading * speed, self._velocity, bodies, rooms, horizon, depth)
