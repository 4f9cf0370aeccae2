"""`stl-agc replay`."""

from __future__ import annotations

import argparse

from stl_agc_bringup.commands import options
from stl_agc_bringup.replay.bag_source import BagSource

HELP = "publish a recording again, through the live monitors and the markers"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    BagSource.add_arguments(parser)
    parser.add_argument(
        "--speed",
        type=float,
        default=1.0,
        metavar="X",
        help="recorded seconds per second; 0 is as fast as the monitors follow (default: 1)",
    )
    options.add_output(parser, pictures=False)


def main(arguments: argparse.Namespace) -> int:
    """Run the player and the monitors, and return the player's exit status."""
    from stl_agc_bringup.environment.ros import ensure_ros
    from stl_agc_bringup.processes.replay import describe_replay
    from stl_agc_bringup.processes.runner import run_processes

    ensure_ros()
    description = describe_replay(
        BagSource.of(vars(arguments)), arguments.out, arguments.speed, arguments.json
    )
    status = run_processes(description)
    # Python exits with 1 when it cannot even import the node, and that is no verdict.
    return status if (description.logs.parent / "summary.json").exists() else options.FAILED
