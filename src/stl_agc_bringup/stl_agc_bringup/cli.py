"""The `stl-agc` command: picks the module of a command, and turns failures into exit statuses."""

from __future__ import annotations

import argparse
import difflib
import importlib
import io
import os
import sys
import traceback
from collections.abc import Sequence
from contextlib import suppress

from stl_agc_bringup.commands import options
from stl_agc_core import __version__
from stl_agc_core.errors import StlAgcError
from stl_agc_core.planning.effort import reporting_to

COMMANDS = (
    *("check", "simulate", "run", "start", "stop", "task", "calibrate"),
    *("analyze", "replay", "scenarios", "schema"),
)
_EXIT_STATUSES = (
    "Exit status: 0 satisfied or feasible, 1 violated or infeasible, 2 bad input or a failure to "
    "run, 3 undecided or unknown."
)


def build_parser(commands: Sequence[str] = COMMANDS) -> argparse.ArgumentParser:
    """Return the parser of these commands."""
    parser = argparse.ArgumentParser(
        prog="stl-agc",
        description="Control robots by signal temporal logic tasks, and judge how they did.",
        epilog=_EXIT_STATUSES,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"stl-agc {__version__}")
    choices = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in commands:
        module = importlib.import_module(f"stl_agc_bringup.commands.{name}")
        # No abbreviations: a script that relied on one would break when an option is added.
        command = choices.add_parser(
            name, help=module.HELP, description=module.HELP, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(main=module.main)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return _dispatch(sys.argv[1:] if argv is None else argv)
    except StlAgcError as error:
        _complain(str(error))
    except KeyboardInterrupt:
        _complain("stl-agc: interrupted.")
        return options.INTERRUPTED
    except BrokenPipeError:
        options.discard_output()
    except MemoryError:
        _complain("stl-agc: out of memory. Use fewer agents, a lower rate or a shorter duration.")
    except OSError as error:
        _complain(f"{error.filename or 'stl-agc'}: {error.strerror or error}.")
    except Exception as error:  # noqa: BLE001 (Python's own status for a crash, 1, means violated)
        _complain(
            f"stl-agc: internal error, {type(error).__name__}: {error}. "
            "Please report it, with the output under STL_AGC_DEBUG=1."
        )
    return options.FAILED


def _dispatch(argv: Sequence[str]) -> int:
    first = argv[0] if argv else "--help"
    if first not in COMMANDS and (near := difflib.get_close_matches(first, COMMANDS, n=1)):
        raise StlAgcError(f"there is no command `{first}`", f"Did you mean `{near[0]}`?", "stl-agc")
    # Only the command that is asked for is imported, so that `stop` acts at once.
    parser = build_parser([first] if first in COMMANDS else COMMANDS)
    if not argv:
        parser.print_help(sys.stderr)
        return options.FAILED
    try:
        arguments = parser.parse_args(argv)
    finally:
        options.write("")  # flushes the help, which may have gone to a closed pipe
    with reporting_to(_complain):
        status: int = arguments.main(arguments)
    options.write("")
    return status


def _complain(message: str) -> None:
    """Print on standard error, with no character that a terminal would act on."""
    safe = "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in message)
    with suppress(OSError):
        if os.environ.get("STL_AGC_DEBUG") and sys.exc_info()[0]:
            traceback.print_exc()
        print(safe, file=sys.stderr)
