"""Each way to write an operator or a unit, ours and those of rtamt, Breach and LaTeX."""

from __future__ import annotations

import re


def _by_spelling(spellings: dict[str, str]) -> dict[str, str]:
    return {word: symbol for symbol, words in spellings.items() for word in words.split()}


SIGNS = _by_spelling(
    {
        "≤": r"<= ≤ ⩽ ≦ \le \leq \leqslant",
        "≥": r">= ≥ ⩾ ≧ \ge \geq \geqslant",
        "<": r"< \lt",
        ">": r"> \gt",
        "=": "==",
        "≠": r"!= !== ~= ≠ \ne \neq",
        "&": r"& && ∧ \land \wedge",
        "|": r"| || ∨ \lor \vee",
        "!": r"! ¬ ~ \neg \lnot",
        "→": r"-> => → ⇒ ⟹ \to \rightarrow \Rightarrow \implies \longrightarrow \Longrightarrow",
        "↔": r"<-> <=> ↔ ⇔ ⟺ \leftrightarrow \Leftrightarrow \Longleftrightarrow",
        "⊕": r"⊕ ⊻ \oplus \veebar",
        "G": r"□ ◻ [] \Box \square",
        "F": r"◇ ◊ ⋄ ♢ <> \Diamond \diamond \lozenge \diamondsuit",
        "∈": r"∈ \in",
        "∉": r"∉ \notin",
        "-": "- \u2212 \u2013",
        "*": "* \u00d7 · ⋅ \\cdot \\times",
        "^": "^ **",
        "²": "² ³",
        "(": "( {",
        ")": ") }",
        **{sign: sign for sign in "+/[],:"},
    }
)
BARS = _by_spelling({"abs": r"| \lvert \rvert \vert", "norm": r"|| ‖ \| \lVert \rVert \Vert"})
NORMS = _by_spelling({"‖1": "_1", "norm": "_2", "‖∞": "_inf _infty _∞"})
"""The function that a subscript makes of bars."""
TRUTHS = _by_spelling({"⊤": r"⊤ \top", "⊥": r"⊥ \bot"})
TRANSPOSED = ("T", "⊤", "intercal")
KEYWORDS = {"and": "&", "or": "|", "not": "!", "implies": "→"}

# The words below are operators or units only where a name cannot stand, so a signal may have any.
PREFIX_WORDS = _by_spelling(
    {
        "G": "g always globally alw",
        "F": "f eventually finally ev",
        "H": "h historically hist",
        "O": "o once",
    }
)
INFIX_WORDS = _by_spelling({"U": "u until", "S": "s since", "∈": "in", "↔": "iff", "⊕": "xor"})
ANGLE_UNITS = _by_spelling({"deg": "deg degree degrees ° º ˚", "rad": "rad radian radians"})
SECONDS_IN = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "min": 60.0}
IN_A_METRE = {"mm": 1000.0, "cm": 100.0, "m": 1.0, "km": 1e-3}
UNIT = re.compile(
    rf"(?P<base>{'|'.join(sorted([*ANGLE_UNITS, *IN_A_METRE, *SECONDS_IN], key=len)[::-1])})"
    r"(?:/(?P<per>s|min|h))?(?:(?<=[ms])\s*(?:\^\{?(?P<power>[23])(?:(?<=\{.)\})?|(?P<raised>[²³])))?"
    r"(?!(?<=[a-z0-9])[\w.])",
    re.IGNORECASE,
)

MODEL_FUNCTIONS = (
    "norm",
    "abs",
    "sqrt",
    "deg",
    "rad",
    "sin",
    "cos",
    "tanh",
    "exp",
    "log",
    "wrap",
    "pow",
)
"""Those that a law can compile and differentiate."""
ARCS = ("atan2", "atan", "asin", "acos")
FUNCTIONS = (*MODEL_FUNCTIONS, "min", "max", "tan", *ARCS)
SAME_FUNCTION = {"ln": "log", "fabs": "abs", **{f"arc{name[1:]}": name for name in ARCS}}
TRUTH_VALUES = {"true": 1.0, "⊤": 1.0, "false": 0.0, "⊥": 0.0}
CONSTANTS = ("pi", "π", *TRUTH_VALUES, "inf", "infinity", "infty", "∞", "nan")

REMEDIES = {
    "=": "Write `==` for an exact value, or give a tolerance, as in `abs(x - 1) <= 0.01`.",
    "=<": "Write `<=`.",
    "%": "Write the number as the signal has it: 20 or 0.2.",
}
