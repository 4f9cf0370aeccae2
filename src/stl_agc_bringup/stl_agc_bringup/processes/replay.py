"""The processes of a replay, for `stl-agc replay` and its launch file alike."""

from __future__ import annotations

import math
import os
from pathlib import Path

from stl_agc_bringup.commands.options import result_folder
from stl_agc_bringup.environment.shared_memory import make_way_for_nodes
from stl_agc_bringup.isolation.isolate import isolate
from stl_agc_bringup.processes import placement
from stl_agc_bringup.processes.description import Parameters, Process, RunDescription
from stl_agc_bringup.replay.bag_source import BagSource
from stl_agc_core.errors import RunError
from stl_agc_core.formula.parts import agents_in
from stl_agc_core.judging.recording import Recording
from stl_agc_core.models import WheeledModel
from stl_agc_core.scenario.loader import scenario_from_text
from stl_agc_core.scenario.spec import Scenario

PREFIX = "/replay"
"""Goes before every topic, so that no live controller hears a replayed mission or pose."""


def describe_replay(
    source: BagSource, out: Path | None, speed: float, json: bool = False
) -> RunDescription:
    """Read the bag, claim a ROS domain and a result folder, and return the description."""
    if not 0 <= speed < math.inf:
        raise RunError(f"the speed is {speed:g}", "Give a positive one, or 0 for unpaced.")
    if source.max_gap and not source.task:
        raise RunError("in a replay --max-gap goes with --task", "Set `max_gap` in the scenario.")
    source.keep_out(out)
    recording = source.read()
    scenario = _playable(recording)
    make_way_for_nodes()
    with result_folder(out, scenario.name) as made:
        folder, isolation = made.absolute(), isolate(scenario)
        file = folder / "scenario.yaml"
        try:
            file.write_text(scenario.text, encoding="utf-8")
        except OSError as error:
            cause = f"this file cannot be written: {error.strerror}"
            raise RunError(cause, place=str(file)) from error

    def process(name: str, package: str, parameters: Parameters) -> Process:
        program = name.partition(".")[0]
        module = f"{package}.nodes.{program}"
        return Process(name, package, program, module, parameters, shown=name == "player")

    settings: Parameters = {"out": str(folder), "speed": float(speed), "json": json}
    settings = {**source.options(), **settings, "notice": isolation.notice}
    shared = {"scenario": str(file), "prefix": PREFIX}
    more = ",".join(named_at_run_time(recording))
    watching = {**shared, "watch": more} if more else shared
    processes = [process("player", "stl_agc_bringup", settings)]
    per_process = math.ceil(len(scenario.agents) / min(os.cpu_count() or 1, 8))
    processes += [
        process(f"monitor.{group[0]}", "stl_agc_controller", {**watching, "agent": ",".join(group)})
        for group in placement.groups(list(scenario.agents), per_process)
    ]
    if any(isinstance(agent.model, WheeledModel) for agent in scenario.agents.values()):
        processes.append(process("markers", "stl_agc_bringup", shared))
    return RunDescription(processes, "player", folder / "logs", isolation.environment)


def named_at_run_time(recording: Recording) -> list[str]:
    """Return the agents that tasks given at run time name, to whom every monitor must listen."""
    tasks = (assigned.task for record in recording.agents.values() for assigned in record.assigned)
    return sorted({name for task in tasks for name in agents_in(task.formula) if name})


def _playable(recording: Recording) -> Scenario:
    """Return the scenario, unless its formulas read more than the live monitors are sent."""
    scenario = recording.scenario
    if recording.source == "bag":
        loaded = scenario_from_text(scenario.text).agents
        for name, record in recording.agents.items():
            if record.states.names != (states := loaded[name].model.states):
                others = ", ".join(each for each in record.states.names if each not in states)
                raise RunError(
                    f"a replay publishes only {', '.join(states)}, and the formulas read "
                    f"{others or 'signals that are no pose'}",
                    "Judge them with `stl-agc analyze`.",
                )
    return scenario
