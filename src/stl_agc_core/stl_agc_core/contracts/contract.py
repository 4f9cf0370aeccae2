"""A contract. Guarantee: I stay in my tube, or my funnels. Assumption: so do my neighbours."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stl_agc_core.contracts.funnel import Funnel
from stl_agc_core.contracts.goal import Goal
from stl_agc_core.contracts.tube import Tube
from stl_agc_core.formula.syntax import Signature
from stl_agc_core.numerics.arrays import Array


@dataclass(frozen=True)
class Leg:
    """One funnel of a schedule. It is in force from `begin` until the next leg begins."""

    begin: float
    arrive: float
    """The paper's t*: from here on the lower edge lies inside the goal."""
    until: float
    """How long the task needs the agent to stay."""
    goal: Goal
    funnel: Funnel


@dataclass(frozen=True)
class Hold:
    """A goal that the agent stays in from `begin` to `end`, while it follows other legs."""

    begin: float
    end: float
    goal: Goal


class Band(NamedTuple):
    """rho between the funnel's edges, at each of some times."""

    rho: Array
    lower: Array
    upper: Array
    margin: Array
    """rho - lower or, if less, the rho of a hold. The guarantee is broken where it is negative."""


@dataclass(frozen=True)
class Contract:
    """What one agent promises from the time `issued` on. All times count from the mission start."""

    agent: str
    issued: float
    legs: tuple[Leg, ...] = ()
    """Funnels, under the paper's law and in bags of the first release."""
    holds: tuple[Hold, ...] = ()
    assumes: tuple[str, ...] = ()
    """The in-neighbours whose guarantees are this agent's assumption."""
    tube: Tube | None = None
    """Under the sampled law, in place of legs and holds."""

    @property
    def signature(self) -> Signature:
        """The names of the agent's states."""
        return self.tube.signature if self.tube else self.legs[0].goal.signature

    @cached_property
    def _hand_overs(self) -> list[float]:
        return [leg.begin for leg in self.legs[1:]]

    def leg_at(self, t: float) -> Leg:
        """Return the leg in force."""
        return self.legs[bisect_right(self._hand_overs, t)]

    def margin(self, t: float, state: Sequence[float]) -> float:
        """Return the height above the lower edge: negative if the guarantee is broken."""
        if not all(map(math.isfinite, state)):
            return math.nan
        if self.tube:
            return self.tube.rho(t, state)
        leg = self.leg_at(t)
        margin = leg.goal.rho(state) - float(leg.funnel.lower_edge(t - leg.begin))
        for hold in self.holds:
            if hold.begin <= t <= hold.end:
                margin = min(margin, hold.goal.rho(state))
        return margin

    def band(self, times: Array, states: Array) -> Band:
        """Return the band at increasing times, given one row of states for each."""
        if self.tube:
            rho = self.tube.rho_along(times, states)
            return Band(rho, np.zeros(len(times)), np.ones(len(times)), rho.copy())
        rho, lower, upper = np.empty((3, len(times)))
        cuts = [0, *np.searchsorted(times, self._hand_overs), len(times)]
        for leg, first, last in zip(self.legs, cuts, cuts[1:], strict=False):
            rho[first:last] = leg.goal.rho_along(states[first:last])
            lower[first:last] = leg.funnel.lower_edge(times[first:last] - leg.begin)
            upper[first:last] = leg.funnel.rho_max
        margin = rho - lower
        for hold in self.holds:
            span = slice(times.searchsorted(hold.begin), times.searchsorted(hold.end, "right"))
            margin[span] = np.minimum(margin[span], hold.goal.rho_along(states[span]))
        return Band(rho, lower, upper, margin)


def band_of(contracts: Sequence[Contract], times: Array, states: Array) -> Band:
    """Return the band of an agent's successive contracts: each counts until the next is issued.

    A sample at the very instant of a repair still counts against the contract that it broke.
    """
    cuts = [0, *times.searchsorted([later.issued for later in contracts[1:]], "right"), len(times)]
    parts = [
        contract.band(times[first:last], states[first:last])
        for contract, first, last in zip(contracts, cuts, cuts[1:], strict=False)
    ]
    return parts[0] if len(parts) == 1 else Band(*map(np.concatenate, zip(*parts, strict=True)))
