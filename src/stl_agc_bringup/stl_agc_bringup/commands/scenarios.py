"""`stl-agc scenarios`."""

from __future__ import annotations

import argparse
import os
from itertools import takewhile
from pathlib import Path

from stl_agc_bringup.commands import options
from stl_agc_core.errors import ScenarioError

HELP = "list the shipped scenarios, or copy one out to edit"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    parser.add_argument("name", nargs="?", metavar="NAME", help="the scenario to copy")
    parser.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="a new file, a folder, or - for standard output (default: NAME.yaml)",
    )


def main(arguments: argparse.Namespace) -> int:
    """List or copy."""
    from stl_agc_core.formula.tokens import brief, suggestion
    from stl_agc_core.scenario.catalog import describe, map_files, shipped_scenarios

    shipped = shipped_scenarios()
    if arguments.name is None:
        width = max(map(len, shipped), default=0)
        lines = [f"{name:{width}}  {describe(file)}\n" for name, file in shipped.items()]
        options.write("".join(lines) + "\nCopy one with: stl-agc scenarios NAME [FILE]\n")
        return 0
    name = arguments.name.removesuffix(".yaml")
    if name not in shipped:
        cause = f"no shipped scenario is called {brief(name)}"
        raise ScenarioError(cause, suggestion(name, shipped), "stl-agc")
    source, beside = shipped[name], map_files(shipped[name])
    if arguments.file == "-":
        options.write(_with_its_map(source) if beside else source.read_text(encoding="utf-8"))
        return 0
    target = Path(arguments.file or ".")
    if target.is_dir() or arguments.file.endswith("/"):
        target /= f"{name}.yaml"
    copies = {target: source.read_bytes()}
    for path in beside:
        content, copy = (source.parent / path).read_bytes(), target.parent / path
        if not os.path.lexists(copy):
            copies[copy] = content
        elif not (copy.is_file() and os.access(copy, os.R_OK) and copy.read_bytes() == content):
            cause = "this is not the shipped map's file, and is left as it is"
            raise ScenarioError(cause, "Copy the scenario into another folder.", str(copy))
    for copy, content in copies.items():
        _write_new(copy, content, make_folder=copy != target)
        options.write(f"Wrote {copy}\n")
    return 0


def _with_its_map(source: Path) -> str:
    """Return a scenario's opening comment, and its text with the map written into it."""
    from stl_agc_core.scenario.loader import load_scenario

    lines = source.read_text(encoding="utf-8").splitlines(keepends=True)
    return "".join(takewhile(lambda line: line[0] == "#", lines)) + load_scenario(source).text


def _write_new(target: Path, content: bytes, make_folder: bool) -> None:
    try:
        if make_folder:
            target.parent.mkdir(exist_ok=True)
        with target.open("xb") as file:
            file.write(content)
    except FileExistsError as error:
        cause = "this file exists, and is left as it is"
        raise ScenarioError(cause, "Name a new FILE after NAME.", error.filename) from None
    except OSError as error:
        cause = f"this file cannot be written: {error.strerror}"
        raise ScenarioError(cause, "Name another FILE after NAME.", str(target)) from None
