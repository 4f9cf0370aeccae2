"""Which agents depend on which: through coupling, through a formula, or by sharing a floor."""

from __future__ import annotations

from stl_agc_core.models import WheeledModel
from stl_agc_core.scenario.spec import Scenario


def named_by(scenario: Scenario, name: str) -> tuple[str, ...]:
    """Return the other agents whose states an agent's task reads."""
    return tuple(other for other, readers in scenario.readers.items() if name in readers)


def naming(scenario: Scenario, name: str) -> tuple[str, ...]:
    """Return the other agents whose tasks read an agent's state."""
    return scenario.readers.get(name, ())


def assumed_by(scenario: Scenario, name: str) -> tuple[str, ...]:
    """Return an agent's assumptions: the agents that move it, and those that its task names."""
    return tuple(dict.fromkeys((*scenario.agents[name].neighbors, *named_by(scenario, name))))


def heard_by(scenario: Scenario, name: str) -> tuple[str, ...]:
    """Return the agents whose contracts an agent needs, to follow its own and to plan again."""
    readers = naming(scenario, name)
    heard = [*assumed_by(scenario, name), *readers]
    heard += [other for reader in readers for other in named_by(scenario, reader)]
    if scenario.safety.separation and isinstance(scenario.agents[name].model, WheeledModel):
        heard += [
            n for n, agent in scenario.agents.items() if isinstance(agent.model, WheeledModel)
        ]
    return tuple(other for other in dict.fromkeys(heard) if other != name)
