"""A recording from a bag that holds no mission: only poses, on whatever clock they came with."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

import numpy as np

from stl_agc_analysis.bags import transforms
from stl_agc_analysis.bags.bag import Bag
from stl_agc_analysis.bags.stamps import (
    DISORDER,
    SECOND,
    Remark,
    begun_earlier,
    has_clock,
    in_order,
)
from stl_agc_analysis.bags.streams import POSE_KINDS, Key, Samples, kind_of, merged, read_streams
from stl_agc_analysis.bags.traces import no_trace, states_of, trace_of
from stl_agc_core.errors import BagError
from stl_agc_core.formula.tokens import suggestion
from stl_agc_core.geometry.poses import FOREIGN, Anchor
from stl_agc_core.judging.coverage import max_gap_of, valid_rows
from stl_agc_core.judging.recording import AgentRecord, Recording
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.scenario.spec import Agent, Scenario
from stl_agc_core.scenario.topics import agent_topic

Links = dict[Key, Samples]
"""What one agent's poses are made of: a single stream, or a chain of transforms."""


def foreign_recording(bag: Bag, scenario: Scenario, start: int | None = None) -> Recording:
    """Read each agent's poses.

    Time zero is the first stamp at which all have begun. A single stream may instead be given
    the `start` of a mission.
    """
    sources = _sources(bag, scenario)
    if cause := _reason_to_distrust_stamps(bag, sources):
        bag.remark(cause, "the recorder's receive times were used for every stream instead")
        for links in sources.values():
            links.update({key: link._replace(stamps=link.received) for key, link in links.items()})
    max_gap = max_gap_of(scenario, "bag")
    states = {name: _states(bag, scenario.agents[name], sources[name], max_gap) for name in sources}
    zero = max((int(each.stamps[0]) for each in states.values() if len(each.stamps)), default=0)
    if start is not None:
        (stream,) = states.values()
        zero = _stamp_of_start(bag, stream, start)
    records = {}
    for name, agent in scenario.agents.items():
        trace = trace_of(agent, states[name], zero) if name in states else no_trace(agent)
        records[name] = AgentRecord(_anchored(agent, trace) if agent.pose.anchor else trace)
    frames = {
        next(iter(links)).frame
        for name, links in sources.items()
        if not scenario.agents[name].pose.anchor
    }
    if len(frames) > 1:
        names = ", ".join(map(repr, sorted(frames)))
        bag.remark(f"The poses are in different frames ({names})", "they were taken to be one")
    return Recording(scenario, records, "bag", notes=tuple(bag.findings.notes))


def _stamp_of_start(bag: Bag, stream: Samples, start: int) -> int:
    """Return a mission's start on the stream's clock."""
    stamps, received = stream.stamps, stream.received
    if not len(stamps) or stamps[0] <= start <= stamps[-1]:
        return start
    lag = int(np.median(received - stamps))
    if abs(lag) < FOREIGN * SECOND:
        return start
    bag.remark("The stamps are not on the mission's clock", "its start was placed by receive times")
    return start - lag


def _sources(bag: Bag, scenario: Scenario) -> dict[str, Links]:
    names = {name: agent_topic(name, agent.pose.topic) for name, agent in scenario.agents.items()}
    wanted = set(names.values())
    for name, agent in scenario.agents.items():
        wanted.update(transforms.static_topics(names[name]) if agent.pose.frame else ())
    streams = read_streams(bag, wanted)
    sources, absences = {}, []
    for name, topic in names.items():
        if not any(key.topic == topic for key in streams):
            absences.append(_absence(bag, topic))
            continue
        try:
            sources[name] = _links(bag, streams, topic, scenario.agents[name].pose.frame)
        except BagError as error:
            raise bag.error(error.cause, error.remedy) from None
    if not sources:
        raise bag.error(*absences[0])
    for cause, _ in absences:
        bag.remark("No poses", cause)
    return sources


def _absence(bag: Bag, name: str) -> tuple[str, str]:
    known = bag.findings.topics
    poses = [other for other, topic in known.items() if kind_of(topic) in POSE_KINDS]
    listing = "With no --topic, --task or --scenario, `stl-agc analyze` lists the pose streams."
    if name not in known:
        return f"the bag has no topic {name}", suggestion(name, poses) if poses else listing
    if not kind_of(known[name]):
        return f"{name} carries {known[name].type}, which holds no pose", listing
    return f"{name} is empty: it has no message that can be read", listing


def _links(bag: Bag, streams: Mapping[Key, Samples], topic: str, frame: str | None) -> Links:
    if kind_of(bag.findings.topics[topic]) == "TFMessage":
        return {key: streams[key] for key in transforms.chain(streams, topic, frame)}
    keys = [key for key in streams if key.topic == topic]
    chosen = [key for key in keys if frame is None or frame.lstrip("/") in (key.frame, key.child)]
    names = ", ".join(sorted({repr(name) for key in keys for name in key[1:] if name}))
    if not chosen:
        raise BagError(f"{topic} has no frame {frame!r}", f"It has {names or 'no frame names'}.")
    if any(len({key[part] for key in chosen} - {""}) > 1 for part in (1, 2)):
        raise BagError(
            f"{topic} mixes poses of different frames: {names}",
            "Choose one with --frame, or with `frame` under the agent's `pose`.",
        )
    if left_out := sum(len(streams[key].stamps) for key in keys if key not in chosen):
        bag.remark(topic, f"{left_out} message(s) of other frames than {frame!r} were left out")
    return {max(chosen): merged([streams[key] for key in chosen])}


def _reason_to_distrust_stamps(bag: Bag, sources: Mapping[str, Links]) -> str | None:
    """Stamps and receive times are never mixed, so one stream without a clock decides for all."""
    moving = {
        key: link
        for links in sources.values()
        for key, link in links.items()
        if not transforms.is_static(key) and (len(links) == 1 or _moves(link))
    }
    for key, link in moving.items():
        if not has_clock(link):
            return f"The stamps on {key.topic} are all {'equal' if link.stamps[0] else 'zero'}"
    if len(moving) < 2:
        return None
    links = list(moving.values())
    stamps = [link.stamps[link.stamps != 0] for link in links]
    together = max(link.received[0] for link in links) < min(link.received[-1] for link in links)
    if together and max(map(np.min, stamps)) > min(map(np.max, stamps)):
        return "The streams were recorded together, but their stamps are on different clocks"
    instant = max(link.received[0] for link in links)
    rows = [min(link.received.searchsorted(instant), len(link.stamps) - 1) for link in links]
    lags = [link.received[row] - link.stamps[row] for link, row in zip(links, rows, strict=True)]
    if together and np.ptp(lags) > 2 * DISORDER:
        bag.remark(
            f"The streams' clocks seem to differ by {np.ptp(lags) / SECOND:.1f} s",
            "their stamps were used as they are",
        )
    return None


def _moves(link: Samples) -> bool:
    return bool((link.values != link.values[0]).any())


def _states(bag: Bag, agent: Agent, links: Links, max_gap: float) -> Samples:
    topic = agent_topic(agent.name, agent.pose.topic)
    parts: list[Samples | Array] = []
    *_, lowest = (key for key in links if not transforms.is_static(key))
    for key, link in links.items():
        # ROS 1 repeats fixed transforms on /tf, often slowly: their gaps and ends mean nothing.
        if key == lowest or (_moves(link) and not transforms.is_static(key)):
            label = f"{topic} ({key.frame} to {key.child})" if len(links) > 1 else topic
            parts.append(_timed(bag, agent, link, partial(bag.remark, label)))
            continue
        parts.append(link.values[-1])
        if _moves(link):
            bag.remark(key.topic, f"the fixed frame {key.child!r} moves; its last pose was used")
    if len(links) > 1:
        bag.remark(
            topic,
            " > ".join([next(iter(links)).frame, *(key.child for key in links)])
            + " is the chain of frames that was followed",
        )
    poses = transforms.composed(parts, max_gap)
    return states_of(agent, poses, kind_of(bag.findings.topics[topic]), partial(bag.remark, topic))


def _timed(bag: Bag, agent: Agent, link: Samples, remark: Remark) -> Samples:
    """Put a stream in order. The loss of its first messages must not put off time zero."""
    ordered = in_order(link, remark)
    if not link.after_loss[0]:
        return ordered
    topic, first = agent_topic(agent.name, agent.pose.topic), int(ordered.received[0])
    begun = bag.findings.lost_from.get(topic, bag.findings.began)
    if begun is None or not 0 <= begun <= first or agent.pose.anchor:
        origin = "the anchor" if agent.pose.anchor else "time zero"
        raise bag.error(
            f"the first messages on {topic} may be lost, and {origin} with them",
            "To judge from the first pose that survives, write the rest to a new bag.",
        )
    lead = first - begun
    remark(
        f"the first messages may be lost, so it was taken to begin {lead / SECOND:.2f} s earlier"
    )
    return begun_earlier(ordered, lead)


def _anchored(agent: Agent, trace: Trace) -> Trace:
    """Put the first valid pose at the agent's start, as its controller would."""
    valid = np.flatnonzero(valid_rows(trace.values))
    if not (len(valid) and agent.start):
        return trace
    anchor = Anchor.placing(trace.values[valid[0]], agent.start)
    return Trace(trace.times, trace.names, np.column_stack(anchor.to_world(list(trace.values.T))))
