"""Numbers with units. Lengths and rates become SI at once; an angle waits to see what it meets."""

from __future__ import annotations

import math
from dataclasses import dataclass

from stl_agc_core.formula import spellings
from stl_agc_core.formula.headings import affine
from stl_agc_core.formula.syntax import Binary, Call, Expression, Inside, Number, Wrap

_PER = {"s": 1.0, "min": 60.0, "h": 3600.0}


@dataclass(frozen=True)
class Angle:
    """A constant written with an angle's unit: radians, unless it meets something in degrees."""

    radians: float
    degrees: float
    optional: bool = False
    """Whether it may meet plain numbers as one, as in `pi - pi/4 rad`."""


Scalar = Expression | Angle


def with_unit(number: float, written: str) -> Scalar | None:
    """Return a length, an angle or a rate of either; None if the unit is one of time."""
    unit = spellings.UNIT.fullmatch(written)
    assert unit
    base, power = unit["base"], int(unit["power"] or {"²": 2, "³": 3}.get(unit["raised"], 1))
    if base in spellings.SECONDS_IN:
        return None
    if unit["per"]:
        number, power = number / _PER[unit["per"]] ** power, 1
    if base in spellings.IN_A_METRE:
        return Number(number / spellings.IN_A_METRE[base] ** power)
    if spellings.ANGLE_UNITS[base] == "deg":
        return Angle(math.radians(number), number)
    return Angle(number, math.degrees(number))


def plain(value: Scalar) -> Expression:
    """Return the value, with an angle in radians."""
    return Number(value.radians) if isinstance(value, Angle) else value


def in_degrees(value: Scalar) -> Expression:
    """Return the value, with an angle in degrees."""
    return Number(value.degrees) if isinstance(value, Angle) else value


def negated(value: Scalar) -> Scalar:
    """Return minus the value."""
    if isinstance(value, Angle):
        return Angle(-value.radians, -value.degrees, value.optional)
    return Number(-value.value) if isinstance(value, Number) else Binary("-", Number(0.0), value)


def is_in_degrees(expression: Expression) -> bool:
    """Return whether the expression turns radians into degrees."""
    if (line := affine(expression)) and line.slopes:
        slopes = map(abs, line.slopes.values())
        if all(math.isclose(slope, math.degrees(1), rel_tol=1e-3) for slope in slopes):
            return True
    match expression:
        case Call(name, arguments):
            inside = name in ("abs", "norm", "sqrt", "min", "max")
            return name == "deg" or (inside and any(map(is_in_degrees, arguments)))
        case Binary(_, left, right):
            return is_in_degrees(left) or is_in_degrees(right)
    return False


def has_arc(expression: Expression) -> bool:
    """Return whether an inverse of a circular function is in the expression."""
    arc = isinstance(expression, Call) and expression.function in spellings.ARCS
    return arc or any(map(has_arc, terms_of(expression)))


def terms_of(expression: Expression) -> tuple[Expression, ...]:
    """Return the expressions right under this one."""
    match expression:
        case Binary(_, left, right) | Inside(_, left, right):
            return left, right
        case Call(_, arguments):
            return arguments
        case Wrap(angle):
            return (angle,)
    return ()
