"""A track: a path that is straight between timed points, as the search builds it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from stl_agc_core.contracts.tube import Tube
from stl_agc_core.formula.syntax import Signature
from stl_agc_core.numerics.arrays import Array


class Track(NamedTuple):
    """Before its first time and after its last, the agent stands still."""

    times: Array
    points: Array

    @classmethod
    def standing(cls, t: float, point: Array) -> Track:
        """Return the track of an agent that has not moved by time t."""
        return cls(np.array([t]), np.array([point], float))

    @classmethod
    def along(cls, tube: Tube) -> Track:
        """Return a tube's path."""
        times = np.union1d(tube.times, (tube.times[1:] + tube.times[:-1]) / 2)
        return cls(times, tube.centers(times))

    @property
    def end(self) -> float:
        """When it reaches its last point."""
        return float(self.times[-1])

    def at(self, times: Array) -> Array:
        """Return one row of states per time."""
        rows = np.empty((len(times), self.points.shape[1]))
        for index, column in enumerate(self.points.T):
            rows[:, index] = np.interp(times, self.times, column)
        return rows

    def then(self, other: Track) -> Track:
        """Return this track until the other begins, and then the other."""
        kept = self.times < other.times[0] - 1e-9
        times = np.concatenate([self.times[kept], other.times])
        return Track(times, np.concatenate([self.points[kept], other.points]))

    def delayed(self, seconds: float) -> Track:
        """Return the same motion, that much later."""
        return Track(self.times + seconds, self.points)

    def thinned(self, tolerance: Array) -> Track:
        """Return the track without the points that it can miss by less than the tolerance."""
        kept = essential(self.times, self.points, np.broadcast_to(tolerance, self.points.shape))
        return Track(self.times[kept], self.points[kept])

    def smoothed(self, signature: Signature, window: float, begin: float, end: float) -> Tube:
        """Return the track's moving average, whose velocity is continuous, as a tube of no width.

        It stays in any convex set that the track keeps to for half a window before and after.
        """
        inner = np.concatenate([self.times - window / 2, self.times + window / 2])
        end = max(end, begin + 1e-3, float(inner.max()))
        times = np.unique(np.concatenate([[begin, end], inner[inner > begin]]).round(9))
        velocities = (self.at(times + window / 2) - self.at(times - window / 2)) / window
        velocities[np.abs(velocities) <= 2e-9 / window * np.abs(velocities).max(axis=0)] = 0.0
        steps = np.diff(times)[:, None] * (velocities[1:] + velocities[:-1]) / 2
        around = np.linspace(begin - window / 2, begin + window / 2, 33)
        first = self.at(around).mean(axis=0) if velocities[0].any() else self.at(times[:1])[0]
        points = first + np.vstack([0 * first, steps.cumsum(axis=0)])
        return Tube(signature, times, points, velocities, np.full(points.shape, 1e-12))


def essential(times: Array, values: Array, tolerances: Array) -> list[int]:
    """Return the rows between which straight lines stay within the tolerances of all others."""
    kept, spans = {0, len(times) - 1}, [(0, len(times) - 1)]
    while spans:
        first, last = spans.pop()
        if last - first > 1:
            inner = slice(first + 1, last)
            shares = ((times[inner] - times[first]) / (times[last] - times[first]))[:, None]
            misses = np.abs(values[first] + shares * (values[last] - values[first]) - values[inner])
            excess = (misses / tolerances[inner]).max(axis=1)
            if excess.max() > 1:
                worst = first + 1 + int(excess.argmax())
                kept.add(worst)
                spans += [(first, worst), (worst, last)]
    return sorted(kept)


def subdivided(times: Array, pieces: Array) -> Array:
    """Return the times, with each gap between two of them cut into about that many pieces."""
    counts = np.maximum(np.ceil(pieces), 1).astype(int)
    ranks = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    steps = np.repeat(np.diff(times) / counts, counts)
    return np.append(np.repeat(times[:-1], counts) + ranks * steps, times[-1])


def instants(tracks: list[tuple[Track, Array]], begin: float, end: float, most: int) -> Array:
    """Return times between which no track moves by more than the step that it comes with."""
    inner = np.concatenate([[begin], *(track.times for track, _ in tracks)])
    times = np.unique(np.concatenate([[begin, end], inner[(inner > begin) & (inner < end)]]))
    if len(times) < 2 or not tracks:
        return times
    moves = [np.abs(np.diff(track.at(times), axis=0) / step).max(axis=1) for track, step in tracks]
    pieces = np.maximum.reduce(moves)
    return subdivided(times, pieces * min(1.0, most / (pieces.sum() + 1e-9)))
