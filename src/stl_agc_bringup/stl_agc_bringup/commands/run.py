"""`stl-agc run`."""

from __future__ import annotations

import argparse
import sys
from dataclasses import fields

from stl_agc_bringup.commands import options

HELP = "run a mission as ROS 2 nodes, in simulation or on hardware; record it and judge it"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    options.add_scenario(parser)
    options.add_output(parser)
    parser.add_argument("--force", action="store_true", help="run although the check does not pass")
    parser.add_argument(
        "--per-process",
        type=int,
        default=0,
        metavar="N",
        help="controller nodes per process (default: 1, or a process per core in a large fleet)",
    )
    simulation = parser.add_argument_group("in simulation")
    simulation.add_argument(
        "--speed",
        type=float,
        default=0.0,
        metavar="X",
        help="simulated seconds per second (default: as fast as it goes)",
    )
    simulation.add_argument(
        "--network", action="store_true", help="let other computers see the simulation"
    )
    options.add_physics(simulation)
    hardware = parser.add_argument_group("on hardware")
    hardware.add_argument("--hardware", action="store_true", help="drive real bases")
    hardware.add_argument(
        "--start", action="store_true", help="start once all are ready, without `stl-agc start`"
    )
    options.add_sim_time(hardware)
    hardware.add_argument(
        "--agents",
        type=lambda text: [name.strip() for name in text.split(",")],
        default=(),
        metavar="A,B",
        help="run only these agents' controllers here; the others run on other computers",
    )
    hardware.add_argument(
        "--host", default="", metavar="NAME", help="run only the agents that have this `host`"
    )


def main(arguments: argparse.Namespace) -> int:
    """Check the mission, run its nodes, and return the mission node's exit status."""
    scenario = options.load_mission(arguments)

    from stl_agc_analysis.results import assessment_summary
    from stl_agc_analysis.tables import assessment_table
    from stl_agc_bringup.environment.ros import ensure_ros
    from stl_agc_bringup.processes.run import RunOptions, check_first, describe_run
    from stl_agc_bringup.processes.runner import run_processes

    run = RunOptions(**{field.name: getattr(arguments, field.name) for field in fields(RunOptions)})
    assessment = check_first(scenario, run)
    if assessment and assessment.verdict == "infeasible" and not run.force:
        words = "Nothing was started. --force runs the mission anyway."
        summary = assessment_summary(assessment)
        return options.show(arguments, summary, assessment_table(assessment), words)
    if assessment and assessment.verdict != "feasible":
        held = " No robot moves unless it passes from the measured poses, or is forced."
        words = f"The check says {assessment.verdict}.{held * (run.hardware and not run.force)}"
        print(options.rendered(assessment_table(assessment), words), end="", file=sys.stderr)
    ensure_ros()
    with options.result_folder(arguments.out, scenario.name) as folder:
        status = run_processes(describe_run(scenario, run, folder))
    # Python exits with 1 when it cannot even import the node, and that is no verdict.
    return status if (folder / "summary.json").exists() else options.FAILED
