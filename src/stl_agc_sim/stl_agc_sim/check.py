"""Can this mission be met, and if not, why."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from stl_agc_core.checking.assessment import Assessment, Finding
from stl_agc_core.checking.certificate import certificate_of
from stl_agc_core.checking.findings import plan_findings
from stl_agc_core.formula.syntax import horizon
from stl_agc_core.planning.design import design_plans
from stl_agc_core.planning.plan import Plan
from stl_agc_core.scenario.spec import Scenario

_ADVICE = "Allow more time or more room; the report of `stl-agc simulate` shows where it fails."


def check(scenario: Scenario, plans: Mapping[str, Plan] | None = None) -> Assessment:
    """Assess the mission; raise `TaskError` for a task that cannot be enforced at all.

    `plans` are its `design_plans`, if the caller has them.
    """
    plans = plans or design_plans(scenario)
    findings = plan_findings(scenario, plans)
    unplanned = [_unplanned(scenario, name, plan) for name, plan in plans.items() if plan.failure]
    if scenario.law != "paper" and not unplanned:
        certificate = certificate_of(scenario, plans)
        findings = [*certificate.findings, *findings]
        if certificate.holds:
            return Assessment("feasible", tuple(findings), True, certificate.risk)
    outcomes = unplanned or _rehearsed(scenario, plans)
    if all(found.status == "ok" for found in outcomes):
        return Assessment("feasible", (*findings, *outcomes))
    if impossible := _impossible(scenario, outcomes):
        return Assessment("infeasible", (*impossible, *findings))
    if scenario.law != "paper":  # that this law misses is no proof that every law does
        outcomes = [replace(f, status="warning") if f.status == "failure" else f for f in outcomes]
    return Assessment("infeasible" if _failed(outcomes) else "unknown", (*findings, *outcomes))


def _unplanned(scenario: Scenario, name: str, plan: Plan) -> Finding:
    task = scenario.agents[name].task
    cut_short = scenario.duration < horizon(task.formula) - 1e-9
    remedy = "Lengthen `duration`: the mission ends before its task does." if cut_short else _ADVICE
    return Finding(name, "plan", "warning", "simulated", plan.failure, remedy, place=task.place)


def _impossible(scenario: Scenario, outcomes: Sequence[Finding]) -> list[Finding]:
    from stl_agc_core.checking.impossible.failures import failures

    doubted = dict.fromkeys(found.agent for found in outcomes if found.status != "ok")
    suspects = [*filter(None, doubted), *(scenario.agents if None in doubted else ())]
    return failures(scenario, list(dict.fromkeys(suspects)))


def _rehearsed(scenario: Scenario, plans: Mapping[str, Plan]) -> list[Finding]:
    from stl_agc_sim.rehearsal import rehearse

    rehearsed = rehearse(scenario, plans)
    if (
        scenario.faults
        and _failed(rehearsed)
        and not _failed(rehearse(replace(scenario, faults=()), plans))
    ):
        return [_blamed_on_faults(found) for found in rehearsed]
    return [replace(f, remedy=_ADVICE) if f.status == "failure" else f for f in rehearsed]


def _failed(findings: Sequence[Finding]) -> bool:
    return any(found.status == "failure" for found in findings)


def _blamed_on_faults(found: Finding) -> Finding:
    if found.status != "failure":
        return found
    text = f"{found.text}, but only because of the scripted faults"
    return replace(
        found, status="warning", text=text, remedy="Remove `faults` to check the mission alone."
    )
