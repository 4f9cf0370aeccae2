"""The sampled law's observer: where the agent is now, and what drift acts on it.

An odometer z integrates the velocity that the model expects of the commands. What a pose adds to
the odometer's reading at the instant when the pose was taken is an offset b, and the rate of b is
the drift d: coupling, slip, and all else that the model lacks. A critically damped filter follows
both, and the estimate for now is z + b + d * age. So delay costs no stability, and lost poses need
no special case.
"""

from __future__ import annotations

from typing import Any

from stl_agc_core.formula.values import wrap
from stl_agc_core.kernel import Value, clip, traced
from stl_agc_core.models import Model
from stl_agc_core.models.base import Vector

Reading = tuple[Value, Vector, Vector]
"""The odometer at one tick: (time, z, the rate of z until the next tick)."""


def odometer_at(t: Value, reading: Reading) -> list[Value]:
    """Return z at a time near the reading's."""
    then, values, rates = reading
    return [value + (t - then) * rate for value, rate in zip(values, rates, strict=True)]


def observe(
    model: Model,
    response: float,
    t: Value,
    sample: tuple[Value, Value, Vector],
    readings: tuple[Reading, Reading],
    belief: tuple[Value, Vector, Vector],
    gates: tuple[Vector, Vector],
) -> Any:
    """Return the estimate for t, the odometer at t, and the new belief.

    `sample` is (1 if fresh else 0, its time, the pose); `readings` are those nearest to that
    time and to t; `belief` is (its time, b, d). A surprise beyond `gates[0] + gates[1] * seconds`
    is a push: it moves the estimate at once, and teaches the drift no more than the gate does.
    """
    fresh, taken, pose = sample
    believed, offsets, drifts = belief
    gap = fresh * traced.maximum(taken - believed, 0.0)
    kept = traced.exp(gap * (-1 / response))
    offset_gain = 1 - kept * kept
    drift_gain = (1 - kept) * (1 - kept) / traced.maximum(gap, 1e-9)
    new_offsets, new_drifts = [], []
    for index, then in enumerate(odometer_at(taken, readings[0])):
        expected = offsets[index] + drifts[index] * gap
        surprise = pose[index] - then - expected
        surprise = fresh * (wrap(surprise, 0.0, traced) if index in model.angles else surprise)
        gate = gates[0][index] + gates[1][index] * gap
        gain = traced.where(abs(surprise) > gate, 1.0, offset_gain)
        new_offsets.append(expected + gain * surprise)
        new_drifts.append(drifts[index] + drift_gain * clip(surprise, -gate, gate))
    now, age = odometer_at(t, readings[1]), t - (believed + gap)
    estimate = [z + b + d * age for z, b, d in zip(now, new_offsets, new_drifts, strict=True)]
    return estimate, now, (believed + gap, new_offsets, new_drifts)
