"""Ranges that no input can take coupled agents out of, while they all keep their obligations.

No motion passes the face of a box that moves at least as fast as any state on that face can.
Agents alike share one box, so a ring of a thousand rooms costs as much as two.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from stl_agc_core.checking.impossible.travel import is_moved_by_faults, limits_of
from stl_agc_core.formula.syntax import Binary
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.proof.enclosure import Box, Cells
from stl_agc_core.proof.rates import rates_of
from stl_agc_core.scenario.coupling import links
from stl_agc_core.scenario.spec import Scenario

UNBOUNDED = 1e7
_MOST_KINDS = 24
_STEPS = 200
_MOST_WORK = 3000
"""Steps times kinds, beyond which nothing more is known."""
_OUTWARD = np.array([[-1.0], [1.0]])


class Stretch(NamedTuple):
    """Where the agents of each kind can be during some time: the lows, and then the highs."""

    begin: float
    end: float
    ranges: list[Array]


def as_box(ranges: Array) -> Box:
    """Return ranges, of shape (..., 2, states), as boxes."""
    low, high = (np.atleast_2d(ranges[..., side, :]) for side in (0, 1))
    return Box((low + high) / 2, (high - low) / 2, 0 * low)


class Reach:
    """Some agents, and all that move them."""

    def __init__(self, scenario: Scenario, names: Sequence[str]) -> None:
        self._scenario, agents = scenario, scenario.agents
        waiting, kinds = list(names), dict[Hashable, list[str]]()
        self.kind_of: dict[str, int] = {}
        numbers: dict[Hashable, int] = {}
        while waiting:
            if (agent := agents[waiting.pop()]).name not in self.kind_of:
                others = tuple(agents[name].model.states for name in agent.neighbors)
                named = agent.neighbors if links(scenario, agent) else ()
                key = (
                    agent.model,
                    agent.coupling,
                    agent.start,
                    id(agent.task.formula),
                    others,
                    named,
                )
                kinds.setdefault(key, []).append(agent.name)
                self.kind_of[agent.name] = numbers.setdefault(key, len(numbers))
                waiting += agent.neighbors
        self.kinds = list(kinds.values())
        self.usable = len(kinds) <= _MOST_KINDS and not any(
            is_moved_by_faults(scenario, fault.agent) and fault.agent in self.kind_of
            for fault in scenario.faults
        )
        firsts = [agents[kind[0]] for kind in self.kinds if self.usable]
        self._rates = [rates_of(scenario, agent) for agent in firsts]
        self._sources = [
            [sorted({*column}) for column in zip(*self._neighbor_kinds(kind), strict=True)]
            for kind in self.kinds
        ]

    def _neighbor_kinds(self, kind: list[str]) -> list[list[int]]:
        return [[self.kind_of[n] for n in self._scenario.agents[name].neighbors] for name in kind]

    def speeds(self, kind: int, own: Array, ranges: Sequence[Array]) -> Array:
        """Return the least and greatest rate of each state, for each of some ranges of a kind."""
        scenario, rates = self._scenario, self._rates[kind]
        agent = scenario.agents[self.kinds[kind][0]]
        boxes: dict[str | None, Box] = {None: as_box(own)}
        for name, sources in zip(agent.neighbors, self._sources[kind], strict=True):
            boxes[name] = as_box(_hull([ranges[source] for source in sources]))
        signatures = {n: scenario.agents[n or agent.name].model.signature for n in boxes}
        cells, error = Cells(signatures, boxes, len(own)), scenario.conditions.gain_error
        found = np.array(
            [cells.bounds(Binary("+", *row)) for row in zip(rates.f, rates.h, strict=True)]
        )
        if not rates.g:
            driving, turning = limits_of(scenario, agent.name)
            found += (
                np.array([driving.speed, driving.speed, turning.speed])[:, None, None] * _OUTWARD
            )
        for row, entries in enumerate(rates.g):
            for entry, limits in zip(entries, agent.model.input_limits, strict=True):
                inputs = np.outer([*limits], [1 - error, 1 + error]).ravel()
                gains = np.array(cells.bounds(entry))[:, None]
                driven = np.where(gains == 0, 0.0, gains * inputs[:, None]).reshape(8, -1)
                found[row] += driven.min(axis=0), driven.max(axis=0)
        return np.where(np.isnan(found), math.inf * _OUTWARD, found).transpose(2, 1, 0)

    def stretches(
        self, end: float, confined: Callable[[int, float, float], Array]
    ) -> Iterator[Stretch]:
        """Yield the ranges until `end`. `confined` gives what a kind must keep to for a time."""
        ranges = [np.array([self._scenario.agents[kind[0]].start] * 2) for kind in self.kinds]
        t, step = 0.0, end / _STEPS / 16
        for _ in range(_MOST_WORK // len(ranges)):
            step = min(step, end - t)
            limits = [confined(kind, t, t + step) for kind in range(len(ranges))]
            now = [_within(own, limit) for own, limit in zip(ranges, limits, strict=True)]
            if (advanced := self._advanced(now, limits, step)) is None:
                step /= 2
                continue
            swept, ranges = advanced
            yield Stretch(t, t + step, swept)
            t, step = t + step, min(1.1 * step, end / _STEPS)
            if t >= end - 1e-9:
                return

    def _advanced(
        self, ranges: list[Array], limits: list[Array], step: float
    ) -> tuple[list[Array], list[Array]] | None:
        """Return the ranges during a step and after it, or None if the step is too long.

        Each face is guessed to move by some way, and the guess stands if no state there is faster.
        """
        kinds = range(len(ranges))
        room = [np.abs(limits[k] - ranges[k]) for k in kinds]
        ways = [step * self._outward(k, ranges[k], 0 * room[k], ranges) for k in kinds]
        for _ in range(3):
            ways = [np.minimum(np.maximum(1.2 * ways[k], ways[k]) + 1e-9, room[k]) for k in kinds]
            ways = [np.maximum(ways[k], -np.ptp(ranges[k], axis=0) - UNBOUNDED) for k in kinds]
            swept = [ranges[k] + _OUTWARD * np.maximum(ways[k], 0.0) for k in kinds]
            moves = [step * self._outward(k, ranges[k], ways[k], swept) for k in kinds]
            moves = [np.clip(moves[k], np.minimum(ways[k], 0.0), room[k]) for k in kinds]
            if all((moves[k] <= np.maximum(ways[k], 0.0)).all() for k in kinds):
                return swept, [np.sort(ranges[k] + _OUTWARD * moves[k], axis=0) for k in kinds]
            ways = [np.maximum(ways[k], moves[k]) for k in kinds]
        return None

    def _outward(self, kind: int, own: Array, ways: Array, swept: Sequence[Array]) -> Array:
        """Return how fast states can move outward, from where each face of a box passes."""
        size = own.shape[1]
        faces, ends = (
            np.tile(swept[kind], (2, size, 1, 1)),
            np.sort([own, own + _OUTWARD * ways], 0),
        )
        for side, row in np.ndindex(2, size):
            faces[side, row, :, row] = ends[:, side, row]
        found = self.speeds(kind, faces.reshape(-1, 2, size), swept).reshape(2, size, 2, size)
        return np.asarray(np.einsum("srsr->sr", found) * _OUTWARD)


def _hull(ranges: Sequence[Array]) -> Array:
    return np.array([np.min(ranges, axis=0)[0], np.max(ranges, axis=0)[1]])


def _within(ranges: Array, limit: Array) -> Array:
    return np.asarray(np.clip(ranges, limit[0], limit[1]))
