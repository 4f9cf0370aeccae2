"""Times for the points of a route, within the limits on speed and on acceleration."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from stl_agc_core.numerics.arrays import Array
from stl_agc_core.planning.mover import NEVER, Mover
from stl_agc_core.planning.pace import Pace
from stl_agc_core.planning.track import Track, subdivided

_CRAWL = 0.25
"""The share of its speed below which an agent is not slowed for ease."""
_SLOWEST_ROBOT = 0.1
"""In units per second: the same for a robot without limits."""


def timed(
    mover: Mover, route: Array, t: float, pace: Pace, budget: float, cut: float
) -> Track | None:
    """Return the route as a track from time t, or None if the inputs cannot drive it.

    The leg may take `budget` seconds, and a bend may be cut by `cut` units.
    """
    route = route[np.append(True, np.abs(np.diff(route, axis=0) / mover.unit).max(axis=1) > 1e-9)]
    if len(route) < 2:
        return Track.standing(t, route[0])
    if not mover.robot or (mover.pulled and not pace.ease):  # its top speed may change on the way
        shares = np.arange(len(route), dtype=float)
        route = Track(shares, route).at(subdivided(shares, np.full(len(route) - 1, 8)))
    least = mover.least_times(route, t) / pace.share
    if mover.pulled and least.sum() > budget:
        least = min(least, mover.times_in_tow(route, t, pace.share), key=np.sum)
    if least.max() >= NEVER / 10:
        return None
    lengths = np.linalg.norm(np.diff(route, axis=0) / mover.unit, axis=1)
    if least.sum():
        crawl = _CRAWL / 2 if mover.scenario.conditions.gain_error else _CRAWL
        eased = min(pace.ease * budget, least.sum() * pace.share / crawl)
    else:
        eased = max(pace.ease, 0.25 * pace.calm + 0.02) * budget
        eased = min(eased, lengths.sum() / _SLOWEST_ROBOT) if mover.robot else eased
    eased = max(
        eased, (1 + 2 * pace.calm) * mover.window(pace) * (not pace.glides), mover.scenario.period
    )
    even = lengths / lengths.sum()
    seconds = eased * even if (eased * even >= least).all() else np.maximum(least, 1e-6 * even)
    seconds *= max(1.0, eased / seconds.sum())
    if mover.inert and not pace.glides and mover.model.holonomic:
        return _accelerated(mover, route, seconds, t, pace, cut * mover.unit[0])
    track = Track(t + np.append(0.0, seconds.cumsum()), route)
    return track if mover.robot else track.thinned(1e-6 * mover.unit)


@dataclass
class _Piece:
    """A straight line, or an arc that is driven at one speed. Positions are complex."""

    start: complex
    direction: complex
    length: float
    speed: float
    acceleration: float
    curvature: float = 0.0
    entry: float = 0.0
    exit: float = 0.0

    def profile(self) -> tuple[list[float], list[float]]:
        """Return the seconds of speeding up, cruising and braking, and the speeds between them."""
        if not self.acceleration:
            return [self.length / self.entry], [self.entry]
        a, ends = self.acceleration, self.entry**2 + self.exit**2
        peak = max(min(self.speed, math.sqrt(a * self.length + ends / 2)), self.entry, self.exit)
        cruise = max(self.length - (peak**2 - ends / 2) / a, 0.0) / peak
        return [(peak - self.entry) / a, cruise, (peak - self.exit) / a], [peak, peak, self.exit]

    def at(self, distance: Array) -> Array:
        """Return the positions that far along."""
        if not self.curvature:
            return np.asarray(self.start + self.direction * distance)
        bend = 1j * self.curvature
        return np.asarray(self.start + self.direction * (np.exp(bend * distance) - 1) / bend)


def _accelerated(
    mover: Mover, route: Array, seconds: Array, t: float, pace: Pace, cut: float
) -> Track:
    """Round the bends, and drive them from rest to rest as fast as the pace allows."""
    corners = route[:, 0] + 1j * route[:, 1]
    ways, turn = np.diff(route, axis=0), route[-1, 2] - route[0, 2]
    share = pace.share * (0.8 if turn else 1.0)
    if np.abs(np.diff(corners)).min() < 1e-9:  # a turn on the spot
        inertia = max(float(mover.model.inertia(ways.sum(axis=0).tolist())), 1e-6)
        pieces = [
            _Piece(corners[0], corners[-1] - corners[0], 1, 1 / seconds.sum(), share / inertia)
        ]
    else:
        pieces = [
            _Piece(
                a, (b - a) / abs(b - a), abs(b - a), abs(b - a) / time, share * abs(b - a) / load
            )
            for (a, b), time, way in zip(pairwise(corners), seconds, ways.tolist(), strict=True)
            for load in (max(float(mover.model.inertia(way)), 1e-6),)
        ]
        pieces = _rounded(pieces, cut)
    for before, piece in pairwise(pieces):
        gained = math.sqrt(before.entry**2 + 2 * before.acceleration * before.length)
        piece.entry = min(before.speed, piece.speed, gained)
    following = 0.0
    for piece in reversed(pieces):
        piece.exit = following
        shed = math.sqrt(piece.exit**2 + 2 * piece.acceleration * piece.length)
        piece.entry = following = min(piece.entry, shed)
    profiles = [piece.profile() for piece in pieces]
    knots = np.cumsum([0.0, *(part for parts, _ in profiles for part in parts)])
    speeds = np.array([0.0, *(speed for _, ends in profiles for speed in ends)])
    step = mover.window(pace)
    times = step * np.arange(math.ceil(knots[-1] / step) + 1)
    fine = np.union1d(times, knots)
    rates = np.interp(fine, knots, speeds)
    driven = np.append(0.0, (np.diff(fine) * (rates[1:] + rates[:-1]) / 2).cumsum())
    distance, marks = np.interp(times, fine, driven), np.cumsum([0, *(p.length for p in pieces)])
    positions = np.zeros(len(times), complex)
    for piece, mark in zip(pieces, marks, strict=False):
        reached = distance >= mark
        positions[reached] = piece.at(distance[reached] - mark)
    headings = route[0, 2] + turn * distance / distance[-1]
    points = np.column_stack([positions.real, positions.imag, headings])
    points[-1] = route[-1]
    return Track(t + times, points).thinned(1e-7 * mover.unit)


def _rounded(lines: list[_Piece], cut: float) -> list[_Piece]:
    pieces, lengths = [lines[0]], [line.length for line in lines]
    for index, (before, after) in enumerate(pairwise(lines)):
        angle = float(np.angle(after.direction / before.direction))
        if abs(angle) > 1e-6:
            half = min(abs(angle) / 2, 1.5707)
            speed, grip = (
                min(before.speed, after.speed),
                min(before.acceleration, after.acceleration),
            )
            room = 0.48 * min(lengths[index : index + 2])
            radius = min(speed**2 / grip, cut / (1 / math.cos(half) - 1), room / math.tan(half))
            lead = radius * math.tan(half)
            before.length -= lead
            start, bend = after.start - lead * before.direction, math.copysign(1 / radius, angle)
            fastest = math.sqrt(grip * radius)
            pieces.append(_Piece(start, before.direction, 2 * half * radius, fastest, 0.0, bend))
            after.start, after.length = after.start + lead * after.direction, after.length - lead
        pieces.append(after)
    return pieces
