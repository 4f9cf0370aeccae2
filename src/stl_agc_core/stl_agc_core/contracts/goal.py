"""A goal: a conjunction of concave predicates, and its robustness rho as a law sees it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, reduce
from typing import Any

import numpy as np

from stl_agc_core.formula.syntax import Binary, Call, Expression, Number, Signature, State
from stl_agc_core.formula.values import value_of, wrap
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.numerics.kernel import Value, compile_kernel, traced


@dataclass(frozen=True)
class Shape:
    """What is left of a goal without its numbers. Goals of one shape share compiled code."""

    states: tuple[str, ...]
    predicates: tuple[Expression, ...]
    """Each number is a `State` whose name is its index among the goal's constants."""
    size: int
    """How many constants there are: the numbers, a weight per predicate, then the sharpness."""
    smooth: bool

    def margins(self, state: Sequence[Value], constants: Sequence[Value], functions: Any) -> Any:
        """Return each predicate's margin times its weight."""
        known = dict(zip(self.states, state, strict=True))

        def read(symbol: State) -> Value:
            return known[symbol.name] if symbol.name in known else constants[int(symbol.name)]

        weights = constants[self.size - len(self.predicates) - 1 : self.size - 1]
        return [
            weight * value_of(predicate, read, functions)
            for weight, predicate in zip(weights, self.predicates, strict=True)
        ]

    def rho(self, state: Sequence[Value], constants: Sequence[Value]) -> Value:
        """Return the least margin or, if smooth, -ln(sum(exp(-eta rho_k))) / eta."""
        margins = self.margins(state, constants, traced)
        if not self.smooth:
            return reduce(traced.minimum, margins)
        return soft_minimum(margins, constants[self.size - 1])[0]


def soft_minimum(margins: Sequence[Value], sharpness: Value) -> tuple[Value, list[Value]]:
    """Return the smooth minimum, and its derivative in each margin, without overflow."""
    least = reduce(traced.minimum, margins)
    terms = [traced.exp(sharpness * (least - margin)) for margin in margins]
    total = sum(terms)
    return least - traced.log(total) / sharpness, [term / total for term in terms]


@lru_cache(maxsize=256)
def compiled_rho(shape: Shape, arrays: bool) -> Callable[..., Any]:
    """Return a kernel of (state, constants) for the shape's rho."""
    return compile_kernel(shape.rho, len(shape.states), shape.size, arrays=arrays)


def turned_near(
    state: Sequence[Value], aim: Any, angles: tuple[int, ...], functions: Any = np
) -> list[Value]:
    """Return the state with its angles within half a turn of the aim's."""
    turned = list(state)
    for index in angles:
        turns = (aim[index] + math.pi - turned[index]) / math.tau
        turned[index] = turned[index] + math.tau * (
            turns // 1 if type(turns) is float else functions.floor(turns)
        )
    return turned


@dataclass(frozen=True)
class Goal:
    """The states at which every predicate's margin is positive."""

    signature: Signature
    predicates: tuple[Expression, ...]
    """Concave margins. Headings in them are plain numbers near the aim's."""
    weights: tuple[float, ...]
    aim: tuple[float, ...]
    """A state well inside the goal: where rho is greatest."""
    sharpness: float = math.inf
    """eta of the smooth minimum. The paper's is 1; at infinity the minimum is exact."""

    @cached_property
    def _template(self) -> tuple[Shape, tuple[float, ...]]:
        numbers: list[float] = []
        predicates = tuple(_without_numbers(margin, numbers) for margin in self.predicates)
        smooth = self.sharpness < math.inf
        constants = (*numbers, *self.weights, self.sharpness if smooth else 0.0)
        return Shape(self.signature.states, predicates, len(constants), smooth), constants

    @property
    def shape(self) -> Shape:
        """The goal without its numbers."""
        return self._template[0]

    @property
    def constants(self) -> tuple[float, ...]:
        """The numbers that `shape` leaves open."""
        return self._template[1]

    @cached_property
    def _angles(self) -> tuple[int, ...]:
        return tuple(map(self.signature.states.index, self.signature.angles))

    @cached_property
    def _rho(self) -> Callable[..., float]:
        return compiled_rho(self.shape, False)

    def near(self, state: Sequence[Value]) -> list[Value]:
        """Return the state with each heading turned to within half a turn of the aim's."""
        return turned_near(state, self.aim, self._angles)

    def aim_from(self, state: Sequence[float]) -> tuple[float, ...]:
        """Return the aim with each heading turned to within half a turn of the state's."""
        return tuple(
            float(wrap(aim, state[index])) if index in self._angles else aim
            for index, aim in enumerate(self.aim)
        )

    def rho(self, state: Sequence[float]) -> float:
        """Return rho at one state."""
        return self._rho(self.near(state), self.constants)

    def rho_along(self, states: Array) -> Array:
        """Return rho at each row of states."""
        with np.errstate(all="ignore"):
            rho = compiled_rho(self.shape, True)(self.near(list(states.T)), self.constants)
        return np.asarray(rho, dtype=float)

    def reach(self, level: float | Array, directions: Array) -> Array:
        """Return how far from the aim rho stays above `level`, along each row of directions."""
        rho, aim = compiled_rho(self.shape, True), np.array(self.aim)
        low, high = np.full(len(directions), -40.0), np.full(len(directions), 40.0)
        with np.errstate(all="ignore"):
            for _ in range(32):  # bisection on the distance's logarithm
                middle = (low + high) / 2
                inside = rho((aim + np.exp(middle)[:, None] * directions).T, self.constants) > level
                low, high = np.where(inside, middle, low), np.where(inside, high, middle)
        return np.asarray(np.where(low > 39, math.inf, np.exp(low)))

    def outline(self, level: float = 0.0, points: int = 64) -> Array:
        """Return the edge of {rho > level} in the plane of the first two states, as rows.

        The other states are at their aim. A side on which the set is open is drawn 100 units out.
        """
        turn = np.linspace(0, math.tau, points, endpoint=False)
        directions = np.zeros((points, len(self.aim)))
        directions[:, 0], directions[:, 1] = np.cos(turn), np.sin(turn)
        distances = self.reach(level, directions)
        distances[np.isinf(distances)] = 100.0
        return np.asarray(self.aim[:2] + distances[:, None] * directions[:, :2])

    def aimed_at(self, aim: Sequence[float]) -> Goal:
        """Return the same goal with another aim."""
        return replace(self, aim=tuple(map(float, aim)))


def _without_numbers(expression: Expression, numbers: list[float]) -> Expression:
    match expression:
        case Number(value):
            numbers.append(value)
            return State(str(len(numbers) - 1))
        case Binary("^", base, exponent):
            return Binary("^", _without_numbers(base, numbers), exponent)
        case Binary(sign, left, right):
            return Binary(sign, _without_numbers(left, numbers), _without_numbers(right, numbers))
        case Call(name, arguments):
            return Call(name, tuple(_without_numbers(item, numbers) for item in arguments))
    return expression
