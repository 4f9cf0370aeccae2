"""What one agent's inputs can do, and how closely its loop follows a path."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import lru_cache
from itertools import pairwise

import numpy as np

from stl_agc_core.models import Model, WheeledModel
from stl_agc_core.models.base import Vector
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.numerics.kernel import Kernel, Value, compile_kernel
from stl_agc_core.planning.pace import Pace
from stl_agc_core.planning.track import Track
from stl_agc_core.planning.tuning import response_time, sideways_slack
from stl_agc_core.safety.margins import margins_of
from stl_agc_core.scenario.coupling import pull_on
from stl_agc_core.scenario.spec import Scenario

NEVER = 1e9
"""Seconds that stand for a way which the inputs cannot drive at all."""
_ROBOT_UNITS = (0.3, 0.3, 0.9)
"""Metres and radians: a comfortable depth inside a goal."""
_STATIONS = np.linspace(0.0, 1.0, 5)
_SPEEDS = np.geomspace(1 / NEVER, 1e6, 31)


@lru_cache(maxsize=256)
def demand_of(model: Model, free: tuple[bool, ...]) -> Kernel:
    """Return a kernel of (states, velocities) for arrays: the inputs, and their load."""

    def demand(state: Vector, velocity: Vector) -> tuple[Vector, Value]:
        driven = [v - f for v, f in zip(velocity, model.drift(state), strict=True)]
        inputs = model.input_for(state, driven, free)
        return inputs, model.load(inputs)

    return compile_kernel(demand, len(free), len(free), arrays=True)


def units_of(scenario: Scenario, name: str) -> Array:
    """Return, per state, how deep inside a goal is deep enough."""
    agent = scenario.agents[name]
    robot = isinstance(agent.model, WheeledModel)
    plain = _ROBOT_UNITS if robot else 5 * np.array(agent.model.spans(agent.start))
    return np.asarray(np.maximum(plain, 20 * np.array(agent.model.noise(scenario.conditions))))


class Mover:
    """One agent, as the planner sees it."""

    def __init__(
        self,
        scenario: Scenario,
        name: str,
        free: tuple[bool, ...],
        neighbors: Mapping[str, Track] | None = None,
        limited: bool = True,
    ) -> None:
        """No task reads the `free` states. With `neighbors`, their coupling is allowed for."""
        self.scenario, self.agent, self.name = scenario, scenario.agents[name], name
        self.model, self.free, self._neighbors = self.agent.model, free, neighbors
        self.pulled = bool(neighbors)
        self.robot = self.model if isinstance(self.model, WheeledModel) else None
        self.unit, self.response = units_of(scenario, name), response_time(scenario, self.agent)
        self.limited, self.cruise = limited, math.inf
        """`cruise` is a robot's speed in any direction, within what safety allows."""
        self.top = np.full(len(free), math.inf)
        """Per state, a speed that the agent's own inputs never pass."""
        self._allowed = math.inf
        if self.robot and limited:
            if scenario.safety.filters:
                self._allowed = margins_of(scenario, name).speed
            self.cruise = min(self.robot.sure_speed, self._allowed)
            spin = self.robot.spin_rate
            self.top[:] = (*[self.robot.top_speed] * 2, min(spin, self.robot.max_turn_rate))
        self.inert = bool(limited and self.model.inertia((1.0,) * len(free)))
        """Whether its acceleration is limited."""
        self.error = self._error()
        """Per state, how far from its path the agent may seem to be when nothing is amiss."""
        self.least = float(np.where(free, 0.0, self.error / self.unit).max())
        """That error in units: the least depth that is worth anything."""

    def _error(self) -> Array:
        conditions = self.scenario.conditions
        error = 3 * np.array(self.model.noise(conditions)) + 2e-3 * self.unit
        if self.robot:
            speed = min(self.cruise, 1.0)
            late = conditions.motor_lag / 4 + 1.5 * conditions.gain_error * self.response
            error += late * np.array([speed, speed, min(self.top[2], 1.0)])
            bands = (self.robot.min_speed, self.robot.min_speed, self.robot.min_turn_rate)
            error += self.response * np.array(bands) / 2
            error[:2] = np.maximum(error[:2], 1.5 * sideways_slack(self.scenario, self.agent))
        return np.asarray(error)

    def window(self, pace: Pace) -> float:
        """Return the seconds over which a change of velocity is spread."""
        period, lag = self.scenario.period, self.scenario.conditions.motor_lag
        if pace.glides and self.robot:  # long enough for a start, or a bend of 60 degrees
            return 1.02 * pace.share * self.cruise / self.robot.max_acceleration
        gentle = max(pace.calm * self.response, min(2.0, 1 + 10 * pace.calm) * lag)
        return max(gentle, period if self.inert or pace.calm else period / 100)

    def guard(self, pace: Pace) -> float:
        """Return the seconds that are kept clear of a window's ends."""
        spare = 2 * self.scenario.period + self.scenario.conditions.delay
        return self.window(pace) / 2 + pace.calm * spare

    def pull(self, times: Array, states: Array) -> Array:
        """Return the coupling that the neighbours' tracks predict, one row per time."""
        pull = np.zeros(states.shape)
        if self._neighbors:
            placed = {name: list(track.at(times).T) for name, track in self._neighbors.items()}
            rows = pull_on(self.scenario, self.agent, {**placed, self.name: list(states.T)}, np)
            for column, row in enumerate(rows):
                pull[:, column] = row
        return pull

    def load(self, times: Array, states: Array, velocities: Array) -> Array:
        """Return the share of its limits that the agent needs, one per row."""
        if not self.limited:
            return np.zeros(len(states))
        if not self.model.holonomic:  # it will face where it goes
            states = np.column_stack([states[:, :2], np.arctan2(*velocities.T[1::-1])])
        driven = (velocities - self.pull(times, states)) * np.logical_not(self.free)
        load = demand_of(self.model, self.free)(states.T, driven.T)[1]
        if self._allowed < math.inf:
            load = np.maximum(load, np.hypot(velocities[:, 0], velocities[:, 1]) / self._allowed)
        return np.where(np.isnan(load), math.inf, load) + np.zeros(len(states))

    def least_times(self, points: Array, t: float) -> Array:
        """Return the seconds for each straight piece between points, setting off about time t."""
        ways = np.diff(points, axis=0)
        states = (points[:-1, None] + _STATIONS[:, None] * ways[:, None]).reshape(-1, ways.shape[1])
        ways = np.repeat(ways, len(_STATIONS), axis=0)
        times = np.full(len(states), t)
        if self.robot and not self._neighbors:  # the load is proportional to the speed
            seconds = self.load(times, states, ways)
        else:
            seconds = 1 / self._fastest(times, states, ways)
            if self._neighbors:  # they move meanwhile
                times += np.minimum(seconds, 1e6).cumsum() / len(_STATIONS)
                seconds = 1 / self._fastest(times, states, ways)
        return np.asarray(seconds.reshape(-1, len(_STATIONS)).max(axis=1))

    def times_in_tow(self, points: Array, t: float, share: float) -> Array:
        """Return the same at a share of the speed, for pieces that may have to await the pull."""
        assert self._neighbors
        last, found = max(track.end for track in self._neighbors.values()), []
        for pair in pairwise(points):
            waits = np.linspace(0.0, max(last - t, 0.0), 40)
            states = np.tile(pair, (len(waits), 1))
            ways = np.tile(pair[1] - pair[0], (len(states), 1))
            slowest = self._fastest(t + waits.repeat(2), states, ways).reshape(-1, 2).min(axis=1)
            found.append((waits + 1 / (share * slowest)).min())
            t += found[-1]
        return np.array(found)

    def _fastest(self, times: Array, states: Array, ways: Array) -> Array:
        """Return the greatest speed within the limits, in ways per second."""
        speeds = np.tile(_SPEEDS, (len(states), 1))
        rows, ratio = np.arange(len(states)), _SPEEDS[1] / _SPEEDS[0]
        at, where = np.repeat(times, len(_SPEEDS)), np.repeat(states, len(_SPEEDS), axis=0)
        for _ in range(2):
            velocities = (speeds[:, :, None] * ways[:, None]).reshape(where.shape)
            allowed = self.load(at, where, velocities).reshape(speeds.shape) <= 1
            best = speeds[rows, (allowed * np.arange(len(_SPEEDS))).argmax(axis=1)]
            speeds = best[:, None] * np.geomspace(1.0, ratio, len(_SPEEDS))
            ratio = ratio ** (1 / 15)
        return np.asarray(np.where(best >= _SPEEDS[-1], math.inf, best))
