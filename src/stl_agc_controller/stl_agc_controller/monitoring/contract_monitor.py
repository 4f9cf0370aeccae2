"""The contract monitor: checks an agent's guarantee, assumptions and tasks against poses."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Literal, NamedTuple

from stl_agc_core.contracts.contract import Contract
from stl_agc_core.formula.parts import agents_in
from stl_agc_core.formula.syntax import Formula
from stl_agc_core.judging import tasks
from stl_agc_core.judging.coverage import max_gap_of
from stl_agc_core.monitor.evaluation import Evaluation, Verdict
from stl_agc_core.monitor.online import OnlineMonitor
from stl_agc_core.scenario.links import assumed_by
from stl_agc_core.scenario.spec import Scenario

Standing = Literal["holds", "broken", "unknown"]

_ROUNDING = 1e-6
"""Seconds that a stamp may lose as a float."""


class Finding(NamedTuple):
    """How a guarantee stands."""

    standing: Standing
    margin: float
    breached_at: float
    """When it first broke; NaN if it never has."""


class GuaranteeMonitor:
    """One agent's guarantee, from its contracts and states. Times are the mission's."""

    def __init__(self, timeout: float, recall: int = 512) -> None:
        """A state counts for `timeout` seconds. The last `recall` of them are kept."""
        self._timeout = timeout
        self._contracts: deque[Contract] = deque(maxlen=64)
        self.recent: deque[tuple[float, Sequence[float] | None]] = deque(maxlen=recall)
        self._margin = self._breached_at = math.nan
        self._unreported = False

    def promise(self, contract: Contract) -> None:
        """Take the agent's newest contract, and judge again the states that overtook it."""
        if self._contracts and contract.issued < self._contracts[-1].issued:
            return
        since = contract.issued + _ROUNDING if self._contracts else -math.inf
        self._contracts.append(contract)
        overtaken = list(takewhile(lambda seen: seen[0] > since, reversed(self.recent)))
        if overtaken and self._breached_at >= overtaken[-1][0]:
            self._breached_at, self._unreported = math.nan, False
        for t, state in reversed(overtaken):
            self._judge(t, state)

    def see(self, t: float, state: Sequence[float] | None) -> None:
        """Take a state measured at t, or None for an invalid one."""
        self.recent.append((t, state))
        self._judge(t, state)

    def _judge(self, t: float, state: Sequence[float] | None) -> None:
        self._margin = math.nan
        # The state that causes a repair counts against the contract that it broke.
        contract = None
        for contract in reversed(self._contracts):
            if contract.issued + _ROUNDING < t:
                break
        if state is not None and contract and t >= contract.issued - self._timeout:
            self._margin = contract.margin(max(t, contract.issued), state)
            if self._margin < 0 and t >= contract.issued - _ROUNDING:
                self.breach(t)

    def breach(self, t: float) -> None:
        """Record that the guarantee was broken at t."""
        self._unreported = True
        if not self.ever_broken:
            self._breached_at = max(t, 0.0)

    @property
    def ever_broken(self) -> bool:
        """Whether the guarantee has broken at some time."""
        return not math.isnan(self._breached_at)

    def margin(self, t: float) -> float:
        """Return the height above the lower edge; NaN without a contract and a fresh state."""
        fresh = self.recent and t - self.recent[-1][0] <= self._timeout
        return float(self._margin) if fresh else math.nan

    def report(self, t: float) -> Finding:
        """Return how it stands at t. Even a breach that is already repaired shows once."""
        margin = self.margin(t)
        broken, self._unreported = self._unreported or margin < 0, False
        standing: Standing = "broken" if broken else "holds" if margin >= 0 else "unknown"
        return Finding(standing, margin, self._breached_at)


def worst(standings: Iterable[Standing]) -> Standing:
    """Return `holds` only if all hold."""
    return max(standings, key=("holds", "unknown", "broken").index, default="holds")


class ContractMonitor:
    """All that one agent watches in one mission. Nothing here reaches its commands."""

    def __init__(self, scenario: Scenario, name: str, recall: int = 512) -> None:
        self._scenario, self._name, self._recall = scenario, name, recall
        self._max_gap = max_gap_of(scenario, "hardware")
        self._watched: dict[str, GuaranteeMonitor] = {}
        self.own = self.watch(name)
        self.neighbors = {other: self.watch(other) for other in assumed_by(scenario, name)}
        """Its assumptions: its in-neighbours, and the agents that a task of its own has named."""
        self._open: dict[str, OnlineMonitor] = {}
        self._decided: set[Verdict] = set()
        self._task = self.assign("", scenario.agents[name].task.formula, 0.0, False)

    def watch(self, name: str) -> GuaranteeMonitor:
        """Keep an agent's states from now on, as a new task may read them."""
        if name not in self._watched:
            scenario = self._scenario
            timeout = scenario.pose_timeout(scenario.agents[name]) + scenario.conditions.delay
            self._watched[name] = GuaranteeMonitor(timeout, self._recall)
        return self._watched[name]

    def promise(self, contract: Contract) -> None:
        """Take any agent's newest contract."""
        self.watch(contract.agent).promise(contract)

    def see(self, name: str, t: float, state: Sequence[float] | None) -> None:
        """Take an agent's state, measured at t; None if it is not to be believed."""
        self.watch(name).see(t, state)
        for monitor in self._open.values():
            self._feed(monitor, name, t, state)

    def assign(self, identifier: str, formula: Formula, t: float, replaces: bool) -> OnlineMonitor:
        """Monitor one more task, whose time zero is t, until `release`."""
        for other in list(self._open) if replaces else ():
            self.release(other)
        agents, named = self._scenario.agents, sorted(filter(None, agents_in(formula)))
        states = {key: agents[key or self._name].model.states for key in (None, *named)}
        monitor = OnlineMonitor(formula, states, self._max_gap, t)
        self.neighbors |= {name: self.watch(name) for name in named if name != self._name}
        for name in dict.fromkeys((self._name, *named)):
            for when, state in self.watch(name).recent:
                if when >= t - self._max_gap:
                    self._feed(monitor, name, when, state)
        self._open[identifier] = monitor
        return monitor

    def release(self, identifier: str) -> None:
        """Stop monitoring a task. It goes on counting if it was decided."""
        if monitor := self._open.pop(identifier, None):
            self._decided |= {monitor.evaluation().verdict} - {"undecided"}

    def evaluation(self) -> Evaluation:
        """Return the bounds of the scenario's task, with the worst verdict of all that count."""
        verdicts = [monitor.evaluation().verdict for monitor in self._open.values()]
        return replace(self._task.evaluation(), verdict=tasks.worst([*verdicts, *self._decided]))

    def _feed(
        self, monitor: OnlineMonitor, name: str, t: float, state: Sequence[float] | None
    ) -> None:
        values = state or (math.nan,) * len(self._scenario.agents[name].model.states)
        for key in (None, name) if name == self._name else (name,):
            monitor.update(t, values, key)
