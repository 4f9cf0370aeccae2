"""Holds that tie an agent to others, and so make it move when they do."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from stl_agc_core.planning.agenda import Hold
from stl_agc_core.planning.aiming import linked
from stl_agc_core.planning.nonholonomic import Steering
from stl_agc_core.planning.pace import Pace
from stl_agc_core.planning.track import Track, subdivided
from stl_agc_core.planning.world import Tracks, World


class Ties:
    """Bends tracks into such holds, at one pace."""

    def __init__(self, world: World, pace: Pace) -> None:
        self._world, self._pace, self._clearance = world, pace, world.clearance(pace)

    def level_of(self, hold: Hold) -> float:
        """Return the depth below which a hold counts as left."""
        if hold.level is None:
            return self._world.least / 2
        share = 0.4 if self._world.is_tied(hold.set) else 0.5 + 0.5 * self._pace.calm
        return min(hold.level * share, hold.level)

    def waited(
        self, tracks: Tracks, holds: Sequence[Hold], group: list[str], end: float
    ) -> Tracks | None:
        """Return the tracks after standing until the end, as far as the holds let them stand."""
        world, waited = self._world, dict(tracks)
        tied = [hold for hold in holds if world.is_tied(hold.set)]
        for some in linked(world, group, tied, math.inf):
            begin = world.clock(tracks, some)
            ours = [hold for hold in tied if hold.set.agents & set(some)]
            if begin < end and ours:
                kept = self.conformed(waited, ours, some, begin, end, frozenset())
                if kept is None or any(
                    world.first_slip(kept, hold, begin, end, self.level_of(hold)) is not None
                    for hold in ours
                ):
                    return None
                waited = dict(kept)
        return waited

    def conformed(
        self,
        tracks: Tracks,
        holds: Sequence[Hold],
        group: list[str],
        begin: float,
        end: float,
        leaders: frozenset[str],
    ) -> Tracks | None:
        """Bend the group's tracks into the holds that tie it to others, if inputs allow."""
        world = self._world
        tied = [h for h in holds if world.is_tied(h.set) and h.opens < end and h.closes > begin]
        if not tied or end <= begin:
            return tracks
        agents = frozenset(group).union(*(hold.set.agents for hold in tied))
        times = world.instants(tracks, agents, begin, end, 0.15)
        times = np.union1d(times, np.clip([hold.closes for hold in tied], begin, end))
        times = subdivided(times, np.ones(len(times) - 1))
        states = world.states(tracks, times)
        before, movable = states.copy(), world.space.mask(frozenset(group) - leaders or group)
        for _ in range(12):
            last = states.copy()
            for hold in tied:
                rows = (times >= hold.opens) & (times <= hold.closes) & (times > begin)
                if rows.any():
                    moved, level = states[rows], min(hold.level or world.least, self._clearance)
                    hold.set.push(moved, np.full(len(moved), level), movable)
                    states[rows] = moved
            if np.abs((states - last) / world.space.unit).max() < 1e-4:
                break
        if np.abs(states - before).max() < 1e-9:
            return tracks
        conformed = dict(tracks)
        for name in group:
            mover, points = world.movers[name], states[:, world.space.spans[name]]
            for index in mover.model.angles:
                points[:, index] = np.unwrap(points[:, index])
            if (floor := world.floors.get(name)) and floor.depth(states).min() < min(
                world.least, floor.depth(states[:1])[0]
            ):
                return None
            leg = Track(times, points).thinned(mover.error / 4)
            velocities = np.diff(leg.points, axis=0) / np.diff(leg.times)[:, None]
            if (
                mover.load(leg.times[1:], leg.points[1:], velocities).max()
                > (1 + self._pace.share) / 2
            ):
                return None
            if not mover.model.holonomic:
                facing = None if mover.free[2] else leg.points[-1, 2]
                leg = Steering(mover, self._pace).punctual(leg, facing)
            conformed[name] = tracks[name].then(leg)
        return conformed
