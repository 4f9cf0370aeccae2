"""What makes agents alike to a law: their model, their coupling and their loop's timing."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field

from stl_agc_core.scenario.coupling import links
from stl_agc_core.scenario.spec import Agent, Scenario


@dataclass(frozen=True)
class Structure:
    """What is compiled into the law. Agents with equal structures can step together, as lanes."""

    key: Hashable
    scenario: Scenario = field(compare=False)
    agent: Agent = field(compare=False)

    @classmethod
    def of(cls, scenario: Scenario, agent: Agent) -> Structure:
        """Return the agent's structure."""
        theirs = tuple(scenario.agents[name].model.states for name in agent.neighbors)
        order = agent.neighbors if links(scenario, agent) else ()
        timing = (scenario.period, scenario.pose_timeout(agent), scenario.conditions)
        return cls((agent.model, agent.coupling, theirs, order, timing), scenario, agent)
