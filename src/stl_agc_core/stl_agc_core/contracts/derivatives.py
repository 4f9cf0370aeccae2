"""Derivatives of expressions, by SymPy. Imported only where one is needed, as it loads slowly."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from types import SimpleNamespace
from typing import Any

import numpy as np
import sympy

from stl_agc_core.contracts.goal import Shape
from stl_agc_core.formula.syntax import Expression, State
from stl_agc_core.formula.values import value_of
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.numerics.kernel import traced

_NAMES = ("sqrt", "exp", "log", "sin", "cos", "tanh")
_FUNCTIONS = SimpleNamespace(
    abs=sympy.Abs,
    power=lambda base, power: base ** (sympy.nsimplify(power) if power in range(9) else power),
    **{name: getattr(sympy, name) for name in _NAMES},
)


@lru_cache(maxsize=256)
def margins_and_gradients(shape: Shape) -> Callable[..., Any]:
    """Return a function of (state, constants): each weighted margin, and its gradient."""
    state = sympy.symbols(f"x:{len(shape.states)}", real=True)
    constants = sympy.symbols(f"c:{shape.size}", real=True)
    margins = shape.margins(state, constants, _FUNCTIONS)
    gradients = [[sympy.diff(margin, symbol) for symbol in state] for margin in margins]
    names = {name: getattr(traced, name) for name in _NAMES}
    function: Callable[..., Any] = sympy.lambdify([state, constants], [margins, gradients], [names])
    return function


def quadratic_form(expression: Expression, names: Sequence[State]) -> tuple[Array, Array, float]:
    """Return (H, b, c) of x'Hx / 2 + b'x + c, for a polynomial of degree 2 or less."""
    symbols = dict(zip(names, sympy.symbols(f"x:{len(names)}", real=True), strict=True))
    value = value_of(expression, symbols.__getitem__, _FUNCTIONS)
    origin = dict.fromkeys(symbols.values(), 0)
    gradient = sympy.Matrix([value]).jacobian(list(origin))
    hessian = gradient.jacobian(list(origin))
    return (
        np.array(hessian.subs(origin), dtype=float),
        np.array(gradient.subs(origin), dtype=float).ravel(),
        float(value.subs(origin)),
    )
