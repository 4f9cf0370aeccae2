"""The paper's coupling -k sum(x_i - x_j), as an input for a base that has no such physics."""

from __future__ import annotations

import math
from collections.abc import Sequence

from stl_agc_controller.actuation.last_filter import LastFilter
from stl_agc_core.models import WheeledModel
from stl_agc_core.scenario.coupling import consensus_pairs
from stl_agc_core.scenario.spec import Scenario


class Consensus:
    """Adds the term to one agent's input. A neighbour with no fresh state drops out of the sum."""

    def __init__(self, scenario: Scenario, name: str) -> None:
        self._scenario, self._agent = scenario, scenario.agents[name]
        self._states = {other: scenario.agents[other].start for other in self.members}
        self._pairs = consensus_pairs(scenario, self._agent)
        self._fresh_until = dict.fromkeys(self.members, -math.inf)
        self._previous: Sequence[float] = self._agent.model.rest_input
        self._measured = -math.inf
        self._filter = None
        if scenario.safety.filters and isinstance(model := self._agent.model, WheeledModel):
            self._filter = LastFilter(scenario, name, model)

    @property
    def watched(self) -> tuple[str, ...]:
        """The members, and the robots that the agent keeps apart from."""
        apart = self._filter.top_speeds if self._filter else ()
        return tuple(dict.fromkeys((*self.members, *apart)))

    @property
    def members(self) -> tuple[str, ...]:
        """The agent and its in-neighbours."""
        return (self._agent.name, *self._agent.neighbors)

    def see(self, name: str, now: float, state: Sequence[float] | None, age: float = 0.0) -> None:
        """Take a watched state, or None for an invalid one. The term uses unwrapped headings."""
        if self._filter and state:
            self._filter.see(name, now - age, state)
        if name not in self._states:
            return
        if state is None:
            self._fresh_until[name] = -math.inf
            return
        agent, unwrapped = self._scenario.agents[name], list(state)
        for index in agent.model.angles:
            before = self._states[name][index]
            unwrapped[index] = before + math.remainder(state[index] - before, math.tau)
        self._states[name] = tuple(unwrapped)
        if name == self._agent.name:
            self._measured = now - age
        self._fresh_until[name] = now + self._scenario.pose_timeout(agent)

    def couple(self, now: float, inputs: Sequence[float] | None) -> Sequence[float]:
        """Return the input with the term added, within all limits. None, a stop, stays a stop."""
        agent, model = self._agent, self._agent.model
        if inputs is None or now > self._fresh_until[agent.name]:
            self._previous = model.rest_input
            return self._previous
        own = self._states[agent.name]
        pull = [0.0] * len(own)
        for row, name, column in () if self._filter and not self._filter.sees_all else self._pairs:
            if now <= self._fresh_until[name]:
                pull[row] += agent.coupling * (self._states[name][column] - own[row])
        wanted = [u + extra for u, extra in zip(inputs, model.input_for(own, pull), strict=True)]
        if not all(map(math.isfinite, wanted)):
            return self.couple(now, None)
        command = model.limit(wanted, self._previous, self._scenario.period)
        if self._filter:
            command = self._filter.apply(now, self._measured, own, command, self._previous)
        self._previous = command
        return command
