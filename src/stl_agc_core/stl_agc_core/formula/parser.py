"""Read formulas and expressions from text. Nothing in the text is ever executed."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import pairwise
from types import MappingProxyType
from typing import Any

from stl_agc_core.formula.arithmetic import Arithmetic
from stl_agc_core.formula.grammar import NEEDS_WINDOW, Phrase, parse
from stl_agc_core.formula.headings import wrap_headings
from stl_agc_core.formula.limits import MAX_WINDOW
from stl_agc_core.formula.scope import Scope
from stl_agc_core.formula.syntax import (
    Always,
    And,
    Eventually,
    Expression,
    Formula,
    Not,
    Or,
    Predicate,
    Signature,
    Until,
)
from stl_agc_core.formula.tokens import TEMPORAL_WORDS, Tokens, brief
from stl_agc_core.geometry.shapes import Shape

_NONE: Mapping[str, Any] = MappingProxyType({})


def parse_formula(
    text: str,
    own: Signature | None,
    others: Mapping[str, Signature] = _NONE,
    place: str = "",
    regions: Mapping[str, Shape] = _NONE,
) -> Formula:
    """Return the formula, with its headings on the circle, or raise `FormulaError`.

    Bare names are states of `own`; `agent.state` reads one of `others`. `place` heads any error.
    """
    tokens, scope = Tokens(text, place), Scope(own, others, regions)
    formula = _Logic(tokens, Arithmetic(tokens, scope, _NONE)).formula(parse(tokens))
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
    tokens = Tokens(text, place)
    return Arithmetic(tokens, Scope(own, others, regions), constants).scalar(parse(tokens))


class _Logic:
    """The logical and temporal operators of one text."""

    def __init__(self, tokens: Tokens, arithmetic: Arithmetic) -> None:
        self._tokens, self._arithmetic = tokens, arithmetic

    def formula(self, phrase: Phrase) -> Formula:
        rule, parts, first, last = phrase
        match rule:
            case "group":
                return self.formula(parts[0])
            case "comparison":
                return self._comparison(phrase)
            case "membership":
                return self._membership(phrase)
            case "negation":
                return Not(self.formula(parts[0]))
            case "conjunction":
                return _joined(And, map(self.formula, parts))
            case "disjunction":
                return _joined(Or, map(self.formula, parts))
            case "implication":
                return _joined(Or, (Not(self.formula(parts[0])), self.formula(parts[1])))
            case "always":
                return Always(*self._window(parts[0]), self.formula(parts[1]))
            case "eventually":
                return Eventually(*self._window(parts[0]), self.formula(parts[1]))
            case "until":
                left, window, right = parts
                return Until(*self._window(window), self.formula(left), self.formula(right))
        if rule == "call" and (word := self._tokens.words[first]).lower() in TEMPORAL_WORDS:
            raise self._tokens.error(f"`{word}` has no window", NEEDS_WINDOW, first)
        cause = f"{brief(self._tokens.written(first, last))} is not a condition"
        raise self._tokens.error(cause, "Compare it with something, using <=, <, >= or >.", first)

    def _comparison(self, phrase: Phrase) -> Formula:
        signs = [self._tokens.symbols[side.last + 1] for side in phrase.parts[:-1]]
        if len({sign in "<≤" for sign in signs}) > 1:
            raise self._tokens.error(
                "a chain of comparisons runs in both directions",
                "Write `low <= value <= high`, or join separate comparisons with `and`.",
                phrase.first,
            )
        links = []
        for sign, (left, right) in zip(signs, pairwise(phrase.parts), strict=True):
            greater, lesser = (right, left) if sign in "<≤" else (left, right)
            margin = self._arithmetic.difference(greater, lesser)
            links.append(
                Predicate(margin, sign in "<>", self._tokens.written(left.first, right.last))
            )
        return links[0] if len(links) == 1 else And(tuple(links))

    def _membership(self, phrase: Phrase) -> Formula:
        (point,), tokens = phrase.parts, self._tokens
        text = f"{tokens.written(point.first, point.last)} in {tokens.words[phrase.last]}"
        inside = Predicate(self._arithmetic.depth_in_region(point, phrase.last), False, text)
        return Not(inside) if tokens.symbols[point.last + 1] == "!" else inside

    def _window(self, phrase: Phrase) -> tuple[float, float]:
        start, end = map(self._arithmetic.seconds, phrase.parts)
        if 0 <= start <= end <= MAX_WINDOW:
            return start + 0.0, end + 0.0
        if min(start, end) < 0:
            cause, remedy = "reaches into the past", "Windows count seconds from now, from 0 up."
        elif start > end:
            cause, remedy = "is reversed: it ends before it starts", f"Write [{end:g},{start:g}]."
        else:
            cause, remedy = f"ends past the limit of {MAX_WINDOW:g} s", "Shorten it."
        written = brief(self._tokens.written(phrase.first, phrase.last))
        raise self._tokens.error(f"the window {written} {cause}", remedy, phrase.first)


def _joined(junction: type[And] | type[Or], operands: Iterable[Formula]) -> Formula:
    """Return the junction of the operands, merged with those of its own kind among them."""
    flat: list[Formula] = []
    for operand in operands:
        flat += operand.operands if isinstance(operand, junction) else (operand,)
    return junction(tuple(flat))
