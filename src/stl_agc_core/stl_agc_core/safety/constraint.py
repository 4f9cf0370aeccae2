"""The hard constraint: the velocities with which no gap shrinks faster than exp(-lambda t).

Towards every bearing at which a thing may truly lie, a robot moves at no more than lambda / 2
times a lower bound on the gap. The set is convex and holds zero, so slowing down is always safe.
"""

from __future__ import annotations

import cmath
import math
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from stl_agc_core.safety.margins import Margins, margins_of, robots_of, speed_within
from stl_agc_core.scenario.spec import Scenario

Others = Mapping[str, tuple[float, float, float]]
"""The newest known (x, y, age in seconds) of each other robot."""

_TOLERANCE = 1e-12


class Contact(NamedTuple):
    """Something near enough to limit the velocity."""

    bearing: complex
    """The unit vector towards it."""
    spread: float
    """How far, in radians, the true bearing may be from that. Pi if it may lie anywhere."""
    speed: float
    """The greatest speed towards it."""
    gap: float
    """The measured distance to its margin: negative inside."""
    margin: float


class Peer(NamedTuple):
    """What a robot allows for another."""

    margin: float
    speed: float
    blur: float
    """How far their offset may be from a fresh measurement of it while a command acts."""
    braking: float


class Surroundings:
    """Finds one robot's contacts."""

    def __init__(self, scenario: Scenario, name: str) -> None:
        own = self.own = margins_of(scenario, name)
        safety = scenario.safety
        self.separation = safety.separation or 0.0
        self.peers = {
            other: self._peer(margins_of(scenario, other))
            for other in (robots_of(scenario) if self.separation else ())
            if other != name
        }
        self._floor = safety.floor
        self._overrun = own.overrun
        self._kept = (1 - own.rate * own.lag) * math.exp(-own.rate * own.period)
        self.trail: deque[tuple[float, complex]] = deque(maxlen=int(4 / own.rate / own.period) + 2)
        self._fixed_free = (0j, -math.inf)

    def _peer(self, other: Margins) -> Peer:
        own = self.own
        return Peer(
            own.margin(self.separation, other),
            other.speed,
            own.overrun + other.overrun + math.hypot(own.noise, other.noise),
            min(own.acceleration, other.acceleration),
        )

    def contacts(
        self,
        t: float,
        at: complex,
        speed: float,
        others: Others,
        among: Iterable[str] | None = None,
    ) -> list[Contact] | None:
        """Return what may limit a velocity of up to `speed`; None if a robot is unaccounted for."""
        own = self.own
        self.trail.append((t, at))
        free_gap = 2 * speed / own.rate
        found = self._fixed(at, free_gap + 2 * speed * speed / own.acceleration + self._overrun)
        for name in self.peers if among is None else among:
            margin, its_speed, fresh_blur, braking = self.peers[name]
            x, y, age = others.get(name) or (math.nan, math.nan, math.nan)
            offset = complex(x, y) - at
            distance = abs(offset)
            if not distance + abs(age) < math.inf:
                return None
            blur = fresh_blur + its_speed * abs(age)
            gap = distance - self.separation - margin
            least = gap - blur
            if least > free_gap + 2 * speed * speed / braking:
                continue
            # It runs this filter too, so the gap that there was has shrunk at most exponentially.
            then = self._distance_at(t - age, offset + at) - self.separation - margin
            least = max(least, min(then, gap) * self._kept * math.exp(-own.rate * abs(age)))
            spread = self._spread(blur, distance, self.separation)
            found.append(Contact(_unit(offset), spread, self._speed(least, braking), gap, margin))
        return found

    def _fixed(self, at: complex, free_gap: float) -> list[Contact]:
        """Return the contacts with obstacles and walls whose gap is under `free_gap`."""
        origin, room = self._fixed_free
        if room - abs(at - origin) > free_gap:
            return []
        own, near = self.own, []
        margin = own.margin(own.body)
        room = float(self._floor.clearance([at.real, at.imag])[0]) - own.body - margin
        reach = free_gap + own.body + margin
        for point, distance in (
            self._floor.nearby(at.real, at.imag, reach) if room <= free_gap else ()
        ):
            spread = min(self._spread(self._overrun + own.noise, distance, own.body), 1.2)
            bearing = math.copysign(1.0, distance) * _unit(point - at)
            near.append((bearing, spread, distance - own.body - margin, margin))
        self._fixed_free = (at, room)
        return [
            Contact(
                bearing,
                spread,
                self._speed(max(gap * self._kept, gap - self._overrun), own.acceleration),
                gap,
                margin,
            )
            for bearing, spread, gap, margin in near
        ]

    def _speed(self, gap: float, braking: float) -> float:
        """Return the speed of approach that half of a gap allows, at half the braking there is."""
        return speed_within(gap / 2, 1 / self.own.rate, braking) if gap > 0 else 0.0

    def _spread(self, blur: float, distance: float, limit: float) -> float:
        sine = blur / max(distance, limit)
        return math.asin(sine) + self.own.slip if sine < 1 else math.pi

    def _distance_at(self, t: float, point: complex) -> float:
        """Return the robot's distance from a point at an earlier time, or 0 if it is not known."""
        later = math.inf
        for time, at in reversed(self.trail):
            if time <= t + 1e-9:
                return min(abs(point - at), later)
            later = abs(point - at)
        return 0.0


def _unit(offset: complex) -> complex:
    return offset / abs(offset) if offset else 1 + 0j


def nearest_safe(wanted: complex, contacts: Iterable[Contact]) -> complex:
    """Return the velocity nearest to `wanted` that the contacts allow. It is never faster."""
    planes: list[tuple[complex, float]] = []
    fastest = math.inf
    for bearing, spread, speed, _, _ in contacts:
        if spread >= math.pi / 2:
            fastest = min(fastest, speed)
            continue
        # Three half-planes stand for the fan: between two of them, the corner is within the speed.
        turn, bound = cmath.rect(1.0, spread), speed * math.cos(spread / 2)
        planes += [(bearing, bound), (bearing * turn, bound), (bearing / turn, bound)]
    return no_faster(_project(wanted, planes), fastest)


def safe_along(axis: complex, wanted: complex, contacts: Sequence[Contact]) -> complex:
    """Return the same as `nearest_safe` for a base that moves only along a unit vector."""
    velocity = axis * (wanted / axis).real
    safe, unsafe = 0.0, 2.0  # shares of it; the first try is the whole
    for _ in range(12):
        share = (safe + unsafe) / 2
        if abs(nearest_safe(share * velocity, contacts) - share * velocity) > 1e-9:
            unsafe = share
        elif (safe := share) == 1.0:
            break
    return safe * velocity


def no_faster(velocity: complex, speed: float) -> complex:
    """Return the velocity, slowed to `speed` if it is faster."""
    size = abs(velocity)
    return velocity * (speed / size) if size > speed else velocity


def _project(wanted: complex, planes: Sequence[tuple[complex, float]]) -> complex:
    """Project onto half-planes (unit normal, bound >= 0), taking them in one at a time.

    If the best point so far breaks the next one, the new best point lies on that one's edge.
    """
    best = wanted
    for count, (normal, bound) in enumerate(planes):
        if (best / normal).real <= bound + _TOLERANCE:
            continue
        low, high = -math.inf, math.inf
        for earlier, its_bound in planes[:count]:
            turned = earlier / normal
            slack = its_bound - bound * turned.real
            if turned.imag > 1e-9:
                high = min(high, slack / turned.imag)
            elif turned.imag < -1e-9:
                low = max(low, slack / turned.imag)
        best = normal * complex(bound, min(max((wanted / normal).imag, low), high))
    # Rounding at nearly parallel edges must not get through.
    if any((best / normal).real > bound + 1e-8 for normal, bound in planes):
        return 0j
    return best
