"""Boxes that together hold all of a set of states, and bounds on distances between such sets."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from stl_agc_core.formula.parts import agents_in
from stl_agc_core.formula.syntax import Formula
from stl_agc_core.formula.values import wrap
from stl_agc_core.geometry.floor import Floor
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.proof.enclosure import FREE, Box, Cells, Flags
from stl_agc_core.scenario.spec import Scenario

EVERYWHERE = 1e8
_MOST_BOXES = 1200
_FINEST = 1e-6


class Cover(NamedTuple):
    """One row per box, and one column per state of a group."""

    middle: Array
    half: Array

    @classmethod
    def point(cls, values: Sequence[float]) -> Cover:
        """Return the cover of one point."""
        return cls(np.array([values], float), np.zeros((1, len(values))))

    @property
    def is_empty(self) -> bool:
        """Whether the set surely has no state."""
        return not len(self.middle)

    @property
    def hull(self) -> tuple[Array, Array]:
        """The least and the greatest value of each state."""
        low, high = self.middle - self.half, self.middle + self.half
        return low.min(axis=0, initial=math.inf), high.max(axis=0, initial=-math.inf)

    def nearest(self, other: Cover, angle: bool = False) -> float:
        """Return a distance that no two points of the sets fall below."""
        if self.is_empty or other.is_empty:
            return math.inf
        if angle:
            return float(self._gaps(other, angle).min())
        ours, theirs = self._gaps(other._whole)[:, 0], other._gaps(self._whole)[:, 0]
        some = self._rows(ours == ours.min())._rows(slice(1))._gaps(other).min()
        return float(self._rows(ours <= some)._gaps(other._rows(theirs <= some)).min(initial=some))

    def support(self, way: Array) -> float:
        """Return how far the set reaches along a direction."""
        return float((self.middle @ way + self.half @ np.abs(way)).max(initial=-math.inf))

    def farthest(self, other: Cover) -> float:
        """Return a distance that no two points of two sets in the plane pass."""
        turns = np.linspace(0.0, math.tau, 180, endpoint=False)
        ways = np.array([np.cos(turns), np.sin(turns)])
        ours = (self.middle @ ways + self.half @ np.abs(ways)).max(axis=0)
        theirs = (other.half @ np.abs(ways) - other.middle @ ways).max(axis=0)
        return float((ours + theirs).max()) / math.cos(math.pi / 180)

    @property
    def _whole(self) -> Cover:
        low, high = self.hull
        return Cover((low + high)[None] / 2, (high - low)[None] / 2)

    def _rows(self, rows: Flags | slice) -> Cover:
        return Cover(self.middle[rows], self.half[rows])

    def _gaps(self, other: Cover, angle: bool = False) -> Array:
        squares = np.zeros((len(self.middle), len(other.middle)))
        for column in range(self.middle.shape[1]):
            offsets = self.middle[:, column, None] - other.middle[:, column]
            gaps = np.abs(wrap(offsets) if angle else offsets) - other.half[:, column]
            squares += np.square(np.maximum(gaps - self.half[:, column, None], 0.0))
        return np.sqrt(squares)


class Section(NamedTuple):
    """Some of one agent's states, with all else free or within what is `known` of it."""

    scenario: Scenario
    name: str
    group: tuple[int, ...]
    known: Mapping[str, Box]

    def truth(self, formula: Formula, boxes: Cover) -> tuple[Flags, Flags]:
        """Return in which boxes a set of states is true throughout, and in which it is false."""
        agents = self.scenario.agents
        signatures = {n: agents[n or self.name].model.signature for n in agents_in(formula)}
        signatures[self.name] = agents[self.name].model.signature
        placed: dict[str | None, Box] = {}
        for name, signature in signatures.items():
            zeros = np.zeros((1, len(signature.states)))
            placed[name] = self.known.get(name or self.name, Box(zeros, zeros + FREE, zeros))
        own = Box(*(np.repeat(part, len(boxes.middle), axis=0) for part in placed[self.name]))
        own.middle[:, self.group], own.half[:, self.group] = boxes
        own.width[:, self.group] = 0.0
        return Cells(signatures, {**placed, self.name: own}, len(boxes.middle)).truth(formula)

    def cover(
        self,
        formula: Formula,
        reach: float = EVERYWHERE,
        floor: Floor | None = None,
        body: float = 0.0,
    ) -> Cover:
        """Return boxes that hold the set's states within `reach` of the start and off the floor."""
        start = [self.scenario.agents[self.name].start[index] for index in self.group]
        corners = np.array(list(itertools.product((-0.5, 0.5), repeat=len(start))))
        boxes, inside = Cover(np.array([start]), np.full((1, len(start)), reach)), []
        while True:
            true, false = self.truth(formula, boxes)
            if floor:
                gap, radius = floor.clearance(boxes.middle) - body, np.hypot(*boxes.half.T)
                true, false = true & (gap >= radius), false | (gap < -radius)
            inside.append(Cover(boxes.middle[true], boxes.half[true]))
            middle, half = boxes.middle[~(true | false)], boxes.half[~(true | false)]
            if not 0 < len(middle) * len(corners) <= _MOST_BOXES or half.max() < _FINEST:
                return Cover(*map(np.vstack, zip(*inside, (middle, half), strict=True)))
            middle = (middle[:, None] + corners * half[:, None]).reshape(-1, len(start))
            boxes = Cover(middle, np.repeat(half / 2, len(corners), axis=0))
