"""One step of the sampled law: observe, choose a velocity, and map it to inputs.

This is the only statement of the law. It is compiled for floats in a node, for arrays in the batch
loop, and to C for long runs.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from stl_agc_core.contracts.funnel import excess
from stl_agc_core.control.observer import Belief, Gate, Measurement, Odometer, updated
from stl_agc_core.control.recurrence import Robustness
from stl_agc_core.control.reference import Reference, wanted_velocity
from stl_agc_core.models import Model
from stl_agc_core.models.base import Vector
from stl_agc_core.numerics.kernel import Value, traced
from stl_agc_core.planning.planner import Planner

Filter = Callable[[Vector, Vector], Vector]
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


class Settings(NamedTuple):
    """The numbers of the leg in force."""

    final_edge: Value
    """rho_max - gamma_inf."""
    knee: Value
    decay: Value
    ramp_end: Value
    reference: Reference
    aim: Vector


class Stay(NamedTuple):
    """When the agent last entered its goal, and when it was last seen inside."""

    entered: Value
    last: Value


class Motors(NamedTuple):
    """The last command, and the speeds that the lagging motors have one period after it."""

    command: Vector
    speeds: Vector


class Memory(NamedTuple):
    """What the law carries from one tick to the next."""

    estimate: Vector
    heard: Value
    """When a pose last came."""
    odometer: Odometer
    belief: Belief
    stay: Stay
    motors: Motors


def step(
    loop: Loop,
    t: Value,
    seen: Measurement,
    halt: Value,
    memory: Memory,
    gate: Gate,
    leg: Settings,
    rho_of: Robustness,
    safe: Filter | None,
) -> tuple[Memory, Value]:
    """Return the next memory, which holds the command, and the height above the lower edge.

    `halt` is infinite where the agent must stand still, and otherwise 0.
    """
    model = loop.model
    belief = updated(memory.belief, seen, gate, model, loop.response)
    state = belief.estimate(t, memory.odometer)

    rho = rho_of(state)
    margin = rho - leg.final_edge + excess(t - leg.ramp_end, leg.knee, leg.decay, traced)[0]
    within, stay = rho > leg.final_edge / 2, memory.stay
    entered = traced.where(stay.last < memory.odometer.time, t, stay.entered)
    stay = Stay(traced.where(within, entered, stay.entered), traced.where(within, t, stay.last))

    way = [to - at for to, at in zip(leg.aim, state, strict=True)]
    velocity = model.insisting(
        wanted_velocity(t, rho, way, leg.reference, loop.response, model.inertia(way)), rho < 0.6
    )
    if loop.filtered:  # the filter must see a velocity that the base can really drive
        scale = 1 / traced.maximum(model.load(model.input_for(state, velocity)), 1.0)
        velocity = [scale * part for part in velocity]
    if safe is not None:
        velocity = safe(state, velocity)

    heard = memory.heard + seen.fresh * (t - memory.heard)
    motors, rate = _drive(loop, t - heard + halt, state, velocity, belief.drift, memory)
    odometer = Odometer(t, memory.odometer.at(t), rate)
    return Memory(state, heard, odometer, belief, stay, motors), margin


def _drive(
    loop: Loop, silence: Value, state: Vector, velocity: Vector, drift: Vector, memory: Memory
) -> tuple[Motors, Vector]:
    """Return the motors, and the velocity that the model expects of them until the next tick.

    The input is g^+ (velocity - f - drift), with f and g taken where it will take effect.
    """
    model = loop.model
    (previous, speeds), rates = memory.motors, memory.odometer.rate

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
    speeds = [u + (v - u) * remaining for u, v in zip(inputs, speeds, strict=True)]
    return Motors(inputs, speeds), [f + v for f, v in moved]
