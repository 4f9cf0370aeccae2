"""What planning gives one agent."""

from __future__ import annotations

from dataclasses import dataclass

from stl_agc_core.contracts.contract import Contract
from stl_agc_core.contracts.tube import Tube
from stl_agc_core.planning.pace import Pace


@dataclass(frozen=True)
class Plan:
    """A contract, and how it came about."""

    contract: Contract
    path: Tube
    """What the agent means to follow: the contract's tube, if it has one."""
    done: float
    """When its last goal has been held long enough."""
    pace: Pace | None = None
    """None for a contract that was planned elsewhere."""
    failure: str = ""
    """Why the contract does not meet the task, and what was tried. Empty if it does."""
    remarks: tuple[str, ...] = ()
    """What the design added to the task."""
