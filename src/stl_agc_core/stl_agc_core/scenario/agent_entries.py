"""The entries under `agents`, `groups` and `defaults` as agents."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

from stl_agc_core.formula.parser import parse_formula
from stl_agc_core.formula.parts import agents_in
from stl_agc_core.formula.syntax import And, Formula, Signature
from stl_agc_core.formula.tokens import suggestion
from stl_agc_core.geometry.shapes import Shape
from stl_agc_core.models.custom import EACH_NEIGHBOR
from stl_agc_core.monitor.rates import rates_of
from stl_agc_core.scenario import groups, limits
from stl_agc_core.scenario.model_entries import Models, read_state, signature_of, suits
from stl_agc_core.scenario.spec import Agent, FunnelOverrides, Task
from stl_agc_core.scenario.topic_entries import check_topics_differ, read_command, read_pose
from stl_agc_core.scenario.tree import Table, merged


def read_agents(
    document: Table, regions: Mapping[str, Shape]
) -> tuple[dict[str, Agent], dict[str, Task]]:
    """Return the agents, and the monitors over them."""
    entries = _entries(document)
    reader = _AgentReader(entries, document.section("monitors"), regions)
    agents = {name: reader.agent(name, entry) for name, entry in entries.items()}
    check_topics_differ(agents, entries)
    return agents, reader.monitors


def as_own(text: str, name: str) -> str:
    """Return an agent's task with `robot_1.p` as plain `p`, so that the task stays a local one."""
    return re.sub(rf"(?<![\w.]){name}\.(?=[^\W\d])", "", text) if f"{name}." in text else text


def _entries(document: Table) -> dict[str, Table]:
    """Return each agent's whole entry: the defaults, then its group's, then its own."""
    listed, grouped = document.section("agents"), document.section("groups")
    count = len(listed) + sum(group["count"] for group in grouped.values())
    if not count:
        remedy = "List them under `agents`. `stl-agc scenarios five_robots` copies an example."
        raise document.error("agents", "the scenario has no agents", remedy)
    if count > limits.AGENTS:
        cause = f"the scenario has {count:,} agents, past the limit of {limits.AGENTS:,}"
        raise document.error("groups" if grouped else "agents", cause, "Split it.")
    if EACH_NEIGHBOR in listed:
        cause = f"`{EACH_NEIGHBOR}` stands for each neighbour in a model's `h`"
        raise listed.error(EACH_NEIGHBOR, cause, "Give the agent another name.")
    groups.check_size(grouped)
    defaults = document.section("defaults")
    entries = {
        member: _over(defaults, entry)
        for name, group in grouped.items()
        for member, entry in groups.members(name, group)
    }
    for name, entry in listed.items():
        entries[name] = _over(entries.get(name, defaults), entry)
    links = sum(len(entry.get("neighbors", ())) for entry in entries.values())
    if links > limits.LINKS:
        cause = f"the agents have {links:,} neighbours in all, past the limit of {limits.LINKS:,}"
        raise document.error("agents", cause, "List only those that act on each agent.")
    return entries


def _over(base: Table, entry: Table) -> Table:
    result = merged(base, entry)
    kind = entry.section("model").get("type")
    if kind and not suits(base.section("model"), kind):
        result["model"] = entry["model"]  # a room has no use for the default robot's wheels
    return result


class _AgentReader:
    """Builds agents, and parses each distinct formula and model once."""

    def __init__(
        self, entries: Mapping[str, Table], monitors: Table, regions: Mapping[str, Shape]
    ) -> None:
        self._regions = regions
        self._signatures = {
            name: signature_of(entry.section("model")) for name, entry in entries.items()
        }
        self._readable = dict(self._signatures)
        """What formulas may read: of an agent that is only judged, anything on its topic."""
        for name, entry in entries.items():
            if "pose" in entry and "start" not in entry:
                self._readable[name] = replace(self._signatures[name], open=True)
        self._watchable = {
            name: replace(own, states=own.states + rates_of(own.states))
            for name, own in (self._readable.items() if monitors else ())
        }
        self._models = Models()
        self._formulas: dict[tuple[str, Signature | None], Formula] = {}
        self.monitors = {
            name: Task(text, self._formula(text, None, monitors.place(name)), monitors.place(name))
            for name, text in monitors.items()
        }

    def agent(self, name: str, entry: Table) -> Agent:
        neighbors = self._neighbors(name, entry)
        model = self._models.build(entry.section("model"), neighbors)
        if entry.get("coupling") and neighbors and not model.holonomic:
            cause = f"`coupling` would pull {name} sideways, and a diff_drive cannot move so"
            raise entry.error("coupling", cause, "Remove it; a task can name the neighbour.")
        return Agent(
            name=name,
            model=model,
            start=read_state(entry["start"], model, f"{name}.start") if "start" in entry else (),
            task=self._task(name, entry) if "task" in entry else self._watching(name, entry),
            neighbors=tuple(neighbors),
            coupling=entry.get("coupling", 0.0),
            funnel=FunnelOverrides(**entry.section("funnel")),
            pose=read_pose(name, entry, model),
            command=read_command(name, entry, model),
            host=entry.get("host"),
            place=entry.place(),
        )

    def _neighbors(self, name: str, entry: Table) -> dict[str, Signature]:
        neighbors: dict[str, Signature] = {}
        listed = entry.get("neighbors", ())
        for index, other in enumerate(listed):
            if other == name:
                raise listed.error(index, f"{name} lists itself as a neighbour", "Remove it.")
            if other in neighbors:
                raise listed.error(index, f"{name} lists {other} twice", "Remove one.")
            if other not in self._signatures:
                others = [agent for agent in self._signatures if agent != name]
                remedy = suggestion(other, others) if others else "Add it under `agents`."
                raise listed.error(index, f"{name} has the unknown neighbour `{other}`", remedy)
            neighbors[other] = self._signatures[other]
        return neighbors

    def _task(self, name: str, entry: Table) -> Task:
        text, place = entry["task"], entry.place("task")
        return Task(text, self._formula(as_own(text, name), self._readable[name], place), place)

    def _formula(self, text: str, own: Signature | None, place: str) -> Formula:
        if (text, own) not in self._formulas:
            others = self._readable if own else self._watchable
            self._formulas[text, own] = parse_formula(
                text, own, others, place, self._regions, open_ends=True
            )
        return self._formulas[text, own]

    @cached_property
    def _monitors_by_agent(self) -> dict[str, list[Task]]:
        watching: dict[str, list[Task]] = {}
        for monitor in self.monitors.values():
            for name in filter(None, agents_in(monitor.formula)):
                watching.setdefault(name, []).append(monitor)
        return watching

    def _watching(self, name: str, entry: Table) -> Task:
        """Return what an agent with no task is judged by: the monitors that name it."""
        tasks = self._monitors_by_agent.get(name)
        if not tasks:
            raise entry.error(None, f"{name} has no `task`", "Add one, or name it in a monitor.")
        text = " and ".join(f"({task.text})" for task in tasks)
        formula = And(tuple(task.formula for task in tasks)) if tasks[1:] else tasks[0].formula
        return Task(text, formula, tasks[0].place, own=False)
