"""Write a group out as agents: `room` with `count: 1000` becomes room_1 to room_1000."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from stl_agc_core.formula.parser import parse_expression
from stl_agc_core.formula.syntax import Signature
from stl_agc_core.formula.tokens import brief
from stl_agc_core.formula.values import value_of
from stl_agc_core.scenario import limits
from stl_agc_core.scenario.schema import conform, schema
from stl_agc_core.scenario.tree import Items, Located, Table

_VARIABLES = Signature(("i", "n", "row", "column"))


def check_size(groups: Table) -> None:
    """Refuse groups that are too large to write out, before any of them is."""
    values = characters = 0
    for name, group in groups.items():
        sizes = [_size(member) for member in group["members"]]
        turns = math.ceil(group["count"] / len(sizes))
        values += turns * sum(count for count, _ in sizes)
        characters += turns * sum(length for _, length in sizes)
        if values > limits.VALUES or characters > limits.FILE_BYTES:
            raise groups.error(
                name,
                f"written out, the groups pass the limit of {limits.VALUES:,} values or "
                f"{limits.FILE_BYTES // 2**20} MiB",
                "Lower `count`, or move what all members share to `defaults`.",
            )


def members(name: str, group: Table) -> Iterator[tuple[str, Table]]:
    """Yield each member's name and entry, with its neighbours in the group's topology."""
    count, patterns = group["count"], group["members"]
    columns = group.get("columns", math.isqrt(count - 1) + 1)
    indices = np.arange(count, dtype=float)
    variables = {"i": indices + 1, "n": float(count), "row": indices // columns}
    variables["column"] = indices % columns
    fillers = [_filler(pattern, patterns, k, variables) for k, pattern in enumerate(patterns)]
    rule = schema()["$defs"]["agent"]
    for index in range(count):
        turn, member = index % len(patterns), f"{name}_{index + 1}"
        entry = conform(fillers[turn](index), rule, member, patterns, turn)
        if "topology" in group:
            line = group.lines["topology"]
            neighbors = entry.get("neighbors", Items(group.file, line))
            for other in _adjacent(group["topology"], index, count, columns):
                neighbors.add(f"{name}_{other + 1}", line)
            entry.put("neighbors", neighbors, line)
        yield member, entry


def _adjacent(topology: str, index: int, count: int, columns: int) -> list[int]:
    """Return the indices of a member's in-neighbours."""
    if topology == "ring":
        near = [(index - 1) % count, (index + 1) % count]
    elif topology == "one_way_ring":
        near = [(index + 1) % count]
    elif topology == "line":
        near = [index - 1, index + 1]
    else:
        beside = [other for other in (index - 1, index + 1) if other // columns == index // columns]
        near = [index - columns, *beside, index + columns]
    return [other for other in dict.fromkeys(near) if other != index and 0 <= other < count]


def _filler(node: Any, parent: Located, key: Any, variables: Any) -> Callable[[int], Any]:
    """Return a function from a member's index to the node with each `$(...)` filled in."""
    if "$(" not in repr(node):
        return lambda _: node
    if isinstance(node, str):
        return _text_filler(node, parent, key, variables)
    fillers = {inner: _filler(node[inner], node, inner, variables) for inner in _keys(node)}

    def filled(index: int) -> Any:
        copy = type(node)(node.file, node.line)
        copy.lines = node.lines
        if isinstance(copy, Table):
            copy.update((inner, fill(index)) for inner, fill in fillers.items())
        else:
            copy.extend(fill(index) for fill in fillers.values())
        return copy

    return filled


def _text_filler(text: str, parent: Located, key: Any, variables: Any) -> Callable[[int], str]:
    first, *pieces = text.split("$(")
    holes = []
    for piece in pieces:
        end = _closing_bracket(piece)
        if end is None:
            raise parent.error(key, f"{brief('$(' + piece)} is not closed", "Add `)`.")
        expression = parse_expression(piece[:end], _VARIABLES, place=parent.place(key))
        with np.errstate(all="ignore"):
            values = value_of(expression, lambda state: variables[state.name])
        # Rounding turns sin(pi) into 0 and 3 * 0.1 into 0.3; adding zero drops the sign of -0.
        holes.append((np.round(values + 0.0 * variables["i"], 12) + 0.0, piece[end + 1 :]))

    def filled(index: int) -> str:
        parts = [first]
        for values, after in holes:
            number = f"{values[index]:.15g}"
            power = number.startswith("-") and after.lstrip().startswith("^")
            parts += [f"({number})" if power else number, after]
        return "".join(parts)

    return filled


def _closing_bracket(text: str) -> int | None:
    depth = 1
    for bracket in re.finditer(r"[()]", text):
        depth += 1 if bracket[0] == "(" else -1
        if not depth:
            return bracket.start()
    return None


def _keys(node: Table | Items) -> Any:
    return node.keys() if isinstance(node, Table) else range(len(node))


def _size(node: Any) -> tuple[int, int]:
    """Return how many values a node holds, and how many characters."""
    if not isinstance(node, Table | Items):
        return 1, len(node or "")
    sizes = [_size(node[key]) for key in _keys(node)]
    return 1 + sum(count for count, _ in sizes), sum(length for _, length in sizes)
