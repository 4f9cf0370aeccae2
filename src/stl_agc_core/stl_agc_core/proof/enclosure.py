"""Bounds on an expression over all the states that tubes allow in short stretches of time.

Sums of states are bounded exactly, a norm by the triangle inequality, and the rest by interval
arithmetic. Floating-point rounding is not accounted for.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_agc_core.contracts.tube import Tube, is_planar
from stl_agc_core.formula.syntax import (
    And,
    Binary,
    Call,
    Expression,
    Formula,
    Inside,
    Not,
    Number,
    Or,
    Predicate,
    Signature,
    State,
    Wrap,
)
from stl_agc_core.formula.values import wrap
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.numerics.kernel import Value

Flags = NDArray[np.bool_]

FREE = 1e9
"""The half-width that stands for a free state."""


class Box(NamedTuple):
    """One agent in each cell: its path lies within `middle` +- `half`, and it within `width`."""

    middle: Array
    half: Array
    width: Array


def box_of(tube: Tube, begins: Array, ends: Array) -> Box:
    """Return the agent's box in each cell. No cell may hold a knot inside it.

    A parabola lies in the hull of its ends and of the point where their tangents meet.
    """
    middles, halves = (begins + ends) / 2, ((ends - begins) / 2)[:, None]
    piece = np.clip(tube.times.searchsorted(middles) - 1, 0, len(tube.times) - 2)
    within = ((middles > tube.times[0]) & (middles < tube.times[-1]))[:, None]
    center, sweep = tube.centers(middles), tube.velocities_at(middles) * halves
    bend = within * tube.accelerations[piece] * halves * halves / 2
    corners = np.array([bend - sweep, -bend, bend + sweep])
    low, high = corners.min(axis=0), corners.max(axis=0)
    width = np.fmin(np.maximum(tube.widths_at(begins), tube.widths_at(ends)), FREE)
    return Box(center + (low + high) / 2, (high - low) / 2, width)


class _Form(NamedTuple):
    """sum(slope * state) + something within `middle` +- `half`."""

    slopes: dict[State, float]
    middle: Value
    half: Value = 0.0

    def times(self, factor: float) -> _Form:
        slopes = {state: slope * factor for state, slope in self.slopes.items()}
        return _Form(slopes, self.middle * factor, self.half * abs(factor))


def _between(low: Value, high: Value) -> _Form:
    return _Form({}, (low + high) / 2, (high - low) / 2)


class Cells:
    """Sets of joint states, one per row. A box of a single row stands for all of them."""

    def __init__(
        self,
        signatures: Mapping[str | None, Signature],
        boxes: Mapping[str | None, Box],
        count: int,
    ) -> None:
        self._signatures, self.boxes, self._count = signatures, boxes, count
        self._seams: set[Wrap] = set()
        self._side = 0

    @classmethod
    def along(cls, tubes: Mapping[str | None, Tube], begins: Array, ends: Array) -> Cells:
        """Return what tubes allow in stretches of time, in each of which a path is one parabola."""
        boxes = {agent: box_of(tube, begins, ends) for agent, tube in tubes.items()}
        return cls({agent: tube.signature for agent, tube in tubes.items()}, boxes, len(begins))

    def truth(self, formula: Formula, tolerance: float = 0.0) -> tuple[Flags, Flags]:
        """Return in which cells a timeless formula is true throughout, and in which false."""
        match formula:
            case Predicate(margin, strict):
                low, high = self.bounds(margin)
                low, high = low + tolerance, high - tolerance
                return (low > 0, high <= 0) if strict else (low >= 0, high < 0)
            case Not(operand):
                return self.truth(operand, tolerance)[::-1]
        assert isinstance(formula, And | Or)
        order = 1 if isinstance(formula, And) else -1
        every, some = np.ones(self._count, bool), np.zeros(self._count, bool)
        for operand in formula.operands:
            needed, decisive = self.truth(operand, tolerance)[::order]
            every, some = every & needed, some | decisive
            if not every.any() and some.all():
                break
        return (every, some) if order > 0 else (some, every)

    def bounds(self, expression: Expression) -> tuple[Array, Array]:
        """Return the least and the greatest value in each cell; NaN where it may be undefined."""
        self._seams, self._side = set(), 0
        low, high = self._range(self._form(expression))
        if len(self._seams) == 1:  # a heading lies across its seam: take each side alone
            sides = []
            for side in (-1, 1):
                self._side = side
                sides.append(self._range(self._form(expression)))
            low, high = np.minimum(sides[0][0], sides[1][0]), np.maximum(sides[0][1], sides[1][1])
        zeros = np.zeros(self._count)
        return low + zeros, high + zeros

    def _vector(self, forms: list[_Form]) -> tuple[list[Value], Value]:
        """Return the centre and the radius of a ball that holds the vector of these forms."""
        centers, halves = [], []
        groups: dict[tuple[str | None, int], Array] = {}
        for row, (slopes, center, half) in enumerate(forms):
            for state, slope in slopes.items():
                signature, box = self._signatures[state.agent], self.boxes[state.agent]
                column = signature.states.index(state.name)
                center = center + slope * box.middle[:, column]  # noqa: PLW2901
                half = half + abs(slope) * box.half[:, column]  # noqa: PLW2901
                first = 0 if column == 1 and is_planar(signature) else column
                matrix = groups.setdefault((state.agent, first), np.zeros((len(forms), 2)))
                matrix[row, column - first] = slope
            centers.append(center)
            halves.append(half)
        radius = _length(halves)
        for (agent, column), matrix in groups.items():
            radius = radius + _gain(matrix) * self.boxes[agent].width[:, column]
        return centers, radius

    def _range(self, form: _Form) -> tuple[Value, Value]:
        (center,), radius = self._vector([form])
        return center - radius, center + radius

    def _form(self, expression: Expression) -> _Form:
        match expression:
            case Number(value):
                return _Form({}, value)
            case State():
                return _Form({expression: 1.0}, 0.0)
            case Binary(sign, left, right):
                return self._binary(sign, self._form(left), self._form(right))
            case Wrap():
                return self._wrapped(expression)
            case Inside(shape, x, y):
                centers, radius = self._vector([self._form(x), self._form(y)])
                return _Form({}, shape.depth(*centers), radius)
            case Call(name, arguments):
                return self._call(name, [self._form(argument) for argument in arguments])
        return _Form({}, math.nan)

    def _wrapped(self, heading: Wrap) -> _Form:
        low, high = self._range(self._form(heading.angle))
        first, seam = wrap(low, heading.center), heading.center + math.pi
        last = first + (high - low)
        if not np.any(across := last > seam):
            return _between(first, last)
        self._seams.add(heading)
        below = first if self._side < 0 else seam - math.tau
        above = np.minimum(last - math.tau, seam) if self._side > 0 else seam
        return _between(np.where(across, below, first), np.where(across, above, last))

    def _call(self, name: str, forms: list[_Form]) -> _Form:
        if name in ("deg", "rad"):
            return forms[0].times(180 / math.pi if name == "deg" else math.pi / 180)
        if name in ("min", "max"):
            ends = zip(*map(self._range, forms), strict=True)
            return _between(*(reduce(getattr(np, f"{name}imum"), side) for side in ends))
        centers, radius = self._vector(forms)
        if name in ("norm", "abs"):
            size = _length(centers)
            return _between(np.maximum(size - radius, 0.0), size + radius)
        if name in ("sin", "cos"):
            value = getattr(np, name)(centers[0])
            slope = np.sqrt(1 - value * value) + radius / 2
            reach = np.minimum(slope, 1.0) * radius
            return _between(np.maximum(value - reach, -1.0), np.minimum(value + reach, 1.0))
        if name in ("sqrt", "exp", "log", "tanh"):
            rising = getattr(np, name)
            return _between(rising(centers[0] - radius), rising(centers[0] + radius))
        return _Form({}, math.nan)

    def _binary(self, sign: str, left: _Form, right: _Form) -> _Form:
        if sign in "+-":
            right, slopes = right.times(1.0 if sign == "+" else -1.0), dict(left.slopes)
            for state, slope in right.slopes.items():
                slopes[state] = slopes.get(state, 0.0) + slope
            return _Form(slopes, left.middle + right.middle, left.half + right.half)
        if sign == "*" and _is_number(left):
            return right.times(left.middle)
        if sign in "*/" and _is_number(right) and right.middle:
            return left.times(right.middle if sign == "*" else 1 / right.middle)
        (a, b), (c, d) = self._range(left), self._range(right)
        if sign == "^" and _is_number(right) and c > 0 and c % 2 == 0:
            nearest = np.maximum(np.maximum(a, -b), 0.0)
            return _between(nearest**c, np.maximum(-a, b) ** c)
        operation = {"*": np.multiply, "/": np.divide, "^": np.power}[sign]
        ends = np.broadcast_arrays(*(operation(u, v) for u in (a, b) for v in (c, d)))
        pole: Value = (c * d <= 0) & (sign == "/")
        if sign == "^":
            pole = ((a * b <= 0) & (c <= 0)) | ((a < 0) & (c < d))
        return _between(np.where(pole, math.nan, np.min(ends, axis=0)), np.max(ends, axis=0))


def _is_number(form: _Form) -> bool:
    return not form.slopes and np.ndim(form.middle) == 0 and not form.half


def _length(parts: list[Value]) -> Value:
    return abs(parts[0]) if len(parts) == 1 else np.sqrt(sum(part * part for part in parts))


def _gain(matrix: Array) -> float:
    """Return the greatest singular value of a matrix with two columns."""
    if len(matrix) == 1:
        return math.hypot(*matrix[0].tolist())
    (a, b), (_, d) = (matrix.T @ matrix).tolist()
    return math.sqrt((a + d) / 2 + math.hypot((a - d) / 2, b))
