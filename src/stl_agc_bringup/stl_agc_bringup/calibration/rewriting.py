"""Writes a scenario anew with some keys changed, and its comments and layout kept."""

from __future__ import annotations

import copy
import io
import os
import re
import shutil
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.error import YAMLError

from stl_agc_bringup.calibration.corrections import Changes
from stl_agc_core.errors import RunError
from stl_agc_core.scenario.decoding import read_text, tidy
from stl_agc_core.scenario.loader import load_scenario


def check_target(source: Path, target: Path) -> None:
    """Refuse, before anything moves, a file that cannot be written or holds something else."""
    if os.path.lexists(target) and not (target.is_file() and target.samefile(source)):
        remedy = "Give --to a new file, or the scenario itself."
        raise RunError("this exists already", remedy, str(target))
    if not (target.parent.is_dir() and os.access(target.parent, os.W_OK | os.X_OK)):
        cause = "its folder is missing, or not writable"
        raise RunError(cause, "Give --to another file.", str(target))
    _read(source)


def rewrite(source: Path, target: Path, changes: Changes) -> None:
    """Write the scenario with the changes. The target appears only whole, and once it loads."""
    yaml, document = _read(source)
    safety = document.get(_as_written(document, "safety")) or {}
    floor_map = safety.get(_as_written(safety, "map"))
    if isinstance(floor_map, str) and not target.parent.samefile(source.parent):
        moved = os.path.relpath(source.parent / Path(floor_map).expanduser(), target.parent)
        changes = {**changes, ("safety", "map"): moved}
    for path, value in changes.items():
        _put(document, path, value)
    written = io.StringIO()
    yaml.dump(document, written)
    draft = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        draft.write_text(written.getvalue(), encoding="utf-8")
        load_scenario(draft)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target.resolve())
    finally:
        draft.unlink(missing_ok=True)


def _read(source: Path) -> tuple[YAML, CommentedMap]:
    """Return a writer in the file's style, and the file's content with its comments."""
    text, yaml = tidy(read_text(source), str(source)), YAML()
    yaml.preserve_quotes, yaml.width = True, 2**20
    if re.search(r"(?m)^\w+:.*\n(?: *#.*\n)* +- ", text):
        yaml.indent(mapping=2, sequence=4, offset=2)
    try:
        return yaml, yaml.load(text)
    except (YAMLError, ValueError) as error:
        cause = f"the scenario cannot be written anew: {' '.join(str(error).split())[:200]}"
        raise RunError(cause, "Write that part as plain YAML.", str(source)) from None


def _put(table: Any, path: tuple[str, ...], value: Any) -> None:
    for name in path[:-1]:
        key = _as_written(table, name)
        inner = table.get(key)
        if inner is None:
            inner = CommentedMap()
        elif inner.anchor.value or key not in dict(table.non_merged_items()):
            inner = _unshared(inner)
        table[key] = table = inner
    table[_as_written(table, path[-1])] = _in_brackets(value)


def _unshared(table: CommentedMap) -> CommentedMap:
    """Return a copy of a mapping that an alias or `<<` may share with another agent."""
    own = copy.deepcopy(table)
    own.yaml_set_anchor(None)
    return own


def _as_written(table: Any, name: str) -> Any:
    """Return the key that the loader takes for this one."""
    spellings = (key for key in table if re.sub(r"[ -]", "_", str(key).strip().lower()) == name)
    return name if name in table else next(spellings, name)


def _in_brackets(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    items = CommentedSeq(map(_in_brackets, value))
    items.fa.set_flow_style()
    return items
