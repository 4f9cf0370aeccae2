"""The sampled law's observer: where the agent is now, and what drift acts on it.

An odometer z integrates the velocity that the model expects of the commands. What a pose adds to
the odometer's reading at the instant when the pose was taken is an offset b, and the rate of b is
the drift d: coupling, slip, and all else that the model lacks. A critically damped filter follows
both, and the estimate for now is z + b + d * age. So delay costs no stability, and lost poses need
no special case.
"""

from __future__ import annotations

from typing import NamedTuple

from stl_agc_core.formula.values import wrap
from stl_agc_core.models import Model
from stl_agc_core.models.base import Vector
from stl_agc_core.numerics.kernel import Value, clip, traced


class Odometer(NamedTuple):
    """z at one tick, and its rate until the next."""

    time: Value
    reading: Vector
    rate: Vector

    def at(self, t: Value) -> list[Value]:
        """Return z at a time near that tick."""
        return [z + (t - self.time) * v for z, v in zip(self.reading, self.rate, strict=True)]


class Measurement(NamedTuple):
    """A pose, if one came."""

    fresh: Value
    """1 if it is new, and 0 if none came."""
    time: Value
    """When it was taken."""
    pose: Vector
    odometer: Odometer
    """Of the last tick before that time."""


class Belief(NamedTuple):
    """b and d, as of the newest pose."""

    time: Value
    offset: Vector
    drift: Vector

    def estimate(self, t: Value, odometer: Odometer) -> list[Value]:
        """Return the state at t: z + b + d * age."""
        parts = zip(odometer.at(t), self.offset, self.drift, strict=True)
        return [z + b + d * (t - self.time) for z, b, d in parts]


class Gate(NamedTuple):
    """Per state, a surprise beyond `size + growth * seconds` is a push."""

    size: Vector
    growth: Vector


def updated(belief: Belief, seen: Measurement, gate: Gate, model: Model, response: float) -> Belief:
    """Return the belief after a measurement.

    A push moves the offset at once, and teaches the drift no more than the gate does.
    """
    gap = seen.fresh * traced.maximum(seen.time - belief.time, 0.0)
    kept = traced.exp(gap * (-1 / response))
    offset_gain = 1 - kept * kept
    drift_gain = (1 - kept) * (1 - kept) / traced.maximum(gap, 1e-9)
    offsets, drifts = [], []
    for index, then in enumerate(seen.odometer.at(seen.time)):
        expected = belief.offset[index] + belief.drift[index] * gap
        surprise = seen.pose[index] - then - expected
        surprise = seen.fresh * (wrap(surprise, 0.0, traced) if index in model.angles else surprise)
        most = gate.size[index] + gate.growth[index] * gap
        offsets.append(expected + traced.where(abs(surprise) > most, 1.0, offset_gain) * surprise)
        drifts.append(belief.drift[index] + drift_gain * clip(surprise, -most, most))
    return Belief(belief.time + gap, offsets, drifts)
