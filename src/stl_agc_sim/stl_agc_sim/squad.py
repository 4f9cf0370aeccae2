"""Agents alike, stepped together: the same law as a node's, compiled for arrays of lanes."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from stl_agc_core.contracts.contract import Contract
from stl_agc_core.control.controller import (
    State,
    estimate_of,
    loop_of,
    paper_settings,
    reference_of,
)
from stl_agc_core.control.paper import PaperLaw
from stl_agc_core.control.recurrence import Recurrence
from stl_agc_core.control.replanner import Estimate, Replanner
from stl_agc_core.control.sampled import SampledLaw
from stl_agc_core.control.structure import Structure
from stl_agc_core.models.base import Vector
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.numerics.kernel import Value
from stl_agc_sim.layout import Layout
from stl_agc_sim.sensors import Sensors


class Member(NamedTuple):
    """One lane: an agent in one run."""

    run: int
    number: int
    replanner: Replanner
    start: State


class Squad:
    """Does for many lanes what `Controller` does for one agent."""

    def __init__(self, members: Sequence[Member], layout: Layout) -> None:
        self._replanners = [member.replanner for member in members]
        self._runs = [member.run for member in members]
        first = self._replanners[0]
        scenario, agent = first.scenario, first.scenario.agents[first.name]
        self._delay, self._rest = scenario.conditions.delay, agent.model.rest_input
        self._timeout = scenario.pose_timeout(agent)
        lanes = [(member.replanner.name, member.run) for member in members]
        self._states = np.array([layout.states_of(name)[run] for name, run in lanes]).T.copy()
        self._inputs = np.array([layout.inputs_of(name)[run] for name, run in lanes]).T.copy()
        self._sources = np.array([m.run * len(scenario.agents) + m.number for m in members])
        self._poses = np.array([member.start for member in members]).T.copy()
        starts = list(self._poses)
        self._law: SampledLaw | PaperLaw
        self._code: Hashable = None
        if scenario.law == "paper":
            self._law = PaperLaw(Structure.of(scenario, agent), 0.0, starts, arrays=True)
            self._code = self._law.shape = first.plan.contract.legs[0].goal.shape
        else:
            alike = {id(r.plan.path): r for r in self._replanners}
            tunings = {key: loop_of(replanner)[1] for key, replanner in alike.items()}
            self._tunings = np.array([tunings[id(r.plan.path)] for r in self._replanners]).T.copy()
            self._law = SampledLaw(loop_of(first)[0], 0.0, starts, list(self._tunings), arrays=True)
            self._references = list(map(reference_of, self._replanners))
        loaded = [self._settings_at(lane, 0.0) for lane in range(len(members))]
        self._settings = np.array([settings for settings, _ in loaded]).T.copy()
        self._changes = np.array([until for _, until in loaded])
        self._next_change = self._changes.min()
        self._law.settings = list(self._settings)
        self.issued: list[tuple[int, Contract]] = []
        """The new contracts, each with its run. The caller empties it."""

    def step(self, t: float, sensors: Sensors, inputs: Array) -> None:
        """Write the lanes' inputs for this tick."""
        law = self._law
        if t >= self._next_change:
            self._load(np.flatnonzero(self._changes <= t).tolist(), t)
        fresh: Value = True if sensors.fresh is None else sensors.fresh.take(self._sources) * 1.0
        poses = sensors.values.take(self._states)
        self._poses = poses if sensors.fresh is None else np.where(fresh, poses, self._poses)
        commands, margins = law.step(t, list(poses), self._delay, fresh)
        for slots, command, rest in zip(self._inputs, commands, self._rest, strict=True):
            inputs[slots] = (
                command
                if math.isfinite(np.dot(command, command))
                else np.nan_to_num(command, nan=rest, posinf=rest, neginf=rest)
            )
        if not margins.min() >= 0 and isinstance(law, SampledLaw):
            outside = np.flatnonzero((margins < 0) & (fresh > 0)).tolist()
            lanes = [lane for lane in outside if self._replanners[lane].repairs]
            for lane in lanes:
                self._replanners[lane].repair(t, self._estimate(lane, t))
                self._renew(lane, t)
            self._load(lanes, t)

    def hear(self, lane: int, contract: Contract) -> None:
        """Give one lane another agent's contract."""
        replanner = self._replanners[lane]
        replanner.hear(contract)
        self._changes[lane] = min(self._changes[lane], replanner.next_review)
        self._next_change = min(self._next_change, self._changes[lane])

    def recurrence(self) -> tuple[Recurrence, Hashable, float] | None:
        """Return the lanes' step as a pure function, the code that it traces to, and its end."""
        law = self._law.recurrence()
        return law and (law, self._code, self._next_change)

    def resume(self, t: float, memory: Vector) -> None:
        """Go on from the memory that the recurrence left at time t."""
        self._law.resume(t, memory)

    def _estimate(self, lane: int, t: float) -> Estimate:
        assert isinstance(self._law, SampledLaw)
        return estimate_of(self._law.memory, lane)._replace(pose=self._poses[:, lane].tolist())

    def _heard(self, lane: int) -> float:
        return float(np.broadcast_to(self._law.heard, len(self._runs))[lane])

    def _renew(self, lane: int, t: float) -> None:
        replanner = self._replanners[lane]
        self._references[lane] = reference_of(replanner)
        if replanner.plan.contract.issued == t:
            self._tunings[:, lane] = loop_of(replanner)[1]
            self.issued.append((self._runs[lane], replanner.plan.contract))

    def _settings_at(self, lane: int, t: float) -> tuple[tuple[float, ...], float]:
        replanner = self._replanners[lane]
        if self._code:
            return paper_settings(replanner, t)
        if t >= replanner.next_review and t - self._heard(lane) <= self._timeout:
            replanner.review(t, self._estimate(lane, t))
            self._renew(lane, t)
        settings, change = self._references[lane].at(t)
        return settings, min(change, replanner.next_review)

    def _load(self, lanes: list[int], t: float) -> None:
        if lanes:
            settings, self._changes[lanes] = zip(
                *(self._settings_at(i, t) for i in lanes), strict=True
            )
            self._settings[:, lanes] = np.array(settings).T
        self._next_change = self._changes.min()
