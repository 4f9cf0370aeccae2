"""A recording from a bag that holds a mission."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np

from stl_agc_analysis.bags.bag import Bag
from stl_agc_analysis.bags.chains import followed
from stl_agc_analysis.bags.mission import MissionLog
from stl_agc_analysis.bags.sources import source_of
from stl_agc_analysis.bags.stamps import SECOND, Remark, has_clock, in_order
from stl_agc_analysis.bags.streams import Key, Request, Samples, kind_of, merged, read_streams
from stl_agc_analysis.bags.traces import no_trace, states_of, trace_of
from stl_agc_core.errors import BagError
from stl_agc_core.formula.parts import agents_in
from stl_agc_core.geometry.poses import AHEAD, DRIFT, FOREIGN
from stl_agc_core.geometry.transforms import is_odometry
from stl_agc_core.judging.coverage import between, max_gap_of, valid_rows
from stl_agc_core.judging.recording import AgentRecord, Basis, Recording
from stl_agc_core.models import WheeledModel
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.scenario import topics
from stl_agc_core.scenario.deployment import on_hardware
from stl_agc_core.scenario.spec import Agent, Scenario
from stl_agc_core.scenario.wired import as_meant


def own_recording(bag: Bag, log: MissionLog, scenario: Scenario) -> Recording:
    """Read states and inputs on the mission's clock, with contracts, events and run-time tasks."""
    if scenario.text == log.scenario_text:  # whoever another scenario adds must be undecided
        scenario = _taking_part(bag, scenario, log.agents)
    reader = _Reader(bag, log, scenario)
    records = {
        name: AgentRecord(
            reader.states(agent),
            reader.inputs(agent),
            log.contracts(agent, bag),
            log.assigned(agent, scenario),
        )
        for name, agent in reader.agents.items()
    }
    for name in (name for name, record in records.items() if not record.contracts):
        bag.remark(name, "the bag holds no contract, so nothing is known of its funnel")
    events = tuple(event for event in log.events() if event.agent in records)
    basis = Basis(" and ".join(reader.frames)) if reader.frames else Basis()
    return Recording(scenario, records, log.source, events, tuple(bag.findings.notes), basis)


def _taking_part(bag: Bag, scenario: Scenario, names: tuple[str, ...]) -> Scenario:
    present = scenario.agents.keys() & names
    if len(present) in (0, len(scenario.agents)):
        return scenario
    absent = ", ".join(name for name in scenario.agents if name not in present)
    bag.remark("Not in this mission, and not judged", absent)
    agents = {
        name: replace(agent, neighbors=tuple(n for n in agent.neighbors if n in present))
        for name, agent in scenario.agents.items()
        if name in present
    }
    monitors = {n: t for n, t in scenario.monitors.items() if agents_in(t.formula) <= present}
    return replace(scenario, agents=agents, monitors=monitors)


class _Reader:
    def __init__(self, bag: Bag, log: MissionLog, scenario: Scenario) -> None:
        self._bag, self._log, self._scenario = bag, log, scenario
        self._simulated = log.source == "ros_simulation"
        self.agents = {
            name: topics.simulated(agent) if self._simulated else agent
            for name, agent in scenario.agents.items()
        }
        wanted = {
            topic
            for agent in self.agents.values()
            for topic in (self._state_topic(agent), self._input_topic(agent))
        }
        for agent in self.agents.values():
            wanted.update(topics.transform_topics(self._state_topic(agent), agent.pose))
        self.frames: dict[str, None] = {}
        """Those that the states were found to be in."""
        self._all = read_streams(bag, dict.fromkeys(wanted, Request(commands=True)))
        self._streams: dict[str, dict[Key, Samples]] = defaultdict(dict)
        for key, samples in self._all.items():
            self._streams[key.topic][key] = samples

    def states(self, agent: Agent) -> Trace:
        topic = self._state_topic(agent)
        remark = partial(self._bag.remark, topic)
        if not (frames := self._streams[topic]):
            remark("the bag holds no message")
            return no_trace(agent)
        content = self._bag.findings.contents[topic]

        def ordered(samples: Samples, remark: Remark) -> Samples:
            if self._simulated:  # the simulator repeats a tick that is answered late
                return in_order(samples, lambda _: None)
            return in_order(self._on_our_clock(samples, agent, remark), remark)

        if content.arrangement != "single" or agent.pose.within:
            try:
                source = source_of(self._bag, self._all, topic, agent.pose)
            except BagError as error:
                if self._scenario.text != self._log.scenario_text:
                    raise
                remark(error.cause)  # one robot that was absent leaves the others their verdicts
                return no_trace(agent)
            links = {key: self._as_steered_by(key, link) for key, link in source.links.items()}
            source = source._replace(links=links)
            rows, _ = followed(self._bag, source, ordered, max_gap_of(self._scenario, "hardware"))
            states, frame = states_of(agent, rows, content, remark), source.frame
        else:
            frame, parts = max(frames, key=lambda key: len(frames[key].stamps)).frame, []
            for key, samples in frames.items():
                if key.frame != frame:
                    remark(f"poses in frame {key.frame!r}, not {frame!r}, are unknown")
                blank = samples._replace(values=samples.values * math.nan)
                parts.append(samples if key.frame == frame else blank)
            states = ordered(states_of(agent, merged(parts), content, remark), remark)
        if content.form:
            self.frames[frame if frame and not agent.pose.anchor else str(Basis().frame)] = None
        if agent.pose.anchor:
            anchor = self._log.anchors.get(topics.agent_topic(agent.name, topics.ANCHOR))
            if anchor is None:
                remark("the bag lacks the anchor that places these poses in the world")
                return no_trace(agent)
            states = states._replace(values=np.column_stack(anchor.to_world(list(states.values.T))))
        return trace_of(agent, states, self._log.start, self._scenario.duration)

    def inputs(self, agent: Agent) -> Trace | None:
        topic, model = self._input_topic(agent), agent.model
        if not (found := self._streams[topic]):
            return None
        (samples,), kind = found.values(), kind_of(self._bag.findings.topics[topic])
        if not self._simulated:  # not every kind of command has a stamp
            samples = samples._replace(stamps=samples.received)
        stamps, _, values, _ = in_order(samples, lambda _: None)
        if kind in ("Twist", "TwistStamped") and isinstance(model, WheeledModel):
            values = np.column_stack(model.wheel_speeds(as_meant(list(values.T), agent.command)))
        if values.shape[1] != len(model.inputs):
            self._bag.remark(topic, f"these are not the {len(model.inputs)} inputs of {agent.name}")
            return None
        if kind == "WheelSpeeds":
            values = np.column_stack(as_meant(list(values.T), agent.command))
        valid = valid_rows(values)
        inputs = Trace((stamps[valid] - self._log.start) / SECOND, model.inputs, values[valid])
        return between(inputs, 0.0, self._scenario.ticks * self._scenario.period)

    def _state_topic(self, agent: Agent) -> str:
        truth = topics.agent_topic(agent.name, topics.GROUND_TRUTH)
        measured = topics.agent_topic(agent.name, agent.pose.topic)
        return truth if self._simulated and truth in self._bag.findings.topics else measured

    def _input_topic(self, agent: Agent) -> str:
        """With a coupling node the base's command holds more than the law's own input."""
        local = topics.agent_topic(agent.name, topics.LOCAL_INPUT)
        sent = topics.agent_topic(agent.name, agent.command.topic)
        return local if local in self._bag.findings.topics else sent

    def _as_steered_by(self, key: Key, link: Samples) -> Samples:
        """Count a localiser's correction from its arrival, as controllers do, not its stamp."""
        corrects = is_odometry(key.child) and not self._received_off_the_clock(link)
        return link._replace(stamps=link.received) if corrects else link

    def _received_off_the_clock(self, samples: Samples) -> bool:
        """Whether the mission and the stamps are on /clock, while the recorder was not."""
        start, margin = self._log.start, (FOREIGN + self._scenario.duration) * SECOND
        stamped = samples.stamps.min() - margin < start < samples.stamps.max() + margin
        return bool(stamped and samples.received.min() > start + 1000 * margin)

    def _on_our_clock(self, samples: Samples, agent: Agent, remark: Remark) -> Samples:
        """Time poses as their controller did: by their stamps if it could, else by arrival."""
        if self._received_off_the_clock(samples):
            return samples
        delay = on_hardware(self._scenario).conditions.delay
        lags = (samples.received - samples.stamps) / SECOND
        ours = (samples.stamps != 0) & (lags >= -AHEAD) & (lags < FOREIGN)
        if not (lags[ours] <= delay + self._scenario.pose_timeout(agent)).any():
            ours[:] = False
        if ours.all():
            return samples
        remark("poses with a zero stamp, or one from another clock, were timed by their arrival")
        ages = np.full(len(lags), delay)
        if np.ptp(lags) < FOREIGN and has_clock(samples) and not ours.any():
            # One steady clock: the least lag so far is its offset, and the rest is lateness.
            steadied = lags - DRIFT * (samples.received - samples.received[0]) / SECOND
            ages += steadied - np.minimum.accumulate(steadied)
        by_arrival = samples.received - (ages * SECOND).astype(np.int64)
        return samples._replace(stamps=np.where(ours, samples.stamps, by_arrival))
