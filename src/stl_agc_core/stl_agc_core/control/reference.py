"""What the sampled law follows: its tube and the predicted coupling, cut into polynomial pieces."""

from __future__ import annotations

import math
from bisect import bisect_right
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from stl_agc_core.contracts.tube import Tube
from stl_agc_core.control.structure import Structure
from stl_agc_core.models.base import Vector
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.numerics.kernel import Value
from stl_agc_core.planning.track import subdivided
from stl_agc_core.scenario.coupling import links, pull_on


class Piece(NamedTuple):
    """A stretch between ticks. Its path runs one motor lag ahead, so the motors are on time."""

    begin: Value
    point: Vector
    velocity: Vector
    acceleration: Vector
    widths: Vector
    widening: Vector
    pull: Vector
    """The coupling, with every agent on its path."""
    pull_rate: Vector

    def point_at(self, t: Value) -> list[Value]:
        """Return the path's state."""
        return self._line(self.point, self.velocity_at((t + self.begin) / 2), t)

    def velocity_at(self, t: Value) -> list[Value]:
        """Return the path's velocity."""
        return self._line(self.velocity, self.acceleration, t)

    def widths_at(self, t: Value) -> list[Value]:
        """Return the tube's half-widths."""
        return self._line(self.widths, self.widening, t)

    def pull_at(self, t: Value) -> list[Value]:
        """Return the predicted coupling."""
        return self._line(self.pull, self.pull_rate, t)

    def _line(self, values: Vector, rates: Vector, t: Value) -> list[Value]:
        return [value + (t - self.begin) * rate for value, rate in zip(values, rates, strict=True)]


class Reference(NamedTuple):
    """A tube's pieces, each as a flat vector."""

    begins: list[float]
    pieces: list[tuple[float, ...]]
    moving: list[bool]

    def moves_at(self, t: float) -> bool:
        """Return whether the path is under way."""
        return self.moving[max(bisect_right(self.begins, t + 1e-9), 1) - 1]

    def at(self, t: float) -> tuple[tuple[float, ...], float]:
        """Return the piece in force, and when the next begins."""
        after = max(bisect_right(self.begins, t + 1e-9), 1)
        following = self.begins[after] - 1e-9 if after < len(self.begins) else math.inf
        return self.pieces[after - 1], following


@lru_cache(maxsize=256)
def reference_for(structure: Structure, tube: Tube, neighbors: tuple[Tube, ...]) -> Reference:
    """Return the pieces of a tube, given in order the tubes of in-neighbours that pull at it.

    They begin on ticks and are exact there, so a bend between two ticks leaves no error.
    """
    scenario, agent = structure.scenario, structure.agent
    period, lag = scenario.period, scenario.conditions.motor_lag
    knots = np.unique(np.concatenate([tube.times, *(other.times for other in neighbors)])) - lag
    if links(scenario, agent):  # a user's own coupling may be curved
        knots = subdivided(knots, np.full(len(knots) - 1, 6))
    ticks = np.round(knots / period, 6)
    begins = period * np.unique(np.concatenate([np.floor(ticks), np.ceil(ticks)]))
    ends = np.append(begins[1:], begins[-1] + period)
    spans = (ends - begins)[:, None]
    first, middle, last = (tube.centers(at + lag) for at in (begins, (begins + ends) / 2, ends))
    acceleration = np.where(spans > 1.5 * period, 4 * (first - 2 * middle + last) / spans**2, 0.0)
    velocity = (last - first) / spans - acceleration * spans / 2

    def pull(times: Array) -> Array:
        own = list(tube.centers(times + lag).T)
        placed = dict.fromkeys((agent.name, *agent.neighbors), own)
        placed |= {
            n: list(o.centers(times + lag).T)
            for n, o in zip(agent.neighbors, neighbors, strict=False)
        }
        with np.errstate(all="ignore"):
            rows = pull_on(scenario, agent, placed, np)
        return np.column_stack([np.broadcast_to(row, times.shape) for row in rows])

    widths, later = (np.where(tube.free, 1.0, tube.widths_at(at)) for at in (begins, ends))
    pulls, widening = pull(begins), (later - widths) / spans
    widening[-1] = 0.0
    columns = (
        begins,
        first,
        velocity,
        acceleration,
        widths,
        widening,
        pulls,
        (pull(ends) - pulls) / spans,
    )
    pieces = list(map(tuple, np.column_stack(columns).tolist()))
    return Reference(begins.tolist(), pieces, (np.abs(last - first).max(axis=1) > 1e-9).tolist())
