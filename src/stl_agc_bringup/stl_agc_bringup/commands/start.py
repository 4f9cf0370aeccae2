"""`stl-agc start`."""

from __future__ import annotations

import argparse

from stl_agc_bringup.commands import options
from stl_agc_bringup.commands.timeout import add_timeout

HELP = "start a waiting fleet, once every robot is ready and the check passes from where they stand"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    add_timeout(parser, 45.0, "after which to give up on a fleet that is not ready")
    parser.add_argument(
        "--force", action="store_true", help="start although the check does not pass"
    )
    options.add_sim_time(parser, "refuse a fleet that does not follow a simulator's /clock")


def main(arguments: argparse.Namespace) -> int:
    """Find the fleet and its scenario, and give the start."""
    from stl_agc_bringup.environment.ros import ensure_ros

    ensure_ros()

    from stl_agc_analysis.tables import assessment_table
    from stl_agc_bringup.fleet.remote_start import start_waiting_fleet
    from stl_agc_bringup.fleet.starter import NotFeasibleError

    try:
        options.write(
            start_waiting_fleet(arguments.timeout, arguments.force, arguments.use_sim_time) + "\n"
        )
    except NotFeasibleError as refusal:
        options.write(options.rendered(assessment_table(refusal.assessment), refusal.advice))
        return options.exit_status(refusal.assessment.verdict)
    return 0
