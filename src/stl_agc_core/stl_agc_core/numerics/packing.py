"""Named tuples of numbers to and from flat vectors.

A law is written on named state. Its compiled step passes that state as one flat vector, which
costs nothing to build, and which is the same for floats, for arrays of lanes and for C.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeVar, cast

from stl_agc_core.numerics.kernel import Value

Nested = TypeVar("Nested")


def packed(nested: object) -> tuple[Value, ...]:
    """Return the numbers in any nesting of tuples and lists, in order."""
    if isinstance(nested, list | tuple):
        return tuple(leaf for part in nested for leaf in packed(part))
    return (nested,)


def unpacked(like: Nested, values: Iterable[Value]) -> Nested:
    """Return the values with the nesting and the field names of `like`."""
    remaining = iter(values)

    def filled(part: object) -> object:
        if not isinstance(part, list | tuple):
            return next(remaining)
        return getattr(part, "_make", tuple)([filled(item) for item in part])

    return cast(Nested, filled(like))
