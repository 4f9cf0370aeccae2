"""The coupling h(w) of a whole network at once."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from stl_agc_core.formula.syntax import Expression, State
from stl_agc_core.formula.values import value_of
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.scenario.coupling import consensus_gain, consensus_pairs, links
from stl_agc_core.scenario.spec import Scenario
from stl_agc_sim.layout import Indices, Layout

_DENSE_UP_TO = 100


class Network:
    """The consensus terms as one matrix, and users' own terms gathered by expression."""

    def __init__(self, scenario: Scenario, layout: Layout) -> None:
        rows, columns, gains = [np.zeros(0, int)], [np.zeros(0, int)], [np.zeros(0)]
        terms: dict[Expression, tuple[list[Indices], dict[State, list[Indices]]]] = {}
        for name, agent in scenario.agents.items():
            own = layout.states_of(name)
            gain = np.full(layout.runs, consensus_gain(agent))
            for row, neighbor, column in consensus_pairs(scenario, agent):
                rows += [own[:, row], own[:, row]]
                columns += [layout.states_of(neighbor)[:, column], own[:, row]]
                gains += [gain, -gain]
            for link in links(scenario, agent):
                targets, sources = terms.setdefault(link.expression, ([], {}))
                targets.append(own[:, link.row])
                for state, (owner, index) in link.sources.items():
                    sources.setdefault(state, []).append(layout.states_of(owner)[:, index])
        size = layout.state_count
        entries = (np.concatenate(gains), (np.concatenate(rows), np.concatenate(columns)))
        matrix = sparse.csr_matrix(entries, shape=(size, size))
        self.matrix = None if terms else matrix
        """The whole coupling as a sparse matrix, if it is consensus alone."""
        self._consensus = matrix.toarray() if size <= _DENSE_UP_TO else matrix
        self._terms = [
            (
                expression,
                np.concatenate(targets),
                {s: np.concatenate(at) for s, at in sources.items()},
            )
            for expression, (targets, sources) in terms.items()
        ]

    def pull(self, states: Array) -> Array:
        """Return a new array with the coupling's part of each state's rate."""
        pull: Array = self._consensus @ states
        for expression, targets, sources in self._terms:
            values = {state: states[slots] for state, slots in sources.items()}
            np.add.at(pull, targets, value_of(expression, values.__getitem__))
        return pull
