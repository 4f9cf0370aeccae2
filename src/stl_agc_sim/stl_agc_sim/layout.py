"""Where each agent's states and inputs lie in the flat arrays of a network."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stl_agc_core.models import Model
from stl_agc_core.scenario.spec import Scenario

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Block:
    """The agents that move alike. Their states form a matrix with one column, or lane, each."""

    model: Model
    lanes: int
    states: slice
    inputs: slice


class Layout:
    """Several runs of one scenario lie side by side, as one network without links between them."""

    def __init__(self, scenario: Scenario, runs: int = 1) -> None:
        self.runs = runs
        members: dict[Model, list[str]] = {}
        for name, agent in scenario.agents.items():
            members.setdefault(agent.model.dynamics, []).append(name)
        self.blocks: list[Block] = []
        self._states: dict[str, Indices] = {}
        self._inputs: dict[str, Indices] = {}
        self.state_count = self.input_count = 0
        for model, names in members.items():
            n, m, lanes = len(model.states), len(model.inputs), len(names) * runs
            states = slice(self.state_count, self.state_count + n * lanes)
            inputs = slice(self.input_count, self.input_count + m * lanes)
            self.blocks.append(Block(model, lanes, states, inputs))
            self.state_count, self.input_count = states.stop, inputs.stop
            for table, span, rows in ((self._states, states, n), (self._inputs, inputs, m)):
                grid = np.arange(span.start, span.stop).reshape(rows, runs, len(names))
                table.update(zip(names, grid.transpose(2, 1, 0), strict=True))

    def states_of(self, name: str) -> Indices:
        """Return the indices of an agent's states, one row per run."""
        return self._states[name]

    def inputs_of(self, name: str) -> Indices:
        """Return the indices of an agent's inputs, one row per run."""
        return self._inputs[name]

    def states_in_order(self, names: Sequence[str]) -> Indices:
        """Return the indices of the agents' states, agent after agent, one row per run."""
        return np.hstack([self._states[name] for name in names])
