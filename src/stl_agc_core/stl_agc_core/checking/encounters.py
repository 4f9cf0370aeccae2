"""Which robots are planned to be in one place at one time, in time linear in their number."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

from stl_agc_core.contracts.contract import Contract

_RIVALS = 64
"""How many places of one grid cell are compared. A fuller cell has clashes enough among these."""


class Stay(NamedTuple):
    """A robot's time at one point, in seconds."""

    come: float
    due: float
    done: float
    """The task needs the robot there from `due` until `done`."""
    leave: float


class Place(NamedTuple):
    """A point at which a robot stays, once or often."""

    name: str
    at: complex
    stays: list[Stay]
    """In order of time."""


class Encounter(NamedTuple):
    """`other` is in the way when `place` is needed, first at `time`."""

    place: Place
    other: Place
    time: float


def places_of(contract: Contract, start: complex, speed: float) -> list[Place]:
    """Return the aims of a contract's legs. A robot sets off at once, and stays at the last."""
    stays: dict[complex, list[Stay]] = defaultdict(list)
    leaves = [*(leg.begin for leg in contract.legs[1:]), math.inf]
    for leg, leave in zip(contract.legs, leaves, strict=True):
        aim = complex(*leg.goal.aim[:2])
        come = min(leg.begin + abs(aim - start) / speed, leg.arrive)
        stays[aim].append(Stay(come, leg.arrive, leg.until, leave))
        start = aim
    return [Place(contract.agent, at, times) for at, times in stays.items()]


def encounters(
    places: Sequence[Place], limit: Callable[[str, str], float], reach: float
) -> Iterator[Encounter]:
    """Yield for each place one robot, if any, that is within `limit` <= `reach` when it is due."""

    def cell(at: complex) -> tuple[int, int]:
        return math.floor(at.real / reach), math.floor(at.imag / reach)

    grid: dict[tuple[int, int], list[Place]] = defaultdict(list)
    for place in places:
        grid[cell(place.at)].append(place)
    for place in places:
        x, y = cell(place.at)
        near = (
            other
            for key in product((x, x - 1, x + 1), (y, y - 1, y + 1))
            for other in grid.get(key, [])[:_RIVALS]
            if other.name != place.name and abs(other.at - place.at) < limit(place.name, other.name)
        )
        for other in near:
            time = _first_overlap(place.stays, other.stays)
            if time is not None:
                yield Encounter(place, other, time)
                break


def _first_overlap(needed: Sequence[Stay], taken: Sequence[Stay]) -> float | None:
    index = 0
    for stay in needed:
        while index < len(taken) and taken[index].leave < stay.due:
            index += 1
        if index < len(taken) and taken[index].come <= stay.done:
            return max(stay.due, taken[index].come)
    return None
