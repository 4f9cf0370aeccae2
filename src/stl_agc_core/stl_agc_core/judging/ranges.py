"""Bounds on an expression while the states move straight from each sample to the next."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import reduce

import numpy as np

from stl_agc_core.formula.headings import affine
from stl_agc_core.formula.syntax import Binary, Call, Expression, Inside, Number, State, Wrap
from stl_agc_core.formula.values import value_of, wrap
from stl_agc_core.numerics.arrays import Array

Range = tuple[Array, Array]
"""A lower and an upper bound for each step. They close in as the steps shrink."""

_INCREASING = ("sqrt", "tanh", "exp", "log", "deg", "rad", "asin", "atan")


def range_of(expression: Expression, read: Callable[[State], Array]) -> Range:
    """Return bounds by interval arithmetic. `read` gives a state's starts and ends, as two rows."""
    if affine(expression) is None:
        match expression:
            case Binary("^", base, Number(power)):
                return _power(range_of(base, read), power)
            case Binary(sign, left, right):
                return _combined(sign, range_of(left, read), range_of(right, read))
            case Call("abs" | "norm", arguments):
                lows, highs = zip(*(_size(range_of(item, read)) for item in arguments), strict=True)
                return reduce(np.hypot, lows), reduce(np.hypot, highs)
            case Call("min" | "max" as name, arguments):
                lows, highs = zip(*(range_of(item, read) for item in arguments), strict=True)
                extreme = np.minimum if name == "min" else np.maximum
                return reduce(extreme, lows), reduce(extreme, highs)
            case Call("atan2", (y, x)):
                ys, xs = range_of(y, read), range_of(x, read)
                low, high = _hull(*(np.arctan2(one, other) for one in ys for other in xs))
                seam = (ys[0] <= 0) & (ys[1] >= 0) & (xs[0] <= 0)
                return np.where(seam, -math.pi, low), np.where(seam, math.pi, high)
            case Call("tan", argument):
                return range_of(Binary("/", Call("sin", argument), Call("cos", argument)), read)
            case Call(name, (argument,)):
                return _applied(name, range_of(argument, read))
            case Wrap(angle, center):
                low, high = range_of(angle, read)
                turned = wrap(low, center)
                jumps = turned + high - low > center + math.pi
                low, high = turned, turned + high - low
                return np.where(jumps, center - math.pi, low), np.minimum(high, center + math.pi)
            case Inside(shape, x, y):
                (left_x, right_x), (low, high) = range_of(x, read), range_of(y, read)
                middle = shape.depth((left_x + right_x) / 2, (low + high) / 2)
                reach = np.hypot(right_x - left_x, high - low) / 2
                return middle - reach, middle + reach
    ends = np.asarray(value_of(expression, read))
    return (np.minimum(*ends), np.maximum(*ends)) if ends.ndim else (ends, ends)


def _hull(*values: Array) -> Range:
    return reduce(np.minimum, values), reduce(np.maximum, values)


def _size(value: Range) -> Range:
    low, high = value
    return np.maximum(np.maximum(low, -high), 0.0), np.maximum(-low, high)


def _power(base: Range, power: float) -> Range:
    if power < 0:
        return _combined("/", (np.ones(()), np.ones(())), _power(base, -power))
    low, high = _size(base) if power % 2 == 0 else base
    return (np.maximum(low, 0.0) if power % 1 else low) ** power, high**power


def _combined(sign: str, left: Range, right: Range) -> Range:
    if sign == "+":
        return left[0] + right[0], left[1] + right[1]
    if sign == "-":
        return left[0] - right[1], left[1] - right[0]
    operation = {"*": np.multiply, "/": np.divide, "^": np.power}[sign]
    low, high = _hull(*(operation(one, other) for one in left for other in right))
    pole = (right[0] <= 0) & (right[1] >= 0) & (sign == "/")
    return np.where(pole, -math.inf, low), np.where(pole, math.inf, high)


def _applied(name: str, argument: Range) -> Range:
    def function(value: Array) -> Array:
        return np.asarray(value_of(Call(name, (State(""),)), lambda _: value))

    low, high = argument
    if name == "acos":
        return function(high), function(low)
    if name in _INCREASING:
        return function(np.maximum(low, 0.0) if name in ("sqrt", "log") else low), function(high)
    middle, reach = function((low + high) / 2), (high - low) / 2  # sin and cos are never steeper
    return middle - reach, middle + reach
