"""The default law: observe, choose a velocity, and map it to inputs within their limits."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from stl_agc_core.control.guidance import Reference, floor_of, reference_for, wanted_velocity
from stl_agc_core.control.navigator import Navigator
from stl_agc_core.control.observer import observe
from stl_agc_core.control.recurrence import Recurrence
from stl_agc_core.funnel import excess
from stl_agc_core.kernel import Value, compile_kernel, traced
from stl_agc_core.models import Model
from stl_agc_core.models.base import Vector
from stl_agc_core.planning.goals import spans_of
from stl_agc_core.planning.planner import Planner

_TIGHT_PACE = 1.5
"""With less time than this to spare, the agent goes as fast as it can."""

Steer = Callable[[Vector, Vector], Vector]
"""Given the estimate and the wanted velocity, returns the velocity to use."""


@dataclass(frozen=True)
class Loop:
    """What is compiled into the law. Agents with equal loops can step together, as lanes."""

    model: Model
    period: float
    delay: float
    lag: float
    response: float
    timeout: float
    filtered: bool

    @classmethod
    def of(cls, planner: Planner) -> Loop:
        """Return the loop of the planner's agent."""
        scenario, agent = planner.scenario, planner.agent
        return cls(
            agent.model,
            scenario.period,
            scenario.conditions.delay,
            scenario.conditions.motor_lag,
            planner.response,
            scenario.pose_timeout(agent),
            scenario.safety.filters,
        )


class _Kernels(NamedTuple):
    observe: Callable[..., Any]
    guide: Callable[..., Any]
    drive: Callable[..., Any]


@lru_cache(maxsize=256)
def _kernels(loop: Loop, arrays: bool) -> _Kernels:
    n, m = len(loop.model.states), len(loop.model.inputs)
    observing, reading = partial(observe, loop.model, loop.response), (None, n, n)
    return _Kernels(
        compile_kernel(
            observing, None, (None, None, n), (reading, reading), reading, (n, n), arrays=arrays
        ),
        compile_kernel(partial(_guide, loop), None, None, None, n, 2, 8 + n, arrays=arrays),
        compile_kernel(partial(_drive, loop), None, n, n, n, (m, m, n), arrays=arrays),
    )


def _guide(
    loop: Loop, t: Value, before: Value, rho: Value, state: Vector, inside: Vector, leg: Vector
) -> Any:
    """Return (the wanted velocity, the height above the lower edge, the last stay in the goal)."""
    model = loop.model
    final_edge, knee, decay, ramp_end = leg[:4]
    margin = rho - final_edge + excess(t - ramp_end, knee, decay, traced)[0]
    way = [to - at for to, at in zip(leg[8:], state, strict=True)]
    reference, inertia = Reference(*leg[4:8]), model.inertia(way)
    velocity = model.insisting(
        wanted_velocity(t, rho, way, reference, loop.response, inertia), rho < 0.6
    )
    if loop.filtered:  # the filter must see a velocity that the base can really drive
        scale = 1 / traced.maximum(model.load(model.input_for(state, velocity)), 1.0)
        velocity = [scale * part for part in velocity]
    within = rho > final_edge / 2
    entered = traced.where(within, traced.where(inside[1] < before, t, inside[0]), inside[0])
    return velocity, margin, (entered, traced.where(within, t, inside[1]))


def _drive(
    loop: Loop, silence: Value, state: Vector, velocity: Vector, drift: Vector, motors: Any
) -> Any:
    """Return (the input, the motors' speeds one period on, the model's velocity meanwhile).

    The input is g^+ (velocity - f - drift), with f and g taken where it will take effect.
    """
    model = loop.model
    previous, speeds, rates = motors

    def ahead(seconds: float) -> list[Value]:
        return [x + seconds * (r + d) for x, r, d in zip(state, rates, drift, strict=True)]

    acting, midway = ahead(loop.period / 2 + loop.lag), ahead(loop.period / 2)
    against = [-(f + d) for f, d in zip(model.drift(acting), drift, strict=True)]
    if loop.filtered:  # the drift is cancelled in full, so that the direction is the filter's
        spare = traced.maximum(1 - model.load(model.input_for(acting, against)), 0.1)
        share = spare / traced.maximum(model.load(model.input_for(acting, velocity)), spare)
        velocity = [share * part for part in velocity]
    wanted = model.input_for(acting, [v + a for v, a in zip(velocity, against, strict=True)])
    limited = model.limit(wanted, previous, loop.period)
    inputs = [
        traced.where(silence > loop.timeout, rest, value)
        for rest, value in zip(model.rest_input, limited, strict=True)
    ]
    remaining = math.exp(-loop.period / loop.lag) if loop.lag else 0.0
    mean_share = loop.lag / loop.period * (1 - remaining)
    means = [u + (v - u) * mean_share for u, v in zip(inputs, speeds, strict=True)]
    moved = zip(model.drift(midway), model.velocity_from(midway, means), strict=True)
    return (
        inputs,
        [u + (v - u) * remaining for u, v in zip(inputs, speeds, strict=True)],
        [f + v for f, v in moved],
    )


class SampledLaw:
    """The law's memory, for one agent in floats or for many in arrays of lanes."""

    def __init__(
        self, loop: Loop, t: float, start: Vector, priors: Vector, arrays: bool = False
    ) -> None:
        """`priors` come from `priors_of`."""
        n, rest = len(start), loop.model.rest_input
        self._loop, self._kernels = loop, _kernels(loop, arrays)
        self._belief = (t, start, priors[:n])
        self._gates = (priors[n : 2 * n], priors[2 * n :])
        self._motors = (rest, rest, (0.0,) * n)
        memory = math.ceil((loop.delay + loop.timeout + 1) / loop.period) + 2
        self._readings = deque([(t, (0.0,) * n, (0.0,) * n)], maxlen=memory)
        self.heard: Value = t
        """When a pose last came."""
        self.estimate: Vector = start
        self.inside: Vector = (-math.inf, -math.inf)
        """When the agent last entered its goal, and when it was last inside."""
        self.goal: Any = None
        self.settings: Vector = ()

    @staticmethod
    def priors_of(navigator: Navigator, t: float, start: Sequence[float]) -> tuple[float, ...]:
        """Return, per state: the drift to expect at first, and the two parts of the gate."""
        planner, stop = navigator.planner, navigator.stop
        model = planner.agent.model
        drift = [0.0] * len(start) if t else planner.expected_pull(start, 0.0)
        largest = [max(-low, high) for low, high in model.input_limits]
        speeds = []
        for row, way, span, pull in zip(
            model.input_matrix(start),
            np.subtract(stop.trip.target, start).tolist(),
            spans_of(planner.scenario, planner.agent, start),
            drift,
            strict=True,
        ):
            driven = sum(abs(g) * u for g, u in zip(row, largest, strict=True) if g)
            planned = (
                5 * abs(way) / max(stop.arrive - t, planner.response) + span / planner.response
            )
            speeds.append(min(driven, planned) + 2 * abs(pull))
        noise = model.noise(planner.scenario.conditions)
        gates = [6 * s + v * planner.response / 4 for s, v in zip(noise, speeds, strict=True)]
        return (*drift, *gates, *speeds)

    @staticmethod
    def settings_of(navigator: Navigator, t: float, state: Sequence[float]) -> tuple[float, ...]:
        """Return the numbers that the law needs for the navigator's present leg."""
        leg, stop, planner = navigator.leg, navigator.stop, navigator.planner
        funnel = leg.funnel
        if navigator.hurrying or stop.pace < _TIGHT_PACE:
            reference = Reference(floor_of(funnel), 0.0, 0.0, t)
        else:
            brisk = (
                max(stop.trip.to_aim, planner.response) if planner.scenario.safety.filters else 0.0
            )
            reference = reference_for(leg, t, leg.goal.rho(state), planner.response, brisk)
        edge = (
            funnel.rho_max - funnel.gamma_inf,
            funnel.knee,
            funnel.decay,
            leg.begin + funnel.ramp,
        )
        return (*edge, *reference, *leg.goal.aim_from(state))

    def step(
        self,
        t: float,
        pose: Vector,
        age: float,
        fresh: Value,
        steer: Steer | None = None,
        halt: bool = False,
    ) -> tuple[Vector, Value]:
        """Return the input, and the estimated height above the funnel's lower edge.

        `fresh` is 1 where the pose is new, and was taken `age` seconds ago, and 0 where none came.
        """
        kernels, readings = self._kernels, self._readings
        last = readings[-1]
        back = math.ceil((last[0] - t + age) / self._loop.period - 1e-6)
        near = readings[-min(back + 1, len(readings))] if back > 0 else last
        state, odometer, belief = kernels.observe(
            t, (fresh, t - age, pose), (near, last), self._belief, self._gates
        )
        velocity, margin, self.inside = kernels.guide(
            t, last[0], self.goal.rho(state), state, self.inside, self.settings
        )
        if steer:
            velocity = steer(state, velocity)
        self.heard = self.heard + fresh * (t - self.heard)
        silence = math.inf if halt else t - self.heard
        motors = kernels.drive(silence, state, velocity, belief[2], self._motors)
        readings.append((t, odometer, motors[2]))
        self.estimate, self._belief, self._motors = state, belief, motors
        return motors[0], margin

    def recurrence(self) -> Recurrence:
        """Return `step` as a pure function. Its room is the margin, below which repairs begin."""
        loop = self._loop

        def step(t: Value, pose: Vector, fixed: Any, memory: Any, rho_of: Any) -> Any:
            (gates, settings), (_, last, belief, inside, motors) = fixed, memory
            state, odometer, belief = observe(
                loop.model, loop.response, t, (1.0, t, pose), (last, last), belief, gates
            )
            velocity, margin, inside = _guide(
                loop, t, last[0], rho_of(state), state, inside, settings
            )
            motors = _drive(loop, 0.0, state, velocity, belief[2], motors)
            return motors[0], (state, (t, odometer, motors[2]), belief, inside, motors), margin

        memory = (self.estimate, self._readings[-1], self._belief, self.inside, self._motors)
        return Recurrence(step, (self._gates, self.settings), memory)

    def resume(self, t: float, memory: Any) -> None:
        """Go on from the memory that the recurrence left at time t."""
        self.estimate, (_, odometer, rates), self._belief, self.inside, self._motors = memory
        self._readings.append((t, odometer, rates))
        self.heard = t
