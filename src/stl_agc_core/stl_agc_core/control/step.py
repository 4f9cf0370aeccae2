"""One step of the sampled law: observe, follow the path, filter, and map to inputs.

This is the only statement of the law. It is compiled for floats in a node, for arrays in the batch
loop, and to C for long runs.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

from stl_agc_core.contracts.tube import groups_of
from stl_agc_core.control.observer import Belief, Gate, Measurement, Odometer, updated
from stl_agc_core.control.reference import Piece
from stl_agc_core.control.unicycle import steered
from stl_agc_core.formula.values import wrap
from stl_agc_core.models import Model
from stl_agc_core.models.base import Vector
from stl_agc_core.numerics.kernel import Value, clip, dot, traced
from stl_agc_core.planning.tuning import response_time, sideways_slack
from stl_agc_core.scenario.spec import Agent, Scenario

Filter = Callable[[Vector, Vector, Value], Vector]
"""Given the estimate, the wanted velocity and rho, returns the velocity to use."""

SLIP = 0.5
"""The share of the path's speed that a base may lack or exceed, and have it learnt as drift."""


@dataclass(frozen=True)
class Loop:
    """What is compiled into the law. Agents with equal loops can step together, as lanes."""

    model: Model
    period: float
    delay: float
    lag: float
    response: float
    timeout: float
    free: tuple[bool, ...]
    """The states that no task reads. They are held with whatever input is left over."""
    slack: float = 0.0
    """See `sideways_slack`."""

    @classmethod
    def of(cls, scenario: Scenario, agent: Agent, free: tuple[bool, ...]) -> Loop:
        """Return an agent's loop."""
        conditions, response = scenario.conditions, response_time(scenario, agent)
        timing = (scenario.period, conditions.delay, conditions.motor_lag, response)
        return cls(
            agent.model,
            *timing,
            scenario.pose_timeout(agent),
            free,
            sideways_slack(scenario, agent),
        )


class Tuning(NamedTuple):
    """The numbers that stay the same for a whole mission, one of each per state."""

    gate: Gate
    most_drift: Vector
    """What the observer may learn at rest. A stall looks like more, and must not be cancelled."""
    stiffness: Vector
    """By how much the coupling falls as the state rises, in 1/s."""


class Motors(NamedTuple):
    """The last command, and the speeds that the lagging motors have one period after it."""

    command: Vector
    speeds: Vector


class Memory(NamedTuple):
    """What the law carries from one tick to the next."""

    estimate: Vector
    heard: Value
    """When a pose last came."""
    inside: Value
    """When the agent was last inside its tube."""
    odometer: Odometer
    belief: Belief
    motors: Motors


def step(
    loop: Loop,
    t: Value,
    seen: Measurement,
    halt: Value,
    memory: Memory,
    tuning: Tuning,
    piece: Piece,
    safe: Filter | None,
) -> tuple[Memory, Value]:
    """Return the next memory, which holds the command, and rho: positive inside the tube.

    `halt` is infinite where the agent must stand still, and otherwise 0.
    """
    model, ahead = loop.model, piece.velocity_at(t + loop.period / 2)

    # 1. The observer gives the state now, and the drift that the model lacks.
    belief = updated(memory.belief, seen, tuning.gate, model, loop.response)
    if model.angles:
        most = [rest + SLIP * abs(v) for rest, v in zip(tuning.most_drift, ahead, strict=True)]
        drift = [clip(d, -bound, bound) for d, bound in zip(belief.drift, most, strict=True)]
        belief = belief._replace(drift=drift)
    state = belief.estimate(t, memory.odometer)

    # 2. The error from the path, and where that lies in the tube.
    error = [
        wrap(aim - x, 0.0, traced) if index in model.angles else aim - x
        for index, (aim, x) in enumerate(zip(piece.point_at(t - loop.lag), state, strict=True))
    ]
    widths = piece.widths_at(t)
    shares = [
        _length([error[index] for index in group]) / widths[group[0]]
        for group in groups_of(model.signature)
        if not loop.free[group[0]]
    ]
    rho = 1 - reduce(traced.maximum, shares)

    # 3. The path's own velocity, and a gain low enough to brake with half of the acceleration.
    if model.holonomic:
        gain = 1 / traced.sqrt(loop.response**2 + model.inertia(error))
        wanted: Vector = [v + gain * e for v, e in zip(ahead, error, strict=True)]
    else:
        leeway = math.inf if loop.free[2] else widths[2]
        wanted = steered(model, loop.response, loop.slack, state[2], error, ahead, leeway)
    wanted = model.insisting(wanted, rho < 0.6)
    velocity: Vector = [v - d for v, d in zip(wanted, belief.drift, strict=True)]

    # 4. The coupling that the neighbours' contracts predict.
    pulls = zip(piece.pull_at(t + loop.period / 2), tuning.stiffness, error, strict=True)
    pull = [h + k * e for h, k, e in pulls]

    # 5. The filter has the last word, on a velocity that the base can really drive.
    if safe is not None:
        spare = traced.maximum(1 - model.load(model.input_for(state, pull, loop.free)), 0.1)
        share = spare / traced.maximum(
            model.load(model.input_for(state, velocity, loop.free)), spare
        )
        velocity = safe(state, [share * part for part in velocity], rho)

    heard = memory.heard + seen.fresh * (t - memory.heard)
    motors, rate = _drive(loop, t - heard + halt, state, velocity, pull, belief.drift, memory)
    odometer = Odometer(t, memory.odometer.at(t), rate)
    inside = traced.where(rho < 0, memory.inside, t)
    return Memory(state, heard, inside, odometer, belief, motors), rho


def _length(vector: Vector) -> Value:
    return traced.sqrt(dot(vector, vector)) if len(vector) > 1 else abs(vector[0])


def _drive(
    loop: Loop,
    silence: Value,
    state: Vector,
    velocity: Vector,
    pull: Vector,
    drift: Vector,
    memory: Memory,
) -> tuple[Motors, Vector]:
    """Return the motors, and the velocity that the model expects until the next tick.

    The input is g^+ (velocity - f - pull), with f and g taken where it will take effect.
    """
    model = loop.model
    (previous, speeds), rates = memory.motors, memory.odometer.rate

    def ahead(seconds: float) -> list[Value]:
        return [x + seconds * (r + d) for x, r, d in zip(state, rates, drift, strict=True)]

    acting, midway = ahead(loop.period / 2 + loop.lag), ahead(loop.period / 2)
    driven = [v - f - h for v, f, h in zip(velocity, model.drift(acting), pull, strict=True)]
    wanted = model.input_for(acting, driven)
    if any(loop.free) and not isinstance(whole := model.load(wanted), float):
        needed = model.input_for(acting, driven, loop.free)
        load = model.load(needed)  # a load is convex, so this share of the rest stays within it
        share = clip((1 - load) / traced.maximum(whole - load, 1e-9), 0.0, 1.0)
        wanted = [u + share * (v - u) for u, v in zip(needed, wanted, strict=True)]
    inputs = [
        traced.where(silence > loop.timeout, rest, value)
        for rest, value in zip(
            model.rest_input, model.limit(wanted, previous, loop.period), strict=True
        )
    ]
    remaining = math.exp(-loop.period / loop.lag) if loop.lag else 0.0
    mean_share = loop.lag / loop.period * (1 - remaining)
    means = [u + (v - u) * mean_share for u, v in zip(inputs, speeds, strict=True)]
    moved = zip(model.drift(midway), model.velocity_from(midway, means), pull, strict=True)
    speeds = [u + (v - u) * remaining for u, v in zip(inputs, speeds, strict=True)]
    return Motors(inputs, speeds), [f + v + h for f, v, h in moved]
