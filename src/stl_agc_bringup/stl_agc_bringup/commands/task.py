"""`stl-agc task`."""

from __future__ import annotations

import argparse

from stl_agc_bringup.commands import options
from stl_agc_bringup.commands.timeout import add_timeout

HELP = "give an agent of a running mission a new task, and follow it; Ctrl-C cancels it"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    parser.add_argument("agent", metavar="AGENT", help="the agent's name")
    parser.add_argument(
        "formula", metavar="FORMULA", help="the task, whose time zero is the instant it is accepted"
    )
    parser.add_argument(
        "--replace", action="store_true", help="give up the agent's other tasks for this one"
    )
    add_timeout(parser, 15.0, "to wait for the agent's controller to answer")


def main(arguments: argparse.Namespace) -> int:
    """Send the task, and return the exit status of its verdict. A refusal is an error."""
    from stl_agc_bringup.environment.ros import ensure_ros

    ensure_ros()

    from stl_agc_bringup.fleet.task_client import run_task

    verdict = run_task(arguments.agent, arguments.formula, arguments.replace, arguments.timeout)
    return options.exit_status(verdict)
