"""Which item of an agenda to take next: how soon each could be done, and by when it must."""

from __future__ import annotations

import math
import random
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stl_agc_core.formula.syntax import horizon
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.planning.agenda import Choice, Expander, Hold, Item, Items, Visit, Way
from stl_agc_core.planning.aiming import travel_time
from stl_agc_core.planning.normal_form import Step
from stl_agc_core.planning.pace import Pace
from stl_agc_core.planning.sets import Set
from stl_agc_core.planning.world import Tracks, World

_FEW = 12
"""Of a long agenda, this many of the most urgent and of the nearest items are looked at."""


class Outlook(NamedTuple):
    """One item's prospects."""

    item: Item
    goal: Set | None
    opens: float
    soonest: float
    """When its goal could be reached, and would count."""
    deadline: float
    distance: float
    """In units."""
    budget: float = math.inf

    @property
    def lateness(self) -> float:
        """By how much it is out of reach, if it is."""
        return self.soonest - self.deadline - 1e-9


class Prospects:
    """Ranks items. Each restart of a search gets another order."""

    def __init__(self, world: World, pace: Pace, expander: Expander) -> None:
        self._world, self._pace, self._expander = world, pace, expander
        self._urgency, self._noise = 0.5, 0.0
        self._random, self._misses = random.Random(0), Counter[Step]()
        self._rough: dict[Item, tuple[float, ...]] = {}
        self._ways: dict[Visit, list[tuple[Way, Set | None]]] = {}

    def reorder(self, attempt: int, chance: random.Random, misses: Counter[Step]) -> None:
        """Weigh deadlines against nearness anew, and bring forward what was missed most."""
        self._urgency = (0.5, 0.0, 1.0, 0.15)[attempt % 4]
        self._noise, self._random, self._misses = 0.15 * (attempt > 2), chance, misses.copy()

    def owed(self, tracks: Tracks, items: Items, holds: Sequence[Hold]) -> list[Item]:
        """Return the items that call for a leg or a choice."""
        world = self._world
        owed: list[Item] = [item for item in items if isinstance(item, Visit | Choice)]
        waiting = [hold for hold in holds if hold.level is None]
        if len(waiting) > 2 * _FEW:  # the later ones get their turn
            waiting = sorted(waiting, key=lambda hold: hold.begin)
            shallow = (hold for hold in waiting if not self._is_met(tracks, hold))
            return owed + [hold for hold, _ in zip(shallow, range(_FEW), strict=False)]
        return owed + [
            hold
            for hold in waiting
            if world.planned(hold.set.agents) and not self._is_met(tracks, hold)
        ]

    def _is_met(self, tracks: Tracks, hold: Hold) -> bool:
        world = self._world
        clock = world.clock(tracks, hold.set.agents)
        state = world.state(tracks, max(hold.begin, clock) if world.given else math.inf)
        return bool(hold.set.depth(state)[0] >= max(2 * world.least, 0.3 * self._pace.clearance))

    def deadline(self, visit: Visit, way: Way) -> float:
        """Return a visit's last instant, brought forward if the mission would end first."""
        duration = self._world.scenario.duration
        last = duration - way.lead - way.dwell
        cut_short = max(visit.earliest, visit.last) <= last < visit.latest
        return last if cut_short and horizon(way.formula, visit.latest) > duration else visit.latest

    def ways(self, tracks: Tracks, visit: Visit) -> list[Way]:
        """Return the ways to make a visit, the quickest first."""
        outlooks = self._by_way(tracks, visit, self._world.state(tracks))
        return [way for _, way in sorted(outlooks, key=lambda pair: self._nearness(pair[0]))]

    def options(self, tracks: Tracks, choice: Choice) -> list[Items]:
        """Return a choice's options, those that are still in reach and cost least first."""
        state = self._world.state(tracks)

        def cost(option: Items) -> tuple[bool, float]:
            outlooks = [self._outlook(tracks, item, state) for item in option]
            lost = any(outlook.lateness > 0 for outlook in outlooks)
            spread = 1 + 3 * self._noise * self._random.random()
            return lost, spread * sum(outlook.distance for outlook in outlooks)

        return sorted(choice.options, key=cost)

    def ranked(self, tracks: Tracks, items: list[Item]) -> list[Outlook]:
        """Return the items that may come next, the likeliest first, each with its time budget."""
        world, state = self._world, self._world.state(tracks)
        near, deadlines = items, None
        if len(items) > 2 * _FEW:
            rough = np.array([self._rough.get(i) or self._roughly(tracks, i, state) for i in items])
            distances = np.linalg.norm(rough[:, 2:] - state / world.space.unit, axis=1)
            deadlines, speed = rough[:, 1], min(world.top.min(), 1e3)
            soonest = np.maximum(rough[:, 0], world.clock(tracks, world.movers) + distances / speed)
            chosen = np.append(deadlines.argsort()[: _FEW // 2], soonest.argsort()[: _FEW // 2])
            near = [items[index] for index in np.unique(chosen).tolist()]
        outlooks = [self._outlook(tracks, item, state) for item in near]
        most = max(self._misses.values(), default=1)
        span = max(outlook.deadline for outlook in outlooks) - min(o.soonest for o in outlooks)

        def score(outlook: Outlook) -> tuple[float, float]:
            time = outlook.soonest + self._urgency * (min(outlook.deadline, 1e9) - outlook.soonest)
            luck = self._random.random() + self._misses[outlook.item.step] / most
            if self._is_resting(outlook):
                time = outlook.deadline if self._urgency else time + span / 2
            return round(time - self._noise * min(span, 1e9) * luck, 6), outlook.distance

        budgets = self._budgets(tracks, outlooks, deadlines)
        return sorted(
            (o._replace(budget=b) for o, b in zip(outlooks, budgets, strict=True)), key=score
        )

    def _is_resting(self, outlook: Outlook) -> bool:
        """Return whether the item is a recurring visit that has only just been made."""
        item = outlook.item
        return isinstance(item, Visit) and item.last > item.earliest and not outlook.distance

    def _budgets(
        self, tracks: Tracks, outlooks: list[Outlook], deadlines: Array | None
    ) -> list[float]:
        """Share out the time to each deadline among the same agents' items that are due by then."""
        budgets: dict[frozenset[str], float] = {}
        for outlook in outlooks:
            agents = outlook.item.step.agents
            if agents not in budgets:
                ours = [other.deadline for other in outlooks if other.item.step.agents & agents]
                due = np.sort(ours if deadlines is None else deadlines)
                names = self._world.planned(agents)
                left = np.minimum(due, 1e9) - max((tracks[name].end for name in names), default=0.0)
                budgets[agents] = max(float((left / np.arange(1, len(due) + 1)).min()), 0.0)
        return [budgets[outlook.item.step.agents] for outlook in outlooks]

    def _roughly(self, tracks: Tracks, item: Item, state: Array) -> tuple[float, ...]:
        """Return an item's opening, its deadline and a state near its goal, in units."""
        outlook, point = self._outlook(tracks, item, state), state.copy()
        if outlook.goal:
            outlook.goal.push(point, np.ones(1), self._world.space.mask(list(self._world.movers)))
        place = (point[0] / self._world.space.unit).tolist()
        self._rough[item] = (outlook.opens, min(outlook.deadline, 1e9), *place)
        return self._rough[item]

    def _nearness(self, outlook: Outlook) -> tuple[bool, float, float]:
        spread = 1 + 3 * self._noise * self._random.random()
        return outlook.lateness > 0, outlook.soonest * spread, outlook.distance * spread

    def _by_way(self, tracks: Tracks, visit: Visit, state: Array) -> list[tuple[Outlook, Way]]:
        if visit not in self._ways:
            self._ways[visit] = [
                (way, self._world.space.set_of(way.goal) if way.goal else None)
                for way in self._expander.ways(visit.formula)
            ]
        return [
            (
                self._reaching(
                    tracks, visit, goal, state, visit.earliest + way.lead, last + way.lead
                ),
                way,
            )
            for way, goal in self._ways[visit]
            for last in (self.deadline(visit, way) if goal else visit.earliest,)
        ]

    def _reaching(
        self, tracks: Tracks, item: Item, goal: Set | None, state: Array, opens: float, last: float
    ) -> Outlook:
        world = self._world
        names = world.planned(goal.agents) if goal else []
        if goal is None or not names:
            return Outlook(item, goal, opens, opens, last, 0.0)
        distance = max(-float(goal.depth(state)[0]), 0.0)
        now = max(tracks[name].end for name in names)
        travel = travel_time(world, goal, state) / self._pace.share if distance else 0.0
        return Outlook(item, goal, opens, max(opens, now + travel), last, distance)

    def _outlook(self, tracks: Tracks, item: Item, state: Array) -> Outlook:
        if isinstance(item, Visit):
            outlooks = (outlook for outlook, _ in self._by_way(tracks, item, state))
            return min(outlooks, key=lambda o: (o.lateness > 0, o.soonest, o.distance))
        if isinstance(item, Hold):
            outlook = self._reaching(tracks, item, item.set, state, item.begin, item.begin)
            return outlook if outlook.distance else outlook._replace(soonest=item.begin)
        if not isinstance(item, Choice):
            return Outlook(item, None, item.begin, item.begin, item.end, 0.0)
        firsts = [
            min(
                (self._outlook(tracks, inner, state) for inner in option),
                key=lambda o: (o.lateness <= 0, o.deadline),
            )
            for option in item.options
        ]
        best = min(firsts, key=lambda o: (o.lateness > 0, o.deadline))
        return best._replace(item=item)
