"""Agents alike, stepped together: the same law as a node's, compiled for arrays of lanes."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from stl_agc_core.contracts.goal import Goal, Shape, compiled_rho, turned_near
from stl_agc_core.control.controller import leg_settings
from stl_agc_core.control.paper import PaperLaw, Structure
from stl_agc_core.control.recurrence import Recurrence, Robustness, Transition
from stl_agc_core.control.replanner import Replanner, Span
from stl_agc_core.control.sampled import SampledLaw
from stl_agc_core.control.step import Loop
from stl_agc_core.models.base import Vector
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.numerics.kernel import Value, traced
from stl_agc_core.numerics.packing import packed, unpacked
from stl_agc_core.planning.planner import Plan, State
from stl_agc_sim.layout import Layout
from stl_agc_sim.sensors import Sensors


class Member(NamedTuple):
    """One lane: an agent in one run."""

    run: int
    number: int
    replanner: Replanner
    start: State


class LaneGoals:
    """The lanes' goals, evaluated shape by shape."""

    def __init__(self, goals: Sequence[Goal], angles: tuple[int, ...]) -> None:
        self._goals, self._angles = list(goals), angles
        self._aims = np.array([goal.aim for goal in goals]).T.copy()
        self._gather()

    def _gather(self) -> None:
        lanes: dict[Shape, list[int]] = {}
        for lane, goal in enumerate(self._goals):
            lanes.setdefault(goal.shape, []).append(lane)
        self.shape = self._goals[0].shape
        self._groups = {
            shape: (
                np.array(members),
                np.array([self._goals[i].constants for i in members]).T.copy(),
            )
            for shape, members in lanes.items()
        }
        self._outdated = False

    def put(self, lane: int, goal: Goal) -> None:
        """Give one lane another goal."""
        self._outdated = self._outdated or goal.shape != self._goals[lane].shape
        self._goals[lane], self._aims[:, lane] = goal, goal.aim
        if not self._outdated:
            lanes, constants = self._groups[goal.shape]
            constants[:, lanes.searchsorted(lane)] = goal.constants

    def rho(self, state: Vector) -> Value:
        """Return each lane's rho."""
        if self._outdated:
            self._gather()
        state = turned_near(state, self._aims, self._angles)
        if len(self._groups) == 1:
            return compiled_rho(self.shape, True)(state, self._groups[self.shape][1])
        rho = np.empty(len(self._goals))
        for shape, (lanes, constants) in self._groups.items():
            rho[lanes] = compiled_rho(shape, True)([row[lanes] for row in state], constants)
        return rho

    def numbers(self) -> tuple[Vector, Vector] | None:
        """Return the lanes' aims and constants, if all their goals have one shape."""
        if self._outdated or len(self._groups) > 1:
            return None
        return list(self._aims), list(self._groups[self.shape][1])

    def rho_from(self, numbers: tuple[Vector, Vector], state: Vector) -> Value:
        """Return rho in terms of a kernel, given terms for the `numbers`."""
        aims, constants = numbers
        return self.shape.rho(turned_near(state, aims, self._angles, traced), constants)


class Squad:
    """Does for many lanes what `Controller` does for one agent."""

    def __init__(
        self, members: Sequence[Member], layout: Layout, plans: Mapping[str, Plan]
    ) -> None:
        self._replanners = [member.replanner for member in members]
        planner = self._replanners[0].planner
        scenario, model = planner.scenario, planner.agent.model
        self._delay, self._rest = scenario.conditions.delay, model.rest_input
        lanes = [(member.replanner.planner.agent.name, member.run) for member in members]
        self._states = np.array([layout.states_of(name)[run] for name, run in lanes]).T.copy()
        self._inputs = np.array([layout.inputs_of(name)[run] for name, run in lanes]).T.copy()
        self._sources = np.array([m.run * len(scenario.agents) + m.number for m in members])
        starts = np.array([member.start for member in members]).T.copy()
        self._law: SampledLaw | PaperLaw
        if scenario.law == "paper":
            self._law = PaperLaw(
                Structure.of(scenario, planner.agent), 0.0, list(starts), arrays=True
            )
        else:
            priors = np.array(
                [SampledLaw.priors_of(m.replanner, 0.0, m.start) for m in members]
            ).T.copy()
            self._law = SampledLaw(Loop.of(planner), 0.0, list(starts), list(priors), arrays=True)
        self._neighbors = [
            [plans[name].contract for name in replanner.planner.agent.neighbors]
            for replanner in self._replanners
        ]
        loaded = [
            leg_settings(member.replanner, 0.0, member.start, (-math.inf, -math.inf), neighbors)
            for member, neighbors in zip(members, self._neighbors, strict=True)
        ]
        self._settings = np.array([settings for settings, _ in loaded]).T.copy()
        self._changes = np.array([until for _, until in loaded])
        self._next_change = self._changes.min()
        self._repair_below = np.array([replanner.repair_below for replanner in self._replanners])
        self._goals = LaneGoals(
            [replanner.leg.goal for replanner in self._replanners], model.angles
        )
        self._law.settings, self._law.goal = list(self._settings), self._goals

    def step(self, t: float, sensors: Sensors, inputs: Array) -> None:
        """Write the lanes' inputs for this tick."""
        law = self._law
        if t >= self._next_change:
            for lane in np.flatnonzero(self._changes <= t).tolist():
                self._load(lane, t)
            self._next_change = self._changes.min()
        fresh: Value = True if sensors.fresh is None else sensors.fresh.take(self._sources) * 1.0
        commands, margins = law.step(t, list(sensors.values.take(self._states)), self._delay, fresh)
        for slots, command, rest in zip(self._inputs, commands, self._rest, strict=True):
            inputs[slots] = (
                command
                if math.isfinite(np.dot(command, command))
                else np.nan_to_num(command, nan=rest, posinf=rest, neginf=rest)
            )
        if not margins.min() >= 0:
            for lane in np.flatnonzero((margins < self._repair_below) & (fresh > 0)).tolist():
                self._replanners[lane].repair(t, self._estimate(lane), self._inside(lane))
                self._load(lane, t)
                self._next_change = min(self._next_change, self._changes[lane])

    def recurrence(self) -> tuple[Recurrence, Hashable, float] | None:
        """Return the lanes' step as a pure function, the code that it traces to, and its end."""
        law, numbers = self._law.recurrence(), self._goals.numbers()
        if law is None or numbers is None:
            return None

        def step(
            t: Value, pose: Vector, fixed: Vector, memory: Vector, _: Robustness | None = None
        ) -> Transition:
            own, goals = unpacked((law.fixed, numbers), fixed)
            return law.step(t, pose, own, memory, partial(self._goals.rho_from, goals))

        return (
            Recurrence(step, packed((law.fixed, numbers)), law.memory),
            self._goals.shape,
            self._next_change,
        )

    def resume(self, t: float, memory: Vector) -> None:
        """Go on from the memory that the recurrence left at time t."""
        self._law.resume(t, memory)

    def _estimate(self, lane: int) -> State:
        return tuple(float(row[lane]) for row in self._law.estimate)

    def _inside(self, lane: int) -> Span:
        entered, last = (
            np.broadcast_to(time, len(self._replanners))[lane] for time in self._law.inside
        )
        return float(entered), float(last)

    def _load(self, lane: int, t: float) -> None:
        replanner = self._replanners[lane]
        loaded = leg_settings(
            replanner, t, self._estimate(lane), self._inside(lane), self._neighbors[lane]
        )
        self._settings[:, lane], self._changes[lane] = loaded
        self._repair_below[lane] = replanner.repair_below
        self._goals.put(lane, replanner.leg.goal)
