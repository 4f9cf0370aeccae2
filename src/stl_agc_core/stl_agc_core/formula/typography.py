"""A formula's text without comments and LaTeX's typography. Other characters keep their places."""

from __future__ import annotations

import re
from collections.abc import Collection

_FONT = r"\\(?:math[a-z]{2,4}|text[a-z]{0,2}|operatorname|[br]m(?![A-Za-z]))"
_TYPOGRAPHY = [
    re.compile(pattern)
    for pattern in (
        r"\$|\\(?:left|right|[bB]igg?[lr]?|q?quad|displaystyle)(?![A-Za-z])|\\[,;:! ()\[\]]",
        r"\\(?=[{}&])",
        rf"{_FONT} ?(?:\{{(?P<kept>[^{{}}]*)\}})?",
        r"_ {0,40}\{ {0,40}(?P<kept>\[[^\[\]]{1,200}[\])]) {0,40}\}",  # G_{[0,5]}
        r"_(?= {0,40}\[[^\[\],:]{1,200}[,:])",  # alw_[0,5]
        r"(?<=[\w\]])\[t\]",  # x[t]
    )
]
_OPEN_END = re.compile(r"(\[[^\[\]()]{1,200}[,:] *\+?(?:\\?inf\w*|∞) *)\)", re.IGNORECASE)
_DEGREE = re.compile(r"\^\\circ|\^\{\\circ\}")
_SUBSCRIPT = re.compile(rf"_{_FONT} ?\{{(\w+)\}}")

_DIVISOR = (
    r"[,;:|]|math|text|operatorname|[dt]?frac|(?:left|[bB]igg?l?|l?[vV]ert|sqrt|sin|cos|tanh?|exp"
    r"|log|ln|min|max|(?:var)?(?i:alpha|beta|gamma|delta|epsilon|zeta|eta|theta|kappa|lambda|mu"
    r"|nu|xi|pi|rho|sigma|tau|phi|chi|psi|omega)|ell)(?![A-Za-z])"
)
"""LaTeX's commands that may come right after the `/` of a division."""
_WEDGE = re.compile(rf"(?<=\s)/\\|/\\(?!{_DIVISOR})")

_COMMENT = re.compile(r"(?s:/\*.*?(?:(?P<closed>\*/)|\Z))|(?:#|//|^[ \t]*%).*", re.MULTILINE)
_PROSE = re.compile(r"//+\s*(?:(?P<first>[^\W\d]\w*)(?P<more>[,:]? +\w)?|$)")
_LOGIC = re.compile(r"[<>≤≥&|∧∨→\\]|[=!]=|\b(?:and|or|implies|until|since)\b", re.IGNORECASE)


class WordError(Exception):
    """Its arguments are a cause, a remedy and the offset in the text."""


def plain(text: str, states: Collection[str]) -> str:
    """Return the text with blanks for whatever has no meaning."""
    text = _COMMENT.sub(lambda found: _blank_comment(found, states), text)
    text = _WEDGE.sub("∧ ", text).replace("\\/", "∨ ")
    text = _DEGREE.sub(lambda found: "°".rjust(len(found[0])), text)
    text = _SUBSCRIPT.sub(lambda found: "_{" + f"{found[1]}}}".rjust(len(found[0]) - 2), text)
    for pattern in _TYPOGRAPHY:
        text = pattern.sub(_blank, text)
    return _OPEN_END.sub(r"\1]", text)


def _blank(found: re.Match[str]) -> str:
    kept = found.groupdict().get("kept") or ""
    return (" " * (found.start("kept") - found.start()) + kept if kept else "").ljust(len(found[0]))


def _blank_comment(found: re.Match[str], states: Collection[str]) -> str:
    """Refuse what only looks like a comment: to drop it would change the formula."""
    text, comment, at = found.string, found[0], found.start()
    if comment.startswith("/*"):
        if not found["closed"]:
            raise WordError("`/*` is never closed", "End the comment with `*/`.", at)
        return " " * len(comment)
    before = text[text.rfind("\n", 0, at) + 1 : at].rstrip()
    if comment.startswith("//") and before and not before.endswith(";"):
        prose = _PROSE.match(comment)
        if not prose or prose["first"] in states or not (prose["more"] or before.endswith(")")):
            remedy = "Divide with `/`, and begin a comment with `#`."
            raise WordError("`//` could be a division or a comment", remedy, at)
    if before and _LOGIC.search(comment) and "\n" not in text.strip():  # as YAML folds lines
        remedy = "Put it between `/*` and `*/`. In YAML, `|` keeps a formula's lines apart."
        raise WordError("the comment may hide a part of the formula", remedy, at)
    return " " * len(comment)
