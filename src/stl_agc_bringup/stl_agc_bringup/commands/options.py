"""What commands share: their options, their way of answering, and their exit statuses."""

from __future__ import annotations

import argparse
import json
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stl_agc_core.errors import RunError

if TYPE_CHECKING:
    from rich.console import RenderableType

    from stl_agc_core.scenario.spec import Scenario

FAILED = 2
INTERRUPTED = 130
_STATUSES = {
    **dict.fromkeys(("satisfied", "feasible"), 0),
    **dict.fromkeys(("violated", "infeasible"), 1),
    **dict.fromkeys(("undecided", "unknown"), 3),
}


def exit_status(verdict: str) -> int:
    """Return the exit status for the verdict of a run or of a check."""
    return _STATUSES[verdict]


def add_scenario(parser: argparse.ArgumentParser) -> None:
    """Add SCENARIO and the options that override it, for `load_mission`."""
    parser.add_argument(
        "scenario", metavar="SCENARIO", help="a scenario file, or the name of a shipped one"
    )
    parser.add_argument("--law", help="sampled or paper, in place of the scenario's")
    parser.add_argument("--rate", metavar="HZ", help="the control rate, in place of the scenario's")
    parser.add_argument("--duration", metavar="S", help="seconds, in place of the scenario's")
    parser.add_argument("--seed", metavar="N", help="the seed of simulated noise and loss")


def add_sim_time(parser: Any, words: str = "follow a simulator's /clock") -> None:
    """Add --use-sim-time to a parser, or to a group of its options."""
    parser.add_argument("--use-sim-time", action="store_true", help=words)


def add_physics(parser: argparse._ActionsContainer) -> None:
    """Add --physics, which `load_mission` reads as well."""
    text = "move the robots as rigid bodies in MuJoCo: wheels slip, and bodies collide"
    parser.add_argument("--physics", action="store_const", const=True, help=text)


def add_output(parser: argparse.ArgumentParser, *, pictures: bool = True) -> None:
    """Add --out and --json, and with `pictures` --figures and --animation."""
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="a new or empty folder for the results"
    )
    parser.add_argument(
        "--json", action="store_true", help="print the summary, alone, on standard output"
    )
    if pictures:
        parser.add_argument("--figures", action="store_true", help="also write PNG and PDF figures")
        parser.add_argument("--animation", action="store_true", help="also write an animation")


def load_mission(arguments: argparse.Namespace) -> Scenario:
    """Return the scenario of `add_scenario`'s options, refusing one that cannot be run."""
    from stl_agc_core.scenario.loader import OVERRIDES, load_scenario

    scenario = load_scenario(arguments.scenario, **{k: vars(arguments).get(k) for k in OVERRIDES})
    scenario.require_runnable()
    return scenario


@contextmanager
def result_folder(out: Path | None, name: str) -> Iterator[Path]:
    """Claim the result folder before the work, and leave no empty one behind if that fails."""
    from stl_agc_analysis.results import new_result_folder

    existed = out is not None and os.path.lexists(out)
    folder = new_result_folder(out, name)
    try:
        if not os.access(folder, os.W_OK | os.X_OK):
            raise RunError("this folder is not writable", "Give --out another.", str(folder))
        yield folder
    except BaseException:
        if not existed:
            with suppress(OSError):
                folder.rmdir()
        raise


def show(
    arguments: argparse.Namespace,
    summary: Mapping[str, Any],
    *tables: RenderableType,
    folder: Path | None = None,
) -> int:
    """Print the tables or, with --json, the summary alone. Return its verdict's exit status."""
    if arguments.json:
        write(json.dumps(summary, indent=2, allow_nan=False) + "\n")
    else:
        write(rendered(*tables) + (f"Results are in {folder}\n" if folder else ""))
    return exit_status(summary["verdict"])


def rendered(*tables: RenderableType) -> str:
    """Return the tables as text. rich must not print them: on a closed pipe it exits with 1."""
    from rich.console import Console

    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = max(console.width, 120)
    with console.capture() as capture:
        for table in tables:
            console.print(table)
    return capture.get()


def write(text: str) -> None:
    """Write to standard output. A reader that has left, such as `head`, changes no verdict."""
    try:
        print(text, end="", flush=True)
    except OSError as error:
        discard_output()
        if not isinstance(error, BrokenPipeError):
            cause = f"standard output cannot be written: {error.strerror}"
            raise RunError(cause, "Send it somewhere else.", "stl-agc") from None


def discard_output() -> None:
    """Drop what is left of standard output, which Python would try to flush again at exit."""
    with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), sys.stdout.fileno())
