"""In which order, and when, to make a task's visits."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

from stl_agc_core.contracts.goal import Goal
from stl_agc_core.errors import TaskError
from stl_agc_core.planning.visits import Conjunction, Visit

MAX_STOPS = 2000
PACES = (3.0, 2.0, 1.5, 1.2, 1.0, 0.7, 0.3, 0.0)
"""Time allowed over time needed, from comfortable to impossible."""
_DEAD_ENDS = 200


class Trip(NamedTuple):
    """The way from some state into a conjunction of predicates."""

    origin: tuple[float, ...]
    target: tuple[float, ...]
    """The goal's aim, with headings reached the short way."""
    goal: Goal
    remarks: tuple[str, ...]
    to_aim: float
    """Seconds at the input limits."""
    to_edge: float
    inside: bool
    """Whether the origin lies in the goal already."""
    cruising: float
    """What `to_aim` would be with no limit on acceleration."""
    inertia: float
    """The model's, for this way."""


class Stay(NamedTuple):
    """A visit that a stop makes, and until when the agent must remain in its set for that."""

    visit: Visit
    until: float


@dataclass(frozen=True)
class Stop:
    """Set off at `begin`, be inside the goal by `arrive`, and remain there until `until`."""

    begin: float
    arrive: float
    until: float
    trip: Trip
    stays: tuple[Stay, ...]
    pace: float
    """The time allowed for the trip over the time that it needs."""
    owed: tuple[Visit, ...]
    """All the visits still to be made on setting off, this stop's included."""
    kept: tuple[Stay, ...]
    """Earlier stays that last beyond setting off."""


@dataclass(frozen=True)
class Timing:
    """The times, in seconds, that the loop adds to a schedule."""

    response: float
    """The law's time constant."""
    guard: float
    """Kept clear of each window's ends, for the sampling and the delay."""
    share: float
    """Of the time up to a deadline, how much a trip takes when there is plenty."""


class _Node(NamedTuple):
    stops: tuple[Stop, ...]
    owed: tuple[Visit, ...]
    """Includes the recurring visits of the last stop, which are credited on leaving it."""
    kept: tuple[Stay, ...]


class Scheduler:
    """A depth-first search over the order of visits, earliest deadline first."""

    def __init__(
        self, trip: Callable[[tuple[float, ...], Conjunction], Trip], timing: Timing
    ) -> None:
        self._trip, self._timing = trip, timing
        self._contradictions: list[TaskError] = []

    def schedule(
        self,
        visits: tuple[Visit, ...],
        now: float,
        origin: tuple[float, ...],
        paces: tuple[float, ...],
    ) -> tuple[Stop, ...]:
        """Return a schedule that keeps the first possible of these paces, or raise `TaskError`.

        At the last of `PACES`, with which no input can keep up, only a contradiction leaves none.
        """
        for least in paces:
            found = []
            for wanted in (math.inf, *(pace for pace in PACES if pace >= least)):
                stops = self._search(visits, now, origin, least, wanted)
                if stops and (least == PACES[0] or len(stops) == 1):
                    return stops
                found += [stops] if stops else []
            if found:
                return max(found, key=lambda stops: sorted(min(s.pace, PACES[0]) for s in stops))
        if self._contradictions:  # the briefest has the fewest predicates that play no part
            raise min(self._contradictions, key=lambda error: len(error.cause))
        raise TaskError(
            "no order of the task's steps fits their windows",
            "Leave time to travel between steps whose goals do not overlap.",
        )

    def _search(
        self,
        visits: tuple[Visit, ...],
        now: float,
        origin: tuple[float, ...],
        least: float,
        wanted: float,
    ) -> tuple[Stop, ...] | None:
        open_nodes, dead_ends = [iter([_Node((), visits, ())])], 0
        while open_nodes and dead_ends < _DEAD_ENDS + len(open_nodes):
            node = next(open_nodes[-1], None)
            if node is None:
                open_nodes.pop()
                dead_ends += 1
            elif not node.owed:
                return node.stops
            elif len(open_nodes) > MAX_STOPS:
                raise TaskError(
                    f"the task needs more than {MAX_STOPS} stops",
                    "Shorten the recurring visits' window, or allow more time between visits.",
                )
            else:
                open_nodes.append(self._successors(node, now, origin, least, wanted))
        return None

    def _successors(
        self, node: _Node, now: float, origin: tuple[float, ...], least: float, wanted: float
    ) -> Iterator[_Node]:
        last = node.stops[-1] if node.stops else None
        if last:
            now = last.until
        served = [stay.visit for stay in last.stays] if last else []
        visits = list(dict.fromkeys(node.owed))
        departures = sorted({now, *(stay.until for stay in node.kept if stay.until > now)})

        @cache
        def owed_on_leaving(begin: float) -> tuple[list[Visit | None], tuple[Visit, ...]]:
            credited = [self._credit(v, node, begin) if v in served else v for v in visits]
            return credited, tuple(filter(None, credited))

        # Leaving once the last stay is over comes before squeezing a trip in while it lasts.
        for visit in sorted(visits, key=lambda owed: (owed in served, owed.latest)):
            index = visits.index(visit)
            for begin in reversed(departures):
                credited, owed = owed_on_leaving(begin)
                target = credited[index]
                if target is None or any(v.latest < begin for v in owed):
                    if not owed and last:
                        yield _Node((*node.stops[:-1], replace(last, until=begin)), (), ())
                    continue
                kept = tuple(stay for stay in node.kept if stay.until > begin)
                follows = last is not None and begin > node.stops[0].begin
                start = last.trip.target if last and follows else origin
                stop = self._stop(target, owed, kept, begin, start, least, wanted, follows)
                if stop is None:
                    continue
                made = [stay.visit for stay in stop.stays]
                left = tuple(v for v in owed if v not in made or v.gap)
                before = (*node.stops[:-1], replace(last, until=begin)) if last else ()
                if not left:
                    stop = replace(stop, until=max(stay.until for stay in stop.stays))
                yield _Node((*before, stop), left, kept + stop.stays)

    def _credit(self, visit: Visit, node: _Node, leaving: float) -> Visit | None:
        last = node.stops[-1]
        until = max(leaving, *(stay.until for stay in last.stays if stay.visit == visit))
        return visit.after(min(last.arrive, visit.latest), until - self._timing.guard)

    def _stop(
        self,
        visit: Visit,
        owed: tuple[Visit, ...],
        kept: tuple[Stay, ...],
        begin: float,
        origin: tuple[float, ...],
        least: float,
        wanted: float,
        follows: bool,
    ) -> Stop | None:
        """Return the next stop, or None if it cannot be made at the least pace."""
        timing = self._timing
        due = (visit.earliest, visit.latest)  # visits fixed to one instant make one stop
        together = [v for v in owed if v == visit or (v.earliest, v.latest) == due == due[::-1]]
        sets = (
            *(v.predicates for v in together),
            *(v.meanwhile for v in owed),
            *(stay.visit.predicates for stay in kept),
        )
        try:
            trip = self._trip(origin, tuple(dict.fromkeys(p for group in sets for p in group)))
        except TaskError as error:
            self._contradictions.append(error)
            return None
        deadline = max(begin, visit.latest - timing.guard)
        if deadline == begin and not (trip.inside and not follows) and visit.latest == begin:
            return None
        if deadline == begin and not trip.inside:
            deadline = visit.latest
        needed = 0.0 if trip.inside else trip.to_edge + timing.response
        if deadline - begin < least * needed:
            return None
        arrive = begin + min(wanted, PACES[0]) * (trip.to_aim + 2 * timing.response)
        if wanted == math.inf and deadline < math.inf:
            arrive = max(arrive, visit.earliest, begin + timing.share * (deadline - begin))
        elif wanted < PACES[1]:
            arrive = begin + max(wanted, 0.01) * needed
        arrive = min(arrive, deadline)
        stays = tuple(Stay(v, self._stay_until(v, arrive, trip, owed)) for v in together)
        until = arrive + (timing.guard if arrive > begin or follows else 0.0)
        pace = (arrive - begin) / needed if needed else math.inf
        return Stop(begin, arrive, until, trip, stays, pace, owed, kept)

    def _stay_until(
        self, visit: Visit, arrive: float, trip: Trip, owed: tuple[Visit, ...]
    ) -> float:
        start = max(arrive, visit.earliest)
        if visit.gap and len(owed) == 1:  # nothing else calls, so one stay makes all the visits
            start = max(start, visit.last)
        elif visit.gap and trip.inside:
            start = max(start, min(visit.last, start + visit.gap / 4))
        return start + visit.dwell + self._timing.guard
