"""The paper's coupling -k sum(x_i - x_j), as an input for a base that has no such physics."""

from __future__ import annotations

import math
from collections.abc import Sequence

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

    @property
    def members(self) -> tuple[str, ...]:
        """The agent and its in-neighbours."""
        return (self._agent.name, *self._agent.neighbors)

    def see(self, name: str, now: float, state: Sequence[float] | None) -> None:
        """Take a member's state, or None for an invalid one. The term uses unwrapped headings."""
        if state is None:
            self._fresh_until[name] = -math.inf
            return
        agent, unwrapped = self._scenario.agents[name], list(state)
        for index in agent.model.angles:
            before = self._states[name][index]
            unwrapped[index] = before + math.remainder(state[index] - before, math.tau)
        self._states[name] = tuple(unwrapped)
        self._fresh_until[name] = now + self._scenario.pose_timeout(agent)

    def couple(self, now: float, inputs: Sequence[float] | None) -> Sequence[float]:
        """Return the input with the term added, within the limits. None, a stop, stays a stop."""
        agent, model = self._agent, self._agent.model
        if inputs is None or now > self._fresh_until[agent.name]:
            self._previous = model.rest_input
            return self._previous
        own = self._states[agent.name]
        pull = [0.0] * len(own)
        for row, name, column in self._pairs:
            if now <= self._fresh_until[name]:
                pull[row] += agent.coupling * (self._states[name][column] - own[row])
        wanted = [u + extra for u, extra in zip(inputs, model.input_for(own, pull), strict=True)]
        sound = all(map(math.isfinite, wanted))
        self._previous = (
            model.limit(wanted, self._previous, self._scenario.period)
            if sound
            else model.rest_input
        )
        return self._previous
