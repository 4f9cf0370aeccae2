"""Lists what a checkout offers its users, and what it has broken of a stored list.

A list maps each item's name to its facts. In a name, ` > ` leads from an owner to its part.
To store a new release's list beside the others, with that release's sources on the path:

    python public_surface.py CHECKOUT > surface_X.Y.Z.json
"""

import argparse
import ast
import dataclasses
import inspect
import json
import re
import subprocess
import sys
import tempfile
import types
import typing
from importlib.util import find_spec
from pathlib import Path

from launch_arguments import launch_arguments
from numpy import ndarray
from numpy.typing import ArrayLike

import stl_agc
from stl_agc_bringup.cli import build_parser

MISSION = Path(__file__).with_name("mission.yaml")

_READABLE = {"Scenario": {"name", "rate", "duration", "law", "seed", "agents", "text"}}
"""Classes of which docs/python.md makes only some members public."""
_MAPS = {"agents", "monitors", "safety", "margins", "run_time_tasks", "numbers"}
"""Objects of a summary whose keys are data."""
_JSON = {
    dict: "object",
    list: "array",
    str: "string",
    bool: "boolean",
    int: "integer",
    float: "number",
    type(None): "null",
}


def breaks(stored, present):
    """Return a line for each change that would break a user of the stored list."""
    lines = [f"{name}: removed" for name in stored if name not in present]
    for name, facts in present.items():
        if name in stored:
            lines += [
                f"{name}: {fact} was {was!r}, and is {facts.get(fact)!r}"
                for fact, was in stored[name].items()
                if not _keeps(fact, was, facts.get(fact))
            ]
        elif facts.get("required") and name.rpartition(" > ")[0] in stored:
            lines.append(f"{name}: new, and required")
    return lines


def _keeps(fact, was, now):
    if fact == "required":
        return was or not now
    if fact == "choices":  # None allows any value
        return now is None or (was is not None and set(was) <= set(now))
    if fact in ("accepts", "bases"):
        return set(was) <= set(now or ())
    if fact == "json":  # a field that was seen only as null has shown no type
        return was == ["null"] or (set(now) <= set(was) and now != ["null"])
    return was == now


def python_names(_root):
    """The package's names, its functions' arguments, and its classes' members."""
    items = {}
    for name in stl_agc.__all__:
        value, item = getattr(stl_agc, name), f"python {name}"
        if inspect.isclass(value):
            items |= _class(item, value)
        elif callable(value):
            items |= function(item, value)
        else:
            items[item] = {"type": [type(value).__name__]}
    return items


def function(item, value):
    """A function or method, and its arguments."""
    hints = _hints(value)
    items = {item: {"returns": _types(hints.get("return"))}}
    arguments = [a for a in inspect.signature(value).parameters.values() if a.name != "self"]
    for position, argument in enumerate(arguments):
        stars = {argument.VAR_POSITIONAL: "*", argument.VAR_KEYWORD: "**"}.get(argument.kind)
        facts = {
            "accepts": _types(hints.get(argument.name)),
            "required": not stars and argument.default is argument.empty,
        }
        if argument.kind in (argument.POSITIONAL_ONLY, argument.POSITIONAL_OR_KEYWORD):
            facts["position"] = position
        if argument.kind in (argument.KEYWORD_ONLY, argument.POSITIONAL_OR_KEYWORD):
            facts["by_name"] = True
        items[f"{item} > {stars or argument.name}"] = facts
    return items


def _class(item, cls):
    bases = [b.__name__ for b in cls.__mro__[1:] if b is Exception or b.__name__ in stl_agc.__all__]
    items = {item: {"bases": bases}}
    if issubclass(cls, Exception):
        members = {name: type(value) for name, value in vars(cls("a cause")).items()}
    else:
        members = dict(inspect.getmembers(cls)) | _hints(cls)
        items[item]["frozen"] = dataclasses.is_dataclass(cls) and cls.__dataclass_params__.frozen
    for name, member in members.items():
        if name.startswith("_") or name not in _READABLE.get(cls.__name__, members):
            continue
        if inspect.isfunction(member):
            items |= function(f"{item}.{name}", member)
            continue
        getter = getattr(member, "fget", None) or getattr(member, "func", None)
        hint = _hints(getter)["return"] if getter else member
        items[f"{item}.{name}"] = {"type": _types(hint)}
        if typing.get_origin(hint) is typing.Literal:
            items[f"{item}.{name}"]["choices"] = sorted(typing.get_args(hint))
    return items


def _hints(value):
    return typing.get_type_hints(value, localns={**vars(stl_agc), "ArrayLike": ArrayLike})


def _types(hint):
    """A hint's alternatives, free of aliases, module paths and internal classes' names."""
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if hint == ArrayLike:
        return ["ArrayLike"]
    if origin in (typing.Union, types.UnionType):
        return sorted({name for argument in arguments for name in _types(argument)})
    if origin is typing.Literal:
        return sorted({type(argument).__name__ for argument in arguments})
    if origin is ndarray or getattr(origin, "__name__", "") == "NDArray":
        return ["ndarray"]
    if origin:
        return [f"{origin.__name__}[{', '.join(' | '.join(_types(a)) for a in arguments)}]"]
    if hint in (None, type(None), ...):
        return ["..." if hint is ... else "None"]
    name = getattr(hint, "__name__", None) or str(hint)
    internal = hint.__module__.startswith("stl_agc") and name not in stl_agc.__all__
    return ["object" if internal else name]


def commands(_root):
    """The commands and their options."""
    return command("command stl-agc", build_parser())


def command(item, parser):
    """A parser's options, positional arguments and subcommands."""
    items, position = {item: {}}, 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, subparser in action.choices.items():
                items |= command(f"{item} {name}", subparser)
            continue
        facts = {"required": action.required, "choices": action.choices and sorted(action.choices)}
        facts["values"] = 1 if action.nargs in (None, "?") else action.nargs
        if action.type in (int, float):
            facts["type"] = action.type.__name__
        for option in action.option_strings:
            items[f"{item} > {option}"] = facts
        if not action.option_strings:
            items[f"{item} > {action.metavar or action.dest}"] = {**facts, "position": position}
            position += 1
    return items


def entry_points(root):
    """Each `package/executable`, with its `module:function`. pip's have the package `pip`."""
    lines = [
        (path.parent.name, line)
        for path in sorted(root.glob("src/*/setup.py"))
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.keyword) and node.arg == "entry_points"
        for line in ast.literal_eval(node.value).get("console_scripts", ())
    ]
    # Python 3.10 has no tomllib.
    scripts = (root / "pyproject.toml").read_text().partition("[project.scripts]")[2]
    lines += [("pip", line) for line in scripts.partition("\n[")[0].splitlines()]
    found = ((at, re.match(r'([\w-]+) *= *"?([\w.:]+)', line)) for at, line in lines)
    return {f"{package}/{match[1]}": match[2] for package, match in found if match}


def executables(root):
    """The executables whose entry points name a module that exists."""
    points = entry_points(root)
    return {f"executable {name}": {} for name in points if find_spec(points[name].split(":")[0])}


def messages(root):
    """The fields and constants of the messages, services and actions."""
    sections = {
        ".msg": [""],
        ".srv": [".Request", ".Response"],
        ".action": [".Goal", ".Result", ".Feedback"],
    }
    items = {}
    for path in sorted((root / "src/stl_agc_msgs").glob("*/*")):
        if path.suffix not in sections:
            continue
        parts = re.split(r"(?m)^---\s*$", path.read_text())
        for section, text in zip(sections[path.suffix], parts, strict=True):
            item = f"message {path.parent.name}/{path.stem}{section}"
            items[item] = {}
            for kind, name, value in re.findall(r"(?m)^ *([^#\s]+) +(\w+) *(?:=([^#\n]*))?", text):
                facts = {"type": kind.removeprefix("stl_agc_msgs/")}
                items[f"{item} > {name}"] = facts | ({"value": value.strip()} if value else {})
    return items


def launch_files(root):
    """The launch files and their arguments."""
    items = {}
    for path in sorted(root.glob("launch/*.launch.py")):
        items[f"launch {path.name}"] = {}
        for name, default, choices in launch_arguments(path):
            items[f"launch {path.name} > {name}"] = {
                "required": default is None,
                "choices": choices,
            }
    return items


def summary_fields(item, summary):
    """Each field of a summary, with the JSON types that it has there."""
    seen = {}

    def visit(path, value):
        seen.setdefault(path, set()).add(_JSON[type(value)])
        if isinstance(value, dict):
            for key, inner in value.items():
                visit(f"{path} > {'*' if path.rpartition(' > ')[2] in _MAPS else key}", inner)
        elif isinstance(value, list):
            for inner in value:
                visit(f"{path}[]", inner)

    visit(item, summary)
    return {path: {"json": sorted(kinds)} for path, kinds in seen.items()}


def written_summary(*words):
    """Run a command, and return the summary.json that it writes."""
    with tempfile.TemporaryDirectory() as folder:
        line = [sys.executable, "-m", "stl_agc_bringup", *map(str, words), "--out", folder]
        done = subprocess.run(line, capture_output=True, text=True, timeout=300, check=False)
        path = Path(folder, "summary.json")
        assert path.exists(), done.stderr
        return json.loads(path.read_text())


def frozen_bag(root):
    """The bag of format version 1, which has a run-time task, a breach and events."""
    return next(root.glob("src/*/test/**/bag_version_1"))


def summaries(_root):
    """The fields that `simulate` and `check` write."""
    return {
        **summary_fields("summary simulate", written_summary("simulate", MISSION, "--runs", 2)),
        **summary_fields("summary check", written_summary("check", MISSION)),
    }


WITHOUT_ROS = {
    "python": python_names,
    "command": commands,
    "executable": executables,
    "message": messages,
    "launch": launch_files,
    "summary": summaries,
}
"""The collectors, by the first word of their items."""


def _print_list(root):
    sys.path.insert(0, str(root))
    from live_surface import live_items

    import conftest

    assert Path(stl_agc.__file__).resolve().is_relative_to(root), "another stl_agc is on the path"
    conftest.pytest_configure()
    with conftest._reserved_domain():
        items = live_items(root)
    for collect in WITHOUT_ROS.values():
        items |= collect(root)
    lines = (f"  {json.dumps(name)}: {json.dumps(items[name])}" for name in sorted(items))
    print("{\n" + ",\n".join(lines) + "\n}")


if __name__ == "__main__":
    _print_list(Path(sys.argv[1]).resolve())
