"""A task that is given to an agent during a mission, read in the scenario's terms."""

from __future__ import annotations

from stl_agc_core.formula.open_ends import ending_at
from stl_agc_core.formula.parser import parse_formula
from stl_agc_core.scenario.agent_entries import as_own
from stl_agc_core.scenario.spec import Scenario, Task


def parse_task(scenario: Scenario, name: str, text: str, accepted: float, place: str = "") -> Task:
    """Return an agent's task whose time zero is `accepted`, or raise `FormulaError`.

    It may name regions and other agents. An operator with no window runs to the mission's end.
    """
    signatures = {other: agent.model.signature for other, agent in scenario.agents.items()}
    formula = parse_formula(
        as_own(text, name), signatures[name], signatures, place, scenario.regions, open_ends=True
    )
    return Task(text, ending_at(formula, scenario.duration - accepted), place)
