"""Who broke a guarantee first, rather than being dragged out of it or halted by another agent."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from stl_agc_core.contracts.contract import Contract
from stl_agc_core.contracts.events import Event
from stl_agc_core.judging.coverage import ROUNDING, Stretch
from stl_agc_core.judging.outcome import Breach
from stl_agc_core.judging.quality import MEASURED
from stl_agc_core.judging.recording import Recording
from stl_agc_core.models import WheeledModel
from stl_agc_core.scenario.spec import Scenario

_WAITS_FOR_OTHERS = ("others_unseen", "fleet_stopped")
_AFTERMATH = 1.0
"""The least seconds after a silence in which a halted robot may still fall out of its contract."""


class Slip(NamedTuple):
    """An agent's first sample below its lower edge."""

    time: float
    depth: float
    """How far below, as a share of the funnel's width."""
    assumes: tuple[str, ...] = ()
    """The agents that the broken contract assumed."""


def assumed_at(contracts: Sequence[Contract], t: float) -> tuple[str, ...]:
    """Return whom the contract assumes that a sample at t counts against."""
    return next((c for c in reversed(contracts) if c.issued < t), contracts[0]).assumes


def first_breach(
    recording: Recording, slips: Mapping[str, Slip], unknown: Mapping[str, tuple[Stretch, ...]]
) -> tuple[Breach | None, list[str]]:
    """Return the earliest breach, and a note if the data leave a doubt about it.

    No guarantee was broken before the earliest breach, so that agent's assumptions held, unless it
    was halted because another fell silent: then that silence is the breach. A breach counts even
    if it was over at once. Of several at one instant, those of agents whose assumed agents all
    stayed inside come first, and then the deepest.
    """
    if not slips:
        return None, []
    scenario, silences = recording.scenario, _silences(recording, unknown)
    time = min(slip.time for slip in slips.values())
    tied = dict.fromkeys(name for name, slip in slips.items() if slip.time <= time + ROUNDING)
    silent = [name for name, stretches in silences.items() if stretches[0][0] <= time]

    def assumed(name: str) -> set[str]:
        return {*slips[name].assumes, *scenario.agents[name].neighbors}

    def unseen(name: str) -> list[str]:
        known = assumed(name)
        return [other for other in silent if other in known or _waits_for(scenario, name, other)]

    def excuses(name: str) -> tuple[bool, bool, float]:
        return any(other in tied for other in assumed(name)), bool(unseen(name)), -slips[name].depth

    agent = min(tied, key=excuses)
    notes = []
    if len(tied) > 1:
        notes.append(f"{len(tied)} agents left their funnels at {time:.2f} s, {agent} among them.")
    if cause := _halting_silence(recording, silences, agent, time):
        notes.append(
            f"{agent} left its funnel at {time:.2f} s, but it was held back for safety after "
            f"{cause.agent}'s pose fell silent at {cause.time:.2f} s."
        )
        return cause, notes
    if doubtful := [other for other in unseen(agent) if other in unknown]:
        notes.append(
            f"{agent}'s is the first breach on record, but it is unknown whether "
            f"{', '.join(doubtful)} kept the guarantee that {agent} assumes until then."
        )
    elif doubtful := unseen(agent):
        notes.append(
            f"{agent}'s is the first breach, but the pose of {', '.join(doubtful)}, on which "
            f"{agent} relies, had fallen silent before."
        )
    return Breach(agent, time), notes


def _waits_for(scenario: Scenario, name: str, other: str) -> bool:
    """Whether `safety` makes the agent depend on hearing of the other."""
    robots = all(isinstance(scenario.agents[each].model, WheeledModel) for each in (name, other))
    safety = scenario.safety
    return name != other and (safety.stop_together or (bool(safety.separation) and robots))


def _silences(
    recording: Recording, unknown: Mapping[str, tuple[Stretch, ...]]
) -> dict[str, list[Stretch]]:
    """Return when each agent's pose was not to be had. A simulation records only the truth."""
    found = defaultdict(list, {name: list(stretches) for name, stretches in unknown.items()})
    for fault in () if recording.source in MEASURED else recording.scenario.faults:
        if fault.type == "lost_pose":
            found[fault.agent].append((fault.at, fault.at + (fault.duration or math.inf)))
    return {name: sorted(stretches) for name, stretches in found.items()}


def _halting_silence(
    recording: Recording, silences: Mapping[str, list[Stretch]], agent: str, time: float
) -> Breach | None:
    """Return the silence during which the agent was held back, up to its breach at `time`."""
    own = [event for event in recording.events if event.agent == agent and event.time <= time]
    recent = [
        (begin, name != agent, name, end)
        for name, stretches in silences.items()
        for begin, end in stretches
        if begin <= time <= end + max(_AFTERMATH, end - begin)
    ]
    for begin, _, name, end in sorted(recent):
        if name == agent and time <= end:
            return None  # it was blind itself, and no later than the others fell silent
        # A robot that a recording lacks altogether may have been out of the recorder's reach only.
        heard_by_none = begin > 0 or recording.source not in MEASURED
        during = [event for event in own if begin <= event.time <= end + _AFTERMATH]
        held = any(_waited(event) or (event.kind == "safety" and heard_by_none) for event in during)
        if held and _waits_for(recording.scenario, agent, name):
            return Breach(name, begin)
    return None


def _waited(event: Event) -> bool:
    return event.kind == "stop" and event.text.startswith(_WAITS_FOR_OTHERS)
