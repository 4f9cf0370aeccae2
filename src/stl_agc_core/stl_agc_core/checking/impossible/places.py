"""Starts and goals where no body can be: in an obstacle, or within another robot's separation."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache

import numpy as np

from stl_agc_core.checking.assessment import Finding, rounded_up
from stl_agc_core.checking.impossible.covers import Cover, Section
from stl_agc_core.geometry.floor import Floor
from stl_agc_core.planning.contradictions import Obligation
from stl_agc_core.planning.normal_form import is_keep_out, words_of
from stl_agc_core.safety.margins import margins_of, robots_of
from stl_agc_core.scenario.spec import Scenario

_ROUNDING = 1e-9


def point(at: Sequence[float]) -> str:
    """Return a position in words."""
    return f"({round(at[0], 3) + 0.0:g}, {round(at[1], 3) + 0.0:g})"


def _failure(name: str, text: str, remedy: str, **numbers: float) -> Finding:
    return Finding(name, "safety", "failure", "proved", text, remedy, numbers)


def _deepest_in(scenario: Scenario, at: Sequence[float]) -> str:
    """Return the name of the thing that is nearest to a point, or that it lies deepest in."""
    safety, (x, y) = scenario.safety, at[:2]
    regions = {shape: name for name, shape in scenario.regions.items()}
    things = []
    for shape in safety.obstacles:
        middle = np.reshape(shape.bounds, (2, 2)).mean(axis=1).tolist()
        things.append((-shape.depth(x, y), regions.get(shape, f"the obstacle at {point(middle)}")))
    if arena := safety.arena:
        gaps = (x - arena.x[0], arena.x[1] - x, y - arena.y[0], arena.y[1] - y)
        sides = (f"the arena's {side} edge" for side in ("left", "right", "bottom", "top"))
        things += zip(gaps, sides, strict=True)
    if safety.map:
        things.append((Floor(map=safety.map).clearance([x, y])[0], "the map's blocked cells"))
    return min(things)[1]


def floor_failures(scenario: Scenario, name: str, owed: Sequence[Obligation]) -> Iterator[Finding]:
    """Yield a start, and each goal, that an obstacle, the map or the arena's edge takes whole."""
    floor, start = scenario.safety.floor, scenario.agents[name].start[:2]
    body, section = margins_of(scenario, name).body, Section(scenario, name, (0, 1), {})
    if (depth := body - float(floor.clearance(start)[0])) > _ROUNDING:
        text = f"at its start its body overlaps {_deepest_in(scenario, start)} by {depth:.3g} m"
        yield _failure(name, text, "Start it further away.", depth=depth)
    for formula in dict.fromkeys(item.formula for item in owed if floor):
        if is_keep_out(formula) or not section.cover(formula, floor=floor, body=body).is_empty:
            continue
        if not (goal := section.cover(formula)).is_empty:
            gaps = floor.clearance(goal.middle)
            depth = max(body - float((gaps + np.hypot(*goal.half.T)).max()), 0.0)
            thing = _deepest_in(scenario, goal.middle[gaps.argmax()].tolist())
            text = f"everywhere in its goal `{words_of(formula)}` its body overlaps {thing}"
            text += f", by {depth:.3g} m or more" * (depth > 0)
            remedy = "Move the goal, or make it larger: the whole body must fit."
            yield _failure(name, text, remedy, depth=depth)


def separation_failures(
    scenario: Scenario, suspects: Sequence[str], owed: Callable[[str], Sequence[Obligation]]
) -> Iterator[Finding]:
    """Yield starts, and goals that cannot be taken in turn, that lie within the separation."""
    separation, robots = scenario.safety.separation or 0.0, robots_of(scenario)

    @cache
    def goals_of(name: str) -> list[tuple[Obligation, Cover]]:
        section = Section(scenario, name, (0, 1), {})
        goals = [item for item in owed(name) if not is_keep_out(item.formula)]
        covers = {formula: section.cover(formula) for formula in {item.formula for item in goals}}
        small = {f for f, c in covers.items() if np.ptp(c.hull, axis=0).max() < 2 * separation}
        return [(item, covers[item.formula]) for item in goals if item.formula in small]

    seen = set()
    for name in suspects if separation else ():
        seen.add(name)
        for other in (other for other in robots if other not in seen):
            apart = math.dist(*(scenario.agents[n].start[:2] for n in (name, other)))
            if apart < separation - _ROUNDING:
                text = f"it starts {apart:.3g} m from {other}, "
                text += f"within the separation of {separation:g} m"
                remedy = f"Move the starts {rounded_up(separation - apart):g} m further apart."
                yield _failure(name, text, remedy, distance=apart, needed=separation)
            elif goals_of(name):
                yield from _shared(scenario, name, other, goals_of(name), goals_of(other))


def _shared(
    scenario: Scenario,
    name: str,
    other: str,
    ours: list[tuple[Obligation, Cover]],
    theirs: list[tuple[Obligation, Cover]],
) -> Iterator[Finding]:
    separation = scenario.safety.separation or 0.0
    for (mine, here), (its, there) in ((a, b) for a in ours for b in theirs):
        if mine.earliest + mine.dwell < its.latest or its.earliest + its.dwell < mine.latest:
            continue
        if np.abs(np.subtract(here.hull, there.hull[::-1])).max() >= separation:
            continue
        if (farthest := here.farthest(there)) < separation:
            fixed = mine.earliest == mine.latest and its.earliest == its.latest
            when = f"at {max(mine.latest, its.latest):g} s" if fixed else "at one time"
            text = (
                f"its goal `{words_of(mine.formula)}` and {other}'s goal `{words_of(its.formula)}` "
                f"overlap: both must hold {when}, but they are at most {farthest:.3g} m apart, "
                f"within the separation of {separation:g} m"
            )
            more = rounded_up(1.2 * separation - here.nearest(there))
            remedy = f"Move the goals {more:g} m further apart, or give them different times."
            yield _failure(name, text, remedy, distance=farthest, needed=separation)
            return
