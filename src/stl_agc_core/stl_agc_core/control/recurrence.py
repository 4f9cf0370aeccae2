"""A law as one pure function, for a loop in which every pose is fresh and none is late."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple


class Recurrence(NamedTuple):
    """`step(t, pose, fixed, memory, rho_of)` gives (inputs, the next memory, room).

    Where `room` is not positive the step does not count, and the law itself must take that tick.
    `fixed` and `memory` are nested sequences of numbers, or of arrays with one lane per agent.
    """

    step: Callable[..., Any]
    fixed: Any
    memory: Any
