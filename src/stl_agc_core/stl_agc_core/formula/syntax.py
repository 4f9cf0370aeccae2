"""The syntax tree of expressions and formulas.

Every expression is a scalar: the parser spreads vectors out, so `norm(p - [1, 2])` becomes
`Call("norm", (x - 1, y - 2))`. Nodes are immutable, and equal when they mean the same.
"""

from __future__ import annotations

import math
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
    flags: tuple[str, ...] = ()
    """States that are true or false, and so may stand alone as conditions."""
    open: bool = False
    """Whether any other name is a signal too, which a recording has yet to show."""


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
    """`norm`, `min` or `max` of its arguments, `atan2` of two, or another function of one."""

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
class _Ahead:
    ends_at: float = field(default=math.inf, kw_only=True)
    """For an operator written with no end: the seconds from the formula's time zero at which its
    window closes, wherever it opens. `end` is then the longest that the window can be."""


@dataclass(frozen=True)
class Always(_Ahead):
    """`G[start, end] operand`, in seconds."""

    start: float
    end: float
    operand: Formula


@dataclass(frozen=True)
class Eventually(_Ahead):
    """`F[start, end] operand`, in seconds."""

    start: float
    end: float
    operand: Formula


@dataclass(frozen=True)
class Until(_Ahead):
    """`left U[start, end] right`, in seconds."""

    start: float
    end: float
    left: Formula
    right: Formula


@dataclass(frozen=True)
class Historically:
    """`H[start, end] operand`: always, from `end` seconds ago to `start` seconds ago.

    No window into the past reaches before time zero, so `end` may be infinite.
    """

    start: float
    end: float
    operand: Formula


@dataclass(frozen=True)
class Once:
    """`O[start, end] operand`: at some instant from `end` seconds ago to `start` seconds ago."""

    start: float
    end: float
    operand: Formula


@dataclass(frozen=True)
class Since:
    """`left S[start, end] right`: once `right`, and `left` ever since."""

    start: float
    end: float
    left: Formula
    right: Formula


Future = Always | Eventually | Until
Past = Historically | Once | Since
Formula = Predicate | Not | And | Or | Future | Past


def operands_of(formula: Formula) -> tuple[Formula, ...]:
    """Return the formulas right under this one, from left to right."""
    if isinstance(formula, Predicate):
        return ()
    if isinstance(formula, And | Or):
        return formula.operands
    return (
        (formula.left, formula.right) if isinstance(formula, Until | Since) else (formula.operand,)
    )


def horizon(formula: Formula, at: float = 0.0) -> float:
    """Return up to how many seconds of a trace the formula can depend on, if judged `at` then."""
    if isinstance(formula, Future):
        closes = max(at + formula.start, formula.ends_at)
        at = at + formula.end if formula.ends_at == math.inf else closes
    return max([horizon(operand, at) for operand in operands_of(formula)], default=at)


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
