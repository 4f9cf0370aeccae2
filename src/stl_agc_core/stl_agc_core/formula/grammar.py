"""The grammar of formulas, over the symbols of `tokens`.

Numbers and formulas share one ladder of precedence, which keeps brackets unambiguous for an LALR
parser; which of the two a phrase is gets checked afterwards. The grammar never sees the numbers
and names themselves, so the many tasks of a fleet that differ only in those are parsed once.
"""

from __future__ import annotations

from functools import cache, lru_cache
from typing import Any, NamedTuple

from stl_agc_core.errors import FormulaError
from stl_agc_core.formula.limits import MAX_NESTING
from stl_agc_core.formula.tokens import OPERAND_ENDS, Tokens, brief

_GRAMMAR = """
?equivalence: implication (("↔" | "⊕") implication)?
?implication: disjunction ("→" implication)?
?disjunction: conjunction ("|" conjunction)*
?conjunction: until ("&" until)*
?until: prefixed (("U" | "S") window? until)?
?prefixed: comparison
    | "!" prefixed -> negation
    | ("G" | "F" | "H" | "O") window? prefixed -> temporal
window: "{" sum ("," | ":") sum "}"
?comparison: sum (("<" | "≤" | ">" | "≥") sum)*
    | sum ("=" | "≠") sum -> equality
    | sum "!"? "∈" NAME -> membership
    | sum "!"? "∈" "[" sum "," sum "]" -> interval
?sum: product
    | sum ("+" | "-") product -> binary
?product: factor
    | product ("*" | "/") factor -> binary
?factor: atom
    | ("+" | "-") factor -> signed
    | atom "^" factor -> binary
    | atom "²" -> superscript
?atom: NUMBER UNIT? -> number
    | NAME -> name
    | NAME "(" sum ("," sum)* ")" -> call
    | "[" sum ("," sum)* "]" -> vector
    | "(" equivalence ")" -> group
NUMBER: "0"
NAME: "a"
UNIT: "°"
"""


_LACKING = ("unless", "release", "rise", "fall", "next", "prev")
"""Operators of other tools."""


class Phrase(NamedTuple):
    """What one rule matched, and the indices of its first and last tokens."""

    rule: str
    parts: tuple[Phrase, ...]
    first: int
    last: int


class _GrammarError(Exception):
    """The symbols cannot be parsed from this index on."""

    def __init__(self, index: int, too_deep: bool = False) -> None:
        self.index, self.too_deep = index, too_deep


def parse(tokens: Tokens) -> Phrase:
    """Return the structure of the tokens, or raise `FormulaError`."""
    try:
        return _parse_symbols(tokens.symbols)
    except _GrammarError as error:
        explain = Tokens.too_deep if error.too_deep else _unexpected
        raise explain(tokens, error.index) from None


@cache
def _parser() -> Any:
    from lark import Lark

    return Lark(_GRAMMAR, start="equivalence", parser="lalr", keep_all_tokens=True)


@lru_cache(maxsize=256)
def _parse_symbols(symbols: str) -> Phrase:
    from lark.exceptions import UnexpectedToken

    try:
        return _phrase(_parser().parse(symbols), 0)
    except UnexpectedToken as error:
        token = vars(error)["token"]  # the type stubs of lark 0.12 leave it out
        raise _GrammarError(len(symbols) if token.type == "$END" else token.start_pos) from None


def _phrase(tree: Any, depth: int) -> Phrase:
    # A token of lark is a `str`; its position among the symbols is its index.
    if depth > MAX_NESTING + 2:  # the comparison and its operands are no nesting
        while not isinstance(tree, str):
            tree = tree.children[0]
        raise _GrammarError(getattr(tree, "start_pos", 0), too_deep=True)
    head, tail = tree.children[0], tree.children[-1]
    if tree.data == "group":
        return Phrase("group", (_phrase(tree.children[1], depth),), head.start_pos, tail.start_pos)
    parts = tuple(_phrase(part, depth + 1) for part in tree.children if not isinstance(part, str))
    first = head.start_pos if hasattr(head, "start_pos") else parts[0].first
    last = tail.start_pos if hasattr(tail, "start_pos") else parts[-1].last
    return Phrase(str(tree.data), parts, first, last)


def _unexpected(tokens: Tokens, index: int) -> FormulaError:
    symbols, words = tokens.symbols, tokens.words
    if index == len(symbols):
        return tokens.error(f"nothing follows {brief(words[-1])}", "Complete the formula.", index)
    symbol, before = symbols[index], symbols[index - 1 : index]
    if before == "∈":
        remedy = "Name one of the scenario's `regions`, as in `p in dock`, or write `x in [0, 1]`."
        return tokens.error(f"{brief(words[index])} is not a region's name", remedy, index)
    for at in range(max(symbols.rfind("a(", 0, index), 0), index + 1):
        if words[at].lower() in _LACKING and (at == index or symbols[at + 1] == "("):
            remedy = "Write it with `and`, `or`, `not`, `until`, `since` and windows in seconds."
            return tokens.error(f"there is no operator `{words[at]}`", remedy, at)
    if symbols.rfind("{", 0, index) > symbols.rfind("}", 0, index):
        remedy = "A window is `[start, end]`, in seconds, with a point for decimals."
    elif symbol == "[" and before == "a":
        remedy = "The temporal operators are G, F, U, H, O and S; an index is a whole number."
    elif symbol == "," and before == "0":
        remedy = "Write decimals with a point, and join conditions with `and`."
    elif symbol in "↔⊕" and before in OPERAND_ENDS:
        remedy = "Put brackets around one `iff` or `xor` before the next."
    elif symbol == "|":
        remedy = (
            "It means `or`, between two conditions; for a size write `abs(...)` or `norm(...)`."
        )
    elif symbol == "a" and before in ("0", "°"):
        remedy = (
            "Write `*` to multiply and `and` to join; the units are m, cm, mm, km, deg and rad."
        )
    elif before and before in OPERAND_ENDS and symbol in "0a([!GFHO":
        remedy = "Put an operator, such as `and` or `*`, before it."
    else:
        remedy = "Look for a missing or doubled operand or operator there."
    return tokens.error(f"{brief(words[index])} is not expected here", remedy, index)
