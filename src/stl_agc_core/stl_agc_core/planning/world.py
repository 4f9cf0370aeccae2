"""What one search plans in: the agents that it moves, and those whose tracks are given."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property

import numpy as np

from stl_agc_core.numerics.arrays import Array
from stl_agc_core.planning.agenda import Hold
from stl_agc_core.planning.mover import Mover, units_of
from stl_agc_core.planning.pace import Pace
from stl_agc_core.planning.routes import Router
from stl_agc_core.planning.sets import Clear, Set, Space
from stl_agc_core.planning.track import Track, instants
from stl_agc_core.planning.traffic import Traffic
from stl_agc_core.safety.margins import margins_of

Tracks = Mapping[str, Track]
SKETCH = "'"
"""After an agent's name: that agent as its team's joint plan has it."""


class World:
    """Its sets and routes are kept from one search to the next."""

    def __init__(self, movers: Sequence[Mover], given: Collection[str] = ()) -> None:
        self.movers = {mover.name: mover for mover in movers}
        self.scenario = scenario = movers[0].scenario
        self.given = frozenset(given)
        self.space = Space(
            {
                name: (scenario.agents[real].model.signature, units_of(scenario, real).tolist())
                for name in (*self.movers, *sorted(given))
                for real in (name.removesuffix(SKETCH),)
            }
        )
        floor = scenario.safety.floor if scenario.law != "paper" else None
        self.floors = {
            mover.name: Clear(self.space, mover.name, floor, mover.robot.footprint)
            for mover in movers
            if floor and mover.robot
        }
        self.router = Router()
        self.traffic: Traffic | None = None
        self.apart: list[Set] = []
        """What the movers' goals keep to, and their ways there as far as that is easy."""
        self.least = max(mover.least for mover in movers)

    @cached_property
    def top(self) -> Array:
        """Per column, a speed in units that is never passed; infinite where none is known."""
        top = np.full(self.space.size, math.inf)
        for name, mover in self.movers.items():
            if not mover.agent.neighbors:
                top[self.space.spans[name]] = mover.top / mover.unit
        return top

    def guard(self, pace: Pace) -> float:
        """Return the seconds that are kept clear of a window's ends."""
        return max(mover.guard(pace) for mover in self.movers.values())

    def clearance(self, pace: Pace) -> float:
        """Return the depth, in units, that is kept from what is in the way."""
        inert = any(mover.inert for mover in self.movers.values())  # it needs room for bends
        return max(pace.clearance, (2 + pace.calm) * self.least, 1.5 * pace.clearance**0.3 * inert)

    def gap(self, name: str, pace: Pace) -> float:
        """Return the metres that a robot's track keeps beyond the separation from others' tubes."""
        mover, conditions = self.movers[name], self.scenario.conditions
        own = margins_of(self.scenario, name)
        reacting = conditions.delay + own.period + own.lag + own.cruise / own.acceleration / 2
        reserve = own.margin(self.scenario.safety.separation or 0.0, own) + own.cruise * reacting
        cut = pace.share * own.cruise * mover.window(pace) / 4
        return float(mover.error[0] + cut + min(reserve, pace.clearance) + 0.05 * pace.clearance)

    def planned(self, agents: Collection[str]) -> list[str]:
        """Return those of some agents that this search moves."""
        return [name for name in self.movers if name in agents]

    def is_tied(self, part: Set) -> bool:
        """Return whether a set reads several agents, or one whose track is given."""
        return len(part.agents) > 1 or bool(part.agents & self.given)

    def clock(self, tracks: Tracks, agents: Collection[str]) -> float:
        """Return the time up to which all of these agents' tracks are settled."""
        return min((tracks[name].end for name in self.planned(agents)), default=math.inf)

    def states(self, tracks: Tracks, times: Array) -> Array:
        """Return the joint state at each time."""
        return np.hstack([tracks[name].at(times) for name in self.space.spans])

    def state(self, tracks: Tracks, t: float = math.inf) -> Array:
        """Return the joint state at one time, as a single row."""
        rows = [
            track.points[-1:] if t >= track.end else track.at(np.array([t]))
            for track in map(tracks.__getitem__, self.space.spans)
        ]
        return np.hstack(rows)

    def instants(
        self, tracks: Tracks, agents: Collection[str], begin: float, end: float, step: float
    ) -> Array:
        """Return times between which none of the agents moves by more than `step` units."""
        unit, spans = self.space.unit, self.space.spans
        steps = [(tracks[name], step * unit[spans[name]]) for name in sorted(agents)]
        return instants(steps, begin, end, 3000)

    def first_slip(
        self, tracks: Tracks, hold: Hold, begin: float, end: float, level: float
    ) -> float | None:
        """Return the last instant before the tracks first lie less than `level` deep in a hold."""
        begin, end = max(begin, hold.opens), min(end, hold.closes)
        if begin > end:
            return None
        times = self.instants(tracks, hold.set.agents, begin, end, max(level / 2, self.least / 2))
        shallow = hold.set.depth(self.states(tracks, times)) < level - 1e-9
        return float(times[max(int(shallow.argmax()) - 1, 0)]) if shallow.any() else None
