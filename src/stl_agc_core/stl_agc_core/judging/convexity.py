"""Formulas that hold on the straight path between ticks whenever they hold at the ticks."""

from __future__ import annotations

import math

from stl_agc_core.formula.headings import affine
from stl_agc_core.formula.syntax import (
    Always,
    And,
    Binary,
    Call,
    Eventually,
    Expression,
    Formula,
    Future,
    Inside,
    Not,
    Number,
    Or,
    Predicate,
    Until,
)


def ticks_settle(formula: Formula, rate: float, start: float) -> bool:
    """Return whether its form alone shows this: windows end on ticks, and stays are convex."""

    def on_ticks(*times: float) -> bool:
        return all(abs(time - round(time * rate) / rate) < 1e-9 for time in times)

    def settled(part: Formula, throughout: bool) -> bool:
        """`throughout` says that the part must hold over a span, and not only at one tick."""
        if isinstance(part, Future) and not (part.end < math.inf == part.ends_at):
            return False
        match part:
            case Predicate(margin):
                return not throughout or _bends(margin, -1)
            case Not(Predicate(margin)):
                return not throughout or _bends(margin, 1)
            case And(operands):
                return all(settled(item, throughout) for item in operands)
            case Always(a, b, operand):
                return on_ticks(a, b) and settled(operand, True)
            case Or(operands) if not throughout:
                return all(settled(item, False) for item in operands)
            case Eventually(a, b, operand) if not throughout:
                return on_ticks(a, b) and settled(operand, False)
            case Until(a, b, left, right) if not throughout:
                return on_ticks(a, b) and settled(left, True) and settled(right, False)
        return False

    return on_ticks(start) and settled(formula, False)


def _bends(expression: Expression, way: float) -> bool:
    """Return whether the expression is plainly convex, for a `way` above 0, or else concave."""
    match expression:
        case Binary("+" | "-" as sign, left, right):
            return _bends(left, way) and _bends(right, way if sign == "+" else -way)
        case Binary("*", Number(factor), other) | Binary("*" | "/", other, Number(factor)):
            return _bends(other, way * factor)
        case Binary("^", base, Number(2.0)):
            return way > 0 and affine(base) is not None
        case Call("abs" | "norm", arguments):
            return way > 0 and all(map(affine, arguments))
        case Inside(shape, x, y):
            return way < 0 and shape.is_convex and bool(affine(x) and affine(y))
    return affine(expression) is not None
