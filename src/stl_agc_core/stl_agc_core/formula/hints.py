"""Remedies for an unknown name in a formula. None offers a name that means something else."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

_LISTED = 24


def hint(word: str, known: Iterable[str]) -> str:
    """Return the one known name of which the word is a slip or the last part, or else list them.

    Names that are merely alike, as `vx` and `x` or `robot_1` and `robot_2` are, do not count.
    """
    names, typed = list(known), _bare(word[:200])
    for fits in (
        lambda name: _bare(name) == typed,
        lambda name: "." in word and name.endswith(f".{word}"),
        lambda name: len(name) <= 200 and typed in _slips(_bare(name)),
    ):
        if len(meant := list(filter(fits, names))) == 1:
            return f"Did you mean `{meant[0]}`?"
    return f"Use one of: {', '.join(names[:_LISTED])}{', ...' * (len(names) > _LISTED)}."


def _bare(name: str) -> str:
    return name.lower().replace("_", "")


def _slips(name: str) -> Iterator[str]:
    """Yield the name with an inner letter missed or doubled, or swapped with the next."""
    for at in range(1, len(name) - 1) if len(name) > 3 else ():
        before, letter, after = name[:at], name[at], name[at + 1 :]
        if (before[-1] + letter + after[0]).isalpha() and letter not in "xyz":
            yield before + letter + letter + after
            yield before + after[0] + letter + after[1:]
            if len(name) > 4:
                yield before + after
