"""All that can be found without simulating, agent by agent."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np

from stl_agc_core.checking.assessment import Finding
from stl_agc_core.checking.budget import budget_finding
from stl_agc_core.checking.deadlines import deadline_finding, hand_over_findings
from stl_agc_core.checking.loop import loop_finding
from stl_agc_core.checking.premises import composition_finding, premise_findings
from stl_agc_core.checking.safety import safety_findings
from stl_agc_core.planning.design import situation
from stl_agc_core.planning.planner import Plan, Planner, State
from stl_agc_core.scenario.spec import Scenario


def analytic_findings(scenario: Scenario, plans: Mapping[str, Plan]) -> list[Finding]:
    """Return each agent's premises, time, input budget and loop, and then the fleet's safety."""
    contracts = {name: plan.contract for name, plan in plans.items()}
    aims: dict[str, State] = {}
    alike: dict[Hashable, list[Finding]] = {}
    findings = []
    for name, agent in scenario.agents.items():
        key = (situation(scenario, agent), *(contracts[other].legs for other in agent.neighbors))
        if key not in alike:
            planner, plan = Planner(scenario, name, aims), plans[name]
            with np.errstate(all="ignore"):
                alike[key] = [
                    *premise_findings(planner, plan),
                    composition_finding(name, agent.start, agent.neighbors, contracts),
                    deadline_finding(planner, plan),
                    *hand_over_findings(planner, plan),
                    budget_finding(planner, plan, contracts),
                    loop_finding(planner, plan),
                ]
        findings += [replace(found, agent=name, place=agent.task.place) for found in alike[key]]
    return [*findings, *safety_findings(scenario, contracts)]
