"""An outcome or an assessment as plain data: the content of `summary.json`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from stl_agc_core.checking.assessment import Assessment
from stl_agc_core.judging.outcome import AgentOutcome, Outcome
from stl_agc_core.judging.recording import Recording
from stl_agc_core.monitor.evaluation import Evaluation

VERSION = 1
"""Of the summary's format. New fields may appear without a new version."""


def summary(recording: Recording, outcome: Outcome) -> dict[str, Any]:
    """Return the verdicts on a run. A number that is unknown or infinite is None."""
    scenario = recording.scenario
    controlled = recording.source != "bag"
    fields = {
        "version": VERSION,
        "verdict": outcome.verdict,
        "first_breach": asdict(outcome.first_breach) if outcome.first_breach else None,
        "scenario": scenario.name,
        "source": recording.source,
        "law": scenario.law if controlled else None,
        "rate": scenario.rate if controlled else None,
        "seed": scenario.seed if recording.source.endswith("simulation") else None,
        "duration": scenario.duration,
        "agents": {name: _agent(recording, name, agent) for name, agent in outcome.agents.items()},
        "monitors": {name: _evaluation(value) for name, value in outcome.monitors.items()},
        "safety": {name: _evaluation(value) for name, value in outcome.safety.items()},
        "least_separation": outcome.least_separation,
        "events": [vars(event) for event in outcome.events],
        "basis": {**asdict(outcome.basis), "text": str(outcome.basis)},
        "notes": notes_on(recording, outcome),
    }
    return dict(plain(fields))


def assessment_summary(assessment: Assessment) -> dict[str, Any]:
    """Return the verdict and the findings of a check."""
    findings = [plain(vars(finding)) for finding in assessment.findings]
    return {
        "version": VERSION,
        "verdict": assessment.verdict,
        "certified": assessment.certified,
        "risk": assessment.risk,
        "findings": findings,
    }


def notes_on(recording: Recording, outcome: Outcome) -> list[str]:
    """Return the remarks of the reader and of the judge, each once."""
    return list(dict.fromkeys((*recording.notes, *outcome.notes)))


def plain(value: Any) -> Any:
    """Return the value in types that strict JSON holds: NaN and infinities become None."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.generic | np.ndarray):
        return plain(value.tolist())
    return str(value)


def _evaluation(evaluation: Evaluation) -> dict[str, Any]:
    return {
        "verdict": evaluation.verdict,
        "robustness": evaluation.robustness,
        "robustness_bounds": [evaluation.lower, evaluation.upper],
        "deciding_time": evaluation.time,
        "deciding_predicate": evaluation.predicate,
        "margins": evaluation.margins,
    }


def _agent(recording: Recording, name: str, agent: AgentOutcome) -> dict[str, Any]:
    declared = recording.scenario.agents.get(name)
    return {
        **_evaluation(agent.task),
        "verdict": agent.verdict,
        "task": declared.task.text if declared else None,
        "task_verdict": agent.task.verdict,
        "left_funnel": agent.left_funnel,
        "breaches": agent.breaches,
        "passed_upper_edge": agent.passed_upper_edge,
        "least_margin": agent.least_margin,
        "peak_input": agent.peak_input,
        "chatter": agent.chatter,
        "run_time_tasks": _run_time_tasks(recording, name, agent) if agent.assigned else {},
    }


def _run_time_tasks(recording: Recording, name: str, agent: AgentOutcome) -> dict[str, Any]:
    tasks = {identifier: _evaluation(value) for identifier, value in agent.assigned.items()}
    for given in recording.agents[name].assigned:
        tasks.setdefault(given.identifier, {"verdict": None}).update(
            task=given.task.text,
            accepted=given.accepted,
            cancelled=given.cancelled,
            replaces=given.replaces,
        )
    return tasks
