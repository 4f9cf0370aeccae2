"""Every agent's first plan, from the starts that the scenario declares."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

from stl_agc_core.contracts.contract import Contract
from stl_agc_core.planning.planner import Plan, Planner, State
from stl_agc_core.scenario.spec import Agent, Scenario


def design_plans(scenario: Scenario) -> dict[str, Plan]:
    """Return each agent's plan; raise `TaskError` for a task that cannot be enforced."""
    scenario.require_runnable()
    aims: dict[str, State] = {}
    alike: dict[Hashable, Plan] = {}
    plans = {}
    for name, agent in scenario.agents.items():
        key = situation(scenario, agent)
        if key not in alike:
            alike[key] = Planner(scenario, name, aims).first_plan(agent.start)
        plan = alike[key]
        contract = replace(plan.contract, agent=name, assumes=agent.neighbors)
        plans[name] = replace(plan, contract=contract)
    return plans


def design_contracts(scenario: Scenario) -> dict[str, Contract]:
    """Return each agent's contract."""
    return {name: plan.contract for name, plan in design_plans(scenario).items()}


def situation(scenario: Scenario, agent: Agent) -> Hashable:
    """Return all that an agent's plan depends on, so that agents alike can share one."""
    if scenario.safety.filters:
        return agent.name
    around = (agent, *(scenario.agents[name] for name in agent.neighbors))
    # Not the task's text: `a.x` is a local state for a alone. Tasks alike share one parsed formula.
    tasks = tuple((a.model, a.start, id(a.task.formula)) for a in around)
    return agent.coupling, agent.funnel, tasks
