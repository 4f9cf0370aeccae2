"""`stl-agc calibrate`."""

from __future__ import annotations

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from stl_agc_bringup.commands import options
from stl_agc_bringup.commands.timeout import add_timeout
from stl_agc_core.errors import RunError

HELP = "drive one robot a little, and write its scenario anew with what was measured"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    parser.add_argument(
        "scenario", metavar="SCENARIO", help="a scenario file, or the name of a shipped one"
    )
    parser.add_argument("--agent", required=True, metavar="A", help="the robot to drive")
    parser.add_argument(
        "--to", required=True, type=Path, metavar="FILE", help="a new file, or SCENARIO itself"
    )
    parser.add_argument("--start", action="store_true", help="move without asking first")
    options.add_sim_time(parser)
    add_timeout(parser, 15.0, "to wait for the base and its poses")


def main(arguments: argparse.Namespace) -> int:
    """Ask, drive, say what was measured, and write it."""
    from stl_agc_bringup.calibration.corrections import corrections, doubts, findings
    from stl_agc_bringup.calibration.rewriting import check_target, rewrite
    from stl_agc_bringup.calibration.set_up import likeliest
    from stl_agc_bringup.environment.ros import ensure_ros
    from stl_agc_bringup.processes.placement import local_agents
    from stl_agc_core.models import WheeledModel
    from stl_agc_core.scenario.catalog import find_scenario
    from stl_agc_core.scenario.loader import load_scenario

    source = find_scenario(arguments.scenario)
    scenario = load_scenario(source)
    scenario.require_runnable()
    (name,) = local_agents(scenario, [arguments.agent])
    agent = scenario.agents[name]
    if not isinstance(agent.model, WheeledModel):
        raise RunError(
            f"{name} is not a robot", "Only wheeled bases can be calibrated.", agent.place
        )
    check_target(source, arguments.to)
    ensure_ros()
    if not arguments.start:
        _ask(name)

    from stl_agc_bringup.calibration.driver import measure

    if arguments.use_sim_time:
        scenario = replace(scenario, clock="simulated")
    response = measure(scenario, agent, str(source), arguments.timeout, _say)
    set_up = likeliest(agent, response)
    changes = corrections(scenario, agent, response, set_up)
    options.write("".join(f"{what:<12} {value}\n" for what, value in findings(response, set_up)))
    options.write("".join(f"\n{line}" for line in doubts(scenario, agent, response, set_up)))
    rewrite(source, arguments.to, changes)
    keys = ", ".join(".".join(path[-2:]) for path in changes) or "no change"
    options.write(f"\n\nWrote {arguments.to}, with {keys}.\n")
    return 0


def _ask(name: str) -> None:
    _say(
        f"{name} will drive and turn slowly for about 15 s, within 0.5 m of where it stands, "
        "in any direction.\nPut it on its `start`, nose as declared, clear the "
        "floor, and keep an emergency stop in reach.\nMove it now? [y/N] ",
        end="",
    )
    if not sys.stdin or sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise RunError(f"{name} was not moved", "Answer `y`, or give --start.", "stl-agc")


def _say(text: str, end: str = "\n") -> None:
    print(text, end=end, file=sys.stderr, flush=True)
