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
    Items,
    Reaction,
    Visit,
    Way,
    pieces_of,
)
from stl_agc_core.planning.aiming import Errand, travel_time
from stl_agc_core.planning.effort import Effort
from stl_agc_core.planning.legs import Arrival, Legs
from stl_agc_core.planning.normal_form import Step, is_keep_out
from stl_agc_core.planning.outlook import Outlook, Prospects
from stl_agc_core.planning.pace import Pace
from stl_agc_core.planning.sets import Intersection
from stl_agc_core.planning.world import Tracks, World
from stl_agc_core.proof.implication import Evidence

_MOST_DELAYS = 4


class Stop(NamedTuple):
    """A goal that a leg ends in."""

    step: Step
    goal: Formula
    kept: tuple[Formula, ...]
    """What else holds there."""
    set_off: float
    due: float
    """From when the task needs the agent to be there."""
    before: Stop | None


class Node(NamedTuple):
    """Tracks so far, and what is still owed."""

    tracks: Tracks
    items: Items
    """All but the holds."""
    holds: tuple[Hold, ...]
    over: tuple[Hold, ...] = ()
    last: Stop | None = None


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
        root = self._with(Node(tracks, (), ()), tuple(i for part in parts for i in part or ()))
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
                        stack.append(self._closed(node))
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
                yield from filter(None, (self._with(rest, option) for option in options))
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
                if child := self._with(after._replace(holds=(*after.holds, entered)), ()):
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
        return self._with(node._replace(holds=holds), items)

    def _with(self, node: Node, items: Items) -> Node | None:
        """Return the node with more on its agenda, up to date; None if its past forbids that."""
        world, tracks = self._world, node.tracks
        others, holds, over = list(node.items), list(node.holds), list(node.over)
        fresh = list(items)
        for reaction in [item for item in others if isinstance(item, Reaction)]:
            others.remove(reaction)
            fresh.append(reaction)
        while fresh:
            item = fresh.pop()
            if isinstance(item, Reaction):
                owed, rest = self._reacted(tracks, item)
                if owed is None:
                    return None
                fresh += owed
                others += [rest] if rest else []
            elif not isinstance(item, Hold):
                others.append(item)
            elif item.level is not None or self._was_kept(tracks, item) or self._lenient:
                holds.append(item)
            else:
                self._missed(item, 0.0)
                return None
        for visit in [item for item in others if isinstance(item, Visit)]:
            if visit.latest < world.clock(tracks, visit.step.agents) and not self._lenient:
                made = all(hold.until is not visit for hold in holds) and self._passed(
                    tracks, visit
                )
                if made:
                    others.remove(visit)
                    holds += [item for item in made if isinstance(item, Hold)]
                    others += [item for item in made if not isinstance(item, Hold)]
        current = []
        for hold in holds:
            clock = world.clock(tracks, hold.set.agents)
            if hold.closes < clock:
                over.append(hold)
            elif hold.level is None and hold.opens <= clock:
                depth = float(hold.set.depth(world.state(tracks, clock))[0])
                level = min(0.98 * depth, depth, world.clearance(self._pace))
                current.append(replace(hold, level=level) if depth > -1e-9 else hold)
            else:
                current.append(hold)
        return Node(tracks, tuple(others), tuple(current), tuple(over), node.last)

    def _passed(self, tracks: Tracks, visit: Visit) -> Items | None:
        """Return what is left of a visit to a set's outside, which tracks make on their way."""
        world, period, made = self._world, self._period, list[Item]()
        if not is_keep_out(visit.formula):
            return None
        goal, level = world.space.set_of(visit.formula), min(world.clearance(self._pace), 0.25)
        clock = min(world.clock(tracks, goal.agents), world.scenario.duration)
        begun = max((float(tracks[name].times[0]) for name in goal.agents), default=0.0)
        while visit.latest < clock:
            first = max(visit.earliest + period, begun + self._guard)
            ticks = np.linspace(first, visit.latest - self._guard, 200) // period * period
            around = (ticks[:, None] + self._guard * np.array([-1, 0, 1])).ravel()
            deep = goal.depth(world.states(tracks, around)).reshape(-1, 3).min(axis=1) >= level
            if ticks[-1] < first or not deep.any():
                return None
            instant = float(ticks[deep][-1])
            hold = self._expander.hold(visit.step, visit.formula, instant, instant)
            made.append(replace(hold, level=level))
            if instant >= visit.last:
                return tuple(made)
            visit = replace(visit, earliest=instant, latest=min(instant + visit.gap, visit.closes))
        return (*made, visit) if made else None

    def _was_kept(self, tracks: Tracks, hold: Hold) -> bool:
        """Return whether the tracks keep a hold as far as they are settled."""
        world = self._world
        begun = max(
            (float(tracks[n].times[0]) for n in world.planned(hold.set.agents)), default=0.0
        )
        settled = min(world.clock(tracks, hold.set.agents), hold.end, 1e9)
        return world.first_slip(tracks, hold, max(hold.begin, begun), settled, 0.0) is None

    def _reacted(
        self, tracks: Tracks, reaction: Reaction
    ) -> tuple[list[Item] | None, Reaction | None]:
        """Return what the settled tracks owe a reaction, and the reaction for later."""
        world, guard = self._world, self._world.space.set_of(reaction.guard)
        begin, end = reaction.begin, min(reaction.end, world.clock(tracks, guard.agents))
        if end <= begin < reaction.end:
            return [], reaction
        level = min(world.clearance(self._pace), 0.25) / 2
        times = world.instants(tracks, guard.agents, begin, end, level)
        outside = guard.depth(world.states(tracks, times)) < level
        edges = np.flatnonzero(np.diff(outside, prepend=False, append=False)).reshape(-1, 2)
        owed: list[Item] = []
        for first, after in edges.tolist():
            since = max(float(times[max(first - 1, 0)]) - self._guard, begin)
            until = min(
                float(times[min(after, len(times) - 1)]) + self._guard + self._period, reaction.end
            )
            items = self._expander.items(reaction.step, reaction.otherwise, since, until)
            if items is None:
                return None, None
            if since > begin:
                owed.append(
                    replace(
                        self._expander.hold(reaction.step, reaction.guard, begin, since),
                        level=level,
                    )
                )
            owed, begin = [*owed, *items], until
        if begin < end:
            owed.append(
                replace(
                    self._expander.hold(reaction.step, reaction.guard, begin, end),
                    level=level,
                    pad=0.0,
                )
            )
        begin = max(begin, end)
        return owed, replace(reaction, begin=begin) if begin < reaction.end else None

    def _closed(self, node: Node) -> Iterator[Node]:
        """Settle a reaction for the rest of its time, in which the agents would stand still."""
        reaction, rest = node.items[0], node._replace(items=node.items[1:])
        assert isinstance(reaction, Reaction)
        world, span = self._world, (reaction.begin, reaction.end)
        inside = world.space.set_of(reaction.guard).depth(world.state(node.tracks))[0] > 0
        for formula in (reaction.guard, reaction.otherwise)[not inside :]:
            items = self._expander.items(reaction.step, formula, *span)
            if items is not None and (child := self._with(rest, items)):
                yield child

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
