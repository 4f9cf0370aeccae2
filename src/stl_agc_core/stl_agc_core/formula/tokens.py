"""A text as one symbol per token: operators, whatever their spelling, told apart from names."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from difflib import get_close_matches

from stl_agc_core.errors import FormulaError
from stl_agc_core.formula import spellings
from stl_agc_core.formula.lexing import Word, WordError, words_of
from stl_agc_core.formula.limits import MAX_LENGTH, MAX_NESTING
from stl_agc_core.formula.spellings import BARS, INFIX_WORDS, KEYWORDS, PREFIX_WORDS, SIGNS

OPERAND_ENDS = "0a°)]²"
_CLOSING = {"(": ")", "[": "]", "{": "]"}
_END = Word("sign", "", 0, 0)


class Tokens:
    """A text as tokens. `symbols` has one character for each.

    `0` is a number, `a` a name and `°` a unit; `{` and `}` are the brackets of a window.
    Where a word could be an operator, a unit or one of the `states`, it is the state.
    """

    def __init__(self, text: str, place: str, states: Collection[str]) -> None:
        self.text, self.place, self._states = text, place, states
        if len(text) > MAX_LENGTH:
            raise FormulaError(
                f"the formula is {len(text):,} characters long, and the limit is {MAX_LENGTH:,}",
                "Split it into several.",
                place,
            )
        try:
            words = words_of(text, states)
        except WordError as error:
            raise self._error_at(*error.args) from None
        if not words:
            raise FormulaError("the formula is empty", "Write one like `F[0,10] (x >= 1)`.", place)
        self._words: list[Word] = []
        self._symbols: list[str] = []
        self._opened: list[tuple[str, int]] = []
        self._read([*words, *[_END] * 3])
        self.words = [word.text for word in self._words]
        self.symbols = "".join(self._symbols)
        if self._opened:
            index = self._opened[-1][1]
            raise self.error(
                f"`{self.words[index]}` is never closed", "Add the closing bracket.", index
            )

    def _read(self, words: list[Word]) -> None:
        at = 0
        while (word := words[at]) is not _END:
            after_operand = bool(self._symbols) and self._symbols[-1] in OPERAND_ENDS
            ahead = words[at + 1 : at + 4]
            if after_operand and self._closes_bars(word) and ahead[0].text in spellings.NORMS:
                name = self._opened.pop()[1] - 1
                self._words[name] = self._words[name]._replace(text=spellings.NORMS[ahead[0].text])
                self._add(")", word._replace(end=ahead[0].end))
                at += 1
            elif word.kind == "sign":
                self._sign(word, after_operand)
            elif word.kind == "number":
                self._add("0", word)
            elif self._is_of_time(word, ahead):
                self._add("a", word._replace(end=ahead[2].end))
                at += 3
            elif self._is_stack(word, ahead):
                for letter in word.text:
                    self._add(letter, word._replace(text=letter))
            else:
                negated = self._symbols[-1:] == ["!"] and self._symbols[-2:-1] in map(list, "a)]")
                self._add(
                    _symbol_of(word, after_operand or negated, ahead, word.text in self._states),
                    word,
                )
            at += 1

    @staticmethod
    def _is_of_time(word: Word, ahead: list[Word]) -> bool:
        """Return whether this is a signal written as `x(t)`."""
        if [each.text for each in ahead] != ["(", "t", ")"]:
            return False
        taken = (*spellings.FUNCTIONS, *spellings.SAME_FUNCTION, *KEYWORDS)
        return word.text.lower() not in taken

    def _is_stack(self, word: Word, ahead: list[Word]) -> bool:
        """Return whether this is several operators in one word, as in `GF (x > 0)`."""
        if len(word.text) < 2 or word.text.strip("GF"):
            return False
        last = word._replace(text=word.text[-1])
        return _symbol_of(last, False, ahead, word.text in self._states) != "a"

    def _closes_bars(self, word: Word) -> bool:
        return bool(self._opened) and BARS.get(word.text) == self._opened[-1][0]

    def _add(self, symbol: str, word: Word) -> None:
        self._symbols.append(symbol)
        self._words.append(word)

    def _sign(self, word: Word, after_operand: bool) -> None:
        bar, innermost = BARS.get(word.text), self._opened[-1][0] if self._opened else ""
        if bar and not after_operand:
            self._add("a", word._replace(text=bar))
            self._open("(", word, bar)
        elif self._closes_bars(word):
            self._opened.pop()
            self._add(")", word)
        elif (symbol := SIGNS.get(word.text)) is None:
            remedy = spellings.REMEDIES.get(
                word.text, "Remove it, or retype it in plain characters."
            )
            raise self._error_at(f"{word.text!r} has no meaning in a formula", remedy, word.start)
        elif symbol == "∉":
            self._add("!", word)
            self._add("∈", word)
        elif symbol in "([":
            window = symbol == "[" and bool(self._symbols) and self._symbols[-1] in "GFHOUS"
            self._open("{" if window else symbol, word, "{" if window else symbol)
        elif symbol in ")]":
            if not innermost:
                raise self._error_at(f"`{word.text}` closes nothing", "Remove it.", word.start)
            if _CLOSING.get(self._opened.pop()[0]) != symbol:
                cause = f"`{word.text}` closes a bracket of the other kind"
                raise self._error_at(cause, "Windows and vectors are written `[a, b]`.", word.start)
            self._add("}" if innermost == "{" else symbol, word)
        else:
            self._add(symbol, word)

    def _open(self, symbol: str, word: Word, kind: str) -> None:
        self._opened.append((kind, len(self._symbols)))
        self._add(symbol, word)
        if len(self._opened) > MAX_NESTING:
            raise self.too_deep(len(self._symbols) - 1)

    def written(self, first: int, last: int) -> str:
        """Return the user's own words from one token to another, on one line."""
        return " ".join(self.text[self._words[first].start : self._words[last].end].split())

    def error(self, cause: str, remedy: str, index: int) -> FormulaError:
        """Return an error that shows the text around the token with this index."""
        return self._error_at(cause, remedy, self._words[min(index, len(self._words) - 1)].start)

    def _error_at(self, cause: str, remedy: str, at: int) -> FormulaError:
        begin, end = max(0, at - 30), at + 40
        shown = "".join(c if c.isprintable() else " " for c in self.text[begin:end]).strip()
        shown = "..." * (begin > 0) + shown + "..." * (end < len(self.text))
        return FormulaError(f"{cause}, at character {at + 1} of `{shown}`", remedy, self.place)

    def too_deep(self, index: int) -> FormulaError:
        """Return the error for nesting past the limit."""
        cause = f"the formula is nested deeper than the limit of {MAX_NESTING} levels"
        return self.error(cause, "Flatten it, or group a long sum in brackets.", index)


def _symbol_of(word: Word, after_operand: bool, ahead: list[Word], is_state: bool) -> str:
    """Return what a name or a unit is, from where it stands."""
    name, following = word.text.lower(), ahead[0]
    if name in KEYWORDS:
        return KEYWORDS[name]
    if word.kind == "unit" and not (name == "s" and _begins_operand(ahead)):
        return "°"
    if after_operand and name in INFIX_WORDS:
        return INFIX_WORDS[name]
    if name not in PREFIX_WORDS:
        return "a"
    tight = word.end < following.start == ahead[1].start - len(following.text)
    if following.text in BARS:  # `G |x| < 1`, and not `G | x < 1`
        is_operator = not is_state and (tight or following.text not in SIGNS)
    elif SIGNS.get(following.text) == "-":  # a short word is more likely a signal, as in `F -1`
        is_operator = not is_state and tight and len(name) > len("once")
    else:
        is_operator = _begins_operand(ahead)
    spelled_out = len(name) > 1 or word.text.isupper()  # `f(x)` is a function
    return PREFIX_WORDS[name] if following.text == "[" or (is_operator and spelled_out) else "a"


def _begins_operand(ahead: list[Word]) -> bool:
    word, *rest = ahead
    if word.kind == "sign":
        return SIGNS.get(word.text, " ") in "([!GF"
    if word.text.lower() in INFIX_WORDS and rest:
        return not _begins_operand(rest)
    return KEYWORDS.get(word.text.lower(), "!") == "!"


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
