"""Expressions as sums: an affine part, plus whatever is not affine."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from stl_agc_core.formula.syntax import (
    Binary,
    Call,
    Expression,
    Inside,
    Number,
    State,
    Wrap,
    states_in,
)
from stl_agc_core.formula.values import value_of


@dataclass(frozen=True)
class Sum:
    """constant + sum(slope * state) + sum(factor * atom), where no atom is affine."""

    constant: float = 0.0
    slopes: Mapping[str, float] = field(default_factory=dict)
    atoms: tuple[tuple[float, Expression], ...] = ()

    @property
    def is_constant(self) -> bool:
        """Whether no state is read."""
        return not (self.slopes or self.atoms)

    def __add__(self, other: Sum) -> Sum:
        slopes = dict(self.slopes)
        for name, slope in other.slopes.items():
            slopes[name] = slopes.get(name, 0.0) + slope
        kept = {name: slope for name, slope in slopes.items() if slope}
        return Sum(self.constant + other.constant, kept, self.atoms + other.atoms)

    def __mul__(self, factor: float) -> Sum:
        if not factor:
            return Sum()
        return Sum(
            self.constant * factor,
            {name: slope * factor for name, slope in self.slopes.items()},
            tuple((own * factor, atom) for own, atom in self.atoms),
        )

    def expression(self) -> Expression:
        """Return the sum as an expression, in an order that equal sums share."""
        terms: list[tuple[float, Expression]]
        terms = [(slope, state_named(name)) for name, slope in sorted(self.slopes.items())]
        total: Expression = Number(self.constant)
        for factor, term in (*terms, *self.atoms):
            scaled = term if abs(factor) == 1 else Binary("*", Number(abs(factor)), term)
            total = Binary("+" if factor > 0 else "-", total, scaled)
        return total


def state_named(key: str) -> State:
    """Return the state that a key of `Sum.slopes` stands for."""
    agent, _, name = key.rpartition(".")
    return State(name, agent or None)


def as_sum(expression: Expression) -> Sum:
    """Collect the expression's terms."""
    match expression:
        case Number(value):
            return Sum(value)
        case State(name, agent):
            return Sum(slopes={f"{agent}.{name}" if agent else name: 1.0})
        case Call("deg" | "rad" as name, (argument,)):
            return as_sum(argument) * _constant(Call(name, (Number(1.0),)))
        case Binary(sign, left, right):
            first, second = as_sum(left), as_sum(right)
            if sign in "+-":
                return first + (second if sign == "+" else second * -1.0)
            if sign == "*" and first.is_constant:
                return second * first.constant
            if sign == "*" and second.is_constant:
                return first * second.constant
            if sign == "/" and second.is_constant and second.constant:
                return first * (1 / second.constant)
    if not states_in(expression):
        return Sum(_constant(expression))
    return Sum(atoms=((1.0, expression),))


def _constant(expression: Expression) -> float:
    with np.errstate(all="ignore"):
        return float(value_of(expression, lambda _: np.nan))


def rewrite(expression: Expression, rule: Callable[[Expression], Expression]) -> Expression:
    """Apply the rule to every node, from the leaves up."""
    match expression:
        case Binary(sign, left, right):
            expression = Binary(sign, rewrite(left, rule), rewrite(right, rule))
        case Call(name, arguments):
            expression = Call(name, tuple(rewrite(argument, rule) for argument in arguments))
        case Wrap(angle, center):
            expression = Wrap(rewrite(angle, rule), center)
        case Inside(shape, x, y):
            expression = Inside(shape, rewrite(x, rule), rewrite(y, rule))
    return rule(expression)
