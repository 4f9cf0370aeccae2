"""One attempt to plan beside a running loop, for an instant a little ahead."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Generic, TypeVar

from stl_agc_core.contracts.contract import Contract

T = TypeVar("T")

LEAD = 0.15
"""Seconds ahead that a first attempt plans for."""
_MOST = 3
"""After so many attempts the contract is taken as it is, and repaired if need be."""
_WELL_INSIDE = 0.3
"""The rho that a tube must leave an agent who sets off late."""


@dataclass
class Attempt(Generic[T]):
    """Times are the mission's."""

    result: Future[T]
    began: float
    at: float
    """The instant that it plans from."""
    number: int = 1
    _ended: float = math.inf

    def done(self, t: float) -> bool:
        """Return whether the planning has ended. Call it at each tick, which also times it."""
        if self.result.done():
            self._ended = min(self._ended, t)
        return self._ended < math.inf

    def serves(self, contract: Contract, t: float, state: Sequence[float]) -> bool:
        """Return whether an agent in this state can take the contract up now."""
        least = _WELL_INSIDE if contract.tube and self._ended > self.at else 0.0
        return self.number >= _MOST or contract.margin(t, state) >= least

    @property
    def next_lead(self) -> float:
        """Seconds ahead that another attempt should plan for."""
        return max(LEAD, 1.5 * (self._ended - self.began))
