"""Can this mission be met, and if not, why."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from stl_agc_core.checking.assessment import Assessment, Finding
from stl_agc_core.planning.design import design_plans
from stl_agc_core.planning.plan import Plan
from stl_agc_core.scenario.spec import Scenario
from stl_agc_sim.rehearsal import rehearse


def check(scenario: Scenario, plans: Mapping[str, Plan] | None = None) -> Assessment:
    """Assess the mission; raise `TaskError` for a task that cannot be enforced at all.

    A proof that it cannot be met settles the verdict. Bounds are cautious, so they only explain:
    short of a proof, the verdict is that of a rehearsal in the scenario's own conditions.
    `plans` are its `design_plans`, if the caller has them.
    """
    plans = plans or design_plans(scenario)
    findings = [
        Finding(name, "plan", "warning", "simulated", plan.failure, _ADVICE)
        for name, plan in plans.items()
        if plan.failure
    ]
    if findings:
        return Assessment("unknown", tuple(findings))
    rehearsed = rehearse(scenario, plans)
    if (
        scenario.faults
        and _failed(rehearsed)
        and not _failed(rehearse(replace(scenario, faults=()), plans))
    ):
        rehearsed = [_blamed_on_faults(found) for found in rehearsed]
    failed = {found.agent for found in rehearsed if found.status == "failure"}
    # A bound that the rehearsal does not bear out is no reason to refuse.
    findings = [
        replace(found, status="warning")
        if found.status == "failure" and found.agent not in failed
        else found
        for found in findings
    ]
    causes = [found for found in findings if found.remedy and found.topic not in _HARMLESS]
    advice = {found.agent: found.remedy for found in sorted(causes, key=_weight)}
    findings += [
        replace(found, remedy=advice.get(found.agent, _ADVICE))
        if found.status == "failure"
        else found
        for found in rehearsed
    ]
    if failed:
        return Assessment("infeasible", tuple(findings))
    clear = all(found.status == "ok" for found in rehearsed)
    return Assessment("feasible" if clear else "unknown", tuple(findings))


_HARMLESS = ("task", "hand-over", "composition")
"""Topics whose remedies would not turn a miss into a success."""
_ADVICE = "Allow more time or more room; the report of `stl-agc simulate` shows where it fails."


def _failed(findings: Sequence[Finding]) -> bool:
    return any(found.status == "failure" for found in findings)


def _blamed_on_faults(found: Finding) -> Finding:
    if found.status != "failure":
        return found
    text = f"{found.text}, but only because of the scripted faults"
    return replace(
        found, status="warning", text=text, remedy="Remove `faults` to check the mission alone."
    )


def _weight(found: Finding) -> tuple[bool, int]:
    """Order findings so that the likeliest cause of a miss comes last."""
    causes = (
        ("input", "loop", "deadline", "model")
        if found.status != "failure"
        else ("deadline", "input")
    )
    return found.status == "failure", causes.index(found.topic) if found.topic in causes else -1
