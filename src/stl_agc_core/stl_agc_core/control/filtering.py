"""Where the safety filter meets the law. It is idle while all robots keep their contracts."""

from __future__ import annotations

import math

from stl_agc_core.contracts.tube import Tube
from stl_agc_core.control.encounters import Encounter
from stl_agc_core.control.replanner import Replanner
from stl_agc_core.models.base import Vector
from stl_agc_core.safety.constraint import Others
from stl_agc_core.safety.filter import SafetyFilter
from stl_agc_core.safety.margins import margins_of, robots_of

_SCAN = 0.2
"""Seconds between two looks at which robots are near."""
_PUSH = 0.6
"""Metres by which a robot may be moved between two looks, beyond what it can drive."""
_EXPECTED = 2.0
"""Seconds for which a robot that has just strayed is expected to stay where it is."""


class Filtering:
    """Passes a robot's velocity through the filter, against whatever the contracts do not cover."""

    def __init__(self, replanner: Replanner) -> None:
        scenario, name = replanner.scenario, replanner.name
        self._replanner, self._filter = replanner, SafetyFilter(scenario, name)
        own, self._separation = margins_of(scenario, name), scenario.safety.separation or 0.0
        self._noise, self._period = own.noise, own.period
        self._speeds = {
            other: margins_of(scenario, other).speed
            for other in (robots_of(scenario) if self._separation else ())
            if other != name
        }
        self._timeout = scenario.pose_timeout(scenario.agents[name]) + scenario.conditions.delay
        speed = max([own.speed, *self._speeds.values()])
        self._reach = self._separation + 4 * speed / own.rate + 2 * speed * speed / own.acceleration
        self._sight = self._reach + 2 * speed * _SCAN + _PUSH
        self._time, self._next_scan = 0.0, -math.inf
        self._others: Others = {}
        self._near: list[str] = []
        self._encounters: dict[str, Encounter] = {}
        self._astray_since: dict[str, float] = {}
        self._reported: object = None
        self.active = False
        """Whether the filter changed the last command by much."""
        self.last_active = -math.inf

    def at(self, t: float, others: Others | None) -> Filtering:
        """Get ready for the tick at t."""
        self._time, self._others = t, others or {}
        return self

    def strays(self) -> dict[str, tuple[float, float, float]]:
        """Return x and y of each robot nearby that is outside its tube, and for how long."""
        found = {}
        for name, since in self._astray_since.items():
            if name in self._near and (seen := self._others.get(name)):
                found[name] = (seen[0], seen[1], max(_EXPECTED, 2 * (self._time - since)))
        return found

    def __call__(self, state: Vector, velocity: Vector, rho: float) -> Vector:
        """Return the safe velocity."""
        t, wanted = self._time, (velocity[0], velocity[1])
        suspects = self._suspects(state[0], state[1], rho >= 0) if self._speeds else []
        if rho >= 0 and not suspects:
            self.active = False
            self._filter.idle(t, state, wanted)
            return velocity
        safe = self._filter.apply(t, state, wanted, self._others, suspects)
        self.active = math.dist(safe, wanted) > 0.2 * math.hypot(*wanted) + 0.01
        if self.active:
            self.last_active, replanner = t, self._replanner
            if self._reported is not replanner.plan:
                self._reported = replanner.plan
                cost = ", at the cost of the deadline" if replanner.too_late else ""
                replanner.report(t, "safety", f"safety is changing the command{cost}")
        return (safe[0], safe[1], velocity[2])

    def _suspects(self, x: float, y: float, inside: bool) -> list[str]:
        """Return the robots within reach that the contracts do not keep away."""
        t, others, unseen = self._time, self._others, (x, y, math.inf)
        if t >= self._next_scan:
            self._next_scan = t + _SCAN
            self._near = [
                name
                for name, speed in self._speeds.items()
                for at_x, at_y, age in (others.get(name, unseen),)
                if not math.hypot(at_x - x, at_y - y) - speed * abs(age) > self._sight
            ]
        suspects, own = [], None
        for name in self._near:
            at_x, at_y, age = others.get(name, unseen)
            if math.hypot(at_x - x, at_y - y) - self._speeds[name] * abs(age) > self._reach:
                continue
            tube, mine = self._replanner.tube_of(name), self._replanner.plan.path
            if tube is None or not (abs(age) < self._timeout and math.isfinite(at_x + at_y)):
                self._astray_since.setdefault(name, t)
                suspects.append(name)
                continue
            offset, width = tube.offset(t - age, at_x, at_y)
            if offset > width + self._noise:
                self._astray_since.setdefault(name, t)
                suspects.append(name)
                continue
            self._astray_since.pop(name, None)
            own = mine.offset(t, x, y)[0] if own is None else own
            if not inside or own + max(offset - self._noise, 0.0) > self._encounter(
                name, mine, tube
            ).gap(t):
                suspects.append(name)
        return suspects

    def _encounter(self, name: str, own: Tube, other: Tube) -> Encounter:
        known = self._encounters.get(name)
        if known is None or known.own is not own or known.other is not other:
            replanner = self._replanner
            known = Encounter(replanner.scenario, replanner.name, own, other, self._time)
            self._encounters[name] = known
        return known
