"""`stl-agc scenarios`."""

from __future__ import annotations

import argparse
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
    from stl_agc_core.scenario.catalog import describe, shipped_scenarios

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
    text = shipped[name].read_text(encoding="utf-8")
    if arguments.file == "-":
        options.write(text)
        return 0
    target = Path(arguments.file or ".")
    if target.is_dir() or arguments.file.endswith("/"):
        target /= f"{name}.yaml"
    try:
        with target.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        cause = "this file exists, and is left as it is"
        raise ScenarioError(cause, "Name a new FILE after NAME.", str(target)) from None
    except OSError as error:
        cause = f"this file cannot be written: {error.strerror}"
        raise ScenarioError(cause, "Name another FILE after NAME.", str(target)) from None
    options.write(f"Wrote {target}\n")
    return 0
