"""The shortest path among discs in a box: A* over their common tangents.

A disc enters the search only once it has blocked a candidate, so a path costs what lies near it.
"""

from __future__ import annotations

import cmath
import heapq
import math
from collections.abc import Callable, Generator, Sequence
from itertools import chain, count
from typing import NamedTuple

_TOUCH = 1e-7
"""Metres by which a path may cut a disc or a wall, so that touching is not blocking."""
_SLICE = 1000
"""Candidates that a search handles before it pauses, so that a control tick stays short."""


class Disc(NamedTuple):
    """A place that a path stays out of."""

    center: complex
    radius: float


class Box(NamedTuple):
    """The rectangle that a path stays in."""

    left: float = -math.inf
    right: float = math.inf
    bottom: float = -math.inf
    top: float = math.inf

    def rooms(self, point: complex) -> tuple[float, float, float, float]:
        """Return the distances to the walls in the order of `OUTWARD`: negative outside."""
        x, y = point.real, point.imag
        return (x - self.left, self.right - x, y - self.bottom, self.top - y)

    def clamp(self, point: complex) -> complex:
        """Return the nearest point of the box."""
        x, y = point.real, point.imag
        return complex(min(max(x, self.left), self.right), min(max(y, self.bottom), self.top))

    def around(self, *points: complex) -> Box:
        """Return the box grown to hold the points."""
        xs, ys = [point.real for point in points], [point.imag for point in points]
        return Box(
            min(self.left, *xs), max(self.right, *xs), min(self.bottom, *ys), max(self.top, *ys)
        )


OUTWARD = (-1 + 0j, 1 + 0j, -1j, 1j)


class Path(NamedTuple):
    """A path's length, and the unit vector along which it sets out."""

    length: float
    heading: complex
    points: tuple[complex, ...] = ()
    """From the start to the end, with each arc as short chords."""


Searching = Generator[None, None, Path | None]
"""A search that pauses now and then, and returns the path or None if there is none."""


class _Stop(NamedTuple):
    """The arrival on a disc's rim. The start and the end are discs of no size."""

    disc: int
    side: int
    """1 with the disc on the left hand, -1 with it on the right."""
    heading: complex
    length: float
    last: _Stop | None = None
    turn: float = 0.0
    """The angle driven along the rim of the last disc."""


def blocker(start: complex, end: complex, discs: Sequence[Disc], extra: float = 0.0) -> int | None:
    """Return the index of a disc, grown by `extra`, that the segment cuts; None if it is free."""
    length = abs(end - start)
    back = (end - start).conjugate() / length if length else 1.0
    for index, (center, radius) in enumerate(discs):
        local = (center - start) * back
        reach = radius + extra - _TOUCH
        if abs(local.imag) < reach and abs(local - min(max(local.real, 0.0), length)) < reach:
            return index
    return None


def search(
    start: complex,
    end: complex,
    discs: Sequence[Disc],
    box: Box,
    toll: Callable[[complex], float] | None = None,
) -> Searching:
    """Look for the shortest path. Discs shrink and the box grows as far as frees both ends.

    `toll` gives a length that counts against setting out along a heading.
    """
    if abs(end - start) < 2 * _TOUCH:
        return Path(0.0, 1 + 0j, (start, end))
    freed = [Disc(at, min(radius, abs(at - start), abs(at - end))) for at, radius in discs]
    return (yield from _Search(start, end, freed, box.around(start, end), toll).run())


def shortest_path(start: complex, end: complex, discs: Sequence[Disc], box: Box) -> Path | None:
    """Return the result of a whole `search`."""
    searching = search(start, end, discs, box)
    while True:
        try:
            next(searching)
        except StopIteration as finished:
            path: Path | None = finished.value
            return path


class _Search:
    def __init__(
        self,
        start: complex,
        end: complex,
        discs: list[Disc],
        box: Box,
        toll: Callable[[complex], float] | None,
    ) -> None:
        self.discs = [*discs, Disc(start, 0.0), Disc(end, 0.0)]
        self.start, self.end = len(discs), len(discs) + 1
        self.box, self.toll = box, toll
        self.targets = [(self.end, 1)]
        self.stops: dict[tuple[int, int], list[_Stop]] = {}
        self.work = 0
        self.barriers: dict[int, list[tuple[complex, int | None]]] = {}
        self.queue: list[tuple[float, int, _Stop, _Stop]] = []
        self.order = count()

    def run(self) -> Searching:
        """Take candidates in the order of their least possible length, and only then test them."""
        self._reach(_Stop(self.start, 1, 1 + 0j, 0.0))
        blocked = set()
        while self.queue:
            self.work += 1
            if self.work > _SLICE:
                self.work = 0
                yield
            _, _, last, stop = heapq.heappop(self.queue)
            edge = (last.disc, last.side, stop.disc, stop.side)
            if edge in blocked or not self._arc_free(last, stop.turn) or self._outdone(stop):
                continue
            leaving, arriving = self._point(last, stop.heading), self._point(stop, stop.heading)
            if not self._line_free(leaving, arriving):
                blocked.add(edge)
            elif stop.disc == self.end:
                return self._path_to(stop)
            else:
                self._reach(stop)
        return None

    def _outdone(self, stop: _Stop) -> bool:
        """Return whether an earlier arrival on this rim gets to the same point no later."""
        radius = self.discs[stop.disc].radius
        for other in self.stops.get((stop.disc, stop.side), ()):
            turn = _turn(other, stop.heading)
            if other.length + radius * turn <= stop.length + 1e-6 and self._arc_free(other, turn):
                return True
        return False

    def _path_to(self, stop: _Stop) -> Path:
        points, length, heading = [], stop.length, stop.heading
        while stop.last:
            last, heading, chords = stop.last, stop.heading, math.ceil(abs(stop.turn) / 0.25) or 1
            back = cmath.rect(1, -last.side * stop.turn / chords)
            points.append(self._point(stop, heading))
            points += [self._point(last, heading * back**step) for step in range(chords)]
            stop = last
        toll = self.toll(heading) if self.toll else 0.0
        return Path(length - toll, heading, tuple(reversed(points)))

    def _point(self, stop: _Stop, heading: complex) -> complex:
        center, radius = self.discs[stop.disc]
        return center - 1j * heading * stop.side * radius

    def _reach(self, stop: _Stop) -> None:
        self.stops.setdefault((stop.disc, stop.side), []).append(stop)
        for disc, side in self.targets:
            self._offer(stop, disc, side)

    def _admit(self, disc: int) -> None:
        if (disc, 1) not in self.targets:
            for side in (1, -1):
                self.targets.append((disc, side))
                for stop in chain.from_iterable(self.stops.values()):
                    self._offer(stop, disc, side)

    def _offer(self, last: _Stop, disc: int, side: int) -> None:
        """Queue the way along the rim of `last`, and on along the tangent to `disc`."""
        self.work += 1
        (here, radius), (there, its_radius) = self.discs[last.disc], self.discs[disc]
        offset, across = there - here, side * its_radius - last.side * radius
        distance = abs(offset)
        if distance < _TOUCH or distance < abs(across) - _TOUCH:
            return
        along = math.sqrt(max(distance * distance - across * across, 0.0))
        heading = offset / complex(along, across)
        heading /= abs(heading)
        turn = _turn(last, heading) if last.last else 0.0
        length = last.length + radius * turn + along
        if self.toll and last.disc == self.start:
            length += self.toll(heading)
        stop = _Stop(disc, side, heading, length, last, turn)
        rest = abs(self.discs[self.end].center - self._point(stop, heading))
        heapq.heappush(self.queue, (length + rest, next(self.order), last, stop))

    def _line_free(self, start: complex, end: complex) -> bool:
        self.work += len(self.discs) // 16
        disc = blocker(start, end, self.discs)
        if disc is not None:
            self._admit(disc)
        return disc is None and min(*self.box.rooms(start), *self.box.rooms(end)) > -_TOUCH

    def _arc_free(self, stop: _Stop, turn: float) -> bool:
        """With both ends free, an arc is blocked only if it passes a barrier's deepest point."""
        if stop.disc == self.start:
            return True
        radial = -1j * stop.heading * stop.side
        for bearing, disc in self._barriers(stop.disc):
            if stop.side * cmath.phase(bearing / radial) % math.tau < turn:
                if disc is not None:
                    self._admit(disc)
                return False
        return True

    def _barriers(self, disc: int) -> list[tuple[complex, int | None]]:
        """Return the bearings of the walls and the discs that cut a disc's rim."""
        if disc not in self.barriers:
            center, radius = self.discs[disc]
            walls = zip(OUTWARD, self.box.rooms(center), strict=True)
            self.barriers[disc] = [(out, None) for out, room in walls if room < radius - _TOUCH]
            self.barriers[disc] += [
                (other - center, index)
                for index, (other, size) in enumerate(self.discs)
                if other != center and abs(abs(other - center) - radius) < size - _TOUCH
            ]
        return self.barriers[disc]


def _turn(stop: _Stop, heading: complex) -> float:
    """Return the angle along a stop's rim to where its tangent has this heading."""
    return (stop.side * cmath.phase(heading / stop.heading) + 1e-6) % math.tau - 1e-6
