"""The `--timeout` option of the commands that talk to a fleet."""

from __future__ import annotations

import argparse


def add_timeout(parser: argparse.ArgumentParser, default: float, purpose: str) -> None:
    """Add --timeout, described as `seconds <purpose>`."""
    parser.add_argument(
        "--timeout",
        type=seconds,
        default=default,
        metavar="S",
        help=f"seconds {purpose} (default: {default:g})",
    )


def seconds(text: str) -> float:
    """Read a positive number; `inf` waits for ever."""
    if not float(text) > 0:
        raise argparse.ArgumentTypeError(f"{text} is not a positive number of seconds")
    return float(text)
