"""All that is found without simulating, agent by agent."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np

from stl_agc_core.checking.assessment import Finding
from stl_agc_core.checking.paper_loop import paper_loop_finding
from stl_agc_core.checking.remarks import agent_remarks, body_remarks
from stl_agc_core.planning.plan import Plan
from stl_agc_core.scenario.spec import Scenario


def plan_findings(scenario: Scenario, plans: Mapping[str, Plan]) -> list[Finding]:
    """Return what is to be said of each agent's plan, and then of the fleet's bodies."""
    alike: dict[Hashable, list[Finding]] = {}
    findings = []
    for name, agent in scenario.agents.items():
        plan = plans[name]
        if (key := id(plan.path)) not in alike:  # agents alike share one path
            with np.errstate(all="ignore"):
                alike[key] = list(agent_remarks(scenario, agent, plan))
                if scenario.law == "paper":
                    alike[key].append(paper_loop_finding(scenario, agent, plan.contract))
        findings += [replace(found, agent=name, place=agent.task.place) for found in alike[key]]
    return [*findings, *body_remarks(scenario, plans)]
