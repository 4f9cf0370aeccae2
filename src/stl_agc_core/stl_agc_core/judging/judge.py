"""The verdicts on a recording: one judge for simulations, ROS runs, bags and replays."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace
from tempfile import SpooledTemporaryFile

import numpy as np

from stl_agc_core.contracts.contract import band_of
from stl_agc_core.contracts.events import PREMISE, Event
from stl_agc_core.formula.open_ends import remarks_on
from stl_agc_core.formula.parts import agents_in
from stl_agc_core.formula.syntax import Formula
from stl_agc_core.judging import coverage, quality
from stl_agc_core.judging.between_samples import PathJudge
from stl_agc_core.judging.blame import Slip, assumed_at, first_breach
from stl_agc_core.judging.contacts import contacts_in
from stl_agc_core.judging.limits import SafetyLimits
from stl_agc_core.judging.outcome import AgentOutcome, Outcome
from stl_agc_core.judging.recording import AgentRecord, Basis, Recording
from stl_agc_core.judging.tasks import judge_tasks, worst
from stl_agc_core.models import WheeledModel
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.motion import CAUSE
from stl_agc_core.scenario.spec import Agent

_PATHS_IN_MEMORY = 32 * 2**20
"""Bytes of robots' paths beyond which they wait in a temporary file."""


def judge(recording: Recording) -> Outcome:
    """Judge tasks, contracts, monitors and safety limits, one agent's record at a time."""
    scenario = recording.scenario
    with SpooledTemporaryFile(_PATHS_IN_MEMORY) as store, np.errstate(all="ignore"):
        evidence = _Evidence(recording, SafetyLimits(scenario, store))
        agents = {name: evidence.judge_agent(agent) for name, agent in scenario.agents.items()}
        safety, least_separation = evidence.limits.finish()
    safety = {**safety, **contacts_in(recording)}
    monitors = {
        name: evidence.paths.evaluate(
            f"The monitor {name}", task.formula, evidence.named_in(task.formula)
        )
        for name, task in scenario.monitors.items()
    }
    breach, doubts = first_breach(recording, evidence.slips, evidence.unknown)
    verdicts = [agent.verdict for agent in agents.values()]
    verdicts += [result.verdict for result in (*monitors.values(), *safety.values())]
    notes = (
        *recording.notes,
        *evidence.notes,
        *evidence.paths.notes,
        *doubts,
        *(
            f"{event.agent} at {event.time:.2f} s: {event.text}, so `check` does not cover it."
            for event in recording.events
            if event.kind == PREMISE
        ),
        *_readings(recording),
    )
    basis = recording.basis
    if basis == Basis() and not any(
        isinstance(a.model, WheeledModel) for a in scenario.agents.values()
    ):
        basis = Basis(None, None)
    return Outcome(
        worst(verdicts),
        agents,
        breach,
        monitors,
        safety,
        least_separation,
        recording.events,
        notes,
        basis,
    )


def _readings(recording: Recording) -> list[str]:
    """Return what must be said of how the formulas were read, each once."""
    formulas = {id(task.formula): task.formula for task in recording.scenario.tasks}.values()
    judged = "the recording" if recording.source == "bag" else "the mission"
    return list(dict.fromkeys(text for each in formulas for text in remarks_on(each, judged)))


class _Evidence:
    """Judges one agent at a time, and keeps the little that the fleet's verdicts need of each."""

    def __init__(self, recording: Recording, limits: SafetyLimits) -> None:
        self.limits = limits
        self.max_gap = coverage.max_gap_of(recording.scenario, recording.source)
        self.paths = PathJudge(recording, self.max_gap)
        self.slips: dict[str, Slip] = {}
        self.unknown: dict[str, tuple[coverage.Stretch, ...]] = {}
        self.notes: list[str] = []
        self._recording = recording
        self._duration = recording.scenario.duration
        self._events: dict[str, list[Event]] = defaultdict(list)
        for event in recording.events:
            self._events[event.agent].append(event)

    def judge_agent(self, agent: Agent) -> AgentOutcome:
        """Return how the agent did."""
        record = self._trusted_record(agent, self.notes)
        mission = coverage.over_mission(record.states, self._duration, self.max_gap)
        if unknown := coverage.unknown_stretches(mission):
            self.unknown[agent.name] = unknown
            causes = f"no data, invalid samples, or gaps over max_gap = {self.max_gap:g} s"
            causes = causes if self.max_gap < math.inf else "no data, or no finite numbers"
            when = quality.describe(unknown)
            self.notes.append(f"{agent.name}: the state is unknown {when} ({causes}).")
        if isinstance(agent.model, WheeledModel):
            self.limits.add(agent.name, agent.model.footprint, mission, not unknown)
        traces = {None: record.states, **self.named_in(agent.task.formula)}
        for assigned in record.assigned:
            traces |= self.named_in(assigned.task.formula)
        tasks = judge_tasks(agent, traces, record.assigned, self.paths, unknown)
        self.notes += tasks.notes
        verdict = tasks.verdict if len(record.states.times) else "undecided"
        if self._note_wrong_motion(agent.name) and self._recording.source in quality.MEASURED:
            verdict = worst([verdict, "undecided"])  # its poses may not be where it was
        outcome = AgentOutcome(verdict, tasks.task, assigned=tasks.assigned)
        if record.contracts:
            outcome = self._with_guarantee(outcome, agent.name, record)
        if record.inputs is not None:
            outcome = _with_effort(outcome, coverage.between(record.inputs, 0.0, self._duration))
        return outcome

    def _note_wrong_motion(self, name: str) -> bool:
        """Say why the guard on motion stopped the agent, and return whether it did."""
        stops = [e for e in self._events[name] if e.kind == "stop" and e.text.startswith(CAUSE)]
        for stop in stops[:1]:
            self.notes.append(f"{name} stopped at {stop.time:.2f} s with {stop.text.rstrip('.')}.")
        return bool(stops)

    def named_in(self, formula: Formula) -> dict[str | None, Trace]:
        """Return the states of the agents that the formula calls by name, which are read again."""
        agents = self._recording.scenario.agents
        names = [name for name in agents_in(formula) if name is not None]
        return {name: self._trusted_record(agents[name], []).states for name in names}

    def _trusted_record(self, agent: Agent, notes: list[str]) -> AgentRecord:
        record = self._recording.agents.get(agent.name)
        if record is None:
            names = agent.model.states
            return AgentRecord(Trace(np.empty(0), names, np.empty((0, len(names)))))
        if self._recording.source not in quality.MEASURED:
            return record
        states, remarks = quality.trusted(agent, record.states, self._events[agent.name])
        notes += remarks
        return replace(record, states=states)

    def _with_guarantee(
        self, outcome: AgentOutcome, name: str, record: AgentRecord
    ) -> AgentOutcome:
        states = coverage.between(record.states, record.contracts[0].issued, self._duration)
        if not len(states.times):
            return outcome
        band = band_of(record.contracts, states.times, states.values)
        if name in self.unknown:  # rho need not read the state that is invalid
            band.margin[~coverage.valid_rows(states.values)] = math.nan
        least = float(np.fmin.reduce(band.margin))
        breaches: tuple[coverage.Stretch, ...] = ()
        if least < 0:
            below = band.margin < 0
            breaches, first = coverage.stretches(states.times, below), below.argmax()
            depth = -band.margin[first] / (band.upper[first] - band.lower[first])
            assumes = assumed_at(record.contracts, breaches[0][0])
            self.slips[name] = Slip(breaches[0][0], float(depth), assumes)
        return replace(
            outcome,
            breaches=breaches,
            passed_upper_edge=bool((band.rho > band.upper).any()),
            least_margin=None if math.isnan(least) else least,
        )


def _with_effort(outcome: AgentOutcome, inputs: Trace) -> AgentOutcome:
    times, values = inputs.times, inputs.values
    if not values.size:
        return outcome
    peak = float(np.fmax(np.fmax.reduce(values, axis=None), -np.fmin.reduce(values, axis=None)))
    chatter = math.nan
    if len(times) > 1:
        changes = values[1:] - values[:-1]
        chatter = float(np.abs(changes, out=changes).sum() / (times[-1] - times[0]))
    return replace(
        outcome,
        peak_input=peak if math.isfinite(peak) else None,
        chatter=chatter / values.shape[1] if math.isfinite(chatter) else None,
    )
