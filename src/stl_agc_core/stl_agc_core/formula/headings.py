"""Put headings on the circle, by choosing for each use the turn in which it is read.

1. Inside `abs`, `norm` or an even power, a term that is affine in a heading is read within half a
   turn of its zero.
2. A lower and an upper bound on a heading in one conjunction, or their negations in one
   disjunction, are read within half a turn of their midpoint.
3. Any other heading is read in (-pi, pi].

The difference of two headings is treated as one heading.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from stl_agc_core.formula.parts import with_operands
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
    State,
    Wrap,
)

IsHeading = Callable[[State], bool]


class Affine(NamedTuple):
    """offset + the sum of slope * state."""

    slopes: dict[State, float]
    offset: float

    def times(self, factor: float) -> Affine:
        """Return this function scaled."""
        slopes = {state: slope * factor for state, slope in self.slopes.items()}
        return Affine(slopes, self.offset * factor)


def affine(expression: Expression) -> Affine | None:
    """Return the expression's slopes and offset, or None if it is not affine as written."""
    match expression:
        case Number(value):
            return Affine({}, value)
        case State():
            return Affine({expression: 1.0}, 0.0)
        case Call("deg" | "rad" as unit, (argument,)):
            inner = affine(argument)
            return inner and inner.times(180 / math.pi if unit == "deg" else math.pi / 180)
        case Binary(sign, left, right) if (a := affine(left)) and (b := affine(right)):
            if sign in "+-":
                b = b if sign == "+" else b.times(-1.0)
                for state, slope in b.slopes.items():
                    a.slopes[state] = a.slopes.get(state, 0.0) + slope
                return Affine(a.slopes, a.offset + b.offset)
            if sign == "*" and not (a.slopes and b.slopes):
                return a.times(b.offset) if a.slopes else b.times(a.offset)
            if sign == "/" and not b.slopes and b.offset:
                return a.times(1 / b.offset)
    return None


class _Turn(NamedTuple):
    """slope * angle + offset, where the angle is a heading or the difference of two."""

    angle: Expression
    slope: float
    offset: float

    @property
    def zero(self) -> float:
        return -self.offset / self.slope + 0.0


def _as_turn(expression: Expression, is_heading: IsHeading) -> _Turn | None:
    line = affine(expression)
    if line is None or not all(is_heading(state) and slope for state, slope in line.slopes.items()):
        return None
    terms = sorted(line.slopes.items(), key=lambda term: (term[0].agent or "", term[0].name))
    match terms:
        case [(heading, slope)]:
            turn = _Turn(heading, slope, line.offset)
        case [(heading, slope), (other, opposite)] if math.isclose(slope, -opposite):
            turn = _Turn(Binary("-", heading, other), slope, line.offset)
        case _:
            return None
    return turn if math.isfinite(turn.zero) else None


def wrap_headings(formula: Formula, is_heading: IsHeading) -> Formula:
    """Return the formula with a `Wrap` around every heading."""
    return _wrap_formula(formula, is_heading, None, True)


def _wrap_formula(
    formula: Formula,
    is_heading: IsHeading,
    centers: Mapping[Expression, float] | None,
    in_conjunction: bool,
) -> Formula:
    """`centers` come from the junction around the formula, which a `Not` turns into its dual."""
    match formula:
        case Predicate(margin, strict, text):
            turn = _as_turn(margin, is_heading) if centers else None
            if turn and centers and turn.angle in centers:
                return Predicate(_about(margin, turn, centers[turn.angle]), strict, text)
            return Predicate(_wrap_expression(margin, is_heading), strict, text)
        case Not(operand):
            return Not(_wrap_formula(operand, is_heading, centers, not in_conjunction))
        case And(operands) | Or(operands):
            conjunction = isinstance(formula, And)
            if centers is None or conjunction != in_conjunction:
                centers = _midpoints(formula, is_heading)
            wrapped = (_wrap_formula(item, is_heading, centers, conjunction) for item in operands)
            return type(formula)(tuple(wrapped))
    return with_operands(formula, lambda operand: _wrap_formula(operand, is_heading, None, True))


def _midpoints(junction: And | Or, is_heading: IsHeading) -> dict[Expression, float]:
    """Return the middle of the tightest bounds on each angle that is bounded on both sides."""
    lows: dict[Expression, float] = {}
    highs: dict[Expression, float] = {}
    for predicate, holds in _conjuncts(junction, isinstance(junction, And)):
        if turn := _as_turn(predicate.margin, is_heading):
            bounds, tighter = (lows, max) if (turn.slope > 0) == holds else (highs, min)
            bounds[turn.angle] = tighter(turn.zero, bounds.get(turn.angle, turn.zero))
    return {angle: (low + highs[angle]) / 2 for angle, low in lows.items() if angle in highs}


def _conjuncts(formula: Formula, holds: bool) -> Iterator[tuple[Predicate, bool]]:
    """Yield the predicates whose truth follows from the formula's, each with that truth."""
    if isinstance(formula, Predicate):
        yield formula, holds
    elif isinstance(formula, Not):
        yield from _conjuncts(formula.operand, not holds)
    elif isinstance(formula, And | Or) and isinstance(formula, And) == holds:
        for operand in formula.operands:
            yield from _conjuncts(operand, holds)


def _wrap_expression(
    expression: Expression, is_heading: IsHeading, even: bool = False
) -> Expression:
    """`even` says that only the expression's size matters, not its sign."""
    if isinstance(expression, Number | Wrap):
        return expression
    if isinstance(expression, State):
        return Wrap(expression, 0.0) if is_heading(expression) else expression
    if turn := _as_turn(expression, is_heading):
        return _about(expression, turn, turn.zero if even else 0.0)
    if isinstance(expression, Inside):
        x, y = (_wrap_expression(item, is_heading) for item in (expression.x, expression.y))
        return Inside(expression.shape, x, y)
    if isinstance(expression, Call):
        even = expression.function in ("abs", "norm")
        arguments = (_wrap_expression(item, is_heading, even) for item in expression.arguments)
        return Call(expression.function, tuple(arguments))
    sign, left, right = expression.operator, expression.left, expression.right
    even_power = sign == "^" and isinstance(right, Number) and right.value % 2 == 0
    even = (even and sign in "*/") or even_power or (sign == "*" and left == right)
    left = _wrap_expression(left, is_heading, even)
    return Binary(sign, left, _wrap_expression(right, is_heading, even))


def _about(expression: Expression, turn: _Turn, center: float) -> Expression:
    """Return an expression that is affine in an angle, with the angle read about the center."""
    wrapped = Wrap(turn.angle, center)
    if not isinstance(turn.angle, State):
        return Binary("+", Binary("*", Number(turn.slope), wrapped), Number(turn.offset))
    match expression:
        case State():
            return wrapped
        case Binary(sign, left, right):
            return Binary(sign, _about(left, turn, center), _about(right, turn, center))
        case Call(name, (argument,)):
            return Call(name, (_about(argument, turn, center),))
    return expression
