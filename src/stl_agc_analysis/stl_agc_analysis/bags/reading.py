"""A bag as a recording that can be judged."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from pathlib import Path

from stl_agc_analysis.bags import writer
from stl_agc_analysis.bags.bag import open_bag
from stl_agc_analysis.bags.foreign import foreign_recording
from stl_agc_analysis.bags.listing import PoseStream, pose_streams
from stl_agc_analysis.bags.mission import read_mission
from stl_agc_analysis.bags.own import own_recording
from stl_agc_core.errors import BagError
from stl_agc_core.formula.parser import parse_formula
from stl_agc_core.formula.syntax import PLANAR_POSE, horizon
from stl_agc_core.recording import Recording
from stl_agc_core.scenario.loader import scenario_from_dict, scenario_from_text
from stl_agc_core.scenario.spec import PoseInput, Scenario


class NoScenarioError(BagError):
    """The bag is someone else's, and nothing says what to judge it by."""


def read_recording(
    path: str | Path, scenario: Scenario | None = None, max_gap: float | None = None
) -> Recording:
    """Read a bag. `scenario` replaces the one inside, and `max_gap` the scenario's."""
    with open_bag(path) as bag:
        log = read_mission(bag)
        if log is None and writer.RECORD in bag.findings.metadata:
            raise bag.error(
                "no mission had started when this recording ended",
                "To judge its poses all the same, give --topic and --task.",
            )
        if log and scenario is None:
            scenario = scenario_from_text(log.scenario_text, log.name or "scenario")
        if scenario is None:
            error = bag.error(
                "this bag holds no scenario", "Give --scenario, or --topic and --task."
            )
            raise NoScenarioError(error.cause, error.remedy, error.place)
        scenario = _with_max_gap(scenario, max_gap)
        return own_recording(bag, log, scenario) if log else foreign_recording(bag, scenario)


def read_stream(
    path: str | Path, topic: str, task: str, frame: str | None = None, max_gap: float | None = None
) -> Recording:
    """Read one pose stream of any bag, as the recording of one robot with this task."""
    length = horizon(parse_formula(task, PLANAR_POSE, place="--task"))
    topic, name = "/" + topic.strip().strip("/"), _agent_name(frame or topic)
    content = {"version": 1, "rate": 10, "duration": 1, "agents": {name: {"task": task}}}
    scenario = scenario_from_dict(content, Path(path).resolve().stem)
    agent = replace(scenario.agents[name], pose=PoseInput(topic, frame=frame))
    scenario = _with_max_gap(replace(scenario, agents={name: agent}), max_gap)
    with open_bag(path) as bag:
        log = read_mission(bag)
        recording = foreign_recording(bag, scenario, log.start if log else None)
    times = recording.agents[name].states.times
    duration = max(length, float(times[-1]) if len(times) else 0.0, scenario.period)
    return replace(recording, scenario=replace(scenario, duration=duration))


def list_pose_streams(path: str | Path) -> tuple[list[PoseStream], tuple[str, ...]]:
    """Return a bag's pose streams, and notes on what could not be read."""
    with open_bag(path) as bag:
        return pose_streams(bag), tuple(bag.findings.notes)


def _with_max_gap(scenario: Scenario, max_gap: float | None) -> Scenario:
    if max_gap is None:
        return scenario
    if not 0 < max_gap <= math.inf:
        raise BagError(f"the longest gap cannot be {max_gap:g} s", "Give more than 0.", "--max-gap")
    return replace(scenario, max_gap=max_gap)


def _agent_name(source: str) -> str:
    """Return what a topic or frame is about: `cub1` for `/cub1/pose`."""
    words = [word for word in source.split("/") if word and word not in ("pose", "odom")]
    name = re.sub(r"[^A-Za-z0-9]+", "_", words[-1]).strip("_")[:40] if words else ""
    return name if re.fullmatch(r"[A-Za-z]\w{2,}", name) else "robot"
