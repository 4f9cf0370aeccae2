"""YAML to a located tree, and back.

Every scalar stays text, or None for `null`: the schema says later what each one means. So YAML
1.1 never gets to read `010` as 8, `1:30` as 90 or `no` as false, and no tag constructs anything.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import yaml

from stl_agc_core.errors import ScenarioError
from stl_agc_core.formula.tokens import brief
from stl_agc_core.scenario import limits
from stl_agc_core.scenario.tree import Items, Located, Table

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
_NULLS = frozenset(("null", "Null", "NULL", "~"))
_PLAIN_TAGS = frozenset(
    f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "bool", "null", "seq", "map")
)
_FORMULA_LINE = re.compile(r"[\s-]*(\w+):\s+([^\s'\"{].*[<>≤≥].*?)\s*(?:\s#.*)?$")
_TOO_DEEP = f"lists and mappings nest deeper than the limit of {limits.NESTING}"
_QUOTE_IT = "Put the formula in quotes"


def read_tree(text: str, file: str) -> Any:
    """Return the one YAML document in the text."""
    builder = _Builder(file, text)
    try:
        return builder.document(yaml.parse(text, _LOADER))
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, file) from None


def tree_from_data(data: Any, name: str) -> Any:
    """Return the tree of Python mappings, sequences, arrays, numbers and strings."""
    return _Builder(name, "").document(_events(data))


def write_tree(tree: Any) -> str:
    """Return YAML that reads back to the tree."""
    text: str = yaml.emit(_events(tree), Dumper=_DUMPER, allow_unicode=True, width=2**30)
    return text


class _Builder:
    """Builds the tree from a stream of events, so that a limit stops the parser at once."""

    def __init__(self, file: str, text: str) -> None:
        self.file, self.text = file, text
        self.anchors: dict[str, tuple[Any, int, int, int]] = {}
        self.values = self.characters = self.deepest = 0

    def document(self, events: Iterable[Any]) -> Any:
        self.events = iter(events)
        documents = []
        for event in self.events:
            if isinstance(event, yaml.NodeEvent) and (node := self.node(event, 0)) != "":
                documents.append(node)
                if len(documents) > 1:
                    raise self.error(event, "a second YAML document starts here", "Remove `---`.")
        return documents[0] if documents else None

    def node(self, event: Any, depth: int) -> Any:
        if type(event) is yaml.AliasEvent:
            return self.alias(event, depth)
        if event.tag and event.tag not in _PLAIN_TAGS:
            raise self.error(
                event,
                f"YAML takes {brief(event.tag)} for a tag, and scenarios have no tags",
                _quoting_remedy(self.text, _line(event)) or f"{_QUOTE_IT}, or remove the tag.",
            )
        values, characters, deepest = self.values, self.characters, self.deepest
        self.deepest = depth
        node: Any
        if type(event) is yaml.ScalarEvent:
            self.count(event, 1, len(event.value), depth)
            node = None if event.value in _NULLS and not event.style else event.value
        else:
            self.count(event, 1, 0, depth + 1)
            fill = self.table if type(event) is yaml.MappingStartEvent else self.items
            node = fill(event, depth + 1)
        if event.anchor:
            size = self.values - values, self.characters - characters, self.deepest - depth
            self.anchors[event.anchor] = (node, *size)
        self.deepest = max(self.deepest, deepest)
        return node

    def alias(self, event: Any, depth: int) -> Any:
        if event.anchor not in self.anchors:
            name = event.anchor[:80]
            cause = f"the alias `*{name}` has no complete anchor before it"
            raise self.error(event, cause, f"Mark an earlier value with `&{name}`.")
        node, values, characters, height = self.anchors[event.anchor]
        self.count(event, values, characters, depth + height)
        return node

    def items(self, start: Any, depth: int) -> Items:
        items = Items(self.file, _line(start))
        while type(event := next(self.events)) is not yaml.SequenceEndEvent:
            items.add(self.node(event, depth), _line(event))
        return items

    def table(self, start: Any, depth: int) -> Table:
        table = Table(self.file, _line(start))
        while type(event := next(self.events)) is not yaml.MappingEndEvent:
            key = self.node(event, depth)
            if not isinstance(key, str):
                raise self.error(event, "a key must be a name", "Write `name: value`.")
            if key in table:
                cause = f"{brief(key)} is repeated; it is first given at {table.place(key)}"
                raise self.error(event, cause, "Remove or rename one of the two.")
            if len(table) == limits.AGENTS:
                cause = f"this is past the limit of {limits.AGENTS:,} agents, or keys of a mapping"
                raise self.error(event, cause, "Split the scenario.")
            table.put(key, self.node(next(self.events), depth), _line(event))
        if "<<" in table:
            _apply_merge_key(table)
        return table

    def count(self, event: Any, values: int, characters: int, depth: int) -> None:
        if depth > self.deepest:
            self.deepest = depth
            if depth > limits.NESTING:
                raise self.error(event, _TOO_DEEP, "Look for stray brackets.")
        self.values += values
        self.characters += characters
        if self.values > limits.VALUES or self.characters > limits.FILE_BYTES:
            raise self.error(
                event,
                f"with its aliases written out, the scenario passes the limit of {limits.VALUES:,} "
                f"values or {limits.FILE_BYTES // 2**20} MiB",
                "Use `defaults` and `groups` in place of copies and nested aliases.",
            )

    def error(self, event: Any, cause: str, remedy: str) -> ScenarioError:
        return Located(self.file, _line(event)).error(None, cause, remedy)


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1 if event.start_mark else 0


def _apply_merge_key(table: Table) -> None:
    """Give the table each key of `<<` that it lacks."""
    sources = table.pop("<<")
    for source in sources if isinstance(sources, Items) else [sources]:
        if not isinstance(source, Table):
            raise table.error("<<", "`<<` merges mappings only", "Give it a mapping's alias.")
        for key, value in source.items():
            if key not in table:
                table.put(key, value, source.lines[key])


def _syntax_error(error: yaml.MarkedYAMLError, text: str, file: str) -> ScenarioError:
    lines = text.split("\n")
    mark = error.problem_mark or error.context_mark
    line = min(mark.line + 1, len(lines)) if mark else 1
    opened = min(error.context_mark.line + 1, len(lines)) if error.context_mark else line
    context, problem = error.context or "", error.problem or ""
    remedy = "Check the indentation, and that each key has a colon and a space after it."
    if "flow" in context or "quoted" in context or "simple key" in context:
        line = opened  # the parser notices only further down
    if "nesting depth" in problem:  # libyaml's own limit, met while it looks ahead
        problem, remedy = _TOO_DEEP, "Look for stray brackets."
    elif "flow" not in context and re.match(r" *\t", lines[line - 1]):
        problem, remedy = "the line is indented with a tab", "Indent with spaces."
    elif "flow" in context and re.search(r"\w\s*\[.*[<>≤≥]", lines[line - 1][:2000]):
        remedy = f"{_QUOTE_IT}: inside {{...}} or [...], YAML takes its brackets and commas."
    elif "flow" in context or "quoted" in context:
        remedy = "Close each bracket and quote that opens here, with commas between the entries."
    remedy = _quoting_remedy(text, line) or remedy
    return ScenarioError(f"this is not valid YAML: {problem}", remedy, f"{file}:{line}")


def _quoting_remedy(text: str, line: int) -> str:
    """Return the line as it should be, if it holds a formula that YAML takes for its own syntax."""
    found = _FORMULA_LINE.match(text.split("\n")[line - 1][:2000]) if line else None
    if not found or not (found[2][0] in "!&*|>[" or ": " in found[2]):
        return ""
    return f'{_QUOTE_IT}: {found[1]}: "{found[2]}"'


def _events(data: Any) -> Iterator[Any]:
    yield from (yaml.StreamStartEvent(), yaml.DocumentStartEvent())
    yield from _node_events(data)
    yield from (yaml.DocumentEndEvent(), yaml.StreamEndEvent())


def _node_events(data: Any) -> Iterator[Any]:
    data = data.tolist() if hasattr(data, "tolist") else data
    if isinstance(data, Mapping):
        yield yaml.MappingStartEvent(None, None, True, flow_style=False)
        for entry in data.items():
            for part in entry:
                yield from _node_events(part)
        yield yaml.MappingEndEvent()
    elif isinstance(data, list | tuple):
        flat = not any(isinstance(item, Mapping) for item in data)
        yield yaml.SequenceStartEvent(None, None, True, flow_style=flat)
        for item in data:
            yield from _node_events(item)
        yield yaml.SequenceEndEvent()
    elif data is None or isinstance(data, bool):
        word = "null" if data is None else str(data).lower()
        yield yaml.ScalarEvent(None, None, (True, True), word)
    else:
        text = str(data)
        yield yaml.ScalarEvent(None, None, (True, True), text, style="'" * (text in _NULLS) or None)
