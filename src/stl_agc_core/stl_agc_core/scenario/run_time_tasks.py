"""A task that is given to an agent during a mission, read in the scenario's terms."""

from __future__ import annotations

from stl_agc_core.formula.parser import parse_formula
from stl_agc_core.scenario.agent_entries import as_own
from stl_agc_core.scenario.spec import Scenario, Task


def parse_task(scenario: Scenario, name: str, text: str, place: str = "") -> Task:
    """Return an agent's task, which may name regions and other agents; raise `FormulaError`."""
    signatures = {other: agent.model.signature for other, agent in scenario.agents.items()}
    formula = parse_formula(
        as_own(text, name), signatures[name], signatures, place, scenario.regions
    )
    return Task(text, formula, place)
