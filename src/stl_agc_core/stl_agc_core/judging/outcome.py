"""The verdicts on a run."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from stl_agc_core.contracts.events import Event
from stl_agc_core.judging.recording import Basis
from stl_agc_core.monitor.evaluation import Evaluation, Verdict


@dataclass(frozen=True)
class AgentOutcome:
    """How one agent did."""

    verdict: Verdict
    """The worst of its task and of the run-time tasks that were not cancelled."""
    task: Evaluation
    breaches: tuple[tuple[float, float], ...] = ()
    """The stretches of time in which it was below its funnel's lower edge."""
    passed_upper_edge: bool = False
    least_margin: float | None = None
    """Its least height above the lower edge, in the contract's units."""
    peak_input: float | None = None
    chatter: float | None = None
    """The sum of |u[k+1] - u[k]| per second, averaged over the inputs."""
    assigned: Mapping[str, Evaluation] = field(default_factory=dict)

    @property
    def left_funnel(self) -> bool:
        """Whether it ever fell below the lower edge."""
        return bool(self.breaches)


@dataclass(frozen=True)
class Breach:
    """The first guarantee to break while its agent's own assumptions held."""

    agent: str
    time: float


@dataclass(frozen=True)
class Outcome:
    """How a whole run did."""

    verdict: Verdict
    """The worst of the agents, the monitors and the safety limits."""
    agents: Mapping[str, AgentOutcome]
    first_breach: Breach | None = None
    monitors: Mapping[str, Evaluation] = field(default_factory=dict)
    safety: Mapping[str, Evaluation] = field(default_factory=dict)
    """`separation`, `obstacles`, `map` and `arena`, where asked for: the margin in metres."""
    least_separation: float | None = None
    """The least distance between two robots' centres, in metres."""
    events: tuple[Event, ...] = ()
    notes: tuple[str, ...] = ()
    basis: Basis = field(default_factory=Basis)
