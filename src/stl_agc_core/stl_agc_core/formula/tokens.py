"""Split a user's text into tokens, and reduce every spelling of an operator to one symbol."""

from __future__ import annotations

import re
from collections.abc import Iterable
from difflib import get_close_matches

from stl_agc_core.errors import FormulaError
from stl_agc_core.formula.limits import MAX_LENGTH, MAX_NESTING

_SPACE = r"[\s\u200b\u2060\ufeff]*"
_TOKEN = re.compile(
    rf"""{_SPACE}(?:
      (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+\u2212]?[0-9]+)?)
    | (?P<name>[^\W\d²³º][^\W²³º]*(?:\.[^\W\d][^\W²³º]*)?)(?P<window>(?={_SPACE}\[))?
    | (?P<sign><=|>=|=<|=>|==|!=|<->|->|&&|\|\||\*\*|.)
    | \Z)""",
    re.VERBOSE | re.DOTALL,
)


def _by_spelling(spellings: dict[str, str]) -> dict[str, str]:
    return {word: symbol for symbol, words in spellings.items() for word in words.split()}


_SIGNS = _by_spelling(
    {
        "≤": "<= ≤ ⩽ ≦",
        "≥": ">= ≥ ⩾ ≧",
        "&": "& && ∧",
        "|": "| || ∨",
        "!": "! ¬",
        "→": "-> → ⇒ ⟹",
        "G": "□ ◻",
        "F": "◇ ◊ ⋄",
        "-": "- \u2212 \u2013",
        "*": "* \u00d7 · ⋅",
        "^": "^ **",
        "²": "² ³",
        "°": "° º ˚",
        **{sign: sign for sign in "<>+/()[],:∈"},
    }
)
KEYWORDS = {"and": "&", "or": "|", "not": "!", "implies": "→"}
# These are operators only before a window, so a model may call a state `F`, `g` or `u`.
TEMPORAL_WORDS = _by_spelling({"G": "g always globally", "F": "f eventually", "U": "u until"})
# `in` is an operator only where a name cannot stand, so a model may call a state `in`.
_MEMBERSHIP = re.compile(r"(?:(?<=[a)])|(?<=[a)]!))a|(?:(?<=\])|(?<=\]!))a(?=a)")
# These are units only after a number.
ANGLE_UNITS = _by_spelling({"deg": "deg degree degrees ° º ˚", "rad": "rad radian radians"})
SECONDS_IN = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "min": 60.0}

_NO_EQUALITY = "An equality has no margin: give a tolerance, as in `abs(x - 1) <= 0.01`."
_REMEDIES = {
    "=": _NO_EQUALITY,
    "==": _NO_EQUALITY,
    "!=": "Give a distance, as in `abs(x - 1) >= 0.01`.",
    "≠": "Give a distance, as in `abs(x - 1) >= 0.01`.",
    "=>": "It could mean two things: write `>=` to compare, or `->` for implies.",
    "=<": "Write `<=`.",
    "<->": "Write `(a -> b) and (b -> a)`.",
    "‖": "Write `norm(...)`.",
    "{": "Group with round brackets, and write windows and vectors in square ones.",
    ";": "Separate with a comma, and join formulas with `and`.",
    "∞": "Use a finite number.",
}


class Tokens:
    """A text as tokens. `symbols` has one character for each: `0` a number, `a` a name."""

    def __init__(self, text: str, place: str) -> None:
        self.text, self.place = text, place
        self.words: list[str] = []
        self.starts: list[int] = []
        if len(text) > MAX_LENGTH:
            raise FormulaError(
                f"the formula is {len(text):,} characters long, and the limit is {MAX_LENGTH:,}",
                "Split it into several.",
                place,
            )
        symbols: list[str] = []
        for match in _TOKEN.finditer(text):
            number, name, window, sign = match.groups()
            word = number or name or sign
            if not word:
                break
            self.words.append(word)
            self.starts.append(match.end() - len(word))
            if name:
                symbols.append(_symbol_of(name.lower(), window is not None, symbols[-1:] == ["0"]))
            elif number or sign in _SIGNS:
                symbols.append("0" if number else _SIGNS[sign])
            else:
                remedy = _REMEDIES.get(sign, "Remove it, or retype it in plain characters.")
                raise self.error(f"{sign!r} has no meaning in a formula", remedy, len(symbols))
        self.symbols = "".join(symbols)
        for found in _MEMBERSHIP.finditer(self.symbols) if "in" in text.lower() else ():
            if self.words[found.start()].lower() == "in":
                symbols[found.start()] = "∈"
        self.symbols = "".join(symbols)
        if not symbols:
            raise FormulaError("the formula is empty", "Write one like `F[0,10] (x >= 1)`.", place)
        self._check_brackets()

    def _check_brackets(self) -> None:
        opened: list[int] = []
        for index, symbol in enumerate(self.symbols):
            if symbol in "([":
                opened.append(index)
                if len(opened) > MAX_NESTING:
                    raise self.too_deep(index)
            elif symbol in ")]":
                if not opened:
                    raise self.error(f"`{symbol}` closes nothing", "Remove it.", index)
                if self.symbols[opened.pop()] + symbol not in ("()", "[]"):
                    cause = f"`{symbol}` closes a bracket of the other kind"
                    raise self.error(cause, "Windows and vectors are written `[a, b]`.", index)
        if opened:
            cause = f"`{self.symbols[opened[-1]]}` is never closed"
            raise self.error(cause, "Add the closing bracket.", opened[-1])

    def written(self, first: int, last: int) -> str:
        """Return the user's own words from one token to another, on one line."""
        end = self.starts[last] + len(self.words[last])
        return " ".join(self.text[self.starts[first] : end].split())

    def error(self, cause: str, remedy: str, index: int) -> FormulaError:
        """Return an error that shows the text around the token with this index."""
        at = self.starts[min(index, len(self.starts) - 1)]
        begin, end = max(0, at - 30), at + 40
        shown = "".join(c if c.isprintable() else " " for c in self.text[begin:end]).strip()
        shown = "..." * (begin > 0) + shown + "..." * (end < len(self.text))
        return FormulaError(f"{cause}, at character {at + 1} of `{shown}`", remedy, self.place)

    def too_deep(self, index: int) -> FormulaError:
        """Return the error for nesting past the limit."""
        cause = f"the formula is nested deeper than the limit of {MAX_NESTING} levels"
        return self.error(cause, "Flatten it, or group a long sum in brackets.", index)


def _symbol_of(name: str, before_window: bool, after_number: bool) -> str:
    if before_window and name in TEMPORAL_WORDS:
        return TEMPORAL_WORDS[name]
    if after_number and (name in ANGLE_UNITS or name in SECONDS_IN):
        return "°"
    return KEYWORDS.get(name, "a")


def brief(word: str) -> str:
    """Return a user's words, quoted and short enough for a message."""
    return f"`{word}`" if len(word) <= 60 else f"`{word[:57]}...`"


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a remedy for an unknown word: the nearest known one, or the first few."""
    names = list(known)
    by_lower = {name.lower(): name for name in names}
    nearest = get_close_matches(word[:60].lower(), by_lower, n=1)
    if nearest:
        return f"Did you mean `{by_lower[nearest[0]]}`?"
    return f"Use one of: {', '.join(names[:12])}{', ...' * (len(names) > 12)}."
