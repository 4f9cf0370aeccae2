"""How long the inputs need to take an agent from one state to another."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from stl_agc_core.models import Model
from stl_agc_core.models.base import Vector
from stl_agc_core.numerics.kernel import Value, compile_kernel

NEVER = 1e9
"""Seconds that stand for a journey which the inputs cannot make at all."""

_STATIONS = (0.1, 0.3, 0.5, 0.7, 0.9)


@lru_cache(maxsize=256)
def demand_of(model: Model) -> Callable[..., Any]:
    """Return a kernel of (state, direction, speed, pull).

    It gives the input that moves the agent at `speed * direction` against f(x) and the coupling's
    pull, and the share of the limits which that input uses.
    """

    def demand(state: Vector, direction: Vector, speed: Value, pull: Vector) -> Any:
        parts = zip(direction, model.drift(state), pull, strict=True)
        inputs = model.input_for(state, [speed * d - f - h for d, f, h in parts])
        return inputs, model.load(inputs)

    size = len(model.states)
    return compile_kernel(demand, size, size, None, size)


def travel_time(
    model: Model,
    origin: Sequence[float],
    target: Sequence[float],
    pull_at: Callable[[Sequence[float], float], Sequence[float]],
) -> float:
    """Return the seconds for the straight line between two states, with the inputs at their limits.

    `pull_at(state, progress)` is the coupling expected on the way, for progress from 0 to 1.
    """
    demand = demand_of(model)
    way = [end - start for start, end in zip(origin, target, strict=True)]
    seconds = 0.0
    for progress in _STATIONS:
        state = [start + progress * step for start, step in zip(origin, way, strict=True)]
        pull = pull_at(state, progress)
        low, high = -math.log(NEVER), math.log(1e6)
        if demand(state, way, math.exp(high), pull)[1] <= 1:
            continue
        for _ in range(14):  # bisection on the logarithm of the speed, in ways per second
            middle = (low + high) / 2
            if demand(state, way, math.exp(middle), pull)[1] <= 1:
                low = middle
            else:
                high = middle
        seconds += math.exp(-low) / len(_STATIONS)
    return seconds


def with_inertia(cruising: float, inertia: float) -> float:
    """Add the time lost in speeding up at the acceleration limit, and braking at half of it."""
    if cruising * cruising <= 1.5 * inertia:  # it never reaches its top speed
        return 2 * math.sqrt(1.5 * inertia)
    return cruising + 1.5 * inertia / cruising


def flat_out_time(cruising: float, inertia: float, response: float, share: float) -> float:
    """Return the seconds that the sampled law takes, from a flying start, to leave a share to go.

    The speed is the lesser of what the inputs give and what the law's greatest gain asks for.
    """
    left = np.geomspace(1.0, share, 33)
    middles = (left[1:] + left[:-1]) / 2
    slowness = np.maximum(cruising, np.sqrt(response**2 + inertia * middles) / middles)
    return float(-np.diff(left) @ slowness)
