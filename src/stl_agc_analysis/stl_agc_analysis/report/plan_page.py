"""The `report.html` of `check`: the findings, and the plan on its floor before anything moves."""

from __future__ import annotations

import html
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from stl_agc_analysis.phrases import assurance, instant, printable
from stl_agc_analysis.report.digest import CHARTED, FINE, Curves, add_places, add_promises
from stl_agc_analysis.report.document import LISTED, document, page_data
from stl_agc_analysis.report.promises import tube_rows
from stl_agc_core.checking.assessment import Assessment, Finding
from stl_agc_core.contracts.contract import Contract
from stl_agc_core.models import WheeledModel
from stl_agc_core.scenario.spec import Agent, Scenario

_STATUSES = ("failure", "warning", "ok")
_HEADLINES = 4


def plan_page(scenario: Scenario, assessment: Assessment, contracts: Mapping[str, Contract]) -> str:
    """Return the page. An agent with no contract is shown at its start."""
    findings = sorted(assessment.findings, key=lambda found: _STATUSES.index(found.status))
    status = {found.agent: found.status for found in reversed(findings)}
    names, end = list(scenario.agents), scenario.duration or 1.0
    if len(names) > FINE:
        names.sort(key=lambda name: _STATUSES.index(status.get(name, "ok")))
    agents = {
        name: _curves(scenario.agents[name], contracts.get(name), end, rank)
        for rank, name in enumerate(names[:CHARTED])
    }

    def words_on(_: int, name: str) -> dict[str, Any]:
        task = printable(scenario.agents[name].task.text, 400)
        return {"cells": [status.get(name, "-"), task]}

    run = {
        "end": end,
        "total": len(names),
        "findings": [_row(found) for found in findings[:LISTED]],
        "more_findings": max(len(findings) - LISTED, 0),
    }
    counts: Counter[str] = Counter(found.status for found in findings)
    tally = [f"{counts[word]} {word}{'s' * (counts[word] != 1)}" for word in _STATUSES[:2]]
    return document(
        scenario.name,
        ["check: nothing has moved", instant(end), f"{scenario.law} law at {scenario.rate:g} Hz"],
        assessment.verdict,
        f"{', '.join(tally)}, {counts['ok']} in order.{assurance(assessment)}",
        _headlines(findings, bool(contracts), assessment.verdict == "feasible"),
        page_data(scenario, agents, run, words_on),
    )


def _curves(agent: Agent, contract: Contract | None, end: float, rank: int) -> Curves:
    curves, contracts = Curves(np.empty((0, 2)), np.empty((0, 2))), [contract] if contract else []
    numbers = 6000 if rank < FINE else 240
    times, states, _ = tube_rows(contracts, end, numbers // 4)
    if not len(times):
        times, states = np.array([0.0, end]), np.array([agent.start, agent.start])
    if isinstance(agent.model, WheeledModel):
        curves.path, curves.body_radius = np.column_stack([times, states]), agent.model.footprint
        add_places(curves, agent.name, [agent.task.formula], rank)
    elif contract and contract.tube:
        rows = (np.column_stack([times, column]) for column in states.T)
        curves.states = dict(zip(agent.model.states, rows, strict=True))
    add_promises(curves, contracts, end, numbers)
    return curves


def _row(found: Finding) -> list[str]:
    words = (found.status, found.agent or "", found.topic, found.basis, found.text, found.remedy)
    return [printable(word, 1000) for word in (*words, found.place)]


def _headlines(findings: list[Finding], planned: bool, feasible: bool) -> Iterator[str]:
    for found in findings[:_HEADLINES]:
        if found.status != "ok":
            text = printable(f"{found.agent or 'The mission'}: {found.text.rstrip('.')}.", 500)
            yield f"<li>{html.escape(text)}</li>"
    if not planned:
        yield "<li>There is no plan to show, so every agent stays at its start.</li>"
    elif not feasible:
        yield "<li>Below is what the agents would try. It is not known to meet the mission.</li>"
