"""How wide a tube is: as wide as its holds, the floor, other robots and its spare input allow."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from stl_agc_core.contracts.tube import Tube
from stl_agc_core.errors import TaskError
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.planning.agenda import Hold
from stl_agc_core.planning.mover import Mover
from stl_agc_core.planning.track import Track, essential, instants, subdivided
from stl_agc_core.planning.world import SKETCH, World
from stl_agc_core.safety.margins import margins_of

WIDEST = 2.0
"""Units: the half-width in open space."""
_USED = 0.88
"""The share of its room that a tube takes, so that fewer knots can describe it."""
_BLOCK = 16
"""Instants for which one look tells whether another robot can be near."""


class Surroundings(NamedTuple):
    """What limits one agent's tube."""

    holds: Sequence[tuple[World, Hold]]
    """Those that read the agent, each with the world whose space its set is in."""
    paths: Mapping[str, Tube]
    """Of the agent, and of all that those holds read."""
    near: Sequence[Tube] = ()
    """The paths of the robots that it keeps its separation from."""
    taken: bool = False
    """Whether those are whole tubes, of which nothing is to be had."""


def widened(mover: Mover, around: Surroundings, caution: float = 1.0) -> Tube:
    """Return the agent's tube. It is never narrower than the loop's own error."""
    path, scenario = around.paths[mover.name], mover.scenario
    times = _times(mover, around)
    centers = path.centers(times)
    room = np.full(centers.shape, math.inf)
    for world, hold in around.holds:
        rows = slice(times.searchsorted(hold.begin - 1e-9), times.searchsorted(hold.end + 1e-9))
        if rows.start < rows.stop and not any(n.endswith(SKETCH) for n in hold.set.agents):
            states = np.zeros((rows.stop - rows.start, world.space.size))
            for name in hold.set.agents:
                states[:, world.space.spans[name]] = around.paths[name].centers(times[rows])
            depths = hold.set.depths(states)[:, world.space.spans[mover.name]]
            room[rows] = np.minimum(room[rows], depths * mover.unit)
    room = _overridden(mover, times, room)
    if mover.robot:
        room[:, :2] = np.minimum(room[:, :2], _among_bodies(mover, around, times, centers)[:, None])
    held = np.where(np.isfinite(room), room, 0.0).max(axis=0)
    widest = np.maximum(WIDEST * mover.unit, held * (not mover.robot))
    # A repair takes over an agent that is under way, and its estimate, with a jolt.
    jolt = 2 * np.exp((times[0] - times) / (2 * mover.response))[:, None] * (times[0] > 0)
    widths = np.maximum(np.minimum(_USED * caution * room, widest), mover.error * (1 + jolt))
    widths = _recoverable(mover, path, times, widths)
    kept = times[essential(times, widths, 0.1 * widths)]
    knots = np.union1d(path.times, kept)
    knots = knots[np.append(True, np.diff(knots) > 1e-8)]
    widths = Track(kept, widths[times.searchsorted(kept)]).at(knots)
    widths[
        :, np.array(mover.free) & (not scenario.safety.filters or np.arange(len(mover.free)) > 1)
    ] = math.inf
    return Tube(path.signature, knots, path.centers(knots), path.velocities_at(knots), widths)


def _times(mover: Mover, around: Surroundings) -> Array:
    """Return instants that follow every motion that matters, and the holds' ends."""
    path, scenario = around.paths[mover.name], mover.scenario
    begin, end = float(path.times[0]), max(float(path.times[-1]), scenario.duration)
    tracks = [(Track(path.times, path.points), 0.12 * mover.unit)]
    for name in {name for _, hold in around.holds for name in hold.set.agents} - {mover.name}:
        world = next(world for world, _ in around.holds if name in world.space.spans)
        if other := around.paths.get(name):
            unit = world.space.unit[world.space.spans[name]]
            tracks.append((Track(other.times, other.points), 0.12 * unit))
    ends = np.clip([time for _, h in around.holds for time in (h.begin, h.end)], begin, end)
    slopes = ends[:, None] + mover.response * np.array([-8, -4, -2, -1, 0, 1, 2, 4])
    times = np.union1d(instants(tracks, begin, end, 4000), np.clip(slopes, begin, end))
    if around.near:
        step = (scenario.safety.separation or 0.0) / margins_of(scenario, mover.name).speed / 8
        times = subdivided(times, np.diff(times) / max(step, end / 5000))
    return np.asarray(times[np.append(True, np.diff(times) > 1e-9)])


def _among_bodies(mover: Mover, around: Surroundings, times: Array, centers: Array) -> Array:
    """Return the room that the floor leaves, and a share of the gaps to other robots.

    Part of each gap is left over: for the filter to stop in, and for a repair to pass through.
    """
    scenario, room = mover.scenario, np.full(len(times), math.inf)
    if not scenario.safety.filters:
        return room
    own, conditions = margins_of(scenario, mover.name), scenario.conditions
    stopping = own.cruise * (
        conditions.delay + own.period + own.lag + own.cruise / own.acceleration / 2
    )
    slip = mover.response * (22 * conditions.heading_noise + 3 * conditions.gain_error)
    fastest = np.hypot(*around.paths[mover.name].velocities[:, :2].T).max()
    provable = 1.5 * (7 * conditions.position_noise + slip * fastest)  # about what the proof needs
    if floor := scenario.safety.floor:
        gap = floor.clearance(centers[:, :2]) - own.body
        room = np.maximum(gap - stopping - own.wall_margin, gap / 2)
        room = np.maximum(room, np.minimum(provable, gap))
    if around.near:
        reach = (scenario.safety.separation or 0.0) + stopping + 8 * WIDEST * mover.unit[0]
        gap, longest = np.full(len(times), math.inf), _BLOCK * np.diff(times).max(initial=0.0)
        for other in around.near:
            rough = np.hypot(*(other.centers(times[::_BLOCK]) - centers[::_BLOCK])[:, :2].T)
            closing = (own.speed + np.abs(other.velocities[:, :2]).sum(axis=1).max()) * longest
            rows = np.flatnonzero((rough < reach + closing).repeat(_BLOCK)[: len(times)])
            if len(rows):
                at = times[rows]
                distance = np.hypot(*(other.centers(at) - centers[rows])[:, :2].T)
                distance -= other.widths_at(at)[:, 0] if around.taken else 0.0
                gap[rows] = np.minimum(gap[rows], distance)
        gap -= scenario.safety.separation or 0.0
        spare = np.maximum(gap - stopping, gap / 3)
        share = np.minimum(spare / 2, spare / 4 + 2 * mover.error[0])
        room = np.minimum(room, np.maximum(share, np.minimum(provable, gap / 2)))
    return room


def _recoverable(mover: Mover, path: Tube, times: Array, widths: Array) -> Array:
    """Let a tube narrow no faster than the law, and the spare input, bring an agent to its path."""

    def ahead(values: Array, allowance: Array) -> Array:
        return np.asarray(np.minimum.accumulate((values + allowance)[::-1])[::-1] - allowance)

    decay = ((times - times[0]) / (3 * mover.response))[:, None]
    logs = ahead(np.log(widths), decay)
    widths = np.exp(np.minimum.accumulate(logs - 2 * decay) + 2 * decay)
    if mover.robot and mover.cruise < math.inf:
        load = mover.load(times, path.centers(times), path.velocities_at(times))
        spare = np.diff(times) * 0.5 * np.maximum(1 - np.maximum(load[1:], load[:-1]), 0.0)
        speeds = np.minimum([mover.cruise, mover.cruise, mover.top[2]], 1e6)
        widths = ahead(widths, np.append(0.0, spare.cumsum())[:, None] * speeds)
    return np.asarray(widths)


def _overridden(mover: Mover, times: Array, room: Array) -> Array:
    """Apply the agent's `funnel` keys, which count in shares of its last goal's depth."""
    fixed = mover.agent.funnel
    if times[0] or (fixed.rho_max, fixed.r, fixed.gamma_0, fixed.gamma_inf) == (None,) * 4:
        return room
    top = 0.99 if fixed.rho_max is None else within("rho_max", fixed.rho_max, 0.0, 1.0)
    r = 0.0 if fixed.r is None else within("r", fixed.r, 0.0, top)
    final = (
        top - r if fixed.gamma_inf is None else within("gamma_inf", fixed.gamma_inf, 0.0, top - r)
    )
    bounded = np.isfinite(room)
    depth = room[len(times) - 1 - bounded[::-1].argmax(axis=0), np.arange(room.shape[1])]
    room = room * min((1 - top + final) / _USED / 1.1, 1.0)
    if fixed.gamma_0 is not None:
        first = within("gamma_0", fixed.gamma_0, fixed.gamma_inf or 0.0, math.inf)
        room = np.minimum(room, (1 - top + first) * depth)
    return room


def within(name: str, value: float, low: float, high: float) -> float:
    """Return a value that the user fixed, or raise `TaskError` if it is out of its range."""
    if not low < value < high:
        raise TaskError(
            f"the funnel's {name} = {value:g} must lie between {low:.4g} and {high:.4g}",
            "Change it, or leave it to the design.",
        )
    return value
