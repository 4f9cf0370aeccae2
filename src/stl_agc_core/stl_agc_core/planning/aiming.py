"""Where a leg ends: a joint state inside its goal, and inside whatever must hold by then."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from stl_agc_core.numerics.arrays import Array
from stl_agc_core.planning.agenda import Hold
from stl_agc_core.planning.normal_form import Step, is_keep_out
from stl_agc_core.planning.pace import Pace
from stl_agc_core.planning.sets import Intersection, Set
from stl_agc_core.planning.targets import deepest
from stl_agc_core.planning.world import Tracks, World

_HOLDABLE = 0.9
"""The greatest load at which an agent comes to rest, where its goal leaves a choice."""


class Errand(NamedTuple):
    """Get into a goal by `latest`, and stay for `dwell` seconds from `earliest` or the arrival."""

    goal: list[Set]
    earliest: float
    latest: float
    dwell: float
    budget: float
    """The seconds that the leg may take, if all that is owed is to get its turn."""
    step: Step
    guards: tuple[Set, ...] = ()
    """Sets outside which a reaction's clock runs, so that it is best not to be early there."""


class Aim(NamedTuple):
    """The end of a leg."""

    state: Array
    """One row."""
    depth: float
    earliest: float
    latest: float
    groups: list[list[str]]
    """The agents that move. Those of one group move in step."""
    kept: tuple[Hold, ...]
    """The holds that the state lies in."""


def linked(
    world: World, agents: Collection[str], holds: Sequence[Hold], until: float
) -> list[list[str]]:
    """Return these agents, in groups with those that a hold ties to them by some time."""
    ties = [set(world.planned(hold.set.agents)) for hold in holds if hold.opens <= until]
    groups: list[set[str]] = []
    for name in world.planned(agents):
        if not any(name in group for group in groups):
            group = {name}
            while more := [tie for tie in ties if tie & group and not tie <= group]:
                group = group.union(*more)
            groups.append(group)
    return [world.planned(group) for group in groups]


def aims(
    world: World, pace: Pace, tracks: Tracks, holds: Sequence[Hold], errand: Errand
) -> Iterator[Aim]:
    """Yield places and times at which to end a leg, the likeliest first."""
    goal = Intersection(errand.goal)
    everyone = world.planned(goal.agents)
    # Those who meet share the way. Whoever is busy, or leads a formation, is come to.
    busy = {
        n
        for h in holds
        if h.level and not is_keep_out(h.formula) and h.closes > errand.earliest
        for n in h.set.agents
    }
    free = [name for name in everyone if name not in busy]
    owner = [name for name in everyone if name == errand.step.owner]
    for own in dict.fromkeys(
        map(tuple, (owner, free, everyone) if errand.dwell else (free, everyone, owner))
    ):
        if own or not everyone:
            yield from _aims_of(world, pace, tracks, holds, errand, list(own))


def _aims_of(
    world: World, pace: Pace, tracks: Tracks, holds: Sequence[Hold], errand: Errand, own: list[str]
) -> Iterator[Aim]:
    """Yield the aims at which these agents make the goal true, and others follow as they must."""
    goal = Intersection(errand.goal)
    start = max((tracks[name].end for name in world.planned(goal.agents)), default=errand.earliest)
    here = world.state(tracks, math.inf if not world.given else max(start, errand.earliest))
    soonest = start + (travel_time(world, goal, here) / pace.share if own else 0.0)
    earliest = errand.earliest
    for _ in range(4):
        due = min(max(earliest, soonest), errand.latest)
        groups = linked(world, own, [hold for hold in holds if hold.closes > due], due)
        moving = {name for group in groups for name in group}
        kept = [h for h in holds if h.set.agents & moving and h.opens <= due < h.closes]
        placing = _Placing(world, pace, goal, own, moving, kept)
        if any(part.agents & world.given for part in (goal, *(hold.set for hold in kept))):
            yield from placing.on_the_move(tracks, errand._replace(earliest=earliest), groups)
        else:
            brief = [hold for hold in kept if hold.closes < errand.latest]
            state, depth = placing.state(here, thorough=not brief)
            if depth[0] > 0 and placing.is_sound(state)[0]:
                yield Aim(state, float(depth[0]), earliest, errand.latest, groups, tuple(kept))
        # Or else wait until the holds that are in the goal's way have ended, one after the other.
        alone = placing.goal_alone(here)
        ends = [
            hold.closes
            for hold in kept
            if hold.closes < errand.latest
            and hold.set.depth(alone)[0] < (hold.level or world.least)
        ]
        if not ends:
            return
        earliest = min(ends)


def travel_time(world: World, goal: Set, state: Array) -> float:
    """Return a time that the movers need at least, to get from a state into a set."""
    if goal.agents & world.given:
        return 0.0
    lack, top = np.maximum(-goal.depths(state)[0], 0.0), world.top
    return float(lack.max() / top[goal.reads].max() if len(goal.agents) > 1 else (lack / top).max())


class _Placing:
    """The search for a joint state in a goal and in some holds."""

    def __init__(
        self,
        world: World,
        pace: Pace,
        goal: Set,
        own: list[str],
        moving: set[str],
        kept: list[Hold],
    ) -> None:
        self._world, self._pace, self._goal, self._kept = world, pace, goal, kept
        self._own, self._all = world.space.mask(own), world.space.mask(sorted(moving))
        self._movers = [world.movers[name] for name in world.planned(moving)]
        self._level = max(pace.depth, (3 + 3 * pace.calm) * world.least)
        self._clearance = min(world.clearance(pace), self._level)
        self._bounds = [(hold.set, min(hold.level or math.inf, self._clearance)) for hold in kept]
        floors = (floor for name, floor in world.floors.items() if name in moving)
        apart = (part for part in world.apart if part.agents <= moving)
        self._bounds += [(part, self._clearance) for part in (*floors, *apart)]
        self._alone: Array | None = None

    def goal_alone(self, here: Array) -> Array:
        """Return the nearest state that is deep in the goal, whatever else must hold."""
        if self._alone is None or len(self._alone) != len(here):
            if not all(mover.robot for mover in self._movers):  # their units are a guess
                far = -0.1 * float(self._goal.depth(here).min()) * self._pace.depth
                self._level = max(self._level, far)
            self._alone = deepest([self._goal], here, self._own, self._level)
        return self._alone

    def state(self, here: Array, thorough: bool) -> tuple[Array, Array]:
        """Return a state for each row, and its depth in the goal."""
        state, bounds = self.goal_alone(here), [part for part, _ in self._bounds]
        depth = self._goal.depth(state)
        followers = self._all - self._own
        for sets, movable in ((bounds, followers), ([self._goal, *bounds], self._all)):
            if movable.any() and any(
                (part.depth(state) < np.minimum(level, depth) - 1e-9).any()
                for part, level in self._bounds
            ):
                state = deepest(sets, state, movable, self._level, thorough)
        if len(state) == 1:
            state = self._holdable(state, [self._goal, *bounds])
        return state, self._goal.depth(state)

    def is_sound(self, state: Array) -> Array:
        """Return whether each state lies inside all that must hold."""
        depths = [part.depth(state) > 0 for part, _ in self._bounds]
        return np.asarray(np.all([np.ones(len(state), bool), *depths], axis=0))

    def _holdable(self, state: Array, sets: list[Set]) -> Array:
        """Return the state or, if the inputs cannot rest there, the deepest at which they can."""
        space, whole = self._world.space, Intersection(sets)
        for mover in (mover for mover in self._movers if not mover.robot and mover.limited):
            span = space.spans[mover.name]

            def load(states: Array) -> Array:
                own = states[:, span]  # noqa: B023 - called within the loop
                return mover.load(np.full(len(own), math.inf), own, 0 * own)  # noqa: B023

            if load(state)[0] > _HOLDABLE:
                axes = np.eye(space.size)[span] * space.unit
                sizes = np.geomspace(1e-3, 30, 160)[:, None, None]
                tried = state + (sizes * np.vstack([axes, -axes])).reshape(-1, space.size)
                depths, loads = whole.depth(tried), load(tried)
                merit = np.minimum(depths / whole.depth(state), (1 - loads) / (1 - _HOLDABLE) / 3)
                state = tried[[merit.argmax()]] if merit.max() > 0 else state
        return state

    def on_the_move(self, tracks: Tracks, errand: Errand, groups: list[list[str]]) -> Iterator[Aim]:
        """Yield instants at which a goal that moves can be reached, and where it is then."""
        world, guard = self._world, self._world.guard(self._pace)
        start = max((tracks[mover.name].end for mover in self._movers), default=-math.inf)
        first = max(errand.earliest, start, 0.0)
        last = min(errand.latest, max(first, 1.5 * world.scenario.duration))
        if first > errand.latest + 1e-9:
            return
        times = np.unique(np.linspace(first, last, 48 if groups else 2000))
        here = world.states(tracks, times + guard)
        self._alone = None
        states, depths = self.state(here, thorough=False)
        depths = np.where(self.is_sound(states), depths, -1.0)
        for later in () if groups else np.linspace(-guard, errand.dwell + guard, 9):
            depths = np.minimum(
                depths, self._goal.depth(world.states(tracks, times + guard + later))
            )
        for mover in self._movers:
            span = world.space.spans[mover.name]
            ways = np.stack([here[:, span], states[:, span]], axis=1).reshape(-1, len(mover.unit))
            needed = mover.least_times(ways, start)[::2] / self._pace.share
            depths[start + needed * (1 + self._pace.ease) > times + 1e-9] = -1.0
        good = np.flatnonzero((depths > 0) & (depths >= 0.6 * min(depths.max(), self._level)))
        for index in dict.fromkeys(good[[0, len(good) // 2, -1]].tolist() if len(good) else ()):
            time = float(times[index])
            yield Aim(states[[index]], float(depths[index]), time, time, groups, tuple(self._kept))
