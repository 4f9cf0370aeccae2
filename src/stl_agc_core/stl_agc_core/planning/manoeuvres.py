"""Routes for where each robot's shortest one will not do: in formation, and lined up for a goal."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from stl_agc_core.numerics.arrays import Array
from stl_agc_core.planning.routes import Route, Router
from stl_agc_core.planning.sets import Set
from stl_agc_core.planning.world import World

_RUNS = (0.4, 0.8, 1.5, 3.0)
"""Metres of a straight run out of a start, or into a goal."""
_TACKS = (0.2, 0.5, 0.9)
"""Radians off the heading, for a way out and back."""


class _Carried(Set):
    """The leader's places at which a follower, who keeps its offset, is inside a set."""

    def __init__(self, part: Set, leader: slice, follower: slice, ends: Array) -> None:
        super().__init__(part.space, np.eye(part.space.size)[leader.start])
        self._part, self._spans, self._ends = part, (leader, follower), ends

    def depth(self, states: Array) -> Array:
        return self._part.depth(_followed(states, *self._spans, self._ends))

    def push(self, states: Array, levels: Array, movable: Array) -> None:
        """Leave the states: a route in the plane is found without pushing."""


def _followed(states: Array, leader: slice, follower: slice, ends: Array) -> Array:
    """Return the states with the follower placed. Its offset changes evenly from end to end."""
    places, (start, end) = states[:, leader][:, :2], ends[:, leader][:, :2]
    way = end - start
    shares = np.clip((places - start) @ way / (way @ way + 1e-300), 0.0, 1.0)[:, None]
    own = ends[0, follower] + shares * (ends[1, follower] - ends[0, follower])
    own[:, :2] += places - start - shares * way
    placed = states.copy()
    placed[:, follower] = own
    return placed


def in_formation(
    world: World, group: Sequence[str], sets: Sequence[Set], ends: Array, levels: Sequence[float]
) -> Iterator[dict[str, Route]]:
    """Yield routes on which robots go round everything together, as one body."""
    spans, parts = world.space.spans, [part for whole in sets for part in whole.parts]
    leader = max(group, key=lambda name: np.abs(np.diff(ends[:, spans[name]][:, :2], axis=0)).sum())
    clear: list[Set] = []
    for name in group:
        own = [part for part in (*parts, world.floors.get(name)) if part and part.agents == {name}]
        clear += [
            p if name == leader else _Carried(p, spans[leader], spans[name], ends) for p in own
        ]
    mask = world.space.mask([leader])
    alone = np.vstack([ends[0], np.where(mask > 0, ends[1], ends[0])])
    if (route := Router().route(clear, alone, mask, levels)) and len(route.points) > 2:
        points = route.points
        for name in (name for name in group if name != leader):
            points = _followed(points, spans[leader], spans[name], ends)
        yield dict.fromkeys(group, Route(points, route.level))


def lined_up(
    world: World, name: str, sets: Sequence[Set], ends: Array, levels: Sequence[float]
) -> Iterator[dict[str, Route]]:
    """Yield routes for a base that cannot move sideways, and must mind its heading on the way."""
    first, mask = world.space.spans[name].start, world.space.mask([name])
    start, end = (complex(x, y) for x, y in ends[:, first : first + 2].tolist())
    leaving, facing = np.exp(1j * ends[:, first + 2])
    ins = [end + sign * run * facing for run in _RUNS for sign in (-1, 1)]
    outs = [start + sign * run * leaving for run in _RUNS for sign in (-1, 1)]
    tacks = []
    for angle in (sign * tack for tack in _TACKS for sign in (-1, 1)):
        out, back = leaving * np.exp(1j * angle), facing * np.exp(-1j * angle)
        if abs((out / back).imag) > 0.1:
            tacks.append(start + out * ((end - start) / back).imag / (out / back).imag)
    ways: list[tuple[complex, ...]] = [(start, via, end) for via in (*ins, *outs, *tacks)]
    ways += [(start, out, into, end) for out, into in itertools.product(outs[2:4], ins[2:6])]
    clear = [*sets, *filter(None, [world.floors.get(name)])]
    for way in sorted(ways, key=lambda way: np.abs(np.diff(way)).sum()):
        points = np.linspace(ends[0], ends[1], len(way))
        points[:, first], points[:, first + 1] = np.real(way), np.imag(way)
        if all(part.depth(points[1:-1]).min() > levels[-1] for part in clear):
            pairs = map(np.array, itertools.pairwise(points))
            parts = [world.router.route(clear, pair, mask, levels) for pair in pairs]
            if None not in parts:
                rows = np.vstack([points[:1], *(part.points[1:] for part in parts if part)])
                yield {name: Route(rows, levels[-1])}
