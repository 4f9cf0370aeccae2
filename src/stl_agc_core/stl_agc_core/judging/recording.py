"""What happened in a run, whether it came from the batch loop or from a bag."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from stl_agc_core.contracts.contract import Contract
from stl_agc_core.contracts.events import Event
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.scenario.spec import Scenario, Task


@dataclass(frozen=True)
class AssignedTask:
    """A task accepted at run time. Its formula's time zero is `accepted`."""

    identifier: str
    task: Task
    accepted: float
    cancelled: float | None = None
    replaces: bool = False
    """Whether the agent gave up its other tasks for this one."""


@dataclass(frozen=True)
class AgentRecord:
    """One agent's part of a recording."""

    states: Trace
    inputs: Trace | None = None
    contracts: tuple[Contract, ...] = ()
    """In the order of issue. Each is in force until the next one is issued."""
    assigned: tuple[AssignedTask, ...] = ()


@dataclass(frozen=True)
class Basis:
    """What the numbers of a result refer to. The defaults are those of a mission."""

    frame: str | None = "the scenario's world frame"
    """None, like `plane`, where no pose was judged."""
    plane: str | None = "x-y, with z up"
    time_zero: str = "the mission's start"
    stamp: float | None = None
    """Time zero on a recording's own clock, in seconds."""

    def __str__(self) -> str:
        where = f"Judged in {self.frame}, on the plane {self.plane}. " if self.frame else ""
        return f"{where}Time zero is {self.time_zero}."


@dataclass(frozen=True)
class Recording:
    """A run, ready to be judged."""

    scenario: Scenario
    agents: Mapping[str, AgentRecord]
    """A large run is read from disk agent by agent: do not hold all the records at once."""
    source: str
    """`simulation`, `ros_simulation`, `hardware` or `bag`."""
    events: tuple[Event, ...] = ()
    notes: tuple[str, ...] = ()
    """Remarks on data quality, for the report."""
    basis: Basis = Basis()
