"""Mappings and lists that remember where each of their entries was written."""

from __future__ import annotations

from typing import Any

from stl_agc_core.errors import ScenarioError


class Located:
    """A container's file and line, and the line of each key or index. Line 0 means none."""

    def __init__(self, file: str, line: int) -> None:
        super().__init__()
        self.file = file
        self.line = line
        self.lines: dict[Any, int] = {}

    def place(self, key: Any = None) -> str:
        """Return `file:line` of an entry or, failing that, of the container."""
        line = self.lines.get(key, self.line)
        return f"{self.file}:{line}" if line else self.file

    def error(self, key: Any, cause: str, remedy: str) -> ScenarioError:
        """Return an error that points at an entry."""
        return ScenarioError(cause, remedy, self.place(key))


class Table(Located, dict[str, Any]):
    """A mapping."""

    def put(self, key: str, value: Any, line: int) -> None:
        """Set an entry."""
        self[key] = value
        self.lines[key] = line

    def section(self, key: str) -> Table:
        """Return the mapping under the key, or an empty one."""
        section: Table = self[key] if key in self else Table(self.file, self.line)
        return section


class Items(Located, list[Any]):
    """A list."""

    def add(self, value: Any, line: int) -> None:
        """Append an entry."""
        self.lines[len(self)] = line
        self.append(value)


def merged(base: Table, changes: Table) -> Table:
    """Return `base` with the changes. Mappings merge key by key; lists are replaced whole."""
    result = Table(changes.file, changes.line)
    result.update(base)
    result.lines.update(base.lines)
    for key, value in changes.items():
        old = base.get(key)
        both = isinstance(old, Table) and isinstance(value, Table)
        result.put(key, merged(base[key], value) if both else value, changes.lines[key])
    return result
