"""The value of an expression, in whatever kind of number the caller works with."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from stl_agc_core.formula.spellings import ARCS
from stl_agc_core.formula.syntax import Binary, Call, Expression, Inside, Number, State, Wrap


def _divide(dividend: Any, divisor: Any) -> Any:
    """Divide as arrays and kernels do: by zero, plain floats too give inf or NaN."""
    try:
        return dividend / divisor
    except ZeroDivisionError:
        return dividend * math.inf


_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": _divide}


def wrap(angle: Any, center: Any = 0.0, functions: Any = np) -> Any:
    """Return the angle moved by whole turns into (center - pi, center + pi]."""
    return angle + math.tau * functions.floor((center + math.pi - angle) / math.tau)


def value_of(expression: Expression, read: Callable[[State], Any], functions: Any = np) -> Any:
    """Evaluate the expression, with `read` giving each state.

    `functions` supplies `abs`, `sqrt`, `power`, `floor` and the rest under NumPy's names, so the
    states may be floats, arrays, SymPy symbols or the terms of a kernel being traced. `Inside`
    takes floats and arrays only.
    """
    match expression:
        case Number(value):
            return value
        case State():
            return read(expression)
        case Binary(sign, left, right):
            combine = functions.power if sign == "^" else _ARITHMETIC[sign]
            return combine(value_of(left, read, functions), value_of(right, read, functions))
        case Wrap(angle, center):
            return wrap(value_of(angle, read, functions), center, functions)
        case Inside(shape, x, y):
            return shape.depth(value_of(x, read, functions), value_of(y, read, functions))
        case Call(name, arguments):
            first, *others = (value_of(argument, read, functions) for argument in arguments)
            if name == "norm":
                return functions.sqrt(sum((other * other for other in others), first * first))
            if name in ("deg", "rad"):
                return first * (180 / math.pi if name == "deg" else math.pi / 180)
            if name in ("min", "max"):
                return reduce(getattr(functions, f"{name}imum"), others, first)
            return getattr(functions, f"arc{name[1:]}" if name in ARCS else name)(first, *others)
