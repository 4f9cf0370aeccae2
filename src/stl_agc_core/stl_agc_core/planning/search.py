"""The search for tracks that meet an agenda: depth first, over what to do next and in which way."""

from __future__ import annotations

import math
import random
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stl_agc_core.formula.parts import is_timeless
from stl_agc_core.formula.syntax import Formula
from stl_agc_core.planning.agenda import (
    Choice,
    Expander,
    Hold,
    Item,
    Reaction,
    Visit,
    Way,
    pieces_of,
)
from stl_agc_core.planning.aiming import Errand, travel_time
from stl_agc_core.planning.effort import Effort
from stl_agc_core.planning.ledger import Ledger, Node, Stop
from stl_agc_core.planning.legs import Arrival, Legs
from stl_agc_core.planning.normal_form import Step
from stl_agc_core.planning.outlook import Outlook, Prospects
from stl_agc_core.planning.pace import Pace
from stl_agc_core.planning.sets import Intersection
from stl_agc_core.planning.world import Tracks, World
from stl_agc_core.proof.implication import Evidence

_MOST_DELAYS = 4


class Solution(NamedTuple):
    """Tracks that meet an agenda because they keep to these holds."""

    tracks: Tracks
    holds: tuple[Hold, ...]
    stops: tuple[Stop, ...]
    pace: Pace


class Search:
    """One attempt, at one pace. If `lenient` it ignores deadlines, and drops what fails."""

    def __init__(
        self,
        world: World,
        pace: Pace,
        effort: Effort,
        past: Evidence | None = None,
        forgiving: bool = False,
        lenient: bool = False,
    ) -> None:
        self._world, self._pace, self._effort, self._lenient = world, pace, effort, lenient
        self._period, self._guard = world.scenario.period, world.guard(pace)
        self._expander = Expander(world.space, self._guard, self._period, past, forgiving)
        self._legs = Legs(world, pace, lenient)
        self._prospects = Prospects(world, pace, self._expander)
        self._ledger = Ledger(world, pace, self._expander, lenient, self._missed)
        self._parents: dict[Visit, Visit] = {}
        self._late: dict[Visit, float] = {}
        """By how much a visit came too early for the visits nested in it."""
        self._delays: Counter[Visit] = Counter()
        self.misses: Counter[Step] = Counter()
        """How often each step ended a line of search."""

    def solutions(
        self, steps: Sequence[Step], tracks: Tracks, dead_ends: int, restarts: int = 0
    ) -> Iterator[Solution]:
        """Yield solutions. After so many dead ends the search begins anew, in another order."""
        parts = [self._expander.items(s, s.formula, s.start, s.start) for s in steps]
        self.misses.update(step for step, part in zip(steps, parts, strict=True) if part is None)
        if self.misses and not self._lenient:
            return
        root = self._ledger.adding(
            Node(tracks, (), ()), tuple(i for part in parts for i in part or ())
        )
        root = root and self._settled(root, only_if_shallow=True)
        for attempt in range(restarts + 1 if root else 0):
            assert root
            self._prospects.reorder(attempt, random.Random(attempt), self.misses)
            stack, left = [iter([root])], dead_ends
            while stack and left >= 0 and self._effort.goes_on():
                node = next(stack[-1], None)
                if node is None:
                    stack.pop()
                    left -= 1
                elif not (owed := self._prospects.owed(node.tracks, node.items, node.holds)):
                    if node.items:  # only reactions are left
                        stack.append(self._ledger.closed(node))
                    elif solution := self._finished(node):
                        yield solution
                    else:
                        left -= 1
                else:
                    stack.append(self._children(node, owed))
            if not stack and attempt:
                return

    def _children(self, node: Node, owed: list[Item]) -> Iterator[Node]:
        ranked = self._prospects.ranked(node.tracks, owed)
        lost = [outlook for outlook in ranked if outlook.lateness > 0 and not self._lenient]
        for outlook in lost:
            self._missed(outlook.item, outlook.lateness)
        for outlook in [] if lost else ranked[:1] if self._lenient else ranked[:6]:
            item = outlook.item
            rest = node._replace(
                items=tuple(other for other in node.items if other is not item),
                holds=tuple(other for other in node.holds if other is not item),
            )
            if isinstance(item, Choice):
                options = self._prospects.options(node.tracks, item)
                yield from filter(None, (self._ledger.adding(rest, option) for option in options))
            elif isinstance(item, Visit):
                yield from self._visited(rest, item, outlook, ranked)
            elif isinstance(item, Hold):
                yield from self._entered(rest, item, outlook)
            if self._lenient:
                yield rest._replace(holds=tuple(h for h in rest.holds if h.until is not item))

    def _missed(self, item: Item, lateness: float) -> None:
        self.misses[item.step] += 1
        if isinstance(item, Visit) and item in self._parents and 0 < lateness < math.inf:
            parent = self._parents[item]
            self._late[parent] = min(self._late.get(parent, math.inf), lateness)

    def _entered(self, node: Node, hold: Hold, outlook: Outlook) -> Iterator[Node]:
        world = self._world
        state = world.state(node.tracks, hold.begin if world.given else math.inf)
        pieces = sorted(
            pieces_of(hold.formula), key=lambda piece: -world.space.set_of(piece).depth(state)[0]
        )
        latest = hold.end if self._lenient else hold.opens
        for piece in pieces:
            goal = [world.space.set_of(piece)]
            errand = Errand(
                goal, hold.opens, latest, hold.end - hold.begin, outlook.budget, hold.step
            )
            for arrival in self._legs.arrivals(node.tracks, node.holds, errand):
                begin = max(hold.begin, arrival.time + hold.pad)
                entered = replace(hold, begin=begin, level=self._level(arrival), since=arrival.time)
                after = self._arrived(node, arrival, hold.step, piece, begin)
                if child := self._ledger.adding(after._replace(holds=(*after.holds, entered)), ()):
                    yield child
        self._missed(hold, 0.0)

    def _visited(
        self, node: Node, visit: Visit, outlook: Outlook, ranked: list[Outlook]
    ) -> Iterator[Node]:
        instant = math.inf
        for way in self._prospects.ways(node.tracks, visit):
            for instant, child in self._made(node, visit, way, outlook, ranked):  # noqa: B007
                yield child
        self._missed(visit, self._legs.lateness)
        # Where what it led to has failed, put it off: by what they lacked, or else by half.
        left, delays = visit.latest - instant, self._delays[visit]
        others_react = any(isinstance(i, Reaction) and len(i.step.agents) > 1 for i in node.items)
        if (
            (others_react or not is_timeless(visit.formula))
            and left > 2 * self._guard
            and delays < _MOST_DELAYS
            and visit.last <= visit.earliest
        ):
            delay = min(self._late.pop(visit, left / 2) + 4 * self._guard + 0.1, left)
            later = replace(visit, earliest=instant + delay)
            self._delays[later] = delays + 1
            if visit in self._parents:
                self._parents[later] = self._parents[visit]
            holds = (replace(h, until=later) if h.until is visit else h for h in node.holds)
            yield node._replace(items=(*node.items, later), holds=tuple(holds))

    def _made(
        self,
        node: Node,
        visit: Visit,
        way: Way,
        outlook: Outlook,
        ranked: list[Outlook],
    ) -> Iterator[tuple[float, Node]]:
        """Yield the instants at which a visit can be made in one way, and the node after each."""
        world, guard, period = self._world, self._guard, self._period
        first, last = visit.earliest, self._prospects.deadline(visit, way)
        if way.goal is None:
            shares = (1.0, 0.5, 0.1) if visit.last > first else (0.0, 0.25, 0.5, 0.75, 1.0)
            for instant in dict.fromkeys(first + share * (last - first) for share in shares):
                if child := self._after(node, visit, way, instant, None):
                    yield instant, child
            return
        edge = min(guard, (last - first) / 2)
        edge = 0.0 if last - edge - period < visit.last <= last else edge  # a patrol's last visit
        final = math.floor((last - edge + way.lead) / period + 1e-7) * period
        opening = min(first + edge + way.lead, max(final, first + way.lead))
        final = max(final, opening) if final < first + way.lead else final
        latest = (
            math.inf
            if self._lenient
            else final - guard * (bool(way.dwell) or not self._pace.glides)
        )
        errand = Errand(
            [world.space.set_of(way.goal)],
            opening - guard,
            latest,
            way.dwell,
            outlook.budget,
            visit.step,
            tuple(world.space.set_of(i.guard) for i in node.items if isinstance(i, Reaction)),
        )
        for arrival in self._legs.arrivals(node.tracks, node.holds, errand):
            passing = arrival.flying or (not way.dwell and self._can_pass(node, arrival))
            ready = max(arrival.time + (0.0 if passing else guard), arrival.aim.earliest + guard)
            if ready > final + 1e-9 and not self._lenient:
                continue
            due = max(math.ceil(ready / period - 1e-7) * period, opening)
            due = due if self._lenient else min(due, final)
            for stay in self._stays(visit, way, due, final, arrival, ranked):
                after = self._arrived(node, arrival, visit.step, way.goal, stay)
                brief = passing and stay < arrival.time + period
                if child := self._after(after, visit, way, stay - way.lead, arrival, brief):
                    yield stay - way.lead, child

    def _can_pass(self, node: Node, arrival: Arrival) -> bool:
        """Return whether the bend at a goal, once rounded, still lies well inside it."""
        for name in (name for group in arrival.aim.groups for name in group):
            mover, track = self._world.movers[name], arrival.tracks[name]
            if len(track.times) > 1 and track is not node.tracks[name]:
                speed = np.abs(np.diff(track.points[-2:], axis=0) / mover.unit).max()
                speed /= track.times[-1] - track.times[-2]
                if speed * mover.window(self._pace) > 1.5 * arrival.aim.depth:
                    return self._pace.glides
        return self._world.scenario.law != "paper"

    def _stays(
        self,
        visit: Visit,
        way: Way,
        due: float,
        final: float,
        arrival: Arrival,
        ranked: list[Outlook],
    ) -> list[float]:
        """Return until when to stay for a recurring visit: it counts from the moment of leaving."""
        enough = min(math.ceil((visit.last + way.lead) / self._period - 1e-7) * self._period, final)
        if due >= enough or self._lenient:
            return [max(due, min(enough, due + visit.gap / 4))]
        world = self._world
        state = world.state(arrival.tracks)
        setting_off = [
            other.opens - 1.5 * travel_time(world, other.goal, state) / self._pace.share
            for other in ranked
            if other.item is not visit and other.goal and other.goal.agents & visit.step.agents
        ]
        leave = min([enough + way.dwell, *setting_off]) - way.dwell
        stays = [max(leave, due), (due + enough) / 2, enough]
        stays = [math.floor(stay / self._period + 1e-7) * self._period for stay in stays]
        gain = visit.earliest + way.lead + (visit.gap / 8 if visit in self._parents else -1.0)
        return [max(stay, due) for stay in dict.fromkeys(stays) if stay > gain or stay >= enough]

    def _level(self, arrival: Arrival) -> float:
        return 0.98 * min(arrival.aim.depth, max(self._pace.depth, 3 * self._world.least))

    def _arrived(self, node: Node, arrival: Arrival, step: Step, goal: Formula, due: float) -> Node:
        set_off = math.inf
        for name in (name for group in arrival.aim.groups for name in group):
            track, before = arrival.tracks[name], node.tracks[name]
            moved = np.flatnonzero(
                (track.points != before.points[-1]).any(axis=1) & (track.times > before.end)
            )
            set_off = min(set_off, float(track.times[moved[0] - 1]) if len(moved) else before.end)
        kept = tuple(hold.formula for hold in arrival.aim.kept)
        return node._replace(
            tracks=arrival.tracks, last=Stop(step, goal, kept, set_off, due, node.last)
        )

    def _after(
        self,
        node: Node,
        visit: Visit,
        way: Way,
        instant: float,
        arrival: Arrival | None,
        brief: bool = False,
    ) -> Node | None:
        items = self._expander.after(visit, way.formula, instant)
        if items is None:
            return None
        again = next(
            (i for i in items[-1:] if isinstance(i, Visit) and instant < visit.last - 1e-9), None
        )
        self._parents |= {item: visit for item in items if isinstance(item, Visit)}
        holds = tuple(
            hold
            if hold.until is not visit
            else replace(hold, until=again, end=hold.end if again else instant)
            for hold in node.holds
        )
        if arrival:
            level, due = self._level(arrival), instant + way.lead + 1e-9
            items = tuple(
                replace(
                    item,
                    level=level,
                    since=arrival.time,
                    pad=0.0 if brief and item.end <= due else item.pad,
                )
                if isinstance(item, Hold) and item.begin <= due
                else item
                for item in items
            )
        return self._ledger.adding(node._replace(holds=holds), items)

    def _settled(self, node: Node, only_if_shallow: bool) -> Node:
        """Return the node with the agents moved deep into the sets that they are holding."""
        world, pace = self._world, self._pace
        for name, mover in world.movers.items():
            own = [h for h in node.holds if h.set.agents == {name} and h.level is not None]
            if not own:
                continue
            goal, now = Intersection([hold.set for hold in own]), node.tracks[name].end
            depth = float(goal.depth(world.state(node.tracks))[0])
            left = min(hold.end for hold in own) - now
            wanted = 3 * mover.least if only_if_shallow else 0.5 * pace.depth
            if depth >= wanted or left < 6 * mover.response or not pace.ease:
                continue
            errand = Errand(
                [goal], now, now + left, 0.0, min(left / 4, 10 * mover.response), own[0].step
            )
            arrival = next(self._legs.arrivals(node.tracks, node.holds, errand), None)
            if arrival and arrival.aim.depth > 1.2 * depth:
                deeper = (
                    replace(h, level=self._level(arrival)) if h in own else h for h in node.holds
                )
                node = node._replace(tracks=arrival.tracks, holds=tuple(deeper))
        return node

    def _finished(self, node: Node) -> Solution | None:
        world = self._world
        ends = [hold.closes for hold in node.holds if hold.closes < math.inf]
        end = max([world.scenario.duration, *ends])
        for last in (self._settled(node, only_if_shallow=False), node):
            tracks = self._legs.parked(last.tracks, last.holds, end)
            if tracks is not None or last is node:
                break
        if tracks is None and not self._lenient:
            return None
        stops, stop = [], node.last
        while stop:
            stops.append(stop._replace(before=None))
            stop = stop.before
        holds = (*node.over, *node.holds)
        return Solution(tracks or node.tracks, holds, tuple(stops[::-1]), self._pace)
