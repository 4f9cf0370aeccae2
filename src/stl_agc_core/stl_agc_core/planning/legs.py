"""One leg: from where some agents are into a goal, keeping to every hold on the way."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from stl_agc_core.numerics.arrays import Array
from stl_agc_core.planning.agenda import Hold
from stl_agc_core.planning.aiming import Aim, Errand, aims
from stl_agc_core.planning.kinodynamic import with_run_up
from stl_agc_core.planning.manoeuvres import in_formation, lined_up
from stl_agc_core.planning.nonholonomic import driven, reads_heading
from stl_agc_core.planning.normal_form import is_keep_out
from stl_agc_core.planning.pace import Pace
from stl_agc_core.planning.routes import Route
from stl_agc_core.planning.sets import Set
from stl_agc_core.planning.spacetime import SpaceTime
from stl_agc_core.planning.ties import Ties
from stl_agc_core.planning.timing import timed
from stl_agc_core.planning.track import Track
from stl_agc_core.planning.world import Tracks, World

Routes = dict[str, Route]

_LINGER = 3.0
"""Seconds for which a goal must stay free of traffic after a visit, for a plain leg to do."""


class Arrival(NamedTuple):
    """The tracks after a leg."""

    tracks: Tracks
    aim: Aim
    time: float
    """From when the goal holds."""
    flying: bool = False
    """Whether it holds only at that instant, as the robot brakes beyond it."""


class Legs:
    """Makes legs at one pace."""

    def __init__(self, world: World, pace: Pace, lenient: bool) -> None:
        self._world, self._pace, self._lenient = world, pace, lenient
        self._clearance = world.clearance(pace)
        self._ties, floor = Ties(world, pace), 2 * world.least
        self._levels = list(
            dict.fromkeys([self._clearance, max(self._clearance / 4, floor), floor])
        )
        """The depths that a route is sought at, in turn."""
        self._levels += [world.least / 4] * (not pace.calm or lenient)
        self.lateness = 0.0
        """By how much the last errand was missed, at least."""
        self._held_up = False
        """Whether a hold that was not yet entered delayed it."""

    def arrivals(self, tracks: Tracks, holds: Sequence[Hold], errand: Errand) -> Iterator[Arrival]:
        """Yield the ways to run an errand in time, the likeliest first."""
        self.lateness, self._held_up = 0.0, False
        if self._lenient:
            holds = [hold for hold in holds if hold.level is not None]
        first = None
        for aim in aims(self._world, self._pace, tracks, holds, errand):
            first = first or aim
            moved: Tracks | None = tracks
            for group in aim.groups:
                moved = moved and self._moved(moved, holds, group, aim, errand)
            if moved:
                there = self._world.planned({n for part in errand.goal for n in part.agents})
                ends = [moved[name].end for name in (*there, *itertools.chain(*aim.groups))]
                arrival = Arrival(moved, aim, max(ends, default=aim.earliest))
                if arrival.time <= aim.latest + 1e-9 and self._stays_clear(arrival, tracks, errand):
                    yield arrival
                    continue
            if other := self._dodging(tracks, holds, aim, errand) or self._flying(
                tracks, holds, aim, errand
            ):
                yield other
        if first is None and len(self._world.movers) == 1 and self._world.given:
            here = self._world.state(tracks)
            aim = Aim(
                here, self._clearance, errand.earliest, errand.latest, [[*self._world.movers]], ()
            )
            if dodging := self._dodging(tracks, holds, aim, errand):
                yield dodging

    def parked(self, tracks: Tracks, holds: Sequence[Hold], end: float) -> Tracks | None:
        """Return the tracks once the agents have stayed until the end, moving only as they must."""
        world = self._world
        holds = [hold for hold in holds if hold.level is not None or not self._lenient]
        kept = self._ties.waited(tracks, holds, list(world.movers), end)
        (name, mover), *others = world.movers.items()
        if others or not mover.robot:
            return kept
        if kept and self._clear_of_traffic(kept, name, tracks[name].end, end):
            return kept
        leg = SpaceTime(world, self._pace, name, tracks, holds, world.state(tracks)).parked(end)
        return {**tracks, name: tracks[name].then(leg)} if leg else None

    def _dodging(
        self, tracks: Tracks, holds: Sequence[Hold], aim: Aim, errand: Errand
    ) -> Arrival | None:
        """Return a leg by the search in space and time, where that may find more."""
        world = self._world
        (name, mover), *others = world.movers.items()
        moving = world.traffic or world.given or self._held_up
        if others or not (mover.robot and mover.limited and moving and aim.groups):
            return None
        guard = world.guard(self._pace)
        depth = min(aim.depth, max(self._pace.depth, 4 * world.least)) / 2
        turns = aim.state[0, 2] != tracks[name].points[-1, 2]
        if (
            mover.inert
            and mover.model.holonomic
            and not (world.traffic or turns or self._pace.glides)
        ):
            leg = (
                None
                if self._pace.ease
                else with_run_up(world, self._pace, tracks, holds, aim, errand)
            )
        else:
            search = SpaceTime(world, self._pace, name, tracks, holds, aim.state)
            leg = search.to_goal(
                errand.goal, depth, errand.earliest, errand.latest, errand.dwell + guard
            )
        if leg:
            there = world.state({**tracks, name: leg}, leg.end)
            depth = min(aim.depth, *(float(part.depth(there)[0]) for part in errand.goal))
        if leg is None or leg.end > errand.latest:
            return None
        aim = aim._replace(depth=depth, earliest=errand.earliest)
        return Arrival({**tracks, name: tracks[name].then(leg)}, aim, leg.end)

    def _flying(
        self, tracks: Tracks, holds: Sequence[Hold], aim: Aim, errand: Errand
    ) -> Arrival | None:
        """Return a straight leg that enters the goal at speed, where braking comes too late."""
        world, pace, period = self._world, self._pace, self._world.scenario.period
        (name, mover), *others = world.movers.items()
        start, origin = tracks[name].end, world.state(tracks)
        way = (aim.state - origin)[0, world.space.spans[name]]
        if others or pace.calm or pace.glides or not (mover.inert and way[:2].any()):
            return None
        if not mover.model.holonomic:
            return None
        beyond = float(mover.model.inertia(way.tolist()))  # seconds squared, for the whole way
        cruising = float(mover.least_times(np.array([0 * way, way]), start)[0])
        share = min(1.0, beyond / (2 * cruising**2 + 1e-12))
        leg = timed(
            mover, tracks[name].points[-1] + np.outer([0, 1 + share], way), start, pace, 0, 0
        )
        if leg is None:
            return None
        passing = float(np.interp(1.0, (leg.points - leg.points[0]) @ way / (way @ way), leg.times))
        tick = math.ceil(max(passing, aim.earliest + world.guard(pace)) / period) * period
        tick = passing if errand.dwell else tick
        moved = {**tracks, name: tracks[name].then(leg.delayed(tick - passing))}
        slips = (
            world.first_slip(moved, h, start, moved[name].end, self._ties.level_of(h))
            for h in holds
        )
        stays = all(part.depth(world.state(moved))[0] > 0 for part in errand.goal)
        late = tick > aim.latest + (0.0 if errand.dwell else period)
        if late or (errand.dwell and not stays) or any(slip is not None for slip in slips):
            return None
        clear = self._clear_of_traffic(moved, name, start, moved[name].end + _LINGER)
        return Arrival(moved, aim, tick, flying=not errand.dwell) if clear else None

    def _stays_clear(self, arrival: Arrival, before: Tracks, errand: Errand) -> bool:
        name = next(iter(self._world.movers))
        end = max(arrival.time, arrival.aim.earliest) + min(errand.dwell, 1e6) + _LINGER
        return self._clear_of_traffic(arrival.tracks, name, before[name].end, end)

    def _clear_of_traffic(self, tracks: Tracks, name: str, begin: float, end: float) -> bool:
        if self._world.traffic is None:
            return True
        gaps = self._world.traffic.gaps(tracks[name], begin, end)[1]
        gap = self._world.gap(name, self._pace)
        # One that starts too near may stay so, or draw away.
        return bool((gaps >= np.minimum(np.maximum.accumulate(gaps) - 1e-3, 0.95 * gap)).all())

    def _moved(
        self, tracks: Tracks, holds: Sequence[Hold], group: list[str], aim: Aim, errand: Errand
    ) -> Tracks | None:
        """Drive the group to the aim, setting off together and as soon as the holds allow."""
        world = self._world
        start = max(tracks[name].end for name in group)
        holds = [hold for hold in holds if hold.set.agents & set(group)]
        # A leg that depends on others cannot be timed first, and put off afterwards.
        towed = any(world.movers[name].pulled and not world.movers[name].robot for name in group)
        left = (hold for hold in holds if hold.level and hold not in aim.kept)
        start = max([start, *(hold.closes for hold in left if towed or world.is_tied(hold.set))])
        if start > aim.latest or not (waited := self._ties.waited(tracks, holds, group, start)):
            return None
        ends = np.vstack([world.state(waited, start), aim.state])
        fixed = [h for h in holds if not world.is_tied(h.set) and h.closes > start]
        around = [
            hold
            for hold in fixed
            if hold.opens <= aim.latest
            and (hold.end > hold.begin or is_keep_out(hold.formula))
            and hold.set.depth(ends).min() > -1e-9
            and not any(reads_heading(world.movers[name], [hold.set]) for name in group)
        ]
        always = [hold for hold in around if hold.opens <= start and hold.closes >= aim.latest]
        best: tuple[float, Tracks] | None = None

        def driven_by(routes: Routes | None, avoided: list[Hold]) -> Tracks | None:
            legs = routes and self._legs(routes, start, aim, errand)
            others = [hold for hold in holds if hold not in avoided]
            found = self._in_time(waited, others, legs, aim, errand) if legs else None
            if found and any(world.is_tied(hold.set) for hold in others):  # it may have been bent
                end = found[group[0]].end
                slips = (world.first_slip(found, hold, start, end, 0.0) for hold in avoided)
                return found if all(slip is None for slip in slips) else None
            return found

        if self._is_out_of_reach(group, ends, start, aim):
            return None
        for avoided in (around, always) if len(always) < len(around) else (around,):
            found = driven_by(self._routes(group, [hold.set for hold in avoided], ends), avoided)
            if found and (best is None or found[group[0]].end < best[0]):
                best = (found[group[0]].end, found)
                if self._pace.ease:
                    break
        if best:
            return best[1]
        ways = self._manoeuvres(group, holds, [hold.set for hold in around], ends)
        return next(filter(None, (driven_by(routes, around) for routes in ways)), None)

    def _is_out_of_reach(self, group: list[str], ends: Array, t: float, aim: Aim) -> bool:
        for mover in map(self._world.movers.__getitem__, group):
            way = np.abs(np.diff(ends[:, self._world.space.spans[mover.name]], axis=0))
            lateness = t + float((way / (mover.top + 1e-300)).max()) - aim.latest
            if lateness > 0 and not mover.agent.neighbors:
                self.lateness = lateness
                return True
        return False

    def _manoeuvres(
        self, group: list[str], holds: Sequence[Hold], sets: list[Set], ends: Array
    ) -> Iterator[Routes]:
        world = self._world
        if group[1:] and all(world.movers[name].robot for name in group):
            yield from in_formation(world, group, sets, ends, self._levels)
        elif not group[1:] and reads_heading(world.movers[group[0]], (hold.set for hold in holds)):
            yield from lined_up(world, group[0], sets, ends, self._levels)

    def _routes(self, group: list[str], sets: list[Set], ends: Array) -> Routes | None:
        """Return each agent's shortest route."""
        world, routes = self._world, {}
        for name in group:
            heading, mask = world.space.spans[name].start + 2, world.space.mask([name])
            own = np.vstack([ends[0], np.where(mask > 0, ends[1], ends[0])])
            clear = [*sets, *filter(None, [world.floors.get(name)])]
            # Partners are kept clear of where they stand, or where they are bound for.
            beside = np.where(world.space.mask(group) - mask > 0, ends[1], own)
            apart = [part for part in world.apart if name in part.agents]
            route = (
                world.router.route([*clear, *apart], beside, mask, self._levels) if apart else None
            )
            route = route or world.router.route(clear, own, mask, self._levels)
            turns = world.movers[name].robot and own[1, heading] != own[0, heading]
            for turn in (math.tau, -math.tau) if turns else ():
                other_way = own + np.outer([0, turn], np.eye(len(mask))[heading])
                route = route or world.router.route(clear, other_way, mask, self._levels[-1:])
            if not route:
                return None
            routes[name] = route
        return routes

    def _legs(self, routes: Routes, t: float, aim: Aim, errand: Errand) -> dict[str, Track] | None:
        """Return each agent's own leg, slowed to end with the slowest."""
        world, pace, legs = self._world, self._pace, {}
        budget = min(errand.budget, aim.latest - t)
        for name, route in routes.items():
            mover, points = world.movers[name], route.points[:, world.space.spans[name]]
            if mover.model.holonomic:
                leg = timed(mover, points, t, pace, budget, 0.6 * route.level)
            else:
                faces = reads_heading(mover, [*errand.goal, *(hold.set for hold in aim.kept)])
                leg = driven(mover, points, t, pace, budget, faces)
            if not leg:
                return None
            legs[name] = leg
        longest = max(leg.end for leg in legs.values()) - t
        return {
            name: Track(t + (leg.times - t) * (longest / (leg.end - t)), leg.points)
            if leg.end > t
            else Track(np.unique([t, t + longest]), leg.points[[0, 0][: 1 + (longest > 0)]])
            for name, leg in legs.items()
        }

    def _in_time(
        self, tracks: Tracks, holds: list[Hold], legs: dict[str, Track], aim: Aim, errand: Errand
    ) -> Tracks | None:
        """Put the legs off until they leave no hold early. Return the tracks, if in time."""
        world, group = self._world, list(legs)
        start, end, delay = float(legs[group[0]].times[0]), legs[group[0]].end, 0.0
        if any(guard.depth(aim.state)[0] < 0 for guard in errand.guards):
            delay = max(min(aim.earliest, aim.latest) - end, 0.0)
        for _ in range(8):
            if end + delay > aim.latest + 1e-9:
                self.lateness = end + delay - aim.latest
                return None
            moved = dict(tracks)
            for name, leg in legs.items():
                waiting = tracks[name].then(Track.standing(start, leg.points[0]))
                moved[name] = waiting.then(leg.delayed(delay))
            leaders = frozenset.intersection(*(part.agents for part in errand.goal))
            kept = self._ties.conformed(moved, holds, group, start, end + delay, leaders)
            if kept is None:
                return None
            until = max(end + delay, aim.earliest)
            slips = [
                (hold.closes - slip, hold.level is None)
                for hold in holds
                for last in (end + delay if world.is_tied(hold.set) else until,)
                if (slip := world.first_slip(kept, hold, start, last, self._ties.level_of(hold)))
                is not None
            ]
            if not slips:
                return kept
            delay += max(slips)[0] + 1e-6
            self._held_up |= any(waiting for _, waiting in slips)
        return None
