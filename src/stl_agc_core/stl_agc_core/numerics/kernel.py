"""Turn a formula written once in Python into straight-line code, for floats or for arrays.

A law is an ordinary function of `Term`s. Calling it records each operation, folding constants and
sharing repeats. The record is then compiled either to `math` calls (a node's step) or to NumPy
calls (one lane per agent). The generated source holds only operation names, made-up variable
names and floats: no text of a user reaches it.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

Value = Any
"""A `Term`, a float or an array of lanes."""
Kernel = Callable[..., Value]
"""A compiled formula."""


class Callback(NamedTuple):
    """The size of an argument that is a function, which the kernel calls as it runs."""

    returns: int | None
    """None for a scalar, or a vector's length."""


Size = int | tuple[Any, ...] | None
"""None for a scalar, a vector's length, a tuple of sizes, or a `Callback`."""

# Each operation's source for floats. Like NumPy's, these give inf or NaN and never raise.
_SCALAR_SOURCE = {
    "add": "{0} + {1}",
    "subtract": "{0} - {1}",
    "multiply": "{0} * {1}",
    "divide": "{0} / {1} if {1} else {0} * inf",
    "power": "power({0}, {1})",
    "maximum": "{1} if {1} > {0} else {0}",
    "minimum": "{1} if {1} < {0} else {0}",
    "less": "{0} < {1}",
    "where": "{1} if {0} else {2}",
    "abs": "abs({0})",
    "sqrt": "sqrt({0}) if {0} >= 0.0 else nan",
    "exp": "inf if {0} > 709.0 else exp({0})",
    "log": "log({0}) if {0} > 0.0 else nan",
    "sin": "sin({0}) if {0} - {0} == 0.0 else nan",
    "cos": "cos({0}) if {0} - {0} == 0.0 else nan",
    "tanh": "tanh({0})",
    "arctan": "atan({0})",
    "floor": "{0} // 1.0",
}


def _power(base: float, exponent: float) -> float:
    try:
        return math.pow(base, exponent)
    except (OverflowError, ValueError):
        return math.nan


_SCALAR_NAMES = {**vars(math), "power": _power}


class Term:
    """The result of one recorded operation."""

    __slots__ = ("name", "operands", "operation", "returns", "tape")
    __array_ufunc__ = None  # so that `numpy_float * term` is recorded too

    def __init__(self, tape: dict[Any, Term], operation: str, operands: tuple[Value, ...]) -> None:
        self.tape, self.operation, self.operands = tape, operation, operands
        self.name = f"v{len(tape)}"
        self.returns: int | None = None

    def __add__(self, other: Value) -> Value:
        return self if _is(other, 0) else _record("add", self, other)

    def __sub__(self, other: Value) -> Value:
        return self if _is(other, 0) else _record("subtract", self, other)

    def __rsub__(self, other: Value) -> Value:
        return _record("subtract", other, self)

    def __mul__(self, other: Value) -> Value:
        if _is(other, 0):
            return 0.0
        return self if _is(other, 1) else _record("multiply", self, other)

    def __truediv__(self, other: Value) -> Value:
        if isinstance(other, Term) or other == 0:
            return _record("divide", self, other)
        return self * (1 / other)

    def __rtruediv__(self, other: Value) -> Value:
        return _record("divide", other, self)

    def __pow__(self, other: Value) -> Value:
        return self * self if _is(other, 2) else _record("power", self, other)

    def __rpow__(self, other: Value) -> Value:
        return _record("power", other, self)

    def __neg__(self) -> Value:
        return 0.0 - self

    def __abs__(self) -> Value:
        return _record("abs", self)

    def __lt__(self, other: Value) -> Value:
        return _record("less", self, other)

    def __gt__(self, other: Value) -> Value:
        return _record("less", other, self)

    def __bool__(self) -> bool:
        raise TypeError("a kernel cannot branch on a term: use traced.where")

    def __call__(self, *arguments: Value) -> Value:
        """Record a call of this argument, which is a `Callback`."""
        result = _record("call", self, arguments)
        if self.returns is None:
            return result
        return [_record("item", result, index) for index in range(self.returns)]

    __radd__ = __add__
    __rmul__ = __mul__


def _is(value: Value, constant: float) -> bool:
    return not isinstance(value, Term) and bool(value == constant)


def _record(operation: str, *operands: Value) -> Value:
    if operation == "where" and not isinstance(operands[0], Term):
        return operands[1] if operands[0] else operands[2]
    tape = next((operand.tape for operand in operands if isinstance(operand, Term)), None)
    if tape is None:
        with np.errstate(all="ignore"):
            return float(getattr(np, operation)(*map(float, operands)))
    key = (operation, *map(_source, operands))
    if key not in tape:
        tape[key] = Term(tape, operation, operands)
    return tape[key]


class _Functions:
    """NumPy's function names, for terms."""

    def __getattr__(self, operation: str) -> Callable[..., Value]:
        if operation not in _SCALAR_SOURCE:
            raise AttributeError(operation)
        if operation == "power":
            return lambda base, power: (
                base**power if isinstance(base, Term) else _record("power", base, power)
            )
        return lambda *operands: _record(operation, *operands)


traced = _Functions()


def dot(left: Sequence[Value], right: Sequence[Value]) -> Value:
    """Return the inner product of two vectors of terms."""
    return sum(a * b for a, b in zip(left, right, strict=True))


def clip(value: Value, low: Value, high: Value) -> Value:
    """Return the value held within its bounds. An infinite bound costs no operation."""
    value = value if _is(low, -math.inf) else traced.maximum(value, low)
    return value if _is(high, math.inf) else traced.minimum(value, high)


def trace(formula: Callable[..., Any], *sizes: Size) -> tuple[list[Value], Value, list[Term]]:
    """Call `formula` on one argument per size. Return those, its result, and the way between."""
    tape: dict[Any, Term] = {}

    def argument(size: Size) -> Value:
        if not (size is None or isinstance(size, Callback)):
            return [argument(part) for part in ([None] * size if isinstance(size, int) else size)]
        term = Term(tape, "argument", ())
        tape[term.name], term.returns = term, size and size.returns
        return term

    arguments = [argument(size) for size in sizes]
    result = formula(*arguments)
    return arguments, result, _needed(tape, result)


def compile_kernel(formula: Callable[..., Any], *sizes: Size, arrays: bool = False) -> Kernel:
    """Compile `formula`, which takes one argument per size.

    It may return any nesting of sequences, which the kernel returns as tuples.
    """
    arguments, result, operations = trace(formula, *sizes)
    lines = [f"{_source(given)} = a{index}" for index, given in enumerate(arguments)]
    lines += (_array_lines if arrays else _scalar_lines)(operations, _terms(result))
    header = ", ".join(f"a{index}" for index in range(len(sizes)))
    body = "\n    ".join([f"def kernel({header}):", *lines, f"return {_source(result)}"])
    names = dict(vars(np) if arrays else _SCALAR_NAMES)
    exec(compile(body, "<kernel>", "exec"), names)  # noqa: S102 - generated, see above
    kernel: Kernel = names["kernel"]
    return kernel


def _source(value: Value) -> str:
    if isinstance(value, Term):
        return value.name
    if isinstance(value, list | tuple):
        return "(" + "".join(f"{_source(item)}, " for item in value) + ")"
    return repr(float(value))


def _terms(value: Value) -> set[Term]:
    if isinstance(value, list | tuple):
        return set().union(*map(_terms, value))
    return {value} if isinstance(value, Term) else set()


def _needed(tape: dict[Any, Term], result: Value) -> list[Term]:
    """Return the operations that the result depends on, in the order of recording."""
    live = _terms(result)
    for term in reversed(tape.values()):
        if term in live:
            live |= _terms(term.operands)
    return [term for term in tape.values() if term in live and term.operands]


def _call(term: Term) -> str:
    """Return the source of a callback's call, or of an item of its result; otherwise nothing."""
    if term.operation == "call":
        return _source(term.operands[0]) + _source(term.operands[1])
    return f"{_source(term.operands[0])}[{term.operands[1]}]" if term.operation == "item" else ""


def _scalar_lines(terms: list[Term], results: set[Term]) -> list[str]:
    """Return the assignments. What the source would read only once is written in its place."""
    reads = Counter(dict.fromkeys(results, 2))  # a result always gets a name
    for term in terms:
        if _call(term):
            reads.update(dict.fromkeys(_terms(term.operands), 2))
            continue
        for index, operand in enumerate(term.operands):
            reads[operand] += _SCALAR_SOURCE[term.operation].count(f"{{{index}}}")
    lines: list[str] = []
    inlined: dict[Value, str] = {}
    for term in terms:
        if call := _call(term):
            lines.append(f"{term.name} = {call}")
            continue
        operands = (inlined.get(operand) or _source(operand) for operand in term.operands)
        code = _SCALAR_SOURCE[term.operation].format(*operands)
        if reads[term] == 1 and code.count("(") < 50:  # Python's parser limits the nesting
            inlined[term] = f"({code})"
        else:
            lines.append(f"{term.name} = {code}")
    return lines


def _array_lines(terms: list[Term], results: set[Term]) -> list[str]:
    # An array is dropped after its last use, so that the next one reuses memory still in cache.
    last_use = {operand: term for term in terms for operand in _terms(term.operands)}
    lines = []
    for term in terms:
        lines.append(f"{term.name} = {_call(term) or term.operation + _source(term.operands)}")
        spent = [used for used in _terms(term.operands) - results if last_use[used] is term]
        lines += [f"del {name}" for name in sorted(used.name for used in spent)]
    return lines
