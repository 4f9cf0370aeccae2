"""What a scenario's formulas ask of a recording, and what to say where it lacks that."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from stl_agc_analysis.bags.decoding import definitions_for
from stl_agc_analysis.bags.rates import fields_behind
from stl_agc_analysis.bags.scan import Content, RecordedFile
from stl_agc_analysis.bags.signals import OF_A_POSE, needs_pose
from stl_agc_analysis.bags.streams import Request
from stl_agc_core.formula.parser import parse_formula
from stl_agc_core.formula.parts import signals_in
from stl_agc_core.formula.syntax import PLANAR_POSE, Signature
from stl_agc_core.formula.tokens import suggestion
from stl_agc_core.monitor.signatures import signature_of_samples
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.scenario.agent_entries import as_own
from stl_agc_core.scenario.spec import Scenario
from stl_agc_core.scenario.topics import transform_topics

_LISTING = "With no --topic, --task or --scenario, `stl-agc analyze` lists topics and fields."


class Wants(NamedTuple):
    """What is read of one agent."""

    topic: str
    signals: tuple[str, ...]


def signals_read(scenario: Scenario) -> dict[str, dict[str, None]]:
    """Return the names that any formula reads of each agent."""
    read: dict[str, dict[str, None]] = {name: {} for name in scenario.agents}
    owned = [(name, agent.task) for name, agent in scenario.agents.items() if agent.task.own]
    for owner, task in (*owned, *(("", task) for task in scenario.monitors.values())):
        for state in signals_in(task.formula):
            read[state.agent or owner][state.name] = None
    return read


def wants_of(file: RecordedFile, scenario: Scenario) -> dict[str, Wants]:
    """Return each agent's topic and signals. Safety limits read every robot's position."""
    wants = {}
    for name, read in signals_read(scenario).items():
        agent = scenario.agents[name]
        if agent.start or not read:
            read.update(dict.fromkeys(agent.model.states))
        elif scenario.safety.filters and agent.model.signature == PLANAR_POSE:
            read.update(dict.fromkeys("xy"))
        wants[name] = Wants(file.topic_of(name, agent.pose.topic), tuple(read))
    return wants


def requests_for(scenario: Scenario, wants: Mapping[str, Wants]) -> dict[str, Request]:
    """Return what to read of each topic."""
    requests: dict[str, Request] = {}
    for name, (topic, signals) in wants.items():
        agent = scenario.agents[name]
        posed = needs_pose(agent, signals)
        fields = (*signals, *fields_behind(signals))
        states = posed or agent.model.signature != PLANAR_POSE
        asked = dict.fromkeys(transform_topics(topic, agent.pose) if posed else (), Request())
        for each, request in (asked | {topic: Request(states, fields)}).items():
            before = requests.get(each, request)
            joined = tuple(dict.fromkeys(before.fields + request.fields))
            requests[each] = Request(before.states or request.states, joined)
    return requests


def absence(file: RecordedFile, name: str) -> tuple[str, str]:
    """Return why a topic gave no stream, and the remedy."""
    known = file.findings.topics
    if name not in known:
        return f"the bag has no topic {name}", suggestion(name, known) if known else _LISTING
    if not any(definitions_for(known[name])):
        return (
            f"{name} carries {known[name].type}, which the bag does not define",
            "Source the ROS workspace that has its package, and try again.",
        )
    content = file.findings.contents.get(name)
    if content and not content.fields:
        return f"{name} carries {known[name].type}, which holds no pose and no number", _LISTING
    return f"{name} is empty: it has no message that can be read", _LISTING


def check_formulas(
    scenario: Scenario, found: Mapping[str, tuple[Trace | None, Content | None]]
) -> None:
    """Read the formulas again with the signals that were found, and raise for any other name."""
    signatures = {name: replace(PLANAR_POSE, open=True) for name in scenario.agents}
    for name, (trace, content) in found.items():
        if content and (trace or content.fields):
            signatures[name] = _signature(trace, content)
    for name, agent in scenario.agents.items():
        if agent.task.own:
            text = as_own(agent.task.text, name)
            parse_formula(
                text,
                signatures[name],
                signatures if len(signatures) > 1 else {},
                agent.task.place,
                scenario.regions,
                open_ends=True,
            )
    for task in scenario.monitors.values():
        parse_formula(task.text, None, signatures, task.place, scenario.regions, open_ends=True)


def _signature(trace: Trace | None, content: Content) -> Signature:
    """Return the signals that were read, and for the hints those that could have been."""
    columns = dict(zip(trace.names, trace.values.T, strict=True)) if trace else {}
    read = signature_of_samples(columns)
    posed = (
        [name for name in OF_A_POSE if name != "z" or content.held != "planar"]
        if content.held
        else []
    )
    names = tuple(dict.fromkeys([*read.states, *posed, *content.fields]))
    return replace(read, states=names)
