"""What tracks so far have kept, made and set off, and so what is still owed."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stl_agc_core.formula.syntax import Formula
from stl_agc_core.planning.agenda import (
    Expander,
    Hold,
    Item,
    Items,
    Reaction,
    Visit,
)
from stl_agc_core.planning.normal_form import Step, is_keep_out
from stl_agc_core.planning.pace import Pace
from stl_agc_core.planning.world import Tracks, World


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


class Ledger:
    """Keeps a search's agenda up to date with its tracks."""

    def __init__(
        self,
        world: World,
        pace: Pace,
        expander: Expander,
        lenient: bool,
        missed: Callable[[Item, float], None],
    ) -> None:
        """`missed` is told of an item that ends a line of search, and how late it was."""
        self._world, self._pace, self._expander, self._lenient = world, pace, expander, lenient
        self._period, self._guard, self._missed = world.scenario.period, world.guard(pace), missed

    def adding(self, node: Node, items: Items) -> Node | None:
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

    def closed(self, node: Node) -> Iterator[Node]:
        """Settle a reaction for the rest of its time, in which the agents would stand still."""
        reaction, rest = node.items[0], node._replace(items=node.items[1:])
        assert isinstance(reaction, Reaction)
        world, span = self._world, (reaction.begin, reaction.end)
        inside = world.space.set_of(reaction.guard).depth(world.state(node.tracks))[0] > 0
        for formula in (reaction.guard, reaction.otherwise)[not inside :]:
            items = self._expander.items(reaction.step, formula, *span)
            if items is not None and (child := self.adding(rest, items)):
                yield child
