"""The paper's law, as published: u = -g^T grad(rho) J eps - g^T h(d(t))."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any

from stl_agc_core.contract import Leg
from stl_agc_core.control.recurrence import Recurrence
from stl_agc_core.coupling import links, pull_on
from stl_agc_core.formula.values import wrap
from stl_agc_core.goal import Shape, soft_minimum
from stl_agc_core.kernel import Value, compile_kernel, dot, traced
from stl_agc_core.models.base import Vector
from stl_agc_core.scenario.spec import Agent, Scenario


@dataclass(frozen=True)
class Wiring:
    """What is compiled into the law. Agents with equal wirings can step together, as lanes."""

    key: tuple[Any, ...]
    scenario: Scenario = field(compare=False)
    agent: Agent = field(compare=False)

    @classmethod
    def of(cls, scenario: Scenario, agent: Agent) -> Wiring:
        """Return the agent's wiring."""
        theirs = tuple(scenario.agents[name].model.states for name in agent.neighbors)
        order = agent.neighbors if links(scenario, agent) else ()
        timing = (scenario.period, scenario.pose_timeout(agent), scenario.conditions)
        return cls((agent.model, agent.coupling, theirs, order, timing), scenario, agent)


def _terms(wiring: Wiring, shape: Shape, t: Value, pose: Vector, settings: Vector) -> Any:
    """Return (e, gamma, grad(rho), h(d)), with e = (rho - rho_max) / gamma."""
    from stl_agc_core.symbolic import margins_and_gradients

    scenario, agent = wiring.scenario, wiring.agent
    numbers = iter(settings)

    def take(count: int) -> list[Value]:
        return [next(numbers) for _ in range(count)]

    def next_width() -> Value:
        gamma_inf, knee, decay, begin = take(4)
        return gamma_inf + knee * traced.exp(decay * (begin - t))

    state = list(pose)
    for index in agent.model.angles:
        state[index] = wrap(state[index], next(numbers), traced)
    constants = take(shape.size)
    margins, gradients = margins_and_gradients(shape)(state, constants)
    rho, shares = soft_minimum(margins, constants[-1])
    gradient = [dot(shares, column) for column in zip(*gradients, strict=True)]
    rho_max, gamma = next(numbers), next_width()
    # d(t) puts gamma_j(t) in place of each state of neighbour j. The agent's own state is in f.
    d = {name: [next_width()] * len(scenario.agents[name].model.states) for name in agent.neighbors}
    h = pull_on(scenario, agent, {**d, agent.name: [0.0] * len(state)})
    return (rho - rho_max) / gamma, gamma, gradient, h


def _push(e: Value, gamma: Value) -> Value:
    """Return -J eps, where J = -1 / (gamma e (1 + e)) and eps = ln(-(e + 1) / e)."""
    return traced.log(-1 / e - 1) / (gamma * e * (1 + e))


def _command(
    wiring: Wiring, pose: Vector, gain: Value, gradient: Vector, h: Vector, previous: Vector
) -> Vector:
    """Return g^T (gain grad(rho) - h), within the limits."""
    model = wiring.agent.model
    direction = [gain * slope - pull for slope, pull in zip(gradient, h, strict=True)]
    return model.limit(model.transposed(pose, direction), previous, wiring.scenario.period)


def _published(
    wiring: Wiring, shape: Shape, t: Value, pose: Vector, settings: Vector, previous: Vector
) -> Any:
    """Return the law's input, e, and the height above the lower edge."""
    e, gamma, gradient, h = _terms(wiring, shape, t, pose, settings)
    return _command(wiring, pose, _push(e, gamma), gradient, h, previous), e, gamma * (1 + e)


@lru_cache(maxsize=256)
def _kernels(wiring: Wiring, shape: Shape, arrays: bool) -> tuple[Callable[..., Any], ...]:
    model, period = wiring.agent.model, wiring.scenario.period
    timeout, conditions = wiring.scenario.pose_timeout(wiring.agent), wiring.scenario.conditions
    # Limits bound the way back into the funnel. Without them it must be slower than the loop.
    limited = all(high - low < math.inf for low, high in model.input_limits)
    recovery = period if limited else 3 * (period + conditions.delay + conditions.motor_lag)

    def guarded(t: Value, sample: Any, settings: Vector, previous: Vector, memory: Any) -> Any:
        """Run the law, but stay defined outside the funnel and without a pose.

        An agent that has left is taken back to the funnel's middle by Polyak's step, which never
        overshoots; above the upper edge it just waits.
        """
        fresh, new, halt = sample
        heard, old, outside = memory
        pose = [traced.where(fresh > 0, a, b) for a, b in zip(new, old, strict=True)]
        heard = traced.where(fresh > 0, t, heard)
        e, gamma, gradient, h = _terms(wiring, shape, t, pose, settings)
        outside = traced.where(abs(e + 0.5) < traced.where(outside > 0, 0.25, 0.5), 0.0, 1.0)
        grip = model.transposed(pose, gradient)
        back = traced.maximum(-0.5 - e, 0.0) * gamma / recovery
        gain = traced.where(outside > 0, back / (dot(grip, grip) + 1e-300), _push(e, gamma))
        inputs = [
            traced.where(t - heard + halt > timeout, rest, value)
            for rest, value in zip(
                model.rest_input, _command(wiring, pose, gain, gradient, h, previous), strict=True
            )
        ]
        return inputs, gamma * (1 + e), (heard, pose, outside)

    n, m = len(model.states), len(model.inputs)
    size = len(model.angles) + shape.size + 5 + 4 * len(wiring.agent.neighbors)
    return (
        compile_kernel(partial(_published, wiring, shape), None, n, size, m, arrays=arrays),
        compile_kernel(guarded, None, (None, n, None), size, m, (None, n, None), arrays=arrays),
    )


class PaperLaw:
    """The law for one agent in floats, or for many in arrays of lanes."""

    inside: Vector = (-math.inf, -math.inf)

    def __init__(self, wiring: Wiring, t: float, start: Vector, arrays: bool = False) -> None:
        self._wiring, self._arrays = wiring, arrays
        self._input: Vector = wiring.agent.model.rest_input
        self._outside: Value = 0.0
        self._any_outside = False
        self.heard: Value = t
        self.estimate = start
        self.settings: Vector = ()

    @property
    def goal(self) -> Any:
        """The goal, or the lanes' goals, which have one shape."""
        return self._goal

    @goal.setter
    def goal(self, goal: Any) -> None:
        self._goal = goal
        self._published, self._guarded = _kernels(self._wiring, goal.shape, self._arrays)

    @staticmethod
    def settings_of(own: Leg, neighbors: Sequence[Leg]) -> tuple[float, ...]:
        """Return the numbers that the law needs of its own leg and of its neighbours'."""
        goal = own.goal
        headings = [goal.aim[goal.signature.states.index(name)] for name in goal.signature.angles]
        widths = [
            number
            for leg in (own, *neighbors)
            for number in (leg.funnel.gamma_inf, leg.funnel.knee, leg.funnel.decay, leg.begin)
        ]
        return (*headings, *goal.constants, own.funnel.rho_max, *widths)

    def step(
        self,
        t: float,
        pose: Vector,
        age: float,
        fresh: Value,
        steer: object = None,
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

        def step(t: Value, pose: Vector, settings: Vector, memory: Any, rho_of: Any) -> Any:
            inputs, e, _ = _published(self._wiring, self._goal.shape, t, pose, settings, memory)
            return inputs, inputs, -e * (1 + e)

        return None if self._any_outside else Recurrence(step, self.settings, self._input)

    def resume(self, t: float, memory: Any) -> None:
        """Go on from the memory that the recurrence left at time t."""
        self._input, self.heard = memory, t
