"""A user's own model, given as expressions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from stl_agc_core.formula.syntax import Expression, Signature
from stl_agc_core.formula.values import value_of
from stl_agc_core.models.base import Model, Vector
from stl_agc_core.numerics.kernel import traced

EACH_NEIGHBOR = "neighbor"
"""In `h`, the agent name that stands for every in-neighbour in turn."""


@dataclass(frozen=True)
class CustomModel(Model):
    """dx/dt = f(x) + g(x) u + h(x, w)."""

    names: tuple[str, ...]
    f: tuple[Expression, ...]
    g: tuple[tuple[Expression, ...], ...]
    h: tuple[Expression, ...] = ()
    """One entry per state, or none. An entry that reads `neighbor.<state>` is summed over the
    in-neighbours; one that names them, as in `tank_2.level`, counts once."""
    limits: tuple[tuple[float, float], ...] = ()

    @property
    def signature(self) -> Signature:
        """The user's names."""
        return Signature(self.names)

    @property
    def input_limits(self) -> tuple[tuple[float, float], ...]:
        """The user's limits, or none."""
        return self.limits or ((-math.inf, math.inf),) * len(self.g[0])

    def drift(self, state: Vector) -> Vector:
        """Return f(x)."""
        return self._values(self.f, state)

    def input_matrix(self, state: Vector) -> Sequence[Vector]:
        """Return g(x)."""
        return [self._values(row, state) for row in self.g]

    def _values(self, expressions: Sequence[Expression], state: Vector) -> Vector:
        own = dict(zip(self.names, state, strict=True))
        return [value_of(entry, lambda read: own[read.name], traced) for entry in expressions]
