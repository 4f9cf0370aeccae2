"""The filter on a coupled command, which keeps the coupling from pulling a robot through a limit.

The controller's own filter has already kept its margins. This one allows all that the robot can
still brake from, so it leaves alone a path that passes a limit closely.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

from stl_agc_core.models import WheeledModel
from stl_agc_core.safety.constraint import Contact, nearest_safe
from stl_agc_core.scenario.spec import Scenario

_LEAST_HORIZON = 0.15
"""Seconds: no real loop is as quick as one whose conditions were understated."""
_LEAST_ROOM = 0.003
"""Metres that are kept even from exact poses."""


class LastFilter:
    """Limits the speed towards each thing to its gap over a horizon. Two robots take half each."""

    def __init__(self, scenario: Scenario, name: str, model: WheeledModel) -> None:
        conditions, safety = scenario.conditions, scenario.safety
        self._scenario, self._model, self._floor = scenario, model, safety.floor
        self._separation, self._lag = safety.separation or 0.0, conditions.motor_lag
        self._horizon = max(conditions.delay + scenario.period + 2 * self._lag, _LEAST_HORIZON)
        self._noise = 3 * conditions.position_noise
        self._slip = min(0.03 + 2 * conditions.heading_noise, 0.3)
        self.top_speeds = {
            other: agent.model.top_speed
            for other, agent in scenario.agents.items()
            if self._separation and other != name and isinstance(agent.model, WheeledModel)
        }
        """Of the robots that it keeps apart from."""
        self._others: dict[str, deque[tuple[float, complex]]] = {}
        """Each one's positions of the last moments, which give its velocity."""

    @property
    def sees_all(self) -> bool:
        """Whether every robot that it keeps apart from has been seen."""
        return len(self._others) == len(self.top_speeds)

    def see(self, name: str, measured: float, state: Sequence[float]) -> None:
        """Take an agent's state, and the instant at which it was measured."""
        if name in self.top_speeds:
            trail = self._others.setdefault(name, deque())
            trail.append((measured, complex(state[0], state[1])))
            while len(trail) > 2 and measured - trail[1][0] >= _LEAST_HORIZON:
                trail.popleft()

    def apply(
        self,
        now: float,
        measured: float,
        state: Sequence[float],
        inputs: Sequence[float],
        previous: Sequence[float],
    ) -> Sequence[float]:
        """Return the safe input nearest to `inputs`. `previous` is the one that was sent last."""
        model = self._model
        vx, vy, turn = model.velocity_from(state, inputs)
        moving = complex(*model.velocity_from(state, previous)[:2])
        rest = complex(state[0], state[1]) + moving * (now - measured + self._lag)
        wanted = complex(vx, vy)
        safe = nearest_safe(wanted, self._contacts(now, rest, abs(wanted)))
        if safe == wanted:
            return inputs
        if abs(safe) < model.min_speed:  # the base would round it up
            safe = 0j
        slower = model.input_for(state, (safe.real, safe.imag, turn))
        return [value / max(model.load(slower), 1.0) for value in slower]

    def _contacts(self, now: float, rest: complex, speed: float) -> list[Contact]:
        """Return what limits the velocity, seen from where the robot would come to rest."""
        room = self._model.footprint + _LEAST_ROOM + self._noise
        reach = room + 2 * speed * self._horizon + 2 * speed**2 / self._model.max_acceleration
        found = [
            self._contact(
                (point - rest) * math.copysign(1.0, distance), distance - room, self._slip
            )
            for point, distance in self._floor.nearby(rest.real, rest.imag, reach)
        ]
        room = self._separation + _LEAST_ROOM + math.sqrt(2) * self._noise
        for name, trail in self._others.items():
            (earlier, before), (measured, at) = trail[0], trail[-1]
            velocity, age = (at - before) / max(measured - earlier, _LEAST_HORIZON), now - measured
            its_rest = at + velocity * (age + self._lag)
            gap, spread = min(abs(at - rest), abs(its_rest - rest)) - room, self._slip
            usual = self._scenario.conditions.delay
            if age > usual + self._scenario.pose_timeout(self._scenario.agents[name]):
                gap, spread = gap - self.top_speeds[name] * age, math.pi  # it may be anywhere near
            found.append(self._contact(at - rest, gap / 2, spread))
        return found

    def _contact(self, towards: complex, gap: float, spread: float) -> Contact:
        braking = self._model.max_acceleration
        speed = min(gap / self._horizon, math.sqrt(braking * gap)) if gap > 0 else 0.0
        if not towards:
            return Contact(1 + 0j, math.pi, speed, gap, 0.0)
        return Contact(towards / abs(towards), spread, speed, gap, 0.0)
