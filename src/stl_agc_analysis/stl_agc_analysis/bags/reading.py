"""A bag or a table as a recording that can be judged."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from stl_agc_analysis.bags import writer
from stl_agc_analysis.bags.bag import Bag, open_bag
from stl_agc_analysis.bags.foreign import foreign_recording
from stl_agc_analysis.bags.listing import Listing, listing_of
from stl_agc_analysis.bags.mission import MissionLog, read_mission
from stl_agc_analysis.bags.own import own_recording
from stl_agc_analysis.bags.requests import signals_read
from stl_agc_analysis.bags.streams import read_streams
from stl_agc_analysis.bags.text.log import TextLog, is_text
from stl_agc_core.errors import BagError, FormulaError
from stl_agc_core.formula.open_ends import ending_at, is_open_ended
from stl_agc_core.formula.parser import parse_formula
from stl_agc_core.formula.parts import signals_in
from stl_agc_core.formula.syntax import PLANAR_POSE, Formula, Signature, horizon
from stl_agc_core.judging.recording import Recording
from stl_agc_core.monitor.rates import RATES
from stl_agc_core.scenario.loader import fitted, scenario_from_dict, scenario_from_text
from stl_agc_core.scenario.spec import PoseInput, Scenario, Task
from stl_agc_core.scenario.yaml_text import write_tree


class NoScenarioError(BagError):
    """The recording is someone else's, and nothing says what to judge it by."""


def read_recording(
    path: str | Path,
    scenario: Scenario | None = None,
    max_gap: float | None = None,
    *,
    within: str | None = None,
    up: str | None = None,
) -> Recording:
    """Read a recording. `scenario` replaces the one inside, and the other options its own."""
    choices = _checked(max_gap, within=within, up=up)
    with _opened(path) as (file, log):
        if log is None and writer.RECORD in file.findings.metadata:
            raise file.error(
                "no mission had started when this recording ended",
                "To judge its poses all the same, give --topic and --task.",
            )
        if choices and scenario is None:
            raise file.error("--in and --up need something to judge", "Add --task or --scenario.")
        if log and scenario is None:
            scenario = scenario_from_text(log.scenario_text, log.name or "scenario")
        if scenario is None:
            error = file.error("this recording holds no scenario", "Give --scenario, or --task.")
            raise NoScenarioError(error.cause, error.remedy, error.place)
        agents = {
            n: replace(a, pose=replace(a.pose, **choices)) for n, a in scenario.agents.items()
        }
        scenario = replace(scenario, agents=agents, max_gap=max_gap or scenario.max_gap)
        if log and isinstance(file, Bag) and not choices and _reads_only_states(scenario):
            if scenario.open_ended:
                scenario = scenario.lasting(scenario_from_text(log.scenario_text).duration)
            return own_recording(file, log, scenario)
        return _foreign(file, scenario, log)


def read_stream(
    path: str | Path,
    topic: str | None,
    task: str,
    frame: str | None = None,
    max_gap: float | None = None,
    *,
    body: str | None = None,
    within: str | None = None,
    up: str | None = None,
) -> Recording:
    """Read one topic of any bag, or a table, as the recording of one agent with this task."""
    choices = _checked(max_gap, frame=frame, body=body, within=within, up=up)
    formula = _parsed(task)
    with _opened(path) as (file, log):
        if isinstance(file, TextLog):
            if topic:
                raise file.error("a table has no topics", "Leave --topic out: columns are signals.")
            named = {
                state.name.partition(".")[0] for state in signals_in(formula) if "." in state.name
            }
            if not body and named and named <= {*file.bodies()}:
                return _whole(
                    _foreign(file, _among(sorted(named), task, path, choices, max_gap), log)
                )
        elif not (topic := "/tf" if frame and not topic else topic):
            listing = listing_of(file)
            names = [each.topic for each in listing.streams or listing.topics if each.messages]
            remedy = f"Give --topic, one of: {', '.join(dict.fromkeys(names))}."
            raise file.error("--task needs a stream to judge", remedy if names else "It is empty.")
        topic = "/" + (topic or "").strip().strip("/")
        name = _agent_name(body or frame or topic, task)
        scenario = _template(name, Task(task, formula, "--task"), path)
        agent = replace(scenario.agents[name], pose=PoseInput(topic, **choices))
        return _whole(_foreign(file, replace(scenario, agents={name: agent}, max_gap=max_gap), log))


def list_contents(path: str | Path) -> Listing:
    """Return what can be judged in a recording."""
    if is_text(Path(path)):
        return TextLog(Path(path)).listing()
    with open_bag(path) as bag:
        return listing_of(bag)


@contextmanager
def _opened(path: str | Path) -> Iterator[tuple[Bag | TextLog, MissionLog | None]]:
    if is_text(Path(path)):
        yield TextLog(Path(path)), None
    else:
        with open_bag(path) as bag:
            yield bag, read_mission(bag)


def _foreign(file: Bag | TextLog, scenario: Scenario, log: MissionLog | None) -> Recording:
    if isinstance(file, Bag):
        return foreign_recording(
            file, partial(read_streams, file), scenario, log.start if log else None
        )
    scenario = file.as_judged(scenario)
    read = partial(file.streams, scenario=scenario)
    recording = foreign_recording(file, read, scenario, 0 if file.is_ours else None)
    zero = f"{recording.basis.time_zero}, {file.timing}"
    return replace(recording, basis=replace(recording.basis, time_zero=zero))


def _reads_only_states(scenario: Scenario) -> bool:
    """Return whether a mission's own record of its agents is enough for the formulas."""
    return all(
        {*read}
        <= {*scenario.agents[name].model.states, *(RATES if scenario.agents[name].start else ())}
        for name, read in signals_read(scenario).items()
    )


def _parsed(task: str) -> Formula:
    """Read a task before its signals are known. `p` is the position, unless it is one number."""
    try:
        return parse_formula(task, replace(PLANAR_POSE, open=True), place="--task", open_ends=True)
    except FormulaError as error:
        try:
            return parse_formula(task, Signature((), ("theta",), open=True), open_ends=True)
        except FormulaError:
            raise error from None


def _template(name: str, task: Task, path: str | Path) -> Scenario:
    """Return a scenario of one agent with this task. Its text is what a replay's nodes load."""
    content: dict[str, Any] = {"version": 1, "rate": 10, "agents": {name: {"task": "x >= 0"}}}
    scenario = scenario_from_dict(content, Path(path).resolve().stem)
    content["agents"][name] = {"pose": {"topic": "odom"}, "task": task.text}
    return replace(
        scenario,
        agents={name: replace(scenario.agents[name], task=task)},
        duration=horizon(ending_at(task.formula, 0.0)),
        open_ended=is_open_ended(task.formula),
        text=write_tree(content),
    )


def _among(
    names: list[str], task: str, path: str | Path, choices: dict[str, str], max_gap: float | None
) -> Scenario:
    """Return a scenario whose one monitor is a task over several agents of a table."""
    agents = {name: {"pose": {"topic": "odom"}} for name in names}
    content = {"version": 1, "rate": 0.01, "agents": agents, "monitors": {"task": task}}
    scenario = scenario_from_dict(content, Path(path).resolve().stem)
    chosen = {n: replace(a, pose=replace(a.pose, **choices)) for n, a in scenario.agents.items()}  # type: ignore[arg-type]
    return replace(scenario, agents=chosen, max_gap=max_gap)


def _whole(recording: Recording) -> Recording:
    """Return the recording of a lone task, lasting as long as its samples do."""
    scenario = recording.scenario
    if any(is_open_ended(task.formula) for task in scenario.tasks):
        return recording
    last = max(record.states.times.max(initial=0.1) for record in recording.agents.values())
    return replace(
        recording, scenario=fitted(scenario, max(scenario.duration, float(last)), scenario.max_gap)
    )


def _checked(max_gap: float | None, **choices: str | None) -> dict[str, Any]:
    """Return the choices that were made, under their names in `PoseInput`."""
    if max_gap is not None and not max_gap > 0:
        raise BagError(f"the longest gap cannot be {max_gap:g} s", "Give more than 0.", "--max-gap")
    if choices.get("up") not in (None, "y", "z"):
        raise BagError(f"{choices['up']!r} cannot be up", "Give z or y.", "--up")
    return {key: value for key, value in choices.items() if value}


def _agent_name(source: str, task: str) -> str:
    """Return what a topic is about, `cub1` for `/cub1/pose`, unless a field has that name."""
    words = [word for word in source.split("/") if word and word not in ("pose", "odom")]
    name = re.sub(r"[^A-Za-z0-9]+", "_", words[-1]).strip("_")[:40] if words else ""
    usable = re.fullmatch(r"[A-Za-z]\w+", name) and name != "neighbor"
    return next(
        each
        for each in (name if usable else "robot", "stream", "judged")
        if f"{each}." not in task or each == "judged"
    )
