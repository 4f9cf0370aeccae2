"""A leg for a base with limited acceleration, through holds that come and go.

It follows many motions at once, each a sequence of constant accelerations, and keeps a spread of
those that meet every hold. That finds ways which need a run-up, such as across stepping stones.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from stl_agc_core.planning.agenda import Hold
from stl_agc_core.planning.aiming import Aim, Errand
from stl_agc_core.planning.pace import Pace
from stl_agc_core.planning.sets import Intersection, Set
from stl_agc_core.planning.track import Track
from stl_agc_core.planning.world import Tracks, World

Plane = NDArray[np.complex128]

_KEPT = 800
_MOST_STEPS = 120
_PUSHES = np.append(0.0, np.exp(2j * np.pi * np.arange(8) / 8))


def with_run_up(
    world: World, pace: Pace, tracks: Tracks, holds: Sequence[Hold], aim: Aim, errand: Errand
) -> Track | None:
    """Return a leg of the world's one robot that ends at rest in the goal, if one is found."""
    ((name, mover),) = world.movers.items()
    assert mover.robot
    now, origin, first = tracks[name].end, world.state(tracks), world.space.spans[name].start
    grip = pace.share * min(mover.robot.max_acceleration, 1e3)
    last = min(errand.latest, now + 2 * world.scenario.duration)
    top = pace.share * min(mover.cruise, grip * (last - now) / 4)
    window, level = mover.window(pace), max(pace.clearance / 2, 3 * world.least)
    step = window * math.ceil(max(top / grip / 4, (last - now) / _MOST_STEPS, 1e-3) / window)
    goal, target = Intersection(errand.goal), complex(*aim.state[0, first : first + 2])
    floor: list[Set] = [world.floors[name]] if name in world.floors else []

    def inside(part: Set, at: Plane, t: float, depth: float) -> NDArray[np.bool_]:
        states = np.repeat(world.state(tracks, t) if world.given else origin, len(at), axis=0)
        states[:, first], states[:, first + 1] = at.real, at.imag
        return part.depth(states) >= depth if len(at) else np.zeros(0, bool)

    at, speed = np.array([complex(*origin[0, first : first + 2])]), np.zeros(1, complex)
    history: list[tuple[Plane, NDArray[np.intp]]] = []
    chance = np.random.default_rng(0)
    for begin in now + step * np.arange(math.floor((last - now) / step)):
        braking = -speed / np.maximum(np.abs(speed), grip * step)
        pushes = grip * np.column_stack([braking, np.tile(_PUSHES, (len(at), 1))])
        ends = speed[:, None] + step * pushes
        ends *= np.minimum(1.0, top / (np.abs(ends) + 1e-300))
        parents, ends = np.repeat(np.arange(len(at)), ends.shape[1]), ends.ravel()
        checks = [
            (part, begin + step * share, level) for part in floor for share in (0.33, 0.67, 1)
        ]
        for hold in holds:
            low, high = max(hold.opens, begin), min(hold.closes, begin + step)
            count = 3 if high - low > step / 2 else 2 if high - low > window else 1
            times = np.linspace(high, low, count, endpoint=low > begin) if low <= high else ()
            checks += [(hold.set, t, min(level, hold.level or level)) for t in times]
        coming = min((h for h in holds if h.opens > begin + step), key=_opening, default=None)
        for part, t, depth in checks:
            since, before = t - begin, speed[parents]
            places = at[parents] + since * (before + since / (2 * step) * (ends - before))
            good = inside(part, places, t, depth)
            parents, ends = parents[good], ends[good]
        places = at[parents] + step * (speed[parents] + ends) / 2
        if coming and len(ends):  # drop what can no longer be steered into the next hold
            left = coming.begin - begin - step
            reach = grip * left * left / 2 / mover.unit[0]
            good = inside(coming.set, places + left * ends, coming.begin, level - reach)
            places, parents, ends = places[good], parents[good], ends[good]
        if not len(ends):
            return None
        resting = np.flatnonzero((np.abs(ends) < 1e-9) & (begin + step >= aim.earliest))
        if len(resting) and (there := inside(goal, places[resting], begin + step, 2 * level)).any():
            best = int(min(resting[there], key=lambda i: abs(places[i] - target)))
            history.append((ends, parents))
            return _track(history, best, now, step, window, origin[0, world.space.spans[name]])
        kept = _spread(places, ends, target, grip * step, step, chance)
        at, speed = places[kept], ends[kept]
        history.append((speed, parents[kept]))
    return None


def _opening(hold: Hold) -> float:
    return hold.opens


def _spread(
    places: Plane,
    speeds: Plane,
    target: complex,
    change: float,
    step: float,
    chance: np.random.Generator,
) -> NDArray[np.intp]:
    """Return motions that differ: those that lead nearest the target, and a few from each place."""
    order = chance.permutation(len(places))
    cells = np.round(places[order] / (0.7 * change * step))
    distinct = np.unique(
        cells + 1e-3 * np.round(speeds[order] / (0.5 * change)), return_index=True
    )[1]
    kept = order[distinct]
    if len(kept) <= _KEPT:
        return kept
    _, cell, crowd = np.unique(cells[distinct], return_inverse=True, return_counts=True)
    rarity = (
        chance.random(len(kept)) * crowd[cell] / (0.3 + np.abs(speeds[kept]) / (4 * change)) ** 2
    )
    stops = places[kept] + speeds[kept] * np.abs(speeds[kept]) * step / (2 * change)
    rarity[np.abs(stops - target).argsort()[: _KEPT // 8]] = 0.0
    return np.asarray(kept[rarity.argsort()[:_KEPT]])


def _track(
    history: list[tuple[Plane, NDArray[np.intp]]],
    index: int,
    now: float,
    step: float,
    window: float,
    start: NDArray[np.float64],
) -> Track:
    speeds = []
    for ends, parents in reversed(history):
        speeds.append(ends[index])
        index = int(parents[index])
    times = window * np.arange(round(len(speeds) * step / window) + 1)
    rates = np.interp(times, step * np.arange(len(speeds) + 1), [0j, *speeds[::-1]])
    moved = np.append(0, (window * (rates[1:] + rates[:-1]) / 2).cumsum())
    return Track(now + times, start + np.column_stack([moved.real, moved.imag, 0 * times]))
