"""Write an expression as text that the parser reads back to the same value, bit for bit."""

from __future__ import annotations

from stl_agc_core.formula.syntax import Binary, Call, Expression, Inside, Number, State, Wrap

_SUM, _PRODUCT, _SIGNED, _POWER, _ATOM = range(5)
_BINDING = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "^": _POWER}


def unparse(expression: Expression) -> str:
    """Return the expression as text, with no more brackets than keep its order of operations."""
    match expression:
        case Number(value):
            return repr(float(value))
        case State(name, agent):
            return name if agent is None else f"{agent}.{name}"
        case Wrap(angle, center):
            return f"wrap({unparse(angle)}, {float(center)!r})"
        case Inside(shape, x, y):
            corners = ", ".join(repr(list(corner)) for corner in shape.corners)
            return f"depth([{unparse(x)}, {unparse(y)}], {corners})"
        case Call("norm", arguments):
            return f"norm([{', '.join(map(unparse, arguments))}])"
        case Call(name, arguments):
            return f"{name}({', '.join(map(unparse, arguments))})"
        case Binary("^", base, exponent):
            return f"{_operand(base, _ATOM)}^{_operand(exponent, _SIGNED)}"
        case Binary(sign, left, right):
            return f"{_operand(left, _BINDING[sign])} {sign} {_operand(right, _BINDING[sign] + 1)}"


def _operand(expression: Expression, least_binding: int) -> str:
    text = unparse(expression)
    if isinstance(expression, Binary):
        binding = _BINDING[expression.operator]
    else:
        binding = _SIGNED if text.startswith("-") else _ATOM
    return text if binding >= least_binding else f"({text})"
