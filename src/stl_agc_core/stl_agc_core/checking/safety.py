"""What `check` says of safety. Only a proved impossibility is a failure."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import cache

import numpy as np
from numpy.typing import NDArray

from stl_agc_core.checking.assessment import Finding
from stl_agc_core.checking.encounters import Encounter, Place, Stay, encounters, places_of
from stl_agc_core.checking.obligations import Obligation, obligations_of
from stl_agc_core.contracts.contract import Contract
from stl_agc_core.contracts.goal import Goal
from stl_agc_core.models import OmniModel
from stl_agc_core.safety.margins import margins_of, robots_of
from stl_agc_core.safety.routes import Floor, floor_of, route_length
from stl_agc_core.safety.tangents import Box
from stl_agc_core.scenario.spec import Scenario

_ROUNDING = 1e-9


def safety_findings(scenario: Scenario, contracts: Mapping[str, Contract]) -> list[Finding]:
    """Return the findings on starts and goals: against each other, the obstacles and the arena."""
    survey = _Survey(scenario, contracts)
    if not survey.margins:
        return []
    findings = list(survey.separation() if scenario.safety.separation else survey.bodies())
    if scenario.safety.obstacles or scenario.safety.arena:
        findings += [found for name in survey.margins for found in survey.floor(name)]
    return [*findings, *survey.allowances()] if scenario.safety.filters else findings


class _Survey:
    def __init__(self, scenario: Scenario, contracts: Mapping[str, Contract]) -> None:
        self.scenario, self.contracts = scenario, contracts
        self.margins = {name: margins_of(scenario, name) for name in robots_of(scenario)}
        self.starts = {
            name: Place(name, complex(*scenario.agents[name].start[:2]), [Stay(0, 0, 0, 0)])
            for name in self.margins
        }
        self.goals = [
            place
            for name, own in self.margins.items()
            for place in places_of(contracts[name], self.starts[name].at, own.cruise)
        ]
        self.obligations = cache(lambda name: obligations_of(scenario, name))

    def _failure(self, name: str, text: str, remedy: str, **numbers: float) -> Finding:
        place = self.scenario.agents[name].task.place
        return Finding(name, "safety", "failure", "proved", text, remedy, numbers, place)

    def _warning(self, name: str | None, text: str, remedy: str, **numbers: float) -> Finding:
        place = self.scenario.agents[name].task.place if name else ""
        return Finding(name, "safety", "warning", "bounded", text, remedy, numbers, place)

    def _touching(self, one: str, other: str) -> float:
        return self.margins[one].body + self.margins[other].body

    def bodies(self) -> Iterator[Finding]:
        """Warn, once for the fleet, if robots that nothing keeps apart would touch."""
        reach = 2 * max(own.body for own in self.margins.values())
        for what, places in (("starts", list(self.starts.values())), ("goals", self.goals)):
            found = min(encounters(places, self._touching, reach), key=_distance, default=None)
            if found:
                one, other = found.place.name, found.other.name
                needed = self._touching(one, other)
                yield self._warning(
                    None,
                    f"real bodies would collide: the {what} of {one} and {other} overlap, as they "
                    f"lie {_distance(found):.3g} m apart and the bodies touch at {needed:.3g} m",
                    f"For real robots, move the {what} apart and set `safety.separation`.",
                    distance=_distance(found),
                    needed=needed,
                )

    def separation(self) -> Iterator[Finding]:
        """Find the starts, and the goals held at one time, that lie within the separation."""
        separation = self.scenario.safety.separation or 0.0

        def kept(one: str, other: str) -> float:
            return separation + self.margins[one].margin(separation, self.margins[other])

        starts = list(self.starts.values())
        for found in _each_pair_once(
            encounters(starts, lambda *_: separation - _ROUNDING, separation)
        ):
            yield self._failure(
                found.place.name,
                f"it starts {_distance(found):.3g} m from {found.other.name}, within the "
                f"separation of {separation:g} m",
                f"Move the starts {separation - _distance(found):.3g} m further apart.",
                distance=_distance(found),
                needed=separation,
            )
        reach = separation + 2 * max(own.margin(separation, own) for own in self.margins.values())
        for found in _each_pair_once(encounters(self.goals, kept, reach)):
            yield self._shared_goal(found, separation, kept(found.place.name, found.other.name))
        largest = sorted(self.margins, key=lambda name: self.margins[name].body)[-2:]
        if len(largest) == 2 and (needed := self._touching(*largest)) > separation + _ROUNDING:
            yield self._warning(
                None,
                f"the separation of {separation:g} m lets real bodies collide: those of "
                f"{largest[0]} and {largest[1]} touch at {needed:.3g} m",
                f"Ask for more than {needed:.3g} m.",
                needed=needed,
            )

    def _shared_goal(self, found: Encounter, separation: float, kept: float) -> Finding:
        name, other, distance = found.place.name, found.other.name, _distance(found)
        remedy = f"Move the goals {kept - distance:.3g} m further apart"
        for mine in self.obligations(name):
            for its in self.obligations(other):
                begin = max(mine.begin, its.begin)
                if begin > min(mine.end, its.end):
                    continue
                farthest = float(np.abs(mine.corners[:, None] - its.corners).max())
                if farthest < separation:
                    return self._failure(
                        name,
                        f"its goal `{mine.words}` and {other}'s goal `{its.words}` overlap: both "
                        f"must hold at {begin:g} s, but they are at most {farthest:.3g} m apart, "
                        f"within the separation of {separation:g} m",
                        f"{remedy}, or give them different times.",
                        distance=farthest,
                        needed=separation,
                    )
        return self._warning(
            name,
            f"its goal at {_point(found.place.at)} and {other}'s overlap at {found.time:.3g} s: "
            f"they lie {distance:.3g} m apart, and the separation keeps {kept:.3g} m",
            f"{remedy}, or give {other} a step that takes it elsewhere at that time.",
            distance=distance,
            needed=kept,
        )

    def floor(self, name: str) -> Iterator[Finding]:
        """Find a start or a goal that an obstacle or the arena's edge takes, or cuts off."""
        floor, origin = floor_of(self.scenario, name, margins=False), self.starts[name].at
        for thing, part in _parts(floor):
            depth = -float(part.clearance(np.array([origin]))[0])
            if depth > _ROUNDING:
                text = f"at its start its body overlaps {thing} by {depth:.3g} m"
                yield self._failure(name, text, "Start it further away.", depth=depth)
        seen: set[tuple[complex, complex]] = set()
        for leg in self.contracts[name].legs:
            aim = complex(*leg.goal.aim[:2])
            if not {(origin, aim), (aim, origin)} & seen:
                points = _probes(leg.goal, floor)
                clearance = floor.clearance(points)
                if clearance.min() < 0 and (aim, aim) not in seen:
                    yield self._covered_goal(
                        name, floor, points[clearance.argmin()], aim, clearance[-1] > 0
                    )
                ends = (origin.real, origin.imag), (aim.real, aim.imag)
                if clearance[-1] > 0 and route_length(self.scenario, name, *ends) == math.inf:
                    yield self._warning(
                        name,
                        f"the obstacles leave its body no way from {_point(origin)} to its goal "
                        f"at {_point(aim)}",
                        "Leave a gap that is wider than the robot and its margins.",
                    )
            seen |= {(origin, aim), (aim, aim)}
            origin = aim

    def _covered_goal(
        self, name: str, floor: Floor, deepest: complex, aim: complex, clear: bool
    ) -> Finding:
        remedy = "Move the goal, or make it larger: the whole body must fit."
        for owed in () if clear else self.obligations(name):
            for thing, part in _parts(floor):
                if (depth := _least_depth(part, owed)) > 0:
                    text = (
                        f"everywhere in its goal `{owed.words}` its body overlaps {thing}, "
                        f"by {depth:.3g} m or more"
                    )
                    return self._failure(name, text, remedy, depth=depth)
        point = np.array([deepest if clear else aim])
        thing, _ = min(_parts(floor), key=lambda item: float(item[1].clearance(point)[0]))
        if clear:
            text = f"part of a goal overlaps {thing}; it heads for {_point(aim)}, which is clear"
            return self._warning(name, text, "")
        text = f"its goal at {_point(aim)} overlaps {thing}, and no clear part of it was found"
        return self._warning(name, text, remedy)

    def allowances(self) -> Iterator[Finding]:
        """State the margin, and any speed limit that the filter sets below a base's own."""
        separation = self.scenario.safety.separation
        margin = max(
            own.margin(separation, own) if separation else own.margin(own.body)
            for own in self.margins.values()
        )
        text = f"the filter keeps up to {1000 * margin:.0f} mm beyond the distances asked for"
        yield Finding(None, "safety", "ok", "bounded", text, numbers={"margin": margin})
        for name, own in self.margins.items():
            model = self.scenario.agents[name].model
            if isinstance(model, OmniModel) and own.cruise < model.sure_speed < math.inf:
                yield self._warning(
                    name,
                    f"safety holds it to {own.speed:.3g} m/s of its {model.sure_speed:.3g} m/s, "
                    "as it would pass too much of the distance to keep before it could react",
                    "Raise the rate or the acceleration, cut the delay, or keep more distance.",
                    speed=own.speed,
                )


def _parts(floor: Floor) -> Iterator[tuple[str, Floor]]:
    """Yield each obstacle and each wall on its own, with its name."""
    for disc in floor.discs:
        yield f"the obstacle at {_point(disc.center)}", Floor([disc], Box())
    for side, edge in floor.box._asdict().items():
        if math.isfinite(edge):
            yield f"the arena's {side} edge", Floor([], Box(**{side: edge}))


def _probes(goal: Goal, floor: Floor) -> NDArray[np.complex128]:
    """Return points of the goal: its edge, any obstacle's centre in it, and last its aim."""
    centers = [at for at, _ in floor.discs if goal.rho((at.real, at.imag, *goal.aim[2:])) > 0]
    rim = goal.outline(points=32) @ np.array([1, 1j])
    return np.array([*rim, *centers, complex(*goal.aim[:2])])


def _least_depth(part: Floor, owed: Obligation) -> float:
    """Return how deep the whole set lies in one convex part. The least is at a corner."""
    return -float(part.clearance(owed.corners).max())


def _each_pair_once(found: Iterator[Encounter]) -> Iterator[Encounter]:
    seen = set()
    for encounter in found:
        pair = frozenset((item.name, item.at) for item in (encounter.place, encounter.other))
        if pair not in seen:
            seen.add(pair)
            yield encounter


def _distance(found: Encounter) -> float:
    return abs(found.place.at - found.other.at)


def _point(at: complex) -> str:
    return f"({round(at.real, 3) + 0.0:g}, {round(at.imag, 3) + 0.0:g})"
