"""Times that a robot's trips cannot beat, from its top speeds and its accelerations."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from stl_agc_core.checking.impossible.covers import EVERYWHERE, Cover, Section
from stl_agc_core.checking.impossible.detours import Detours
from stl_agc_core.checking.impossible.options import mandatory, must_hold_at, steps_on
from stl_agc_core.formula.parts import signals_in
from stl_agc_core.formula.syntax import Formula
from stl_agc_core.geometry.shapes import Bounds
from stl_agc_core.models import WheeledModel
from stl_agc_core.planning.contradictions import Obligation
from stl_agc_core.planning.normal_form import agents_of, is_keep_out
from stl_agc_core.proof.enclosure import FREE, Box
from stl_agc_core.scenario.coupling import consensus_gain, consensus_pairs
from stl_agc_core.scenario.spec import Scenario


class Limits(NamedTuple):
    """What a robot's position, or its heading, cannot pass."""

    speed: float
    acceleration: float

    def seconds(self, way: float, period: float) -> float:
        """Return the least time from rest. The first command may be a period's worth already."""
        if way == math.inf or self.acceleration == math.inf:
            return way if way == math.inf else way / self.speed
        if 2 * way * self.acceleration < self.speed**2:
            return max(math.sqrt(2 * way / self.acceleration) - period, 0.0)
        return way / self.speed + max(self.speed / self.acceleration / 2 - period, 0.0)


class Trip(NamedTuple):
    """The least that it takes to come from one set to another."""

    metres: float
    radians: float
    seconds: float
    detour: bool
    """Whether obstacles lengthen it."""


def is_moved_by_faults(scenario: Scenario, name: str) -> bool:
    """Return whether a scripted fault may take an agent where its inputs could not."""
    return any(f.agent == name and f.type == "push" for f in scenario.faults) or any(
        f.agent == name and (f.type in ("wrong_order", "wrong_sign") or abs(f.gain) > 1)
        for f in scenario.faults
    )


def limits_of(scenario: Scenario, name: str) -> tuple[Limits, Limits]:
    """Return the limits of a robot's driving and turning, raised for wheels that are too strong."""
    model, gain = scenario.agents[name].model, 1 + 2 * scenario.conditions.gain_error
    assert isinstance(model, WheeledModel)
    turns = sum(abs(turn) for turn in model.input_matrix((0.0, 0.0, 0.0))[2])
    spin = min(model.max_turn_rate, model.max_wheel_speed * turns)
    driving = Limits(gain * model.top_speed, gain * model.max_acceleration)
    return driving, Limits(gain * spin, gain * model.max_turn_acceleration)


def _drives_alone(scenario: Scenario, name: str) -> bool:
    agent = scenario.agents[name]
    moved = consensus_pairs(scenario, agent) or is_moved_by_faults(scenario, name)
    return isinstance(agent.model, WheeledModel) and not moved


class Travel:
    """One robot's trips between the sets of its obligations."""

    def __init__(
        self, scenario: Scenario, name: str, owed: Sequence[Obligation], end: float
    ) -> None:
        """`owed` holds whatever the choices, and no trip matters that ends after `end`."""
        self.scenario, self.name, self._end = scenario, name, end
        model, unlimited = scenario.agents[name].model, Limits(math.inf, math.inf)
        assert isinstance(model, WheeledModel)
        self.model = model
        alone = _drives_alone(scenario, name)
        self.pulled = bool(consensus_pairs(scenario, scenario.agents[name]))
        self.driving, self.turning = limits_of(scenario, name) if alone else (unlimited, unlimited)
        self._kept = [
            item
            for item in owed
            if item.latest == 0 < item.dwell and agents_of(item.formula) == {name}
            if is_keep_out(item.formula)
        ]
        self._position = cache(self._position_cover)
        self._heading = cache(self._heading_cover)
        self._detours = cache(self._detours_around)
        self._box: Bounds | None = None
        self.trip = cache(self._trip)

    def survey(self, items: Sequence[Obligation]) -> None:
        """Lay the grid for detours over these goals, the start and the obstacles."""
        floor, (x, y, _) = self.scenario.safety.floor, self.scenario.agents[self.name].start
        boxes = [Bounds(x, x, y, y), *filter(None, [floor.extent])]
        for item in items:
            (x_low, y_low), (x_high, y_high) = self._position(item).hull
            if not is_keep_out(item.formula) and 0 <= max(x_high - x_low, y_high - y_low) < 1e4:
                boxes.append(Bounds(x_low, x_high, y_low, y_high))
        x_low, x_high, y_low, y_high = Bounds.around(*boxes)
        size = max(x_high - x_low, y_high - y_low)
        rim = 2 * self.model.footprint + 0.05 * size
        if self._kept:  # a keep-out's extent is not known
            rim += min(self.driving.speed * self._end / 2, 3 * size)
        self._box = floor.bounds or Bounds(x_low - rim, x_high + rim, y_low - rim, y_high + rim)

    def _section(self, group: tuple[int, ...], item: Obligation) -> Section:
        """Confine the other robots that a set reads to where they can be while it must hold."""
        known = {}
        for other in agents_of(item.formula) - {self.name}:
            if _drives_alone(self.scenario, other):
                seconds = item.latest + item.dwell + 1e-9
                reach = min(limits_of(self.scenario, other)[0].speed * seconds, FREE)
                start = np.array([self.scenario.agents[other].start])
                known[other] = Box(start, np.array([[0, 0, FREE]]), np.array([[reach, reach, 0]]))
        return Section(self.scenario, self.name, group, known)

    def _position_cover(self, item: Obligation) -> Cover:
        """Cover no more than matters, as the boxes of an open set grow with it."""
        section, start = self._section((0, 1), item), self.scenario.agents[self.name].start[:2]
        seconds = self._end + self.scenario.period
        speed = min(self.driving.speed, self.driving.acceleration * seconds / 2)
        speed = self._fleet_speed if self.pulled and not self.scenario.faults else speed
        reach = min(2 * speed * seconds, EVERYWHERE)
        while True:
            cover = section.cover(item.formula, reach)
            if reach >= EVERYWHERE or cover.nearest(Cover.point(start)) < reach:
                return cover
            reach *= 8

    def _heading_cover(self, item: Obligation) -> Cover:
        if all(state.name != "theta" for state in signals_in(item.formula)):
            return Cover(np.zeros((1, 1)), np.full((1, 1), math.pi))
        return self._section((2,), item).cover(item.formula, math.pi)

    def _detours_around(self, kept: tuple[Formula, ...]) -> Detours:
        assert self._box
        section = Section(self.scenario, self.name, (0, 1), {})
        return Detours(section, self.model.footprint, kept, self._box, self.scenario.safety.floor)

    def _trip(self, origin: Obligation | None, target: Obligation, around: bool) -> Trip:
        """Return the trip from a set, or from the start; with `around`, round the obstacles."""
        start = self.scenario.agents[self.name].start
        here = self._position(origin) if origin else Cover.point(start[:2])
        facing = self._heading(origin) if origin else Cover.point(start[2:])
        straight = metres = here.nearest(self._position(target))
        radians = facing.nearest(self._heading(target), angle=True)
        kept = tuple(item.formula for item in self._kept if must_hold_at(item, 0, target.latest))
        around &= bool(kept or self.scenario.safety.floor) and not self.scenario.faults
        if around and not is_keep_out(target.formula):
            way = self._detours(kept).length(origin.formula if origin else None, target.formula)
            metres = max(straight, way)
        ways = ((self.driving, metres), (self.turning, radians))
        seconds = max(
            (limits._replace(acceleration=math.inf) if origin else limits).seconds(
                way, self.scenario.period
            )
            for limits, way in ways
        )
        if not origin and straight:
            seconds = max(seconds, self._against_coupling(target))
        return Trip(metres, radians, seconds, metres > straight)

    @cached_property
    def _fleet_speed(self) -> float:
        """A rate at which no robot's distance from its start can grow, on average.

        The one that is farthest from its start is pulled outward no more than it was at the start.
        """
        agents, fastest = self.scenario.agents, 0.0
        if not all(isinstance(agent.model, WheeledModel) for agent in agents.values()):
            return math.inf
        for name, agent in agents.items():
            gain, own = consensus_gain(agent), complex(*agent.start[:2])
            pull = gain * sum(complex(*agents[n].start[:2]) - own for n in agent.neighbors)
            speed = limits_of(self.scenario, name)[0].speed + abs(pull)
            fastest = max(fastest, speed if gain >= 0 else math.inf)
        return fastest

    def _against_coupling(self, target: Obligation) -> float:
        """Return a time that the first trip takes, with the neighbours as helpful as they may be.

        Along one direction, s' <= speed + k sum(s_j - s), and so s stays below an exponential.
        """
        scenario, agent, goal = (
            self.scenario,
            self.scenario.agents[self.name],
            self._position(target),
        )
        gain, start = consensus_gain(agent), np.array(agent.start[:2])
        robots = all(isinstance(scenario.agents[n].model, WheeledModel) for n in agent.neighbors)
        if gain <= 0 or not (agent.neighbors and robots) or scenario.faults or goal.is_empty:
            return 0.0
        way = np.mean(goal.hull, axis=0) - start
        way /= np.linalg.norm(way)
        length = -goal.support(-way) - start @ way
        stiffness, speed = gain * len(agent.neighbors), limits_of(scenario, self.name)[0].speed
        for other in agent.neighbors:
            section = Section(scenario, other, (0, 1), {})
            furthest = [
                section.cover(item.formula).support(way)
                for item in mandatory(steps_on(scenario, other))
                if must_hold_at(item, 0.0, target.latest)
            ]
            alone = _drives_alone(scenario, other)
            fastest = limits_of(scenario, other)[0].speed if alone else self._fleet_speed
            furthest.append(scenario.agents[other].start[:2] @ way + fastest * target.latest)
            speed += gain * (min(furthest) - start @ way)
        if not 0 < stiffness * length < speed < math.inf:  # one that never arrives is `inputs`'s
            return 0.0
        return -math.log1p(-stiffness * length / speed) / stiffness
