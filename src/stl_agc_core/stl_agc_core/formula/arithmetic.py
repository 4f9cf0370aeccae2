"""Build expressions from phrases: look names up, spread vectors out and fold constants."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from stl_agc_core.errors import FormulaError
from stl_agc_core.formula import spellings
from stl_agc_core.formula.grammar import Phrase
from stl_agc_core.formula.hints import hint
from stl_agc_core.formula.limits import MAX_CONSTANT, MAX_NESTING, MAX_SPREAD
from stl_agc_core.formula.quantities import (
    Angle,
    Scalar,
    has_arc,
    in_degrees,
    is_in_degrees,
    negated,
    plain,
    terms_of,
    with_unit,
)
from stl_agc_core.formula.scope import Scope
from stl_agc_core.formula.syntax import Binary, Call, Expression, Inside, Number, Wrap, states_in
from stl_agc_core.formula.tokens import Tokens, brief
from stl_agc_core.formula.values import value_of
from stl_agc_core.geometry.shapes import Disc, Polygon, ShapeError

_ENDLESS = ("inf", "infinity", "infty", "∞")


_Value = Scalar | tuple[Scalar, ...]


class Arithmetic:
    """The expressions of one text."""

    def __init__(self, tokens: Tokens, scope: Scope, constants: Mapping[str, float]) -> None:
        self._tokens, self._scope, self._constants = tokens, scope, constants
        self._spread = 0
        self._in_window = False
        self._deferred = -1
        """The index of a unit that belongs to more than the number before it."""

    def scalar(self, phrase: Phrase) -> Expression:
        """Return the phrase as one scalar expression."""
        return plain(self._scalar(phrase))

    def difference(self, greater: Phrase, lesser: Phrase) -> Expression:
        """Return one side of a comparison minus the other."""
        return plain(self._combine("-", self._scalar(greater), self._scalar(lesser), greater))

    def seconds(self, phrase: Phrase) -> float:
        """Return one end of a window."""
        written = self._tokens.words[phrase.first : phrase.last + 1]
        if written[:-1] in ([], ["+"]) and written[-1].lower() in _ENDLESS:
            return math.inf
        self._in_window = True
        value = self._value(phrase)
        self._in_window = False
        if not isinstance(value, Number):
            raise self._error(phrase, "cannot be the end of a window", "Give a number of seconds.")
        return value.value

    def depth_in_region(self, point: Phrase, name: int) -> Expression:
        """Return how far a point is inside the region that the token with this index names."""
        (x, y), word, regions = self._point(point), self._tokens.words[name], self._scope.regions
        if not regions or word not in regions:
            remedy = hint(word, regions) if regions else "Define it under `regions`."
            raise self._tokens.error(f"{brief(word)} is not a known region", remedy, name)
        if not isinstance(shape := regions[word], Disc):
            return Inside(shape, x, y)
        offset = Binary("-", x, Number(shape.center[0])), Binary("-", y, Number(shape.center[1]))
        return Binary("-", Number(shape.radius), Call("norm", offset))

    def _point(self, phrase: Phrase) -> tuple[Expression, Expression]:
        value = self._value(phrase)
        if not isinstance(value, tuple) or len(value) != 2:
            raise self._error(phrase, "is not a point in the plane", "Write `p`, or `[x, y]`.")
        return plain(value[0]), plain(value[1])

    def _depth(self, phrase: Phrase) -> Inside:
        """Read `depth(point, corner, corner, ...)`, which is how `unparse` writes a polygon."""
        point, *corners = map(self._point, phrase.parts)
        known = [(x.value, y.value) for x, y in corners if type(x) is Number and type(y) is Number]
        if len(known) < len(corners):
            raise self._error(phrase, "has a corner that moves", "Give each corner as numbers.")
        try:
            return Inside(Polygon(tuple(known)), *point)
        except ShapeError as error:
            raise self._error(phrase, error.cause, error.remedy) from None

    def _error(self, phrase: Phrase, cause: str, remedy: str) -> FormulaError:
        written = brief(self._tokens.written(phrase.first, phrase.last))
        return self._tokens.error(f"{written} {cause}", remedy, phrase.first)

    def _scalar(self, phrase: Phrase) -> Scalar:
        value = self._value(phrase)
        if isinstance(value, tuple):
            raise self._error(
                phrase,
                "is a vector, where one number is needed",
                "Take its `norm(...)`, or name one of its states.",
            )
        return value

    def _value(self, phrase: Phrase) -> _Value:
        rule, parts, first, last = phrase
        if rule == "number":
            return self._number(phrase)
        if rule == "name":
            return self._name(phrase)
        if rule == "group":
            return self._value(parts[0])
        if rule == "vector":
            return tuple(map(self._scalar, parts))
        if rule == "call":
            return self._call(phrase)
        if rule == "binary":
            return self._operation(phrase)
        if rule == "superscript":
            power = Number(2.0 if self._tokens.words[last] == "²" else 3.0)
            return self._binary("^", self._value(parts[0]), power, phrase)
        if rule == "signed":
            value = self._value(parts[0])
            if self._tokens.symbols[first] == "+":
                return value
            return tuple(map(negated, value)) if isinstance(value, tuple) else negated(value)
        raise self._error(
            phrase, "is a condition, where a number is needed", "Check the brackets around it."
        )

    def _operation(self, phrase: Phrase) -> _Value:
        """Read `a + b` and its kin. A unit after a constant fraction or power is that of all."""
        symbols, (_, (first, second), start, last) = self._tokens.symbols, phrase
        sign, left = symbols[first.last + 1], self._value(first)
        if sign == "^" and isinstance(left, tuple):
            power = "".join(self._tokens.words[second.first : last + 1]).strip("{}")
            if power in spellings.TRANSPOSED:
                return left
        if sign in "/^" and symbols[last] == "°" and last != self._deferred:
            if isinstance(left, Number) and "°" not in symbols[start:last]:
                outer, self._deferred = self._deferred, last
                value = self._binary(sign, left, self._value(second), phrase)
                self._deferred = outer
                if isinstance(value, Number):
                    whole = self._measured(value.value, phrase)
                    if isinstance(whole, Angle) and whole.radians == value.value:
                        return replace(whole, optional=True)
                    return whole
            if sign == "^":
                raise self._error(phrase, "has a unit in its exponent", "Leave the unit out.")
        return self._binary(sign, left, self._value(second), phrase)

    def _number(self, phrase: Phrase) -> Scalar:
        number = self._checked(float(self._tokens.words[phrase.first]), phrase).value
        bare = phrase.last in (phrase.first, self._deferred)
        return Number(number) if bare else self._measured(number, phrase)

    def _measured(self, number: float, phrase: Phrase) -> Scalar:
        """Return the number in the unit with which the phrase ends."""
        unit = self._tokens.words[phrase.last].lower()
        if self._in_window:
            if unit not in spellings.SECONDS_IN:
                raise self._error(phrase, "is not a time", "A window is in `s`, `ms` or `min`.")
            return Number(number * spellings.SECONDS_IN[unit])
        if (quantity := with_unit(number, unit)) is None:
            raise self._error(phrase, "is a time, outside a window", "Leave the unit out.")
        return quantity

    def _checked(self, value: float, phrase: Phrase) -> Number:
        if abs(value) <= MAX_CONSTANT:
            return Number(float(value))
        if math.isnan(value):
            raise self._error(phrase, "is not a real number", "Check its operands.")
        cause = f"is too large: the limit on a constant is {MAX_CONSTANT:g}"
        raise self._error(phrase, cause, "Check its exponent, or rescale the formula.")

    def _name(self, phrase: Phrase) -> _Value:
        word = self._tokens.words[phrase.first]
        if (states := self._scope.look_up(word)) is not None:
            return states
        if word in self._constants:
            return self._checked(self._constants[word], phrase)
        if word.lower() in ("pi", "π"):
            return Number(math.pi)
        if word.lower() in spellings.TRUTH_VALUES:
            return Number(spellings.TRUTH_VALUES[word.lower()])
        if word.lower() in spellings.CONSTANTS:
            raise self._error(phrase, "is not a finite number", "Only a window may end at `inf`.")
        if word.lower() in spellings.FUNCTIONS:
            raise self._error(phrase, "is a function", f"Write `{word.lower()}(...)`.")
        raise self._error(phrase, *self._scope.why_unknown(word, self._constants))

    def _call(self, phrase: Phrase) -> Scalar:
        word, parts = self._tokens.words[phrase.first], phrase.parts
        name, head = (
            spellings.SAME_FUNCTION.get(word.lower(), word.lower()),
            phrase._replace(last=phrase.first),
        )
        in_formula = self._scope.regions is not None
        if name == "depth" and in_formula:
            return self._depth(phrase)
        if name == "‖1" or (name == "‖∞" and in_formula):
            return self._other_norm(name, phrase)
        if name not in (known := spellings.FUNCTIONS if in_formula else spellings.MODEL_FUNCTIONS):
            remedy = "A window is `[start, end]`." if "[" in word else hint(word, known)
            raise self._error(head, "is not a known function", remedy)
        if name in ("min", "max"):
            return self._extreme(name, phrase)
        if name in ("pow", "atan2"):
            if len(parts) != 2:
                raise self._error(head, "takes two arguments", f"Write `{name}(a, b)`.")
            left, right = map(self.scalar, parts)
            both = Binary("^", left, right) if name == "pow" else Call(name, (left, right))
            return self._folded(both, phrase)
        if name == "wrap":
            center = self.scalar(parts[-1])
            if len(parts) != 2 or not isinstance(center, Number):
                raise self._error(head, "takes an angle and a constant", "Write `wrap(a, 0)`.")
            return self._folded(Wrap(self.scalar(parts[0]), center.value), phrase)
        if len(parts) != 1:
            remedy = "Write decimals with a point, and a vector in square brackets."
            raise self._error(head, f"takes one argument, not {len(parts)}", remedy)
        value = self._value(parts[0]) if name == "norm" else self._scalar(parts[0])
        if isinstance(value, Angle) and name in ("deg", "rad"):
            return Number(value.degrees if name == "deg" else value.radians)
        if isinstance(value, Angle) and name in ("abs", "norm"):
            return Angle(abs(value.radians), abs(value.degrees), value.optional)
        arguments = value if isinstance(value, tuple) else (value,)
        return self._folded(Call(name, tuple(map(plain, arguments))), phrase)

    def _other_norm(self, name: str, phrase: Phrase) -> Expression:
        """Return the sum, or the greatest, of the sizes of a vector's entries."""
        if len(phrase.parts) != 1:
            raise self._error(phrase, "holds several terms", "Write a vector in square brackets.")
        value = self._value(phrase.parts[0])
        entries = value if isinstance(value, tuple) else (value,)
        sizes = [self._folded(Call("abs", (plain(entry),)), phrase) for entry in entries]
        if name == "‖∞" and len(sizes) > 1:
            return self._folded(Call("max", tuple(sizes)), phrase)
        if len(sizes) > MAX_NESTING:
            raise self._tokens.too_deep(phrase.first)
        return reduce(lambda a, b: self._folded(Binary("+", a, b), phrase), sizes)

    def _extreme(self, name: str, phrase: Phrase) -> Scalar:
        first, *others = phrase.parts
        word = self._tokens.words[first.first]
        if not others and first.rule == "name" and (whole := self._scope.extreme_of(name, word)):
            return whole
        values = [self._value(part) for part in phrase.parts]
        entries = [
            one for value in values for one in (value if isinstance(value, tuple) else (value,))
        ]
        if len(entries) < 2:
            remedy = "Over time, write `always` or `eventually` before a comparison."
            raise self._error(phrase, "needs several numbers, or an array", remedy)
        if angles := [entry for entry in entries if isinstance(entry, Angle)]:
            if len(angles) == len(entries):
                return (min if name == "min" else max)(angles, key=lambda angle: angle.radians)
            if any(is_in_degrees(plain(entry)) for entry in entries):
                return Call(name, tuple(map(in_degrees, entries)))
        return self._folded(Call(name, tuple(map(plain, entries))), phrase)

    def _binary(self, sign: str, left: _Value, right: _Value, phrase: Phrase) -> _Value:
        if not isinstance(left, tuple) and not isinstance(right, tuple):
            return self._combine(sign, left, right, phrase)
        if isinstance(left, tuple) and isinstance(right, tuple) and sign in "+-":
            if len(left) != len(right):
                cause = f"combines vectors of {len(left)} and {len(right)} entries"
                raise self._error(phrase, cause, "Match their lengths; decimals take a point.")
            return tuple(self._combine(sign, *two, phrase) for two in zip(left, right, strict=True))
        if isinstance(left, tuple) and not isinstance(right, tuple) and sign in "*/":
            self._count_copies(right, len(left), phrase)
            return tuple(self._combine(sign, entry, right, phrase) for entry in left)
        if isinstance(right, tuple) and not isinstance(left, tuple) and sign == "*":
            self._count_copies(left, len(right), phrase)
            return tuple(self._combine(sign, left, entry, phrase) for entry in right)
        remedy = "Vectors can be added to or taken from vectors, scaled, and given to `norm`."
        raise self._error(phrase, f"applies `{sign}` to a vector", remedy)

    def _count_copies(self, factor: Scalar, copies: int, phrase: Phrase) -> None:
        """Refuse scalings that would multiply the size of the tree past the limit."""
        self._spread += copies * _size(plain(factor))
        if self._spread > MAX_SPREAD:
            cause = f"spreads out to more than the limit of {MAX_SPREAD:,} terms"
            raise self._error(phrase, cause, "Scale the norm instead of the vector.")

    def _combine(self, sign: Any, left: Scalar, right: Scalar, phrase: Phrase) -> Scalar:
        if isinstance(left, Angle) or isinstance(right, Angle):
            return self._with_angle(sign, left, right, phrase)
        if isinstance(right, Number):
            if sign == "/" and right.value == 0:
                raise self._error(phrase, "divides by zero", "Check the divisor.")
            if isinstance(left, Number):
                return self._folded(Binary(sign, left, right), phrase)
        return Binary(sign, left, right)

    def _with_angle(self, sign: str, left: Scalar, right: Scalar, phrase: Phrase) -> Scalar:
        other = right if isinstance(left, Angle) else left
        optional = any(isinstance(side, Angle) and side.optional for side in (left, right))
        if isinstance(other, Number) and sign in "+-":
            if optional:
                total = self._combine(sign, plain(left), plain(right), phrase)
                assert isinstance(total, Number)
                return Angle(total.value, math.degrees(total.value), optional)
            cause = "mixes numbers with and without an angle's unit"
            raise self._error(phrase, cause, "Give each of them its unit.")
        if sign in "+-" and not isinstance(other, Angle):
            if not (optional or self._scope.may_be_angle(states_in(other)) or has_arc(other)):
                cause = "is no angle, but meets a number with an angle's unit"
                raise self._error(phrase, cause, "Leave the unit out: `°` means degrees of arc.")
            unit = in_degrees if is_in_degrees(other) else plain
            return self._combine(sign, unit(left), unit(right), phrase)
        radians = self._combine(sign, plain(left), plain(right), phrase)
        scaled = isinstance(other, Number) and (sign == "*" or (sign == "/" and other is right))
        if isinstance(radians, Number) and (scaled or sign in "+-"):
            degrees = self._combine(sign, in_degrees(left), in_degrees(right), phrase)
            assert isinstance(degrees, Number)
            return Angle(radians.value, degrees.value, optional)
        return radians

    def _folded(self, expression: Expression, phrase: Phrase) -> Expression:
        if not all(isinstance(operand, Number) for operand in terms_of(expression)):
            return expression
        with np.errstate(all="ignore"):
            return self._checked(value_of(expression, lambda _: math.nan), phrase)


def _size(expression: Expression) -> int:
    return 1 + sum(map(_size, terms_of(expression)))
