"""The calibration's drive: a turn, a way forward and one sideways, each out and back, then home.

Going back by the opposite command retraces the way however the base is wired. A base that cannot
move sideways leaves that way out.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from stl_agc_bringup.calibration.log import Log
from stl_agc_bringup.calibration.response import WEAKEST, Response, fit_response
from stl_agc_core.errors import RunError
from stl_agc_core.models import WheeledModel
from stl_agc_core.motion.wiring import lever, turned_by
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.scenario.spec import Agent

LEASH = 0.45
"""Metres from its place, at which a robot is stopped for good."""

_REACH = 0.2
"""Metres from its place at which it turns back."""
_LEAST_ROOM, _SPARE = 0.18, 0.08
"""Metres that must be free around it, and how many of those it leaves unused."""
_SPEED, _TURN_RATE = 0.12, 0.7
_WAYS = ((2, 1.3), (0, 0.16), (1, 0.16))
"""Each way's axis of the twist, and its length in radians or metres."""
_HOME = (0.006, math.radians(1.5))
_REST = np.zeros(3)

Room = Callable[[Sequence[float]], float]
"""The metres that `safety` leaves around a robot at (x, y, theta)."""


class Manoeuvre:
    """Gives the input for each tick, from a log that its caller fills with poses."""

    def __init__(self, agent: Agent, period: float, log: Log, room: Room) -> None:
        assert isinstance(agent.model, WheeledModel)
        self._name, self._model, self._period = agent.name, agent.model, period
        self._log, self._room = log, room
        self._inputs: Sequence[float] = agent.model.rest_input
        self._now, self._twists = 0.0, self._drive()
        self.response: Response | None = None
        self.done = False

    def step(self, now: float, halted: bool = False) -> Sequence[float]:
        """Return the input to send now; zero while `halted`. Raises `RunError` to give up."""
        self._now, model = now, self._model
        twist = None if halted else next(self._twists, None)
        if twist is None:
            self.done, self._inputs = self.done or not halted, model.rest_input
        else:
            self._keep_within()
            wanted = model.wheel_speeds(twist.tolist())
            self._inputs = model.limit(wanted, self._inputs, self._period)
        self._log.send(now, model.twist(self._inputs))
        return self._inputs

    def _drive(self) -> Iterator[Array]:
        yield from self._rest(0.3)
        for axis, length in _WAYS:
            if axis in self._model.axes:
                yield from self._out_and_back(axis, length)
        yield from self._rest(0.6)
        self.response = fit_response(self._name, self._model, self._log)
        yield from self._home(self.response)
        yield from self._rest(0.3)

    def _rest(self, seconds: float) -> Iterator[Array]:
        while any(abs(speed) > 1e-9 for speed in self._inputs):
            yield _REST
        until = self._now + seconds
        while self._now < until:
            yield _REST

    def _out_and_back(self, axis: int, length: float) -> Iterator[Array]:
        log, twist = self._log, self._pace(axis) * np.eye(3)[axis]
        began, until = log.told[axis], self._now + 10 + 2 * length / twist[axis]
        while log.told[axis] - began < length and log.distance(ahead=0.4) < self._reach():
            if self._now > until:
                raise RunError(
                    f"the limits of {self._name}'s model let it hardly move", "Raise them."
                )
            yield twist
        yield from self._rest(0.2)
        while log.told[axis] > began:
            yield -twist
        yield from self._rest(0.2)

    def _pace(self, axis: int) -> float:
        """Return a slow speed along an axis: within the limits, quick to brake, and no crawl."""
        model, unit = self._model, np.eye(3)[axis].tolist()
        slow = min(_TURN_RATE, _SPEED / lever(model)) if axis == 2 else _SPEED
        braking = math.sqrt(0.5 * slow / (model.inertia(unit) + 1e-12))
        most = 0.7 / (model.load(model.wheel_speeds(unit)) + 1e-12)
        return float(
            max(min(slow, braking, most), (model.min_speed, model.min_turn_rate)[axis == 2])
        )

    def _home(self, response: Response) -> Iterator[Array]:
        log, until = self._log, self._now + 6.0
        home = np.array(log.marker(0))
        quickness = 0.5 / (response.delay + response.motor_lag + 0.15)
        paces = [self._pace(axis) for axis in range(3)]
        slack = np.array(_HOME) + 2 * np.array([response.position_noise, response.heading_noise])
        axes, inverse = self._model.axes, np.zeros((3, 3))
        scale = np.array([1.0, 1.0, lever(self._model)])
        in_metres = (scale[:, None] * response.matrix / scale)[:, axes]
        inverse[axes] = np.linalg.pinv(in_metres, WEAKEST / 2) * scale / scale[axes, None]
        while self._now < until:
            here = log.marker()
            way = turned_by(here[2]) @ (home - here)
            way[2] = math.remainder(way[2], math.tau)
            way = response.matrix @ inverse @ way  # what the wheels can give of it
            if math.hypot(*way[:2]) < slack[0] and abs(way[2]) < slack[1]:
                return
            twist = inverse @ (quickness * way)
            yield twist / max(math.hypot(*(twist / paces)), 1.0)

    def _reach(self) -> float:
        return min(_REACH, self._room_at(0) - _SPARE)

    def _room_at(self, row: int) -> float:
        log = self._log
        return max(self._room(log.marker(row, up)) for up in (log.up if log.up_is_known else "zy"))

    def _keep_within(self) -> None:
        first, now = self._room_at(0), self._room_at(-1)
        if first < _LEAST_ROOM or now < 0.02:
            raise RunError(
                f"`safety` leaves {self._name} {max(min(first, now), 0):.2f} m of room, "
                f"and calibration needs {_LEAST_ROOM:g} m all round",
                "Put it further from walls, obstacles and other robots.",
            )
        if (distance := self._log.distance()) > LEASH:
            raise RunError(
                f"{self._name} got {distance:.2f} m from its place, and was stopped there",
                "Keep hands off it, and check `wheel_radius` and the units of its command.",
            )
