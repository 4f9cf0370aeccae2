"""A recording from a file that holds no mission: only signals, on whatever clock they came with."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from stl_agc_analysis.bags import clocks
from stl_agc_analysis.bags.basis import basis_of
from stl_agc_analysis.bags.chains import Extent, followed, timed_links
from stl_agc_analysis.bags.requests import Wants, absence, check_formulas, requests_for, wants_of
from stl_agc_analysis.bags.scan import RecordedFile
from stl_agc_analysis.bags.signals import columns_of, reads_pose
from stl_agc_analysis.bags.sources import Source, source_of
from stl_agc_analysis.bags.stamps import SECOND, period_of
from stl_agc_analysis.bags.streams import Key, Request, Samples
from stl_agc_analysis.bags.traces import no_trace, trace_of
from stl_agc_core.formula.syntax import Number
from stl_agc_core.geometry.poses import Anchor
from stl_agc_core.geometry.transforms import longest_hold
from stl_agc_core.judging.coverage import ROUNDING, masked, max_gap_of, valid_rows
from stl_agc_core.judging.recording import AgentRecord, Recording
from stl_agc_core.models import CustomModel
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.scenario.loader import fitted
from stl_agc_core.scenario.spec import Agent, Scenario

Read = Callable[[Mapping[str, Request]], dict[Key, Samples]]


def foreign_recording(
    file: RecordedFile, read: Read, scenario: Scenario, start: int | None = None
) -> Recording:
    """Read each agent's signals. Time zero is the `start` of a mission, or where they begin."""
    wants = wants_of(file, scenario)
    sources, clock = _on_one_clock(file, _sources(file, read, scenario, wants))
    usual_gap = max_gap_of(scenario, "bag")
    rows: dict[str, Samples] = {}
    extents: dict[str, list[Extent]] = {}
    for name, source in sources.items():
        ordered = partial(clocks.ordered, file, source.topic, scenario.agents[name].pose.anchor)
        rows[name], extents[name] = followed(file, source, ordered, usual_gap)
    posed = {
        name: source
        for name, source in sources.items()
        if reads_pose(source, scenario.agents[name], wants[name].signals)
    }
    if start is None:
        span = clocks.span_of(file, extents, posed, scenario.open_ended)
    else:
        zero = clocks.stamp_of_start(file, next(iter(rows.values())), start)
        end = max(extent.last for links in extents.values() for extent in links)
        span = clocks.Span(zero, end, "the mission's start")
    length = max((span.end - span.zero) / SECOND, ROUNDING / 2)
    edges = 0.0 if start is None else None, length if scenario.open_ended else None
    gaps = {
        name: scenario.max_gap or _gap(file, sources[name], rows[name], usual_gap) for name in rows
    }
    agents, records = dict(scenario.agents), {}
    for name, agent in scenario.agents.items():
        trace = no_trace(agent)
        if name in sources:
            remark, period = partial(file.remark, sources[name].topic), period_of(rows[name])
            agents[name], trace = _traced(
                file, agent, sources[name], rows.pop(name), wants[name], span.zero, gaps[name]
            )
            trace = clocks.held_out(trace, *edges, period, gaps[name], remark)
            if gaps[name] < max(gaps.values()):  # the judge knows only the longest
                holes = np.flatnonzero(np.diff(trace.times) > gaps[name] + ROUNDING)
                trace = masked(
                    trace, list(zip(trace.times[holes], trace.times[holes + 1], strict=True))
                )
        records[name] = AgentRecord(trace)
    check_formulas(
        scenario, {name: (records[name].states, sources[name].content) for name in sources}
    )
    basis = basis_of(file, scenario, sources, wants, posed)
    basis = replace(basis, time_zero=span.words + clock, stamp=span.zero / SECOND)
    scenario = fitted(
        replace(scenario, agents=agents),
        length if scenario.open_ended else scenario.duration,
        max(gaps.values()) if max(gaps.values()) != usual_gap else scenario.max_gap,
    )
    return Recording(scenario, records, "bag", notes=tuple(file.findings.notes), basis=basis)


def _sources(
    file: RecordedFile, read: Read, scenario: Scenario, wants: Mapping[str, Wants]
) -> dict[str, Source]:
    streams = read(requests_for(scenario, wants))
    filled = {key.topic for key in streams}
    sources, absences = {}, []
    for name, agent in scenario.agents.items():
        if (topic := wants[name].topic) not in filled:
            check_formulas(scenario, {name: (None, file.findings.contents.get(topic))})
            absences.append(absence(file, topic))
            continue
        sources[name] = source = source_of(file, streams, topic, agent.pose)
        if source.content.arrangement == "path":
            if not np.ptp([*source.links.values()][-1].stamps):
                cause = f"the poses of the path on {topic} have no times of their own, as in a plan"
                raise file.error(cause, "Judge a topic that says where the robot was.")
            file.remark(topic, "its last path was judged, by the stamps of its poses")
    if not sources:
        raise file.error(*absences[0])
    for cause, _ in absences:
        file.remark("No poses", cause)
    return sources


def _on_one_clock(file: RecordedFile, sources: dict[str, Source]) -> tuple[dict[str, Source], str]:
    """Return the sources by receive times if their stamps will not do, and words for that."""
    moving = {key: link for each in sources.values() for key, link in timed_links(each).items()}
    if not (cause := clocks.reason_to_distrust_stamps(file, moving)):
        return sources, ""
    if any(file.findings.contents[key.topic].stamped for key in moving):
        file.remark(cause, "the recorder's receive times were used for every stream instead")
    for source in sources.values():
        source.links.update(
            {k: link._replace(stamps=link.received) for k, link in source.links.items()}
        )
    return sources, ", by the recorder's clock"


def _gap(file: RecordedFile, source: Source, rows: Samples, usual: float) -> float:
    """Return the longest gap where none is given. Other signals than poses may well be slow."""
    if source.content.form and source.content.tracked:
        return usual
    period = period_of(rows)
    gap = longest_hold(period, usual, source.content.longest_hold)
    if period > usual:
        file.remark(
            f"{source.topic} has a sample every {period:.3g} s",
            f"each holds for up to {gap:.3g} s, which --max-gap changes",
        )
    return gap


def _traced(
    file: RecordedFile,
    agent: Agent,
    source: Source,
    rows: Samples,
    wants: Wants,
    zero: int,
    max_gap: float,
) -> tuple[Agent, Trace]:
    """Return the agent's signals. Without a robot's or a model's states, they are its states."""
    remark = partial(file.remark, source.topic)
    columns = columns_of(source, rows, agent, wants.signals, max_gap, remark)
    if not {*agent.model.states} <= columns.keys():
        count = len(columns)
        agent = replace(
            agent,
            model=CustomModel(tuple(columns), (Number(0.0),) * count, ((),) * max(count, 1)),
            start=(),
        )
    names = tuple(dict.fromkeys([*agent.model.states, *columns]))
    values = np.column_stack([columns[name] for name in names] or [np.empty((len(rows.stamps), 0))])
    trace = trace_of(agent, rows._replace(values=values), zero, names=names)
    if agent.pose.anchor:
        trace = _anchored(agent, trace)
    return agent, trace


def _anchored(agent: Agent, trace: Trace) -> Trace:
    """Put the first valid pose at the agent's start, as its controller would."""
    valid = np.flatnonzero(valid_rows(trace.values[:, :3]))
    if not agent.start:
        return trace
    anchor = (
        Anchor.placing(trace.values[valid[0]], agent.start)
        if len(valid)
        else Anchor(*[math.nan] * 3)
    )
    placed = anchor.to_world(list(trace.values.T[:3]))
    return Trace(trace.times, trace.names, np.column_stack([*placed, trace.values[:, 3:]]))
