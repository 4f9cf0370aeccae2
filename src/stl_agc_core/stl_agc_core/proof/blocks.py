"""A mission's ticks in blocks. A bound is one number per block, which holds throughout it."""

from __future__ import annotations

import math

import numpy as np

from stl_agc_core.contracts.tube import Tube, groups_of
from stl_agc_core.numerics.arrays import Array

_MOST_BLOCKS = 1200
_SPANS = np.geomspace(0.04, 1.0, 10)
_TAIL = 1e-3
"""Of a kernel's sum, what is allowed for the part that is cut off."""


class Blocks:
    """Each block runs from its first tick to the first tick of the next."""

    def __init__(self, period: float, ticks: int) -> None:
        self.period, self.size = period, math.ceil((ticks + 1) / _MOST_BLOCKS)
        self.count = math.ceil((ticks + 1) / self.size)
        self.times: Array = np.arange(self.count * self.size, dtype=float) * period
        self.edges = np.arange(self.count + 1) * self.size * period

    def greatest(self, values: Array) -> Array:
        """Return the greatest in each block, of values with one row per tick."""
        return np.asarray(values.reshape(self.count, self.size, *values.shape[1:]).max(axis=1))

    def between(self, knots: Array, values: Array) -> Array:
        """Return the greatest in each block, of values that are convex between knots."""
        at_edges = np.interp(self.edges, knots, values)
        found = np.maximum(at_edges[1:], at_edges[:-1])
        inside = (knots > 0) & (knots < self.edges[-1])
        np.maximum.at(found, self.edges.searchsorted(knots[inside]) - 1, values[inside])
        return np.asarray(found)

    def speeds(self, tube: Tube) -> Array:
        """Return a path's greatest speed in each block, with a row per group of states."""
        return np.array([self.between(tube.times, v) for v in lengths(tube, tube.velocities).T])

    def bends(self, tube: Tube) -> Array:
        """Return how far a path lies from the chord between two ticks, with a row per group."""
        changes = lengths(tube, np.diff(tube.velocities, axis=0, prepend=0.0))
        ticks = np.append(self.times, self.edges[-1])
        totals = [np.interp(ticks, tube.times, total) for total in changes.cumsum(axis=0).T]
        return self.period / 4 * self.greatest(np.diff(totals).T).T

    def recent(self, bound: Array, seconds: float) -> Array:
        """Return a bound on the values of the last so many seconds."""
        found, covered = bound, 0
        steps = min(math.ceil(seconds / self.period / self.size - 1e-9), self.count - 1)
        while covered < steps:
            shift = min(covered + 1, steps - covered)
            later = np.maximum(found[..., shift:], found[..., :-shift])
            found, covered = np.concatenate([found[..., :shift], later], axis=-1), covered + shift
        return found

    def coming(self, bound: Array, seconds: float) -> Array:
        """Return a bound on the values of the next so many seconds."""
        return self.recent(bound[..., ::-1], seconds)[..., ::-1]

    def filtered(self, sums: Array, bound: Array) -> Array:
        """Return bounds on filters' outputs, for an input within a bound.

        `sums` has a row per filter: the sum of its response's sizes from each tick on.
        """
        ticks = np.unique(np.ceil(_SPANS * (sums.shape[1] - 1)).astype(int))
        weights = -np.diff(sums[:, [0, *ticks]], append=0.0)
        weights[:, -1] += _TAIL * sums[:, 0]
        spans, covered = list[Array](), 0
        for steps in np.ceil(ticks / self.size).astype(int).tolist():
            spans.append(
                self.recent(spans[-1] if spans else bound, (steps - covered) * self.edges[1])
            )
            covered = steps
        return np.asarray(weights @ np.array([*spans, np.maximum.accumulate(bound)]))


def lengths(tube: Tube, vectors: Array) -> Array:
    """Return the length of each group of states, for vectors with one column per state."""
    groups = groups_of(tube.signature)
    return np.column_stack([np.sqrt(np.square(vectors[:, group]).sum(axis=1)) for group in groups])
