"""A bag as a recording that can be judged."""

from __future__ import annotations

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
from stl_agc_core.judging.recording import Recording
from stl_agc_core.scenario.loader import scenario_from_dict, scenario_from_text
from stl_agc_core.scenario.spec import PoseInput, Scenario

_LONGEST = 1e6
"""Seconds of one stream that a report shows. Its task is judged on all of it."""


class NoScenarioError(BagError):
    """The bag is someone else's, and nothing says what to judge it by."""


def read_recording(
    path: str | Path, scenario: Scenario | None = None, max_gap: float | None = None
) -> Recording:
    """Read a bag. `scenario` replaces the one inside, and `max_gap` the scenario's."""
    _check(max_gap)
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
        scenario = replace(scenario, max_gap=max_gap or scenario.max_gap)
        return own_recording(bag, log, scenario) if log else foreign_recording(bag, scenario)


def read_stream(
    path: str | Path, topic: str, task: str, frame: str | None = None, max_gap: float | None = None
) -> Recording:
    """Read one pose stream of any bag, as the recording of one robot with this task."""
    length = horizon(parse_formula(task, PLANAR_POSE, place="--task"))
    topic, name = "/" + topic.strip().strip("/"), _agent_name(frame or topic)

    def lasting(duration: float) -> Scenario:
        content = {"version": 1, "rate": 10, "duration": duration, "agents": {name: {"task": task}}}
        content |= {"max_gap": min(max_gap, _LONGEST)} if max_gap else {}
        scenario = scenario_from_dict(content, Path(path).resolve().stem)
        agent = replace(scenario.agents[name], pose=PoseInput(topic, frame=frame))
        return replace(scenario, agents={name: agent})

    _check(max_gap)
    with open_bag(path) as bag:
        log = read_mission(bag)
        recording = foreign_recording(bag, lasting(1.0), log.start if log else None)
    last = recording.agents[name].states.times.max(initial=0.1)
    return replace(recording, scenario=lasting(min(max(length, float(last)), _LONGEST)))


def list_pose_streams(path: str | Path) -> tuple[list[PoseStream], tuple[str, ...]]:
    """Return a bag's pose streams, and notes on what could not be read."""
    with open_bag(path) as bag:
        return pose_streams(bag), tuple(bag.findings.notes)


def _check(max_gap: float | None) -> None:
    if max_gap is not None and not max_gap > 0:
        raise BagError(f"the longest gap cannot be {max_gap:g} s", "Give more than 0.", "--max-gap")


def _agent_name(source: str) -> str:
    """Return what a topic or frame is about: `cub1` for `/cub1/pose`."""
    words = [word for word in source.split("/") if word and word not in ("pose", "odom")]
    name = re.sub(r"[^A-Za-z0-9]+", "_", words[-1]).strip("_")[:40] if words else ""
    return name if re.fullmatch(r"[A-Za-z]\w{2,}", name) else "robot"
