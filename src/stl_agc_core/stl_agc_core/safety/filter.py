"""The filter on one robot's command: the nearest velocity that keeps the safety limits."""

from __future__ import annotations

import cmath
import math
from collections.abc import Collection, Sequence

from stl_agc_core.safety.constraint import (
    Contact,
    Others,
    Surroundings,
    nearest_safe,
    no_faster,
    safe_along,
)
from stl_agc_core.scenario.spec import Scenario

_DEEP = 0.7
"""The share of a margin beyond which a robot backs out. No robot that passes by gets so far."""
_WEDGED_AFTER = 1.0
"""Seconds held up between two things that it all but touches, after which a robot crawls out."""


class SafetyFilter:
    """Keeps one robot's separation, and its body off the obstacles and inside the arena."""

    def __init__(self, scenario: Scenario, name: str) -> None:
        self._surroundings = Surroundings(scenario, name)
        self._own = self._surroundings.own
        self._holonomic = scenario.agents[name].model.holonomic
        self._time = -math.inf
        self._velocity = 0j
        self._deep_ticks = 0
        self._wedged = 0.0

    def idle(self, t: float, position: Sequence[float], velocity: Sequence[float]) -> None:
        """Let a tick pass in which the command needs no filtering."""
        self._surroundings.trail.append((t, complex(position[0], position[1])))
        last = self._velocity if t - self._time < 5 * self._own.period else 0j
        self._time, self._deep_ticks = t, 0
        self._follow(last, complex(velocity[0], velocity[1]))

    def _follow(self, last: complex, velocity: complex) -> None:
        own = self._own
        change = no_faster(velocity, own.speed) - last
        self._velocity = last + no_faster(change, own.acceleration * own.period)

    def apply(
        self,
        t: float,
        position: Sequence[float],
        wanted: Sequence[float],
        others: Others | None = None,
        among: Collection[str] | None = None,
    ) -> Sequence[float]:
        """Return the velocity (vx, vy) to command: `wanted` itself if there is nothing to change.

        Call it, or `idle`, once per tick. All is in the world frame, and `position` is the robot's
        estimate for now. Only the robots `among` count, if that is given. The result stays safe if
        it is scaled down. It is zero while one is missing from `others`, or a number is not finite.
        """
        own, others = self._own, others or {}
        at, asked = complex(position[0], position[1]), complex(wanted[0], wanted[1])
        last = self._velocity if t - self._time < 5 * own.period else 0j
        self._time, self._velocity = t, 0j
        if not cmath.isfinite(at + asked):
            return (0.0, 0.0)
        speed = max(min(abs(asked), own.speed), abs(last), own.dead_band, self._escape_speed)
        contacts = self._surroundings.contacts(t, at, speed, others, among)
        if contacts is None:
            return (0.0, 0.0) if asked else wanted
        velocity = asked
        # The base's own limits are left to the caller, unless the constraint needs them now.
        if contacts or own.speed == own.cruise:
            velocity = no_faster(velocity, own.speed)
        if contacts:
            velocity = self._constrain(t, velocity, last, contacts, speed)
            if not self._holonomic:
                velocity = safe_along(cmath.rect(1.0, position[2]), velocity, contacts)
        self._follow(last, velocity)
        return wanted if velocity == asked else (velocity.real, velocity.imag)

    @property
    def _escape_speed(self) -> float:
        return self._own.cruise / 2 if self._deep_ticks else 0.0

    def _constrain(
        self, t: float, velocity: complex, last: complex, contacts: list[Contact], speed: float
    ) -> complex:
        own = self._own
        deep = [contact for contact in contacts if contact.gap < -_DEEP * contact.margin]
        self._deep_ticks = self._deep_ticks + 1 if deep else 0
        crawl = max(own.cruise / 5, own.dead_band)
        tight = [item for item in contacts if item.gap < item.margin / 2 and item.spread < 1.5]
        change = own.period if len(tight) > 1 and abs(last) <= 1.01 * crawl else -own.period
        self._wedged = min(max(self._wedged + change, 0.0), 1.2 * _WEDGED_AFTER)
        if self._wedged > _WEDGED_AFTER:  # two fans that face each other leave no way out
            speed = min(speed, crawl)
            contacts = [item._replace(spread=0.0) if item in tight else item for item in contacts]
        if self._deep_ticks > 3:
            out = own.rate * sum(contact.gap * contact.bearing for contact in deep)
            out *= max(1.0, own.dead_band / (abs(out) or 1.0))
            velocity = nearest_safe(velocity, contacts) + no_faster(out, speed)
        velocity = no_faster(velocity, speed)
        if own.acceleration < math.inf:
            # What acceleration there is must go into braking first, not into a change of mind.
            step = max(own.acceleration * own.period, own.dead_band)
            velocity = last + no_faster(nearest_safe(velocity, contacts) - last, step)
        velocity = nearest_safe(velocity, contacts)
        if 0 < abs(velocity) < own.dead_band:  # the base may round it up
            raised = velocity * (own.dead_band / abs(velocity))
            if nearest_safe(raised, contacts) != raised:
                return 0j
        return velocity
