"""Read a tree by `scenario.schema.json`: give each text its type, and check it on the way.

One pass does both, because a bound can only be checked once `60 ms` has become a number. The
schema is plain JSON Schema for editors. Its `x-` keywords add a value's unit (`x-unit`), whether
it may be infinite (`x-unbounded`), the models that have a key (`x-model`), and that a value
is read later, when more is known (`x-later`).
"""

from __future__ import annotations

import json
import operator
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from stl_agc_core.errors import ScenarioError
from stl_agc_core.formula.tokens import brief, suggestion
from stl_agc_core.scenario.tree import Items, Located, Table
from stl_agc_core.scenario.units import LEAST_POSITIVE, read_number

SCHEMA_FILE = Path(__file__).with_name("scenario.schema.json")
Rule = Mapping[str, Any]

_BOUNDS = (
    ("minimum", operator.ge, "at least"),
    ("exclusiveMinimum", operator.gt, "more than"),
    ("maximum", operator.le, "at most"),
)
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_TYPOGRAPHIC_QUOTES = "\u2018\u2019\u201c\u201d\u201e"


@cache
def schema() -> Rule:
    """Return the schema, with each `$ref` replaced by what it refers to."""
    document = json.loads(SCHEMA_FILE.read_text(encoding="utf-8"))

    def resolved(node: Any) -> Any:
        if not isinstance(node, dict):
            return node
        own = {key: resolved(value) for key, value in node.items() if key != "$ref"}
        if "$ref" in node:
            return {**resolved(document["$defs"][node["$ref"].removeprefix("#/$defs/")]), **own}
        return own

    rule: Rule = resolved(document)
    return rule


def conform(value: Any, rule: Rule, path: str, parent: Located, key: Any = None) -> Any:
    """Return `value`, the entry `key` of `parent`, as the rule reads it. Errors name `path`."""
    kind = rule["type"] if isinstance(rule["type"], str) else rule["type"][0]
    if kind == "object" and isinstance(value, str) and "string" in rule["type"]:
        kind = "string"  # a name in place of the thing itself
    if kind in ("object", "array"):
        line = parent.lines.get(key, parent.line)
        if kind == "object" and (isinstance(value, Table) or value in ("", None)):
            return _table(value or Table(parent.file, line), rule, path, line)
        if kind == "array" and (isinstance(value, Items) or value in ("", None)):
            return _items(value or Items(parent.file, line), rule, path, line)
        if kind == "array" and isinstance(value, str) and "string" in rule["type"]:
            alone = Items(parent.file, line)
            alone.add(value, line)
            return _items(alone, rule, path, line)
    elif isinstance(value, str) and (text := value.strip().strip(_TYPOGRAPHIC_QUOTES)):
        try:
            return _scalar(text, kind, rule)
        except ScenarioError as error:
            raise parent.error(key, f"`{path}` {error.cause}", error.remedy) from None
    raise parent.error(key, *_wrong_kind(value, kind, rule, path))


def _table(table: Table, rule: Rule, path: str, line: int) -> Table:
    result = Table(table.file, line)
    known = rule.get("properties")
    for written, value in table.items():
        if known is None:
            key = conform(written, rule["propertyNames"], path, table, written)
            inner = rule["additionalProperties"]
        else:
            key = written if written in known else written.strip().lower()
            if key not in known:
                raise _unknown_key(table, written, known, path)
            inner = known[key]
        if key in result:
            cause = f"{brief(written)} is repeated; it is first given at {result.place(key)}"
            raise table.error(written, cause, "Remove one of the two.")
        if value is not None or known is None:
            read = conform(value, inner, f"{path}.{key}" if path else key, table, written)
            result.put(key, read, table.lines[written])
    for key in rule.get("required", ()):
        if key not in result:
            remedy = f"Add it. {rule['properties'][key]['description']}"
            raise result.error(None, f"`{path}` has no `{key}`", remedy)
    return result


def _items(items: Items, rule: Rule, path: str, line: int) -> Items:
    result = Items(items.file, line)
    least, most = rule.get("minItems", 0), rule.get("maxItems", len(items))
    if not least <= len(items) <= most:
        wanted = f"at least {least}" if len(items) < least else f"at most {most}"
        cause = f"`{path}` has {len(items)} entries, but takes {least if least == most else wanted}"
        raise result.error(None, cause, rule.get("description", "Add or remove entries."))
    inner = rule["items"]
    for index, item in enumerate(items):
        read = (
            item if "x-later" in inner else conform(item, inner, f"{path}[{index}]", items, index)
        )
        result.add(read, items.lines[index])
    return result


def _scalar(text: str, kind: str, rule: Rule) -> Any:
    if kind == "boolean":
        if text.lower() not in _TRUTH:
            raise ScenarioError(f"is {brief(text)}", "Write `true` or `false`.")
        return _TRUTH[text.lower()]
    if kind in ("number", "integer"):
        return _number(text, kind, rule)
    if "enum" in rule:
        last = text.rpartition("/")[2].lower()  # geometry_msgs/msg/Twist is Twist
        for choice in rule["enum"]:
            if choice.lower() == last:
                return choice
        raise ScenarioError(f"cannot be {brief(text)}", suggestion(last, rule["enum"]))
    # Patterns let `$(...)` pass for an editor's sake. By now a group has filled in its own.
    if "pattern" in rule and (text[255:] or "$" in text or not re.fullmatch(rule["pattern"], text)):
        raise ScenarioError(f"cannot have the name {brief(text)}", rule["patternErrorMessage"])
    return text


def _number(text: str, kind: str, rule: Rule) -> float:
    unit = rule.get("x-unit", "")
    number = read_number(text, unit, rule.get("x-unbounded", False))
    if kind == "integer":
        if not number.is_integer():
            raise ScenarioError(f"is {brief(text)}", "Give a whole number.")
        number = int(number)
    if "enum" in rule and number not in rule["enum"]:
        raise ScenarioError(f"is {brief(text)}", f"Write {' or '.join(map(str, rule['enum']))}.")
    for keyword, holds, words in _BOUNDS:
        if keyword in rule and not holds(number, rule[keyword]):
            bound = f"{rule[keyword]:,} {'(100 %)' * rule[keyword] if unit == 'share' else unit}"
            raise ScenarioError(f"is {brief(text)}", f"It must be {words} {bound.strip()}.")
    if rule.get("exclusiveMinimum") == 0 and number < LEAST_POSITIVE:
        raise ScenarioError(f"is {brief(text)}", f"It must be at least {LEAST_POSITIVE:g}.")
    return number


def _unknown_key(table: Table, key: str, known: Rule, path: str) -> ScenarioError:
    remedy = suggestion(key, known)
    if key[:1].isdigit():
        remedy = "A comma ends an entry: write decimals with a point."
    elif ":" in key:
        remedy = "Put a space after the colon."
    elif homes := [home for home in _homes(schema(), key.lower(), "") if home != path]:
        remedy = f"It belongs {f'under `{homes[0]}`' if homes[0] else 'at the top level'}: " + (
            "check the indentation." if remedy.startswith("Use") else f"move it. Or: {remedy}"
        )
    return table.error(key, f"unknown key {brief(key)}{f' in `{path}`' if path else ''}", remedy)


def _homes(rule: Rule, key: str, path: str) -> list[str]:
    """Return the paths of the mappings that have this key."""
    if isinstance(rule.get("additionalProperties"), dict):
        return _homes(rule["additionalProperties"], key, f"{path}.NAME")
    known = rule.get("properties", {})
    below = (_homes(inner, key, f"{path}.{name}".lstrip(".")) for name, inner in known.items())
    return [path] * (key in known) + [home for homes in below for home in homes]


def _wrong_kind(value: Any, kind: str, rule: Rule, path: str) -> tuple[str, str]:
    name = f"`{path}`" if path else "a scenario"
    if not isinstance(value, Located) and not (value or "").strip():
        return f"{name} has no value", "Give it one, or remove it."
    given = {Table: "a mapping", Items: "a list"}.get(type(value)) or brief(value)
    example = next(iter(rule.get("properties", ())), "name")
    wanted, remedy = {
        "object": ("a mapping", f"Write `{example}: ...` entries, with a space after each colon."),
        "array": ("a list", "Write its entries in brackets, with commas between them."),
        "string": ("text", "Put it in quotes if it holds brackets or a colon."),
    }.get(kind, ("a single value", "Remove the brackets, or the lines indented below it."))
    return f"{name} must be {wanted}, but is {given}", remedy
