"""All the controllers of a batch: one by one where they are few, as lanes of arrays otherwise."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from stl_agc_core.contracts.contract import Contract
from stl_agc_core.control.controller import Controller, replanner_from
from stl_agc_core.control.replanner import Replanner
from stl_agc_core.control.step import Loop
from stl_agc_core.control.structure import Structure
from stl_agc_core.models import WheeledModel
from stl_agc_core.planning.plan import Plan
from stl_agc_core.scenario.spec import Scenario
from stl_agc_sim.plant import Plant
from stl_agc_sim.sensors import Sensors
from stl_agc_sim.squad import Member, Squad

SQUAD_FROM = 20
"""With this many agents alike, arrays are quicker than a loop."""


class _Single(NamedTuple):
    run: int
    number: int
    name: str
    controller: Controller
    states: slice


class Fleet:
    """Gives each controller its own reading and nothing else, unless separation is asked for."""

    def __init__(self, plant: Plant, sensors: Sensors, plans: Mapping[str, Plan]) -> None:
        self._plant, self._sensors = plant, sensors
        scenario, layout = plant.scenario, plant.layout
        groups: dict[Hashable, list[tuple[int, str]]] = {}
        for number, name in enumerate(scenario.agents):
            groups.setdefault(_kind(scenario, name, plans[name]), []).append((number, name))
        self._ears: list[dict[str, Callable[[Contract], None]]] = [{} for _ in range(layout.runs)]
        self._hearers: dict[str, list[str]] = {}
        self.replanners: list[dict[str, Replanner]] = [{} for _ in range(layout.runs)]
        self._singles: list[_Single] = []
        self._squads: list[Squad] = []
        states: list[int] = []
        inputs: list[int] = []
        for kind, group in groups.items():
            members = []
            for run, replanners in enumerate(self.replanners):
                for number, name in group:
                    slots = layout.states_of(name)[run]
                    start = sensors.values[slots].tolist()
                    if kind is not None and len(group) * layout.runs >= SQUAD_FROM:
                        replanners[name], state = replanner_from(scenario, name, start, plans)
                        members.append(Member(run, number, replanners[name], state))
                        continue
                    controller = Controller(scenario, name, start, plans=plans)
                    replanners[name] = controller.replanner
                    self._ears[run][name] = controller.hear
                    span = slice(len(states), len(states) + len(slots))
                    self._singles.append(_Single(run, number, name, controller, span))
                    states += slots.tolist()
                    inputs += layout.inputs_of(name)[run].tolist()
            if members:
                self._squads.append(Squad(members, layout))
            for lane, member in enumerate(members):
                self._ears[member.run][member.replanner.name] = partial(self._squads[-1].hear, lane)
        self._states, self._inputs = np.array(states, int), np.array(inputs, int)
        self._seen: list[dict[str, tuple[float, float, float]]] = [{} for _ in self.replanners]
        self._told = [one.controller.contract for one in self._singles]
        self._heard = [0.0] * len(self._singles)

    @property
    def only_squad(self) -> Squad | None:
        """The squad that all the agents are in, if there is one."""
        return self._squads[0] if len(self._squads) == 1 and not self._singles else None

    def step(self) -> None:
        """Set the plant's inputs from this tick's readings."""
        plant, sensors = self._plant, self._sensors
        t, delay = plant.time, plant.scenario.conditions.delay
        for squad in self._squads:
            squad.step(t, sensors, plant.inputs)
            while squad.issued:
                self._publish(*squad.issued.pop(0))
        if not self._singles:
            return
        values = sensors.values[self._states].tolist()
        fresh = None if sensors.fresh is None else sensors.fresh.tolist()
        readings = [
            values[one.states] if fresh is None or fresh[one.run][one.number] else None
            for one in self._singles
        ]
        if plant.scenario.safety.separation:
            self._look_around(readings)
        halted = self._runs_halted(readings) if plant.scenario.safety.stop_together else ()
        inputs: list[float] = []
        for one, reading in zip(self._singles, readings, strict=True):
            if one.run in halted:
                inputs += one.controller.halt(t).input
            else:
                inputs += one.controller.step(t, reading, delay, self._seen[one.run]).input
        plant.inputs[self._inputs] = inputs
        for index, one in enumerate(self._singles):
            if (contract := one.controller.replanner.plan.contract) is not self._told[index]:
                self._told[index] = contract
                self._publish(one.run, contract)

    def _publish(self, run: int, contract: Contract) -> None:
        """Pass a new contract to the agents that listen for it."""
        if not self._hearers:
            self._hearers = {name: [] for name in self.replanners[0]}
            for name, replanner in self.replanners[0].items():
                for other in replanner.heard:
                    self._hearers[other].append(name)
        for name in self._hearers[contract.agent]:
            self._ears[run][name](contract)

    def _runs_halted(self, readings: list[list[float] | None]) -> set[int]:
        """Return the runs in which an agent has stopped for want of a pose."""
        scenario, t, halted = self._plant.scenario, self._plant.time, set()
        for index, (one, reading) in enumerate(zip(self._singles, readings, strict=True)):
            if reading is not None:
                self._heard[index] = t
            elif t - self._heard[index] > scenario.pose_timeout(scenario.agents[one.name]):
                halted.add(one.run)
        return halted

    def _look_around(self, readings: list[list[float] | None]) -> None:
        scenario = self._plant.scenario
        for one, reading in zip(self._singles, readings, strict=True):
            seen = self._seen[one.run]
            if reading is None and one.name in seen:
                x, y, age = seen[one.name]
                seen[one.name] = (x, y, age + scenario.period)
            elif reading and isinstance(scenario.agents[one.name].model, WheeledModel):
                seen[one.name] = (reading[0], reading[1], scenario.conditions.delay)


def _kind(scenario: Scenario, name: str, plan: Plan) -> Hashable:
    """Return what agents must share to step together, or None for one that steps alone."""
    agent = scenario.agents[name]
    if scenario.safety.filters or scenario.safety.stop_together:
        return None
    if scenario.law != "paper":
        return Loop.of(scenario, agent, tuple(plan.path.free.tolist()))
    shapes = {leg.goal.shape for leg in plan.contract.legs}
    return (Structure.of(scenario, agent), *shapes) if len(shapes) == 1 else None
