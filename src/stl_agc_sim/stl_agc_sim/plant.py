"""The coupled dynamics dx/dt = f(x) + g(x) u + h(w), with motor lag and scripted faults."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from stl_agc_core.contracts.events import Event
from stl_agc_core.formula.headings import affine
from stl_agc_core.formula.syntax import states_in
from stl_agc_core.models import CustomModel, Model, RoomModel
from stl_agc_core.models.base import Vector
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.numerics.kernel import compile_kernel
from stl_agc_core.scenario.spec import Fault, Scenario
from stl_agc_sim.layout import Layout
from stl_agc_sim.network import Network

FEW_LANES = 12
"""Below this many agents, a loop over floats is quicker than NumPy."""

_MOST_SUBSTEPS = 200
_GENTLE = 0.005
"""With a period this short against the rooms' fastest motion, two of the four stages do."""
_MOVED = 0.02
"""By what share of its greatest size so far a state moves before the step is chosen anew."""
_GAINS = {"dead_motor": 0.0, "wrong_sign": -1.0}
_MOTOR_FAULTS = (*_GAINS, "wrong_gain", "wrong_order")


def own_rates(model: Model, state: Vector, inputs: Vector) -> Vector:
    """Return f(x) + g(x) u."""
    parts = zip(model.drift(state), model.velocity_from(state, inputs), strict=True)
    return [f + driven for f, driven in parts]


@lru_cache(maxsize=256)
def _compiled_rates(model: Model, arrays: bool) -> Callable[..., Any]:
    rates = partial(own_rates, model)
    return compile_kernel(rates, len(model.states), len(model.inputs), arrays=arrays)


def _is_nonlinear(model: Model) -> bool:
    """Return whether a user's model may be stiffer elsewhere than where it starts."""
    return isinstance(model, CustomModel) and (
        any(affine(term) is None for term in (*model.f, *model.h))
        or any(states_in(entry) for row in model.g for entry in row)
    )


def is_active(fault: Fault, t: float) -> bool:
    """Return whether a lasting fault acts at t."""
    return fault.at - 1e-9 <= t < fault.at + (fault.duration or math.inf) - 1e-9


class Plant:
    """Integrates the network by the classical Runge-Kutta method, one control period at a time."""

    def __init__(self, scenario: Scenario, runs: int = 1) -> None:
        scenario.require_runnable()
        self.scenario, self.layout = scenario, Layout(scenario, runs)
        self.tick = 0
        self.states: Array = np.zeros(self.layout.state_count)
        """The true states. Each step makes a new array, so an old one may be kept."""
        self.inputs: Array = np.zeros(self.layout.input_count)
        """The commands in force."""
        self.contacts: list[list[Event]] = [[] for _ in range(runs)]
        """Each run's collisions so far. Only rigid-body physics has any."""
        for name, agent in scenario.agents.items():
            self.states[self.layout.states_of(name)] = agent.start
            self.inputs[self.layout.inputs_of(name)] = agent.model.rest_input
        self._motors = self.inputs.copy()
        self.gains: Array | None = None
        """What each command is really worth, where `gain_error` is declared."""
        self.network = Network(scenario, self.layout)
        pace = scenario.period * self._fastest_rate()
        self.substeps = self._least_substeps = _substeps_for(pace)
        self.adaptive = any(_is_nonlinear(block.model) for block in self.layout.blocks)
        """Whether `substeps` follows the states."""
        self._gauged, self._sizes = self.states, np.abs(self.states)
        rooms = all(isinstance(block.model, RoomModel) for block in self.layout.blocks)
        self.gentle = 0 < pace < _GENTLE and rooms and not scenario.conditions.motor_lag
        self._velocities: tuple[int, Array] | None = None

    @property
    def time(self) -> float:
        """Seconds since the start."""
        return self.tick / self.scenario.rate

    def state(self, name: str) -> tuple[float, ...]:
        """Return an agent's true state."""
        return tuple(self.states[self.layout.states_of(name)[0]].tolist())

    def velocity(self, name: str) -> tuple[float, ...]:
        """Return the rate of an agent's state, in the world frame."""
        if not self._velocities or self._velocities[0] != self.tick:
            self._velocities = (self.tick, self._rates(self.states, self._motors))
        return tuple(self._velocities[1][self.layout.states_of(name)[0]].tolist())

    def command(self, name: str, inputs: Sequence[float]) -> None:
        """Set an agent's input until further notice. Like a motor, the plant clips it."""
        model = self.scenario.agents[name].model
        held = [
            min(max(u, low), high)
            for u, (low, high) in zip(inputs, model.input_limits, strict=True)
        ]
        self.inputs[self.layout.inputs_of(name)] = (
            held if math.isfinite(sum(held)) else model.rest_input
        )

    def draw_gains(self, seeds: Sequence[int]) -> None:
        """Give each input of each run its own error, evenly within the declared one."""
        if error := self.scenario.conditions.gain_error:
            self.gains = np.empty(len(self.inputs))
            inputs = np.hstack([self.layout.inputs_of(name) for name in self.scenario.agents])
            for slots, seed in zip(inputs, seeds, strict=True):
                draws = np.random.default_rng([seed, 2]).uniform(-error, error, len(slots))
                self.gains[slots] = 1 + draws

    def step(self) -> None:
        """Advance by one control period."""
        commands = self.inputs if self.gains is None else self.gains * self.inputs
        self._advance(self._with_motor_faults(commands))
        self.tick += 1
        self._push()

    def _advance(self, commands: Array) -> None:
        """Replace the states and the motors' speeds with those of one period later."""
        if self.adaptive:
            self._adapt()
        step, lag = self.scenario.period / self.substeps, self.scenario.conditions.motor_lag
        x, first, middle, last = self.states, commands, commands, commands
        for _ in range(self.substeps):
            if lag:
                first, gap = self._motors, self._motors - commands
                self._motors = last = commands + gap * math.exp(-step / lag)
                # This midpoint makes Simpson's rule exact for the motors' exponential approach.
                mean = commands + gap * (-lag / step * math.expm1(-step / lag))
                middle = (6 * mean - first - last) / 4
            k1 = self._rates(x, first)
            k2 = self._rates(x + step / 2 * k1, middle)
            if self.gentle:
                x = x + step * k2
                continue
            k3 = self._rates(x + step / 2 * k2, middle)
            k4 = self._rates(x + step * k3, last)
            x = x + step / 6 * (k1 + 2 * (k2 + k3) + k4)
        self._motors, self.states = last, x

    def _adapt(self) -> None:
        if (np.abs(self.states - self._gauged) > _MOVED * self._sizes).any():
            self._gauged, self._sizes = self.states, np.fmax(self._sizes, np.abs(self.states))
            needed = _substeps_for(self.scenario.period * self._fastest_rate())
            self.substeps = max(self._least_substeps, needed)

    def _rates(self, states: Array, motors: Array) -> Array:
        rates = self.network.pull(states)
        for block in self.layout.blocks:
            x = states[block.states].reshape(-1, block.lanes)
            u = motors[block.inputs].reshape(-1, block.lanes)
            total = rates[block.states].reshape(-1, block.lanes)
            if block.lanes < FEW_LANES:
                total.T[:] += list(
                    map(_compiled_rates(block.model, False), x.T.tolist(), u.T.tolist())
                )
            else:
                for row, own in enumerate(_compiled_rates(block.model, True)(x, u)):
                    total[row] += own
        return rates

    def _fastest_rate(self) -> float:
        """Return the rate, in 1/s, of the network's fastest motion, or of a robot's turning."""
        probe = np.random.default_rng(0).choice([-1.0, 1.0], len(self.states))
        size = 1e-6 * (1 + np.abs(self.states))
        fastest = 0.0
        with np.errstate(all="ignore"):
            here = self._rates(self.states, self._motors)
            for _ in range(8):  # power iteration on the Jacobian
                probe = (self._rates(self.states + size * probe, self._motors) - here) / size
                probe[~np.isfinite(probe)] = 0.0  # an agent that ran away hides no other
                fastest = float(np.abs(probe).max())
                if not fastest:
                    break
                probe /= fastest
        if any(block.model.angles for block in self.layout.blocks):
            fastest = max(fastest, 5.0)
        return fastest

    def _with_motor_faults(self, commands: Array) -> Array:
        for fault in self.scenario.faults:
            if fault.type in _MOTOR_FAULTS and is_active(fault, self.time):
                slots = self.layout.inputs_of(fault.agent)
                named = slots[:, list(fault.motors)] if fault.motors else slots
                commands = commands.copy()
                if fault.type == "wrong_order":
                    commands[named] = commands[slots]
                else:
                    commands[named] *= _GAINS.get(fault.type, fault.gain)
        return commands

    def _push(self) -> None:
        now, before = self.time, (self.tick - 1) / self.scenario.rate
        for fault in self.scenario.faults:
            if fault.type == "push":
                share = _done(fault, now) - (_done(fault, before) if self.tick > 1 else 0.0)
                self.states[self.layout.states_of(fault.agent)] += share * np.array(fault.by)


def _substeps_for(pace: float) -> int:
    """Return the steps per period, for the product of the period and the fastest rate."""
    return max(1, math.ceil(min(pace / 0.25 - 1e-9, _MOST_SUBSTEPS)))


def _done(push: Fault, t: float) -> float:
    """Return the share of a push that has happened by t."""
    if not push.duration:
        return float(t >= push.at - 1e-9)
    return min(max((t - push.at) / push.duration, 0.0), 1.0)
