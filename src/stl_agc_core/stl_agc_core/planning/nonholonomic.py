"""Tracks for a base that cannot move sideways: it turns on the spot, and drives straight between.

The places of a track stay as they are, so whatever it keeps clear of stays clear. Only its
headings and its times change. Smoothing then rounds each corner a little, which `rolls` bounds.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from stl_agc_core.contracts.tube import Tube
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.planning.mover import Mover
from stl_agc_core.planning.pace import Pace
from stl_agc_core.planning.sets import Set
from stl_agc_core.planning.timing import timed
from stl_agc_core.planning.track import Track, subdivided
from stl_agc_core.planning.tuning import SLIDE

CATCHING_UP = 0.75
"""The share of its pace's speed at which a base plans among things that move."""
_REVERSING = 0.5
"""At the calmest pace, what driving backwards counts for on top, as a share of its time."""


def reads_heading(mover: Mover, sets: Iterable[Set]) -> bool:
    """Return whether the base cannot move sideways, and one of the sets reads its heading."""
    return not mover.model.holonomic and any(
        part.reads[part.space.spans[mover.name].start + 2] for part in sets
    )


def driven(
    mover: Mover, route: Array, t: float, pace: Pace, budget: float, faces: bool
) -> Track | None:
    """Return a route as a track from time t. If it `faces`, it ends at the route's last heading."""
    level = np.column_stack([route[:, :2], np.full(len(route), route[0, 2])])
    track = timed(mover, level, t, pace, budget, 0.0)
    return track and Steering(mover, pace).slowed(track, route[-1, 2] if faces else None)


def rolls(mover: Mover, path: Tube, since: float) -> bool:
    """Return whether a path slides sideways by no more than the law takes out as it goes."""
    times = subdivided(path.times, np.full(len(path.times) - 1, 4))
    times = times[times >= since]
    if mover.model.holonomic or len(times) < 2:
        return True
    heading, (vx, vy, _) = path.centers(times)[:, 2], path.velocities_at(times).T
    sideways = vy * np.cos(heading) - vx * np.sin(heading)
    slid = np.append(0.0, (np.diff(times) * (sideways[1:] + sideways[:-1]) / 2).cumsum())
    recent = slid - np.interp(times - 2 * mover.response, times, slid)
    return bool(np.abs(recent).max() <= 2 * SLIDE)


class Steering:
    """Puts one base's turns into its tracks, at one pace."""

    def __init__(self, mover: Mover, pace: Pace) -> None:
        assert mover.robot
        self._mover, self._pace = mover, pace
        self._window = mover.window(pace._replace(glides=False))
        self._spin = pace.share * min(mover.top[2], 1 / mover.response)
        self._grip = pace.share * mover.robot.max_acceleration
        self._turn_grip = pace.share * mover.robot.max_turn_acceleration

    def corner(self, speed: float) -> float:
        """Return the seconds that a right angle costs. Backing up spares it any greater turn."""
        return self._stop(math.pi / 2, speed) + self._ramp(speed, self._grip)

    def slowed(self, track: Track, facing: float | None) -> Track:
        """Return a track with the time for each turn added, and a last turn to `facing`."""
        return self._steered(track, facing, punctual=False)

    def punctual(self, track: Track, facing: float | None) -> Track:
        """Return the same, but driven faster between the turns, to stay near the track's times."""
        return self._steered(track, facing, punctual=True)

    def _steered(self, track: Track, facing: float | None, punctual: bool) -> Track:
        ways = np.diff(track.points[:, :2], axis=0) @ [1, 1j]
        moves = np.flatnonzero(np.abs(ways) > 1e-9)
        ways, begins, ends = ways[moves], track.times[moves], track.times[moves + 1]
        speeds = np.abs(ways) / (ends - begins)
        reluctance = 0.01 if punctual else 0.01 + _REVERSING * self._pace.calm
        headings = _headings(
            track.points[0, 2], ways.tolist(), facing, reluctance * self._spin * (ends - begins)
        )
        fastest = (1 + self._pace.share) / 2 * self._mover.cruise
        if punctual:
            speeds = np.maximum(speeds, np.minimum(speeds / CATCHING_UP**2, fastest))
        around = np.maximum(np.append(0.0, speeds), np.append(speeds, 0.0))
        stops = [self._stop(*each) for each in zip(np.diff(headings), around, strict=False)]
        times, points = [float(track.times[0])], [track.points[0]]

        def go(until: float, to: Array, grip: float, size: float) -> None:
            start, origin = times[-1], points[-1]
            if until > start + 1e-9:
                for seconds, share in self._profile(until - start, size, grip):
                    times.append(start + seconds)
                    points.append(origin + share * (to - origin))

        def turn(index: int, done: float) -> None:
            """Turn as late as may be: until then, a task may need the heading that it has."""
            angle = abs(headings[index + 1] - headings[index])
            seconds = self._seconds(angle, self._spin, self._turn_grip)
            pause = (stops[index] - seconds) / 2
            go(done - pause - seconds, points[-1], math.inf, 0.0)
            go(done - pause, np.append(points[-1][:2], headings[index + 1]), self._turn_grip, angle)
            go(done, points[-1], math.inf, 0.0)

        for index, (move, length) in enumerate(zip(moves, np.abs(ways), strict=True)):
            turn(index, max(times[-1] + stops[index], begins[index] if punctual else -math.inf))
            arrival = times[-1] + self._seconds(length, speeds[index], self._grip)
            if punctual:  # it gets to a corner as early as it will leave it late
                wait = begins[index + 1] - ends[index] if index + 1 < len(moves) else math.inf
                arrival = max(arrival, ends[index] - max(stops[index + 1] - wait, 0.0) / 2)
            to = np.append(track.points[move + 1, :2], headings[index + 1])
            go(arrival, to, self._grip, length)
        turn(len(moves), times[-1] + stops[-1])
        go(track.end if punctual else -math.inf, points[-1], math.inf, 0.0)
        return Track(np.array(times), np.array(points))

    def _stop(self, angle: float, speed: float) -> float:
        """Return the seconds of a turn, with pauses where smoothing would make the base slide.

        A drive and a turn that overlap for d seconds of the window w slide by v omega d^3 / 24 w.
        """
        window, angle = self._window, abs(angle)
        sweep = speed * min(self._spin, angle / window)
        overlap = (12 * SLIDE * window / sweep) ** (1 / 3) if sweep else window
        return self._seconds(angle, self._spin, self._turn_grip) + 2 * max(window - overlap, 0.0)

    def _ramp(self, speed: float, grip: float) -> float:
        """Return the seconds of speeding up, or none if smoothing alone is gentle enough."""
        return speed / grip if 2 * speed / grip > self._window else 0.0

    def _seconds(self, size: float, speed: float, grip: float) -> float:
        """Return the least time for a drive or a turn, from rest to rest."""
        if size < 1e-9:
            return 0.0
        speed = min(speed, math.sqrt(size * grip))
        return size / speed + self._ramp(speed, grip)

    def _profile(self, seconds: float, size: float, grip: float) -> Iterable[tuple[float, float]]:
        """Return times, and the shares done by then, of a motion from rest to rest."""
        if not size or not self._ramp(size / seconds, grip):
            return [(seconds, 1.0)]
        ramp = (seconds - math.sqrt(max(seconds**2 - 4 * size / grip, 0.0))) / 2
        rising = np.linspace(0.0, ramp, math.ceil(2 * ramp / self._window) + 1)
        shares = rising**2 / (2 * ramp * (seconds - ramp))
        times = np.append(rising, seconds - rising[::-1])
        kept = np.diff(times, prepend=0.0) > 1e-9
        return zip(times[kept], np.append(shares, 1 - shares[::-1])[kept], strict=True)


def _headings(
    first: float, ways: Sequence[complex], facing: float | None, reversing: Array
) -> list[float]:
    """Return the first heading, one per way and the last, for the least turning in all.

    Each way may be driven backwards, which counts as so many radians of `reversing`.
    """
    best = [(0.0, [first])]
    for way, cost in zip(ways, reversing.tolist(), strict=True):
        if abs(way) < SLIDE / 2:  # not worth a turn
            best = [(total, [*chosen, chosen[-1]]) for total, chosen in best]
        else:
            ahead = float(np.angle(way))
            best = [_turned(best, ahead, 0.0), _turned(best, ahead + math.pi, cost)]
    if facing is not None:
        return _turned(best, facing, 0.0)[1]
    chosen = min(best)[1]
    return [*chosen, chosen[-1]]


def _turned(
    options: list[tuple[float, list[float]]], heading: float, cost: float
) -> tuple[float, list[float]]:
    return min(
        (total + abs(turn) + cost, [*chosen, chosen[-1] + turn])
        for total, chosen in options
        for turn in (math.remainder(heading - chosen[-1], math.tau),)
    )
