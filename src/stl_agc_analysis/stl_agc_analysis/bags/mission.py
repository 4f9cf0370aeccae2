"""What a bag says about the mission in it: scenario, start, contracts, events and anchors."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

from stl_agc_analysis.bags import writer
from stl_agc_analysis.bags.bag import Bag
from stl_agc_analysis.bags.decoding import decode
from stl_agc_analysis.bags.streams import nanoseconds
from stl_agc_core.contracts.contract import Contract
from stl_agc_core.contracts.events import Event
from stl_agc_core.contracts.message import contract_from
from stl_agc_core.errors import StlAgcError
from stl_agc_core.geometry.poses import Anchor
from stl_agc_core.judging.recording import AssignedTask
from stl_agc_core.scenario import topics
from stl_agc_core.scenario.run_time_tasks import parse_task
from stl_agc_core.scenario.spec import Agent, Scenario

_MISSION, _CONTRACT, _EVENT, _ANCHOR = _TYPES = tuple(
    f"stl_agc_msgs/msg/{name}" for name in ("Mission", "Contract", "Event", "Anchor")
)
_MISSION_VERSION = 1


@dataclass(frozen=True)
class MissionLog:
    """One mission's messages, as they were decoded."""

    name: str
    scenario_text: str
    source: str
    start: int
    """Time zero, in nanoseconds."""
    agents: tuple[str, ...]
    """Those that took part; empty for all."""
    contract_messages: dict[str, list[Any]]
    event_messages: dict[str, list[Any]]
    anchors: dict[str, Anchor]
    """By topic."""

    def events(self) -> tuple[Event, ...]:
        """Return everyone's events in the order of time, each once."""
        told = (message for messages in self.event_messages.values() for message in messages)
        events = dict.fromkeys(Event(m.time, m.agent, m.kind, m.text) for m in told)
        return tuple(sorted(events, key=lambda event: event.time))

    def contracts(self, agent: Agent, bag: Bag) -> tuple[Contract, ...]:
        """Return the agent's contracts in the order of issue."""
        contracts: list[Contract] = []
        for message in self.contract_messages.get(agent.name, ()):
            if tuple(message.states) != agent.model.states:
                continue
            try:
                contract = contract_from(message, agent.model.signature)
            except StlAgcError as error:
                bag.remark(agent.name, f"a contract cannot be read ({error.cause})")
                continue
            if contract not in contracts[-1:]:
                contracts.append(contract)
        return tuple(sorted(contracts, key=lambda contract: contract.issued))

    def assigned(self, agent: Agent, scenario: Scenario) -> tuple[AssignedTask, ...]:
        """Return the tasks that the agent accepted at run time."""
        tasks: dict[str, AssignedTask] = {}
        for message in self.event_messages.get(agent.name, ()):
            name = message.task_id
            if message.kind == "task_accepted" and name not in tasks:
                place = f"task {name} of {agent.name}"
                task = parse_task(scenario, agent.name, message.formula, message.time, place)
                tasks[name] = AssignedTask(name, task, message.time, None, bool(message.replaces))
            elif message.kind == "task_cancelled" and name in tasks:
                tasks[name] = replace(tasks[name], cancelled=message.time)
        return tuple(tasks.values())


def read_mission(bag: Bag) -> MissionLog | None:
    """Return the bag's mission: of several, the last that any controller joined."""
    found: dict[str, list[tuple[str, Any]]] = {name: [] for name in _TYPES}
    for message in bag.messages(lambda topic: topic.type in _TYPES):
        if (content := decode(message)) is None:
            bag.remark(message.topic.name, "a message cannot be decoded")
        else:
            found[message.topic.type].append((message.topic.name, content))
    missions = {m.id: m for topic, m in found[_MISSION] if topic == topics.MISSION}
    _check_versions(bag, [mission.version for mission in missions.values()])
    if not missions:
        return None
    joined = {contract.mission for _, contract in found[_CONTRACT]} & missions.keys()
    identifier = [name for name in missions if name in joined or not joined][-1]
    if len(joined) > 1:
        bag.remark(f"The bag holds {len(joined)} missions", "the last one was judged")

    def by_agent(type_name: str) -> dict[str, list[Any]]:
        messages = defaultdict(list)
        for _, content in found[type_name]:
            if content.mission == identifier and math.isfinite(getattr(content, "time", 0.0)):
                messages[content.agent].append(content)
        return messages

    mission = missions[identifier]
    return MissionLog(
        mission.scenario_name,
        mission.scenario,
        "ros_simulation" if mission.source == "ros_simulation" else "hardware",
        nanoseconds(mission.start),
        tuple(mission.agents),
        by_agent(_CONTRACT),
        by_agent(_EVENT),
        {topic: Anchor(anchor.x, anchor.y, anchor.theta) for topic, anchor in found[_ANCHOR]},
    )


def _check_versions(bag: Bag, mission_versions: list[int]) -> None:
    version = bag.findings.metadata.get(writer.RECORD, {}).get("version", str(writer.VERSION))
    known = version in map(str, range(1, writer.VERSION + 1))
    if not known or any(version > _MISSION_VERSION for version in mission_versions):
        raise bag.error(
            "a newer stl-agc wrote this bag, in a format that this one does not know",
            "Upgrade stl-agc.",
        )
