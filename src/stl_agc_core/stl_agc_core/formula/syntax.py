"""The syntax tree of expressions and formulas.

Every expression is a scalar: the parser spreads vectors out, so `norm(p - [1, 2])` becomes
`Call("norm", (x - 1, y - 2))`. Nodes are immutable, and equal when they mean the same.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from stl_agc_core.geometry.shapes import Polygon


@dataclass(frozen=True)
class Signature:
    """The names that formulas may use for one agent's state."""

    states: tuple[str, ...]
    angles: tuple[str, ...] = ()
    """States that live on the circle, in radians."""
    vectors: Mapping[str, tuple[str, ...]] = field(default_factory=dict, hash=False)


PLANAR_POSE = Signature(("x", "y", "theta"), angles=("theta",), vectors={"p": ("x", "y")})


@dataclass(frozen=True)
class Number:
    """A finite constant."""

    value: float


@dataclass(frozen=True)
class State:
    """One state of the named agent or, with no agent, of the formula's owner."""

    name: str
    agent: str | None = None


@dataclass(frozen=True)
class Binary:
    """Arithmetic on two scalars. Unary minus is `0 - x`."""

    operator: Literal["+", "-", "*", "/", "^"]
    left: Expression
    right: Expression


@dataclass(frozen=True)
class Call:
    """`norm` of its arguments, or `abs sqrt deg rad sin cos tanh exp log` of one."""

    function: str
    arguments: tuple[Expression, ...]


@dataclass(frozen=True)
class Wrap:
    """The angle plus the whole turns that bring it within half a turn of `center` (radians)."""

    angle: Expression
    center: float


@dataclass(frozen=True)
class Inside:
    """The signed distance from (x, y) to a polygon's edge, positive inside: `p in REGION`."""

    shape: Polygon
    x: Expression
    y: Expression


Expression = Number | State | Binary | Call | Wrap | Inside


@dataclass(frozen=True)
class Predicate:
    """A comparison. Its robustness is `margin`: the greater side minus the lesser."""

    margin: Expression
    strict: bool = False
    text: str = field(default="", compare=False)


@dataclass(frozen=True)
class Not:
    """Negation. `a implies b` is `not a or b`."""

    operand: Formula


@dataclass(frozen=True)
class And:
    """Conjunction, also of the links of a chained comparison."""

    operands: tuple[Formula, ...]


@dataclass(frozen=True)
class Or:
    """Disjunction."""

    operands: tuple[Formula, ...]


@dataclass(frozen=True)
class Always:
    """`G[start, end] operand`, in seconds."""

    start: float
    end: float
    operand: Formula


@dataclass(frozen=True)
class Eventually:
    """`F[start, end] operand`, in seconds."""

    start: float
    end: float
    operand: Formula


@dataclass(frozen=True)
class Until:
    """`left U[start, end] right`, in seconds."""

    start: float
    end: float
    left: Formula
    right: Formula


Formula = Predicate | Not | And | Or | Always | Eventually | Until


def horizon(formula: Formula) -> float:
    """Return how many seconds of a trace the formula can depend on."""
    match formula:
        case Predicate():
            return 0.0
        case Not(operand):
            return horizon(operand)
        case And(operands) | Or(operands):
            return max(map(horizon, operands))
        case Always(_, end, operand) | Eventually(_, end, operand):
            return end + horizon(operand)
        case Until(_, end, left, right):
            return end + max(horizon(left), horizon(right))


def states_in(expression: Expression) -> frozenset[State]:
    """Return the states that the expression reads."""
    match expression:
        case Number():
            return frozenset()
        case State():
            return frozenset((expression,))
        case Binary(_, left, right) | Inside(_, left, right):
            return states_in(left) | states_in(right)
        case Call(_, arguments):
            return frozenset().union(*map(states_in, arguments))
        case Wrap(angle):
            return states_in(angle)
