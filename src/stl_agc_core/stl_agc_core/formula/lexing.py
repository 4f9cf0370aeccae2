"""A formula's text as words, with implied signs and named parts put in place."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

from stl_agc_core.formula.limits import MAX_LENGTH
from stl_agc_core.formula.spellings import (
    ANGLE_UNITS,
    BARS,
    INFIX_WORDS,
    KEYWORDS,
    PREFIX_WORDS,
    SIGNS,
    TRUTHS,
    UNIT,
)
from stl_agc_core.formula.typography import WordError, plain

__all__ = ["Word", "WordError", "words_of"]

_SPACE = re.compile(r"[\s\u200b\u2060\ufeff]*")
_PART = r"[^\W\d²³º][^\W²³º]*(?:(?<=_)(?:\{\s*\\?\w+\s*\}|\\[A-Za-z]+|∞))?(?:\[-?[0-9]+\])*"
_WORD = re.compile(
    rf"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+\u2212]?[0-9]+)?)
    | (?P<name>{_PART}(?:\.{_PART})*|∞)
    | (?P<sign>\\[A-Za-z]+|\\\||<->|<=>|!==|<=|>=|=<|=>|==|!=|~=|:=|->|&&|\|\||\*\*|\[\]|<>|.)""",
    re.VERBOSE | re.DOTALL,
)
_SUBSCRIPTED = re.compile(rf"\\(?=[A-Za-z]+_){_PART}")
_SIZED = re.compile(r"\\(?:left|[bB]igg?l?) ?$")


class Word(NamedTuple):
    """A piece of the text, in its plainest spelling, and where it stands."""

    kind: Literal["number", "unit", "name", "sign"]
    text: str
    start: int
    end: int

    def signs(self, *texts: str) -> list[Word]:
        """Return signs that the text implies here."""
        return [self._replace(kind="sign", text=text) for text in texts]


def words_of(text: str, states: Collection[str]) -> list[Word]:
    """Return the words of the last statement, with those before it put in where it names them."""
    words = _with_groups(list(_with_products(_scanned(plain(text, states), states))), text)
    cuts = [-1, *(at for at, word in enumerate(words) if word.text == ";"), len(words)]
    statements = [words[a + 1 : b] for a, b in pairwise(cuts) if b > a + 1]
    parts: dict[str, list[Word]] = {}
    unused: dict[str, Word] = {}
    body: list[Word] = []
    for statement in statements:
        head = statement[0]
        named = _is_definition(statement, len(cuts) > 2)
        if not named and statement is not statements[-1]:
            raise WordError(
                "`;` ends a formula that has no name",
                "Join formulas with `and`.",
                statement[-1].end,
            )
        body = []
        for word in _with_fractions(statement[2 * named :]):
            part = parts.get(word.text)
            body += [*word.signs("("), *part, *word.signs(")")] if part else [word]
            unused.pop(word.text, None)
            if len(body) > MAX_LENGTH:
                cause = f"the named parts spread out past the limit of {MAX_LENGTH:,} words"
                raise WordError(cause, "Split the formula into several.", word.start)
        if named and head.text in unused:
            break
        if named:
            parts[head.text] = body
        if head is not statements[-1][0]:
            unused[head.text] = head
    for name, word in unused.items():
        cause = f"`{name[:60]}` is never used, so it would not be judged"
        raise WordError(cause, "Name it in the last formula, or remove it.", word.start)
    return body


def _scanned(text: str, states: Collection[str]) -> Iterator[Word]:
    at, after_number = 0, False
    while (space := _SPACE.match(text, at)) and (at := space.end()) < len(text):
        found = (after_number and UNIT.match(text, at)) or _WORD.match(text, at)
        assert found
        if found.re is UNIT and found["per"] in states and found["base"].lower() in ANGLE_UNITS:
            found = UNIT.match(text, at, found.end("base"))  # an angle, divided by that state
            assert found
        if found[0] not in SIGNS and found[0] not in BARS:
            found = _SUBSCRIPTED.match(text, at) or found
        word = found[0]
        if found.re is UNIT:
            yield Word("unit", word, *found.span())
        elif word in TRUTHS:
            yield Word("name", TRUTHS[word], *found.span())
        elif found.lastgroup == "number":
            yield Word("number", word.replace("\u2212", "-"), *found.span())
        elif found.lastgroup != "sign" or (
            word[1:].isalpha() and word not in SIGNS and word not in BARS
        ):
            yield Word("name", word.translate(dict.fromkeys(b"\\{} ")), *found.span())
        else:
            yield Word("sign", word, *found.span())
        at, after_number = found.end(), found.lastgroup == "number"


def _with_products(words: Iterator[Word]) -> Iterator[Word]:
    """Write `2 pi` as `2 * pi`, but not in `1 / 2 pi`, which people read in two ways."""
    before = ["", ""]
    for word in words:
        if word.text in ("pi", "π") and before[1] == "number" and before[0] not in ("/", "^"):
            yield from word.signs("*")
        yield word
        if (symbol := SIGNS.get(word.text, word.kind)) not in ("+", "-") or before[1] == "number":
            before = [before[1], symbol]


def _with_groups(words: list[Word], text: str) -> list[Word]:
    """Make round those square brackets that hold no list, but a comparison or LaTeX's term."""
    opened: list[tuple[int, set[str]]] = []
    for at, word in enumerate(words):
        symbol = SIGNS.get(word.text, "a")
        if symbol in "([":
            opened.append((at, set()))
        elif opened and symbol in ")]":
            first, inside = opened.pop()
            start, compares = words[first].start, inside & {*"<≤>≥=≠∈∉"}
            square = words[first].text + symbol == "[]" and inside.isdisjoint(",:")
            if square and (compares or _SIZED.search(text, max(start - 8, 0), start)):
                words[first], words[at] = words[first]._replace(text="("), word._replace(text=")")
            if opened:
                opened[-1][1].update(compares)
        elif opened:
            opened[-1][1].add(symbol)
    return words


def _is_definition(words: list[Word], terminated: bool) -> bool:
    """Tell `out = x > 0` from `x = 0 and y > 0`, which is a mistake."""
    if len(words) < 3 or words[0].kind != "name" or words[1].text not in ("=", ":="):
        return False
    if terminated or words[1].text == ":=" or words[0].text == "out":
        return True
    depth = 0
    for word in words[2:]:
        name = word.text.lower()
        symbol = SIGNS.get(word.text) or (KEYWORDS | PREFIX_WORDS | INFIX_WORDS).get(name, "a")
        depth += (symbol == "(") - (symbol == ")")
        if symbol in "<≤>≥=≠∈∉!GFHO&|→↔⊕US":
            return depth > 0 or symbol not in "&|→↔⊕US"
    return False


def _with_fractions(words: list[Word]) -> Iterator[Word]:
    """Write LaTeX's `frac{a}{b}` as `({a}/{b})`."""
    owed: list[list[str]] = []  # for each open brace, the signs that follow its end
    second = False
    for at, word in enumerate(words):
        following = words[at + 1].text if at + 1 < len(words) else ""
        if word.text == "frac" and following == "{":
            yield from word.signs("(")
            continue
        yield word
        if word.text == "{":
            owed.append([")"] if second else ["/"] * (at > 0 and words[at - 1].text == "frac"))
        signs = owed.pop() if word.text == "}" and owed else []
        second = signs == ["/"]
        yield from word.signs(*signs)
