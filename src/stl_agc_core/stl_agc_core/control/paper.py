"""The paper's law, as published: u = -g^T grad(rho) J eps - g^T h(d(t))."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import NamedTuple

from stl_agc_core.contracts.contract import Leg
from stl_agc_core.contracts.goal import Shape, soft_minimum
from stl_agc_core.control.recurrence import Recurrence, Transition
from stl_agc_core.control.structure import Structure
from stl_agc_core.formula.values import wrap
from stl_agc_core.models.base import Vector
from stl_agc_core.numerics.kernel import Kernel, Value, compile_kernel, dot, traced
from stl_agc_core.numerics.packing import packed, unpacked
from stl_agc_core.scenario.coupling import pull_on


class Width(NamedTuple):
    """gamma(t) = gamma_inf + knee exp(-decay (t - begin))."""

    gamma_inf: Value
    knee: Value
    decay: Value
    begin: Value

    def at(self, t: Value) -> Value:
        """Return gamma(t)."""
        return self.gamma_inf + self.knee * traced.exp(self.decay * (self.begin - t))


class Settings(NamedTuple):
    """The numbers of the leg in force, and of the in-neighbours' legs."""

    headings: Vector
    """The aim's, near which the agent's headings are taken."""
    constants: Vector
    rho_max: Value
    width: Width
    neighbors: Sequence[Width]


class _Terms(NamedTuple):
    """The symbols of the published formula."""

    e: Value
    """(rho - rho_max) / gamma."""
    gamma: Value
    gradient: Vector
    h: Vector


class _Published(NamedTuple):
    """The published law's input, e, and the height above the lower edge."""

    input: Vector
    e: Value
    margin: Value


def _blank(structure: Structure, shape: Shape) -> Settings:
    """Return settings with zeros for numbers: the layout of their flat vector."""
    agent, width = structure.agent, Width(0.0, 0.0, 0.0, 0.0)
    headings, constants = (0.0,) * len(agent.model.angles), (0.0,) * shape.size
    return Settings(headings, constants, 0.0, width, (width,) * len(agent.neighbors))


def _terms(structure: Structure, shape: Shape, t: Value, pose: Vector, settings: Vector) -> _Terms:
    from stl_agc_core.contracts.derivatives import margins_and_gradients

    scenario, agent = structure.scenario, structure.agent
    leg = unpacked(_blank(structure, shape), settings)
    state = list(pose)
    for index, heading in zip(agent.model.angles, leg.headings, strict=True):
        state[index] = wrap(state[index], heading, traced)
    margins, gradients = margins_and_gradients(shape)(state, leg.constants)
    rho, shares = soft_minimum(margins, leg.constants[-1])
    gradient = [dot(shares, column) for column in zip(*gradients, strict=True)]
    gamma = leg.width.at(t)
    # d(t) puts gamma_j(t) in place of each state of neighbour j. The agent's own state is in f.
    d = {
        name: [width.at(t)] * len(scenario.agents[name].model.states)
        for name, width in zip(agent.neighbors, leg.neighbors, strict=True)
    }
    h = pull_on(scenario, agent, {**d, agent.name: [0.0] * len(state)})
    return _Terms((rho - leg.rho_max) / gamma, gamma, gradient, h)


def _push(e: Value, gamma: Value) -> Value:
    """Return -J eps, where J = -1 / (gamma e (1 + e)) and eps = ln(-(e + 1) / e)."""
    return traced.log(-1 / e - 1) / (gamma * e * (1 + e))


def _command(
    structure: Structure, pose: Vector, gain: Value, gradient: Vector, h: Vector, previous: Vector
) -> Vector:
    """Return g^T (gain grad(rho) - h), within the limits."""
    model = structure.agent.model
    direction = [gain * slope - pull for slope, pull in zip(gradient, h, strict=True)]
    return model.limit(model.transposed(pose, direction), previous, structure.scenario.period)


def _published(
    structure: Structure, shape: Shape, t: Value, pose: Vector, settings: Vector, previous: Vector
) -> _Published:
    e, gamma, gradient, h = _terms(structure, shape, t, pose, settings)
    command = _command(structure, pose, _push(e, gamma), gradient, h, previous)
    return _Published(command, e, gamma * (1 + e))


@lru_cache(maxsize=256)
def _kernels(structure: Structure, shape: Shape, arrays: bool) -> tuple[Kernel, ...]:
    model, period = structure.agent.model, structure.scenario.period
    timeout, conditions = (
        structure.scenario.pose_timeout(structure.agent),
        structure.scenario.conditions,
    )
    # Limits bound the way back into the funnel. Without them it must be slower than the loop.
    limited = all(high - low < math.inf for low, high in model.input_limits)
    recovery = period if limited else 3 * (period + conditions.delay + conditions.motor_lag)

    def guarded(
        t: Value, sample: Vector, settings: Vector, previous: Vector, memory: Vector
    ) -> tuple[Vector, Value, Vector]:
        """Run the law, but stay defined outside the funnel and without a pose.

        An agent that has left is taken back to the funnel's middle by Polyak's step, which never
        overshoots; above the upper edge it just waits.
        """
        fresh, new, halt = sample
        heard, old, outside = memory
        pose = [traced.where(fresh > 0, a, b) for a, b in zip(new, old, strict=True)]
        heard = traced.where(fresh > 0, t, heard)
        e, gamma, gradient, h = _terms(structure, shape, t, pose, settings)
        outside = traced.where(abs(e + 0.5) < traced.where(outside > 0, 0.25, 0.5), 0.0, 1.0)
        grip = model.transposed(pose, gradient)
        back = traced.maximum(-0.5 - e, 0.0) * gamma / recovery
        gain = traced.where(outside > 0, back / (dot(grip, grip) + 1e-300), _push(e, gamma))
        inputs = [
            traced.where(t - heard + halt > timeout, rest, value)
            for rest, value in zip(
                model.rest_input,
                _command(structure, pose, gain, gradient, h, previous),
                strict=True,
            )
        ]
        return inputs, gamma * (1 + e), (heard, pose, outside)

    n, m = len(model.states), len(model.inputs)
    size = len(packed(_blank(structure, shape)))
    return (
        compile_kernel(partial(_published, structure, shape), None, n, size, m, arrays=arrays),
        compile_kernel(guarded, None, (None, n, None), size, m, (None, n, None), arrays=arrays),
    )


class PaperLaw:
    """The law for one agent in floats, or for many in arrays of lanes."""

    def __init__(self, structure: Structure, t: float, start: Vector, arrays: bool = False) -> None:
        self._structure, self._arrays = structure, arrays
        self._input: Vector = structure.agent.model.rest_input
        self._outside: Value = 0.0
        self._any_outside = False
        self.heard: Value = t
        self.estimate = start
        self.settings: Vector = ()

    @property
    def shape(self) -> Shape:
        """That of the goal in force, or of all the lanes' goals."""
        return self._shape

    @shape.setter
    def shape(self, shape: Shape) -> None:
        self._shape = shape
        self._published, self._guarded = _kernels(self._structure, shape, self._arrays)

    @staticmethod
    def settings_of(own: Leg, neighbors: Sequence[Leg]) -> tuple[float, ...]:
        """Return the numbers that the law needs of its own leg and of its neighbours'."""
        goal = own.goal
        headings = [goal.aim[goal.signature.states.index(name)] for name in goal.signature.angles]
        width, *theirs = (
            Width(leg.funnel.gamma_inf, leg.funnel.knee, leg.funnel.decay, leg.begin)
            for leg in (own, *neighbors)
        )
        return packed(Settings(headings, goal.constants, own.funnel.rho_max, width, theirs))

    def step(
        self,
        t: float,
        pose: Vector,
        age: float,
        fresh: Value,
        safe: object = None,
        halt: bool = False,
    ) -> tuple[Vector, Value]:
        """Return the input, and the height above the funnel's lower edge. The age is ignored."""
        if fresh is True and not (halt or self._any_outside):
            inputs, e, margin = self._published(t, pose, self.settings, self._input)
            if (e.min() > -1 and e.max() < 0) if self._arrays else -1 < e < 0:
                self._input, self.heard, self.estimate = inputs, t, pose
                return inputs, margin
        sample, memory = (
            (fresh, pose, math.inf if halt else 0.0),
            (self.heard, self.estimate, self._outside),
        )
        self._input, margin, memory = self._guarded(t, sample, self.settings, self._input, memory)
        self.heard, self.estimate, self._outside = memory
        self._any_outside = bool(self._outside.any() if self._arrays else self._outside)
        return self._input, margin

    def recurrence(self) -> Recurrence | None:
        """Return `step` as a pure function, unless an agent is on its way back into its funnel."""

        def step(t: Value, pose: Vector, settings: Vector, memory: Vector) -> Transition:
            inputs, e, _ = _published(self._structure, self._shape, t, pose, settings, memory)
            return Transition(inputs, inputs, -e * (1 + e))

        return None if self._any_outside else Recurrence(step, self.settings, self._input)

    def resume(self, t: float, memory: Vector) -> None:
        """Go on from the memory that the recurrence left at time t."""
        self._input, self.heard = memory, t
