"""A tube: a timed path, and how far from it the agent may be at each instant."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stl_agc_core.formula.syntax import Signature
from stl_agc_core.formula.values import wrap
from stl_agc_core.numerics.arrays import Array


def is_planar(signature: Signature) -> bool:
    """Return whether the first two states are a position, around which a tube is a disc."""
    return signature.vectors.get("p") == signature.states[:2]


def groups_of(signature: Signature) -> list[list[int]]:
    """Return the sets of states that share one half-width: a position, and each other state."""
    singles = [[index] for index in range(len(signature.states))]
    return [[0, 1], *singles[2:]] if is_planar(signature) else singles


@dataclass(frozen=True, eq=False)
class Tube:
    """Velocities and half-widths are straight between the knots. Beyond the last, all stands still.

    rho = 1 - the greatest (distance from the path / half-width) is 1 on the path and 0 on the edge.
    """

    signature: Signature
    times: Array
    """The knots: at least two, increasing."""
    points: Array
    """One row per knot, and one column per state, like the next two. Headings are unwrapped."""
    velocities: Array
    widths: Array
    """A position's two columns both hold the radius of a disc. Infinite for a free state."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tube) and all(
            np.array_equal(getattr(self, name), getattr(other, name))
            for name in ("times", "points", "velocities", "widths")
        )

    def __hash__(self) -> int:
        return hash((self.times.tobytes(), self.points.tobytes()))

    @property
    def is_sound(self) -> bool:
        """Whether the numbers make a tube, which those from a message need not."""
        shape = (len(self.times), len(self.signature.states))
        return bool(
            len(self.times) > 1
            and self.points.shape == self.velocities.shape == self.widths.shape == shape
            and np.isfinite(self.times.sum() + self.points.sum() + self.velocities.sum())
            and (np.diff(self.times) > 0).all()
            and (self.widths > 0).all()
            and (np.isinf(self.widths) == self.free).all()
        )

    @cached_property
    def free(self) -> Array:
        """For each state, whether the tube leaves it free."""
        return np.asarray(np.isinf(self.widths[0]))

    @cached_property
    def accelerations(self) -> Array:
        """One row per piece between two knots."""
        return np.diff(self.velocities, axis=0) / np.diff(self.times)[:, None]

    def centers(self, times: Array) -> Array:
        """Return the path, one row per time."""
        knots = self.times
        piece = knots[1:-1].searchsorted(times, "right")
        since = (np.minimum(np.maximum(times, knots[0]), knots[-1]) - knots.take(piece))[:, None]
        gained = since / 2 * self.accelerations.take(piece, 0)
        return np.asarray(
            self.points.take(piece, 0) + since * (self.velocities.take(piece, 0) + gained)
        )

    def velocities_at(self, times: Array) -> Array:
        """Return the path's velocity, one row per time."""
        return np.column_stack([np.interp(times, self.times, v, 0, 0) for v in self.velocities.T])

    def widths_at(self, times: Array) -> Array:
        """Return the half-widths, one row per time."""
        return np.column_stack([np.interp(times, self.times, width) for width in self.widths.T])

    def rho_along(self, times: Array, states: Array) -> Array:
        """Return rho at increasing times, given one row of states for each."""
        worst = np.zeros(len(times))
        cuts = times.searchsorted(self.times[[0, self._last_change]])
        for span, still in (
            (slice(0, cuts[1]), False),
            (slice(cuts[1], None), True),  # most of a long run is spent here, so it is kept cheap
        ):
            at = self.times[-1:] if still else times[span]
            errors, widths = states[span] - self.centers(at), self.widths_at(at)
            for first, *second in self._bounded:
                error = errors[:, first]
                if self.signature.states[first] in self.signature.angles:
                    error = wrap(error)
                size = np.hypot(error, errors[:, second[0]]) if second else np.abs(error)
                np.maximum(worst[span], size / widths[:, first], out=worst[span])
        return 1 - worst

    def rho(self, t: float, state: Sequence[float]) -> float:
        """Return rho at one instant."""
        knots, pieces = self._in_floats
        piece = min(max(bisect_right(knots, t) - 1, 0), len(pieces) - 1)
        since = min(max(t, knots[0]), knots[-1]) - knots[piece]
        worst = 0.0
        for angle, width, growth, parts in pieces[piece]:
            errors = [state[i] - x - since * (v + since * a / 2) for i, x, v, a in parts]
            size = abs(math.remainder(errors[0], math.tau)) if angle else math.hypot(*errors)
            worst = max(worst, size / (width + since * growth))
        return 1 - worst

    def offset(self, t: float, x: float, y: float) -> tuple[float, float]:
        """Return how far a position lies from the path of a robot's tube, and the disc's radius."""
        knots, pieces = self._in_floats
        piece = min(max(bisect_right(knots, t) - 1, 0), len(pieces) - 1)
        since = min(max(t, knots[0]), knots[-1]) - knots[piece]
        _, width, growth, ((_, x0, vx, ax), (_, y0, vy, ay)) = pieces[piece][0]
        along, across = x0 + since * (vx + since * ax / 2), y0 + since * (vy + since * ay / 2)
        return math.hypot(x - along, y - across), width + since * growth

    @cached_property
    def _bounded(self) -> list[list[int]]:
        return [group for group in groups_of(self.signature) if not self.free[group[0]]]

    @cached_property
    def _last_change(self) -> int:
        """The knot from which on the tube stays as it is."""
        moving = np.asarray(self.velocities.any(axis=1))
        changes = moving[1:] | moving[:-1] | (self.widths[1:] != self.widths[:-1]).any(axis=1)
        return int(np.flatnonzero(changes)[-1]) + 1 if changes.any() else 0

    @cached_property
    def _in_floats(self) -> tuple[list[float], list[list[_Section]]]:
        knots, widths = self.times.tolist(), self.widths.tolist()
        rows = (self.points.tolist(), self.velocities.tolist(), self.accelerations.tolist())
        return knots, [
            [
                (
                    self.signature.states[group[0]] in self.signature.angles,
                    widths[k][group[0]],
                    (widths[k + 1][group[0]] - widths[k][group[0]]) / (knots[k + 1] - knots[k]),
                    [(i, x[i], v[i], a[i]) for i in group],
                )
                for group in self._bounded
            ]
            for k, (x, v, a) in enumerate(zip(*rows, strict=False))
        ]


_Section = tuple[bool, float, float, list[tuple[int, float, float, float]]]
"""Of one group in one piece: whether it is an angle, the width, its rate, and each state's path."""
