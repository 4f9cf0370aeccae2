"""The filter on one robot's command: steering proposes, and the constraint has the last word."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

from stl_agc_core.safety.constraint import Contact, Others, Surroundings, nearest_safe, no_faster
from stl_agc_core.safety.steering import Steering
from stl_agc_core.scenario.spec import Scenario

_DEEP = 0.7
"""The share of a margin beyond which a robot backs out. No robot that passes by gets so far."""
_WEDGED_AFTER = 1.0
"""Seconds at a standstill within two margins, after which a robot crawls out between them."""


class SafetyFilter:
    """Keeps one robot's separation, and its body off the obstacles and inside the arena."""

    def __init__(self, scenario: Scenario, name: str, response_time: float) -> None:
        self._surroundings = Surroundings(scenario, name)
        self._steering = Steering(scenario, name, self._surroundings, response_time)
        self._own = self._surroundings.own
        self._time = -math.inf
        self._velocity = 0j
        self._deep_ticks = 0
        self._wedged_since = math.inf

    def apply(
        self,
        t: float,
        position: Sequence[float],
        wanted: Sequence[float],
        aim: Sequence[float],
        others: Others | None = None,
    ) -> Sequence[float]:
        """Return the velocity (vx, vy) to command: `wanted` itself if there is nothing to change.

        Call it once per tick. All is in the world frame: `position` is the robot's estimate for
        now, and `aim` where its law is heading. The result stays safe if it is scaled down. It is
        zero while a robot is missing from `others`, or a number is not finite.
        """
        own, others = self._own, others or {}
        at, asked = complex(position[0], position[1]), complex(wanted[0], wanted[1])
        last = self._velocity if t - self._time < 5 * own.period else 0j
        self._time, self._velocity = t, 0j
        if not cmath.isfinite(at + asked):
            return (0.0, 0.0)
        speed = max(min(abs(asked), own.speed), abs(last), own.dead_band, self._escape_speed)
        contacts = self._surroundings.contacts(t, at, speed, others)
        if contacts is None:
            return (0.0, 0.0) if asked else wanted
        velocity = self._steering.steer(t, at, asked, complex(aim[0], aim[1]), others)
        # The base's own limits are left to the caller, unless the constraint needs them now.
        if contacts or own.speed == own.cruise:
            velocity = no_faster(velocity, own.speed)
        if contacts:
            velocity = self._constrain(t, velocity, last, contacts, speed)
        self._velocity = last + no_faster(
            no_faster(velocity, own.speed) - last, own.acceleration * own.period
        )
        return wanted if velocity == asked else (velocity.real, velocity.imag)

    @property
    def _escape_speed(self) -> float:
        return self._own.cruise / 2 if self._deep_ticks else 0.0

    def _constrain(
        self, t: float, velocity: complex, last: complex, contacts: list[Contact], speed: float
    ) -> complex:
        own = self._own
        inside = [contact for contact in contacts if contact.gap <= 0]
        deep = [contact for contact in inside if contact.gap < -_DEEP * contact.margin]
        self._deep_ticks = self._deep_ticks + 1 if deep else 0
        if len(inside) < 2:
            self._wedged_since = math.inf
        elif abs(last) < 1e-6:
            self._wedged_since = min(self._wedged_since, t)
        if t - self._wedged_since > _WEDGED_AFTER:
            speed = min(speed, max(own.cruise / 5, own.dead_band))
            contacts = [
                contact._replace(spread=0.0)
                if contact.gap <= 0 and contact.spread < 1.5
                else contact
                for contact in contacts
            ]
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
