"""What an agent still owes, part-way through its plan."""

from __future__ import annotations

import math
from dataclasses import replace

from stl_agc_core.formula.syntax import Predicate
from stl_agc_core.planning.goals import spans_of
from stl_agc_core.planning.planner import Planner, State
from stl_agc_core.planning.regions import bound_margin
from stl_agc_core.planning.schedule import Stop
from stl_agc_core.planning.visits import Visit


def owed_at(
    planner: Planner, stop: Stop, now: float, state: State, stay: tuple[float, float] | None
) -> tuple[Visit, ...]:
    """Return the visits still to be made. `stay` is the last stretch spent in the stop's goal."""
    served = [made.visit for made in stop.stays]
    owed: list[Visit | None] = []
    for visit in stop.owed:
        if visit not in served or stay is None:
            owed.append(visit)
            continue
        begun = max(stay[0], visit.earliest)
        under_way = not visit.gap and begun <= min(now, visit.latest) and now < begun + visit.dwell
        # A stay that has only just begun may be a passing through, and is cheap to begin anew.
        passing = now - begun < 2 * planner.response and visit.latest > now + 6 * planner.response
        if under_way and not passing and planner.holds(visit.predicates, state):
            owed.append(_rest_of(visit, now, begun + visit.dwell))
        else:
            owed.append(visit.after(*stay))
    for visit, until in stop.kept:
        if until > now and not visit.gap:
            inside = planner.holds(visit.predicates, state)
            owed.append(_rest_of(visit, now, until) if inside else visit)
    return tuple(
        visit.whole if visit.whole and is_missed(planner, visit, now, state) else visit
        for visit in owed
        if visit
    )


def _rest_of(visit: Visit, now: float, until: float) -> Visit:
    whole = visit.whole or visit
    rest = replace(visit, earliest=now, latest=now, dwell=until - now, meanwhile=())
    return replace(rest, whole=whole if whole.latest > now else None)


def is_missed(planner: Planner, visit: Visit, now: float, state: State) -> bool:
    """Return whether no plan can make the visit any more."""
    if visit.latest < now or not planner.holds(visit.meanwhile, state):
        return True
    return visit.latest == now and not planner.holds(visit.predicates, state)


def salvage(
    planner: Planner, visits: tuple[Visit, ...], now: float, state: State
) -> tuple[Visit, ...]:
    """Return what is still worth doing: of a missed visit, whatever remains of its window."""
    kept = []
    for visit in visits:
        end = visit.latest + visit.dwell
        if not is_missed(planner, visit, now, state):
            kept.append(visit)
        elif visit.gap and visit.last > now:
            kept.append(replace(visit, earliest=now, latest=now + visit.gap))
        elif visit.latest > now:
            kept.append(replace(visit, meanwhile=()))
        elif end > now and planner.holds(visit.predicates, state):
            kept.append(_rest_of(visit, now, end))
        elif end > now and (back := now + planner.time_to(visit.predicates, state)) < end:
            kept.append(_rest_of(visit, back, end))
    return tuple(kept)


def return_to(stop: Stop, now: float) -> Visit:
    """Return a visit, with no deadline, to the goal of a stop."""
    return Visit(tuple(p for stay in stop.stays for p in stay.visit.predicates), now, math.inf)


def stand_still(planner: Planner, now: float, state: State) -> Visit:
    """Return a visit to a small box around the state."""
    spans = spans_of(planner.scenario, planner.agent, state)
    bounds = tuple(
        Predicate(bound_margin(name, sign, value + sign * span), text="stay here")
        for name, value, span in zip(planner.agent.model.states, state, spans, strict=True)
        for sign in (1, -1)
    )
    return Visit(bounds, now, math.inf)
