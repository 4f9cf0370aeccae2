"""What every model provides. The methods take floats or the terms of a kernel alike."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from stl_agc_core.formula.syntax import Signature
from stl_agc_core.models.conditions import Conditions
from stl_agc_core.numerics.kernel import Value, clip, dot, traced

Vector = Sequence[Value]


class Model(ABC):
    """One agent's own dynamics f(x) + g(x) u, and the limits on u."""

    holonomic: ClassVar[bool] = True
    """Whether the inputs reach every direction. If not, it is a base that cannot move sideways."""

    @property
    @abstractmethod
    def signature(self) -> Signature:
        """The names of the states."""

    @property
    @abstractmethod
    def input_limits(self) -> tuple[tuple[float, float], ...]:
        """The least and the greatest value of each input."""

    @abstractmethod
    def drift(self, state: Vector) -> Vector:
        """Return f(x)."""

    @abstractmethod
    def input_matrix(self, state: Vector) -> Sequence[Vector]:
        """Return g(x), one row per state."""

    @property
    def states(self) -> tuple[str, ...]:
        """The states' names, in order."""
        return self.signature.states

    @property
    def inputs(self) -> tuple[str, ...]:
        """The inputs' names: u1 to um."""
        return tuple(f"u{index + 1}" for index in range(len(self.input_limits)))

    @property
    def angles(self) -> tuple[int, ...]:
        """The indices of the states that live on the circle."""
        return tuple(map(self.states.index, self.signature.angles))

    @property
    def rest_input(self) -> tuple[float, ...]:
        """The input of an agent that has stopped: zero, or the nearest that the limits allow."""
        return tuple(min(max(0.0, low), high) for low, high in self.input_limits)

    @property
    def exchange(self) -> float:
        """The part of the consensus gain k, in 1/s, that belongs to the model's physics."""
        return 0.0

    @property
    def dynamics(self) -> Model:
        """The model without its limits, so that agents which move alike compare equal."""
        return self

    def spans(self, state: Sequence[float]) -> tuple[float, ...]:
        """Return, per state, how deep to aim into a goal that is open on one side."""
        return tuple(0.05 * abs(value) or 0.05 for value in state)

    def noise(self, conditions: Conditions) -> tuple[float, ...]:
        """Return the standard deviation of each measured state."""
        return (conditions.state_noise,) * len(self.states)

    def velocity_from(self, state: Vector, inputs: Vector) -> Vector:
        """Return g(x) u."""
        return [dot(row, inputs) for row in self.input_matrix(state)]

    def transposed(self, state: Vector, direction: Vector) -> Vector:
        """Return g(x)^T direction."""
        return [dot(column, direction) for column in zip(*self.input_matrix(state), strict=True)]

    def input_for(self, state: Vector, velocity: Vector, free: Sequence[bool] = ()) -> Vector:
        """Return an input with g(x) u = velocity in every state that is not `free`.

        Where there are inputs to spare, each does a share of the work in keeping with its limits.
        """
        kept = [i for i in range(len(velocity)) if not (free and free[i])]
        g = [row for index, row in enumerate(self.input_matrix(state)) if index in kept]
        if len(g) == len(g[0]) == 1:
            return [velocity[kept[0]] / g[0][0]]
        weights: list[Value] = [1.0] * len(g[0])
        base = [0.0] * len(weights)
        if len(weights) > len(g) and all(high - low < math.inf for low, high in self.input_limits):
            for index, (low, high) in enumerate(self.input_limits):
                column = [row[index] for row in g]
                weights[index] = (high - low) / (traced.sqrt(dot(column, column)) + 1e-30)
                base[index] = 0.0 if low < 0 < high else (low + high) / 2
        spread = [[w * entry for w, entry in zip(weights, row, strict=True)] for row in g]
        # Gauss-Jordan elimination needs no pivoting here, as g W g^T is positive definite.
        rows = [
            [*(dot(a, b) for b in spread), velocity[index] - dot(a, base)]
            for a, index in zip(g, kept, strict=True)
        ]
        for pivot in range(len(g)):
            inverse = traced.divide(1.0, rows[pivot][pivot])
            unit = [entry * inverse for entry in rows[pivot]]
            rows = [[a - row[pivot] * b for a, b in zip(row, unit, strict=True)] for row in rows]
            rows[pivot] = unit
        shares = [row[-1] for row in rows]
        return [
            u + dot(column, shares)
            for u, column in zip(base, zip(*spread, strict=True), strict=True)
        ]

    def inertia(self, way: Vector) -> Value:
        """Return the length of a way over the acceleration limit along it, in seconds squared."""
        return 0.0

    def insisting(self, velocity: Vector, needed: Value) -> Vector:
        """Return the velocity, raised where `needed` if a dead band would swallow it."""
        return velocity

    def load(self, inputs: Vector) -> Value:
        """Return the share of its limits that the input uses: 1 at a limit, more beyond it."""
        load: Value = 0.0
        for value, (low, high) in zip(inputs, self.input_limits, strict=True):
            if low < 0 < high and -low == high < math.inf:
                load = traced.maximum(abs(value) / high, load)
            elif low < 0 < high:
                load = traced.maximum(traced.maximum(value / high, value / low), load)
            elif high - low < math.inf:
                load = traced.maximum(abs(2 * value - low - high) / (high - low), load)
            else:
                load = traced.where(abs(value - clip(value, low, high)) > 0, math.inf, load)
        return load

    def limit(self, wanted: Vector, previous: Vector, period: Value) -> Vector:
        """Return the input to command in place of `wanted`, `period` seconds after `previous`.

        Where zero lies inside the limits all inputs shrink together, which keeps the direction.
        """
        if len(wanted) > 1 and all(low < 0 < high for low, high in self.input_limits):
            scale = 1 / traced.maximum(self.load(wanted), 1.0)
            wanted = [value * scale for value in wanted]
        return [clip(u, *limits) for u, limits in zip(wanted, self.input_limits, strict=True)]
