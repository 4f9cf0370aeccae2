"""Read formulas and expressions from text. Nothing in the text is ever executed."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from itertools import pairwise
from types import MappingProxyType
from typing import Any

from stl_agc_core.formula.arithmetic import Arithmetic
from stl_agc_core.formula.grammar import Phrase, parse
from stl_agc_core.formula.headings import wrap_headings
from stl_agc_core.formula.limits import MAX_CONSTANT, MAX_SPREAD, MAX_WINDOW
from stl_agc_core.formula.parts import parts_of
from stl_agc_core.formula.scope import Scope
from stl_agc_core.formula.spellings import TRUTH_VALUES
from stl_agc_core.formula.syntax import (
    Always,
    And,
    Binary,
    Call,
    Eventually,
    Expression,
    Formula,
    Historically,
    Not,
    Number,
    Once,
    Or,
    Predicate,
    Signature,
    Since,
    State,
    Until,
)
from stl_agc_core.formula.tokens import Tokens, brief
from stl_agc_core.geometry.shapes import Shape

_NONE: Mapping[str, Any] = MappingProxyType({})
_PLAIN = {"<": "<", "≤": "<=", ">": ">", "≥": ">="}
_TEMPORAL: Mapping[str, Any] = {
    "G": Always,
    "F": Eventually,
    "U": Until,
    "H": Historically,
    "O": Once,
    "S": Since,
}


def parse_formula(
    text: str,
    own: Signature | None,
    others: Mapping[str, Signature] = _NONE,
    place: str = "",
    regions: Mapping[str, Shape] = _NONE,
    *,
    open_ends: bool = False,
) -> Formula:
    """Return the formula, with its headings on the circle, or raise `FormulaError`.

    Bare names are states of `own`; `agent.state` reads one of `others`. `place` heads any error.
    With `open_ends` a window may have no end, which the caller gives it: see `open_ends.ending_at`.
    """
    tokens, scope = Tokens(text, place, own.states if own else ()), Scope(own, others, regions)
    formula = _Logic(tokens, scope, open_ends).formula(parse(tokens))
    return wrap_headings(formula, scope.is_heading)


def parse_expression(
    text: str,
    own: Signature | None,
    others: Mapping[str, Signature] = _NONE,
    constants: Mapping[str, float] = _NONE,
    place: str = "",
    regions: Mapping[str, Shape] | None = None,
) -> Expression:
    """Return the scalar expression, with headings as plain numbers, or raise `FormulaError`."""
    tokens = Tokens(text, place, (*(own.states if own else ()), *constants))
    return Arithmetic(tokens, Scope(own, others, regions), constants).scalar(parse(tokens))


class _Logic:
    """The logical and temporal operators of one text."""

    def __init__(self, tokens: Tokens, scope: Scope, open_ends: bool) -> None:
        self._tokens, self._scope, self._open_ends = tokens, scope, open_ends
        self._arithmetic = Arithmetic(tokens, scope, _NONE)
        self._copied = 0

    def formula(self, phrase: Phrase) -> Formula:
        rule, parts, first, _ = phrase
        match rule:
            case "group":
                return self.formula(parts[0])
            case "comparison":
                return self._comparison(phrase)
            case "equality":
                return self._equality(phrase)
            case "membership":
                return self._membership(phrase)
            case "interval":
                value, low, high = parts
                ends = (self._spelled_link("≤", *pair) for pair in ((low, value), (value, high)))
                within = _joined(And, ends)
                return Not(within) if self._tokens.symbols[value.last + 1] == "!" else within
            case "equivalence":
                return self._equivalence(phrase)
            case "negation":
                return Not(self.formula(parts[0]))
            case "conjunction":
                return _joined(And, map(self.formula, parts))
            case "disjunction":
                return _joined(Or, map(self.formula, parts))
            case "implication":
                return _joined(Or, (Not(self.formula(parts[0])), self.formula(parts[1])))
            case "temporal" | "until":
                at = first if rule == "temporal" else parts[0].last + 1
                operands = [self.formula(part) for part in parts if part.rule != "window"]
                window = next((part for part in parts if part.rule == "window"), None)
                return _TEMPORAL[self._tokens.symbols[at]](*self._window(at, window), *operands)  # type: ignore[no-any-return]
        return self._flag(phrase)

    def _equivalence(self, phrase: Phrase) -> Formula:
        """Spell out `iff` or `xor`, which doubles both sides."""
        (left, right), at = map(self.formula, phrase.parts), phrase.parts[0].last + 1
        self._copied += sum(1 for side in (left, right) for _ in parts_of(side))
        if self._copied > MAX_SPREAD:
            cause = f"`iff` and `xor` spread out to more than the limit of {MAX_SPREAD:,} terms"
            raise self._tokens.error(cause, "Nest fewer of them.", at)
        same = And((_joined(Or, (Not(left), right)), _joined(Or, (Not(right), left))))
        return same if self._tokens.symbols[at] == "↔" else Not(same)

    def _flag(self, phrase: Phrase) -> Formula:
        """Read what stands where a condition should: a signal that is 1 for true, or `true`."""
        written = self._tokens.written(phrase.first, phrase.last)
        word = self._tokens.words[phrase.first]
        if phrase.rule == "name" and not isinstance(self._scope.look_up(word), tuple):
            value = self._arithmetic.scalar(phrase)
            if isinstance(value, State) and self._scope.may_be_flag(value):
                return Predicate(Binary("-", value, Number(0.5)), False, written)
            if isinstance(value, Number) and word.lower() in TRUTH_VALUES:
                return Predicate(Number(MAX_CONSTANT * (2 * value.value - 1)), False, written)
        remedy = "Compare it with something, using <=, <, >=, > or ==."
        if phrase.rule == "call":
            self._arithmetic.scalar(phrase)  # an unknown operator, such as `rise`, is named so
        if "=>" in self._tokens.words:
            remedy = "`=>` means implies; for `at least`, write `>=`."
        raise self._tokens.error(f"{brief(written)} is not a condition", remedy, phrase.first)

    def _equality(self, phrase: Phrase) -> Predicate:
        left, right = phrase.parts
        apart = self._arithmetic.difference(left, right)
        distance = Number(abs(apart.value)) if isinstance(apart, Number) else Call("abs", (apart,))
        written = self._tokens.written(phrase.first, phrase.last)
        if self._tokens.symbols[left.last + 1] == "≠":
            return Predicate(distance, True, written)
        return Predicate(Binary("-", Number(0.0), distance), False, written)

    def _comparison(self, phrase: Phrase) -> Formula:
        signs = [self._tokens.symbols[side.last + 1] for side in phrase.parts[:-1]]
        if len({sign in "<≤" for sign in signs}) > 1:
            raise self._tokens.error(
                "a chain of comparisons runs in both directions",
                "Write `low <= value <= high`, or join separate comparisons with `and`.",
                phrase.first,
            )
        links = [
            self._link(sign, *sides)
            for sign, sides in zip(signs, pairwise(phrase.parts), strict=True)
        ]
        return links[0] if len(links) == 1 else _joined(And, links)

    def _link(self, sign: str, left: Phrase, right: Phrase, text: str = "") -> Formula:
        """Return one comparison. A bound on a `min` or `max` is a junction, for the planner."""
        greater, lesser = (right, left) if sign in "<≤" else (left, right)
        margin, written = self._arithmetic.difference(greater, lesser), self._tokens.written
        for call, bound in ((left, right), (right, left)):
            if name := self._extreme_of_scalars(call, bound):
                pairs = [(part, bound) if call is left else (bound, part) for part in call.parts]
                links = (self._spelled_link(sign, *pair) for pair in pairs)
                return _joined(And if (call is greater) == (name == "min") else Or, links)
        return Predicate(margin, sign in "<>", text or written(left.first, right.last))

    def _spelled_link(self, sign: str, left: Phrase, right: Phrase) -> Formula:
        """Return a comparison that the text only implies."""
        first, second = (self._tokens.written(side.first, side.last) for side in (left, right))
        return self._link(sign, left, right, f"{first} {_PLAIN[sign]} {second}")

    def _extreme_of_scalars(self, call: Phrase, bound: Phrase) -> str | None:
        name = self._tokens.words[call.first].lower()
        if call.rule != "call" or name not in ("min", "max"):
            return None
        value, limit = map(self._arithmetic.scalar, (call, bound))
        whole = isinstance(value, Call) and len(value.arguments) == len(call.parts)
        return name if whole and isinstance(limit, Number) else None

    def _membership(self, phrase: Phrase) -> Formula:
        (point,), tokens = phrase.parts, self._tokens
        text = f"{tokens.written(point.first, point.last)} in {tokens.words[phrase.last]}"
        inside = Predicate(self._arithmetic.depth_in_region(point, phrase.last), False, text)
        return Not(inside) if tokens.symbols[point.last + 1] == "!" else inside

    def _window(self, operator: int, phrase: Phrase | None) -> tuple[float, float]:
        start, end = map(self._arithmetic.seconds, phrase.parts) if phrase else (0.0, math.inf)
        if end == math.inf and self._tokens.symbols[operator] in "GFU" and not self._open_ends:
            cause = (
                f"`{self._tokens.words[operator]}` has no window that ends, which this task needs"
            )
            raise self._tokens.error(cause, "Give it one in seconds, as in `[0,10]`.", operator)
        if not phrase or (0 <= start <= min(end, MAX_WINDOW) and not MAX_WINDOW < end < math.inf):
            return start + 0.0, end + 0.0
        if min(start, end) < 0:
            cause, remedy = (
                "reaches into the past",
                "Windows count from 0 up; `once` and `historically` look back.",
            )
        elif start > end:
            cause, remedy = "is reversed: it ends before it starts", self._righted(phrase)
        else:
            cause, remedy = f"ends past the limit of {MAX_WINDOW:g} s", "Shorten it."
        written = brief(self._tokens.written(phrase.first, phrase.last))
        raise self._tokens.error(f"the window {written} {cause}", remedy, phrase.first)

    def _righted(self, window: Phrase) -> str:
        """Return the remedy for a window that ends before it starts."""
        tokens, ends = self._tokens, window.parts
        if len({"°" in tokens.symbols[end.first : end.last + 1] for end in ends}) > 1:
            return "A number with no unit is in seconds: give each end its unit."
        start, end = (tokens.written(end.first, end.last)[:40] for end in ends)
        return f"Write [{end},{start}]."


def _joined(junction: type[And] | type[Or], operands: Iterable[Formula]) -> Formula:
    """Return the junction of the operands, merged with those of its own kind among them."""
    flat: list[Formula] = []
    for operand in operands:
        flat += operand.operands if isinstance(operand, junction) else (operand,)
    return junction(tuple(flat))
