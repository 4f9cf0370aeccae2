"""h(w): how an agent's in-neighbours move it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from stl_agc_core.formula.syntax import Expression, State, states_in
from stl_agc_core.formula.values import value_of
from stl_agc_core.models import CustomModel
from stl_agc_core.models.base import Vector
from stl_agc_core.models.custom import EACH_NEIGHBOR
from stl_agc_core.numerics.kernel import Value, traced
from stl_agc_core.scenario.spec import Agent, Scenario


class Link(NamedTuple):
    """One term of a user's h: it adds `expression` to the rate of state number `row`."""

    row: int
    expression: Expression
    sources: Mapping[State, tuple[str, int]]
    """For each state that the expression reads: whose it is, and its number."""


def consensus_gain(agent: Agent) -> float:
    """Return k in -k sum(x_i - x_j), in 1/s."""
    return agent.coupling + agent.model.exchange


def consensus_pairs(scenario: Scenario, agent: Agent) -> list[tuple[int, str, int]]:
    """Return (own state's number, neighbour, its state's number) for each term of the consensus."""
    if not consensus_gain(agent):
        return []
    return [
        (row, neighbor, theirs.index(name))
        for neighbor in agent.neighbors
        for theirs in (scenario.agents[neighbor].model.states,)
        for row, name in enumerate(agent.model.states)
        if name in theirs
    ]


def links(scenario: Scenario, agent: Agent) -> list[Link]:
    """Return the terms of a user's own h."""
    found = []
    for row, expression in enumerate(agent.model.h if isinstance(agent.model, CustomModel) else ()):
        read = states_in(expression)
        summed = any(state.agent == EACH_NEIGHBOR for state in read)
        for neighbor in agent.neighbors if summed else (agent.name,):
            sources = {}
            for state in read:
                owner = neighbor if state.agent == EACH_NEIGHBOR else state.agent or agent.name
                sources[state] = (owner, scenario.agents[owner].model.states.index(state.name))
            found.append(Link(row, expression, sources))
    return found


def pull_on(
    scenario: Scenario, agent: Agent, states: Mapping[str, Vector], functions: Any = traced
) -> list[Value]:
    """Return the coupling's part of the agent's velocity, from its and its neighbours' states."""
    own = states[agent.name]
    gaps: list[Value] = [0.0] * len(own)
    for row, neighbor, column in consensus_pairs(scenario, agent):
        gaps[row] += states[neighbor][column] - own[row]
    pull = [consensus_gain(agent) * gap for gap in gaps]
    for row, expression, sources in links(scenario, agent):
        values = {state: states[owner][index] for state, (owner, index) in sources.items()}
        pull[row] += value_of(expression, values.__getitem__, functions)
    return pull
