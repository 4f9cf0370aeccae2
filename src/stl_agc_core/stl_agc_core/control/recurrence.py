"""A law's step as a pure function of flat vectors, which the batch loop can print as C."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from stl_agc_core.models.base import Vector
from stl_agc_core.numerics.kernel import Value


class Transition(NamedTuple):
    """What one step gives."""

    input: Vector
    memory: Vector
    room: Value
    """Where this is not positive the step does not count, and Python must take that tick."""


class Recurrence(NamedTuple):
    """For a loop in which every pose is fresh and none is late."""

    step: Callable[[Value, Vector, Vector, Vector], Transition]
    """Of the time, the pose, `fixed` and `memory`."""
    fixed: Vector
    memory: Vector
