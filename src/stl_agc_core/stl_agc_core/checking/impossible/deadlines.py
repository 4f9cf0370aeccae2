"""A robot's steps for which, in any order and with any choice, there is not the time."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from stl_agc_core.checking.assessment import Finding, rounded_up
from stl_agc_core.checking.impossible.options import mandatory, options_of
from stl_agc_core.checking.impossible.travel import Travel, Trip
from stl_agc_core.planning.contradictions import Obligation
from stl_agc_core.planning.normal_form import Step, is_keep_out, words_of
from stl_agc_core.planning.tuning import response_time
from stl_agc_core.scenario.spec import Scenario

_MOST_GOALS = 40
_MOST_ORDERS = 5000
"""How many beginnings of an order are kept, before the proof is given up."""
_SHARE = 0.8
"""Of a robot's sure speed, what a remedy counts on."""


class Tour(NamedTuple):
    """Goals in one order, each as early as it can be."""

    late: float
    """By how many seconds the worst of its deadlines is missed."""
    free: float
    """When the robot may leave the last goal."""
    goals: tuple[Obligation, ...]
    trips: tuple[Trip, ...]


def deadline_failures(scenario: Scenario, name: str, steps: Sequence[Step]) -> Iterator[Finding]:
    """Yield the fewest steps that were found to conflict, if any do."""
    goals = [item for option in options_of(steps) for item in option]
    goals += [item for step in steps for option in options_of([step]) for item in option]
    if not goals:
        return
    travel = Travel(scenario, name, mandatory(steps), max(item.latest for item in goals))
    travel.survey(list(dict.fromkeys(goals))[: 4 * _MOST_GOALS])
    for around in (False, True):
        for some in (*([step] for step in steps[: 4 * _MOST_GOALS]), list(steps)):
            if not _missed(travel, some, around):
                continue
            needed = some
            for step in some[:_MOST_GOALS] if some[1:] else ():
                fewer = [other for other in needed if other is not step]
                needed = fewer if _missed(travel, fewer, around) else needed
            yield _finding(travel, needed, _missed(travel, needed, True) or [])
            return


def _missed(travel: Travel, steps: Sequence[Step], around: bool) -> list[Tour] | None:
    """Return the best tour of each option, if all of them are late."""
    tours = []
    for option in options_of(steps):
        goals = [item for item in option if item.latest and not is_keep_out(item.formula)]
        goals += [item for item in option if item.latest and is_keep_out(item.formula)][:2]
        goals += [item for item in option if not item.latest and not is_keep_out(item.formula)]
        goals = sorted(goals, key=lambda item: item.latest)[:_MOST_GOALS]
        if (tour := _least_late(travel, goals, around)) is None:
            return None
        tours.append(tour)
    return tours


def _least_late(travel: Travel, goals: list[Obligation], around: bool) -> Tour | None:
    """Return a tour as late as every order is at the least; None if one may be in time."""
    alone = (_then(travel, Tour(-math.inf, 0.0, (), ()), goal, around) for goal in goals)
    worst = max(alone, key=lambda tour: tour.late, default=None)
    if worst is None or worst.late > 0:
        return worst
    if (tours := _orders(travel, goals, around, 0.0)) is None or tours:
        return None
    allowance = 0.01 * goals[-1].latest + travel.scenario.period
    for _ in range(24):  # it is proved: now find by how much
        if tours := _orders(travel, goals, around, allowance):
            return min(tours, key=lambda tour: tour.late)
        if tours is None:
            break
        allowance *= 2
    return Tour(allowance if tours is None else math.inf, math.inf, tuple(goals), ())


def _orders(
    travel: Travel, goals: list[Obligation], around: bool, allowance: float
) -> list[Tour] | None:
    """Return whole tours that are at most so late, or None if there are too many to tell.

    Of those with the same goals behind them and the same last one, the earliest is enough.
    """
    tours = {(0, -1): Tour(-math.inf, 0.0, (), ())}
    for _ in goals:
        longer: dict[tuple[int, int], Tour] = {}
        for (visited, _last), tour in tours.items():
            left = [k for k in range(len(goals)) if not visited >> k & 1]
            nexts = [_then(travel, tour, goals[k], around) for k in left]
            for k, after in zip(left, nexts, strict=True) if _in_time(nexts, allowance) else ():
                key = (visited | 1 << k, k)
                if key not in longer or after.free < longer[key].free:
                    longer[key] = after
        if len(tours := longer) > _MOST_ORDERS:
            return None
    return list(tours.values())


def _in_time(tours: list[Tour], allowance: float) -> bool:
    return all(tour.late <= allowance for tour in tours)


def _then(travel: Travel, tour: Tour, goal: Obligation, around: bool) -> Tour:
    """Add a goal. A sample holds for a period, so a window may begin that much earlier."""
    period, last = travel.scenario.period, tour.goals[-1] if tour.goals else None
    trip, direct = travel.trip(last, goal, around), travel.trip(None, goal, around)
    leaves = tour.free
    if last and not (trip.metres or trip.radians):  # both may be held at once
        leaves -= max(last.dwell - period, 0.0)
    arrives = max(leaves + trip.seconds, direct.seconds, goal.earliest - period)
    late = max(tour.late, arrives - goal.latest - 1e-9)
    return Tour(
        late, arrives + max(goal.dwell - period, 0.0), (*tour.goals, goal), (*tour.trips, trip)
    )


def _finding(travel: Travel, steps: Sequence[Step], tours: Sequence[Tour]) -> Finding:
    tour, name = min(tours, key=lambda tour: tour.late), travel.name
    named = " and ".join(step.words for step in steps[:6]) + " and more" * bool(steps[6:])
    text = f"{named} {'conflict' if steps[1:] else 'cannot be met'}"
    text += f", whichever of {len(tours)} choices it makes: " if tours[1:] else ": "
    goal = f"`{words_of(tour.goals[-1].formula)}`"
    if tour.late == math.inf:
        text += f"no way that its body fits through leads to {goal}"
        remedy = "Move the goal, or leave a gap that is wider than the robot."
        return Finding(name, "safety", "failure", "proved", text, remedy)
    if not tour.trips:
        text += "in no order is there time to travel between them"
        return Finding(name, "deadline", "failure", "proved", text, "Allow more time.")
    metres, radians = (sum(trip[k] for trip in tour.trips) for k in (0, 1))
    parts = [f"{metres:.3g} m at up to {travel.driving.speed:.3g} m/s"] * bool(metres)
    parts += [f"{math.degrees(radians):.3g} deg at up to {travel.turning.speed:.3g} rad/s"] * bool(
        radians
    )
    way = " and ".join(parts).replace(" at up to inf m/s", "").replace(" at up to inf rad/s", "")
    way += " against its coupling" * travel.pulled
    way += " round what is in the way" * any(trip.detour for trip in tour.trips)
    way += f", from rest at {travel.driving.acceleration:.3g} m/s²" * (
        travel.driving.acceleration < math.inf
    )
    allowed = max(item.latest for item in tour.goals)
    if tour.goals[1:]:
        text += f"in the best order it must cover {way}, and is {tour.late:.3g} s late"
    else:
        text += (
            f"it has {allowed:.3g} s to reach {goal}, and {way} take {allowed + tour.late:.3g} s"
        )
    moving = sum(trip.seconds for trip in tour.trips)
    driving, settling = map(sum, zip(*(_enough(travel, trip) for trip in tour.trips), strict=True))
    more = rounded_up(max(driving + settling - moving, 0.0) + tour.late)
    numbers = {"time_allowed": allowed, "time_needed": allowed + more, "time_short": tour.late}
    remedy = f"Allow {more:g} s more for {'them' if tour.goals[1:] else 'it'}"
    if (spare := moving - tour.late - settling) > 0.2 * allowed:
        numbers["limit_factor"] = rounded_up(driving / spare)
        remedy += f", or raise the input limits {numbers['limit_factor']:g} times"
    return Finding(name, "deadline", "failure", "proved", text, f"{remedy}.", numbers)


def _enough(travel: Travel, trip: Trip) -> tuple[float, float]:
    """Estimate the seconds that our own law drives for a trip, and those that it needs besides."""
    scenario, model = travel.scenario, travel.model
    metres = trip.metres * (1.15 if trip.detour else 1.0)
    wheels = metres / model.sure_speed + trip.radians / model.spin_rate
    driving = max(wheels, trip.radians / model.max_turn_rate, trip.seconds * travel.pulled)
    speeding = max(
        min(limits.speed / limits.acceleration, 2 * math.sqrt(way / limits.acceleration))
        if limits.acceleration < math.inf
        else 0.0
        for limits, way in ((travel.driving, metres), (travel.turning, trip.radians))
    )
    response = response_time(scenario, scenario.agents[travel.name])
    aligning = 0.0 if model.holonomic else math.pi / min(model.spin_rate, model.max_turn_rate)
    return driving / _SHARE, (1.5 * speeding + aligning + 2 * response) * bool(trip.seconds)
