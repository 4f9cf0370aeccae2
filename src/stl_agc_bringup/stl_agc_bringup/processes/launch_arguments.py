"""The arguments of the launch files, and the run that they describe."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TypeVar

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument

from stl_agc_analysis.tables import assessment_table
from stl_agc_bringup.commands.options import rendered, result_folder, write
from stl_agc_bringup.environment.ros import ensure_ros
from stl_agc_bringup.processes.description import RunDescription
from stl_agc_bringup.processes.launch_actions import launch_actions_for
from stl_agc_bringup.processes.run import RunOptions, check_first, describe_run
from stl_agc_core.errors import RunError
from stl_agc_core.scenario.loader import OVERRIDES, load_scenario

_Number = TypeVar("_Number", int, float)

_ARGUMENTS = {
    "scenario": (None, "A scenario file, or the name of a shipped one"),
    "agent": (None, "The agent that runs on this computer; several with commas between"),
    "out": ("", "A new or empty folder for the results; by default a dated one in results/"),
    "law": ("", "sampled or paper, in place of the scenario's"),
    "rate": ("", "The control rate in Hz, in place of the scenario's"),
    "duration": ("", "The mission's length in seconds, in place of the scenario's"),
    "seed": ("", "The seed of simulated noise and loss, in place of the scenario's"),
    "speed": ("0", "Simulated seconds per second; 0 is as fast as it goes"),
    "per_process": ("0", "Controller nodes per process; 0 chooses by the size of the fleet"),
    "force": ("false", "Run a mission although its check does not pass"),
    "network": ("false", "Let other computers see the simulation"),
    "physics": ("", "true to move the robots as rigid bodies in MuJoCo"),
    "hardware": ("false", "Drive real bases, with no simulator"),
    "start": ("false", "On hardware, start once all are ready, without `stl-agc start`"),
    "use_sim_time": ("false", "On hardware, follow the /clock of a simulator such as Gazebo"),
    "host": ("", "On hardware, run only the agents that have this `host`"),
}


def mission_launch(*arguments: str, **fixed: str) -> LaunchDescription:
    """Return the launch description of a run that takes these arguments, and has those fixed."""
    declared = [
        DeclareLaunchArgument(
            name,
            default_value=_ARGUMENTS[name][0],
            description=_ARGUMENTS[name][1],
            choices=["true", "false", "True", "False"] if _ARGUMENTS[name][0] == "false" else None,
        )
        for name in arguments
    ]
    return LaunchDescription([*declared, launch_actions_for(partial(_plan, arguments, fixed))])


def _plan(
    declared: tuple[str, ...], fixed: Mapping[str, str], given: Mapping[str, str]
) -> RunDescription:
    values = {name: default or "" for name, (default, _) in _ARGUMENTS.items()}
    values.update({name: given[name] for name in declared}, **fixed)
    flags = {name for name, value in values.items() if value.lower() == "true"}
    options = RunOptions(
        hardware="hardware" in flags,
        agents=[name.strip() for name in values["agent"].split(",")] if values["agent"] else (),
        host=values["host"],
        start="start" in flags,
        use_sim_time={"use_sim_time", "hardware"} <= flags,  # our simulator needs no telling
        force="force" in flags,
        speed=_number(float, "speed", values),
        network="network" in flags,
        physics="physics" in flags,
        per_process=_number(int, "per_process", values),
    )
    scenario = load_scenario(values["scenario"], **{key: values[key] or None for key in OVERRIDES})
    scenario.require_runnable()
    assessment = check_first(scenario, options)
    if assessment and assessment.verdict != "feasible":
        write(rendered(assessment_table(assessment)))
        if assessment.verdict == "infeasible" and not options.force:
            raise RunError("the mission is infeasible", "Mend it, or give force:=true.")
    ensure_ros()
    out = Path(values["out"]).expanduser() if values["out"] else None
    with result_folder(out, scenario.name) as folder:
        return describe_run(scenario, options, folder)


def _number(kind: Callable[[str], _Number], name: str, values: Mapping[str, str]) -> _Number:
    try:
        return kind(values[name])
    except ValueError:
        raise RunError(f"`{name}` is {values[name]!r}", "Give a number.") from None
