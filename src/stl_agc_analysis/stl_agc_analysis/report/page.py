"""The `report.html` of a run: the verdict as text, and the digest as data to draw."""

from __future__ import annotations

import html
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from stl_agc_analysis import phrases
from stl_agc_analysis.phrases import figure, instant, printable
from stl_agc_analysis.report.digest import CHARTED, Digest
from stl_agc_analysis.report.document import LISTED, document, page_data
from stl_agc_analysis.report.signal_charts import signal_charts
from stl_agc_analysis.summaries import notes_on, plain
from stl_agc_core.monitor.evaluation import Evaluation

_SOURCES = {
    "simulation": "simulation",
    "ros_simulation": "ROS 2 simulation",
    "hardware": "hardware",
    "bag": "recording",
}


def page(digest: Digest, caveats: Sequence[str] = ()) -> str:
    """Return the whole page. `caveats` are sentences to be read together with the verdict."""
    scenario, outcome = digest.recording.scenario, digest.outcome
    data = page_data(
        scenario, digest.agents, _run(digest), partial(_agent, digest), _signals(digest)
    )
    tally, items = phrases.tally(outcome), _explanation(digest, caveats)
    return document(scenario.name, _facts(digest), outcome.verdict, tally, items, data)


def _facts(digest: Digest) -> Iterator[str]:
    scenario, source = digest.recording.scenario, digest.recording.source
    yield _SOURCES.get(source, source)
    yield instant(digest.end)
    if source != "bag":
        yield f"{scenario.law} law at {scenario.rate:g} Hz"
    if source.endswith("simulation"):
        yield f"seed {scenario.seed}"


def _explanation(digest: Digest, caveats: Sequence[str]) -> Iterator[str]:
    for caveat in caveats:
        yield f"<li><strong>{html.escape(printable(caveat))}</strong></li>"
    for text, time in phrases.explanation(digest.outcome):
        link = f' <button class="link" data-time="{time}" hidden>show</button>'
        yield f"<li>{html.escape(text)}{'' if time is None else link}</li>"
    yield f"<li>{html.escape(printable(str(digest.outcome.basis)))}</li>"
    if notes := len(notes_on(digest.recording, digest.outcome)):
        words = "the note" if notes == 1 else f"{notes} notes"
        yield f'<li>See <a href="#quality">{words} on the data</a>.</li>'


def _run(digest: Digest) -> dict[str, Any]:
    outcome, safety = digest.outcome, digest.recording.scenario.safety
    events = sorted(outcome.events, key=lambda event: event.time)
    notes = notes_on(digest.recording, outcome)
    judged = [(f"safety: {name}", value) for name, value in outcome.safety.items()]
    judged += [(f"monitor: {name}", value) for name, value in outcome.monitors.items()]
    judged.sort(key=lambda item: item[1].verdict == "satisfied")
    return {
        "end": digest.end,
        "total": len(outcome.agents),
        "first_breach": vars(outcome.first_breach) if outcome.first_breach else None,
        "judged": [_evaluation(label, value) for label, value in judged[:LISTED]],
        "least_separation": outcome.least_separation,
        "separation": safety.separation,
        "events": [
            (e.time, printable(e.agent, 80), printable(e.kind, 40), printable(e.text, 300))
            for e in events[:LISTED]
        ],
        "more_events": max(len(events) - LISTED, 0),
        "notes": [printable(note, 500) for note in notes[:LISTED]],
        "more_notes": max(len(notes) - LISTED, 0),
    }


def _signals(digest: Digest) -> dict[str, Any]:
    formulas = [
        {
            **vars(each),
            "label": printable(each.label, 80),
            "text": printable(each.text, 600),
            "charts": [{**vars(c), "title": printable(c.title, 80)} for c in each.charts],
        }
        for each in signal_charts(digest.recording, digest.outcome)
    ]
    return {"signals": formulas, "recorded": digest.recording.source == "bag"}


def _agent(digest: Digest, rank: int, name: str) -> dict[str, Any]:
    agent = digest.outcome.agents[name]
    fields: dict[str, Any] = {
        "cells": [
            agent.verdict,
            phrases.robustness(agent.task),
            instant(agent.task.time),
            phrases.funnel(agent) + ", passed above" * agent.passed_upper_edge,
            figure(agent.peak_input),
        ],
    }
    if rank < CHARTED:
        task = digest.recording.scenario.agents[name].task.text
        given = digest.recording.agents[name].assigned if agent.assigned else ()
        texts = {
            item.identifier: f"from {instant(item.accepted)}: {item.task.text}" for item in given
        }
        fields["tasks"] = [_evaluation(task, agent.task)] + [
            _evaluation(f"{key}, {texts.get(key, '')}", value)
            for key, value in agent.assigned.items()
        ]
        fields["effort"] = [figure(agent.least_margin), figure(agent.chatter)]
    return fields


def _evaluation(label: str, evaluation: Evaluation) -> dict[str, Any]:
    margins: Mapping[str, float | None] = evaluation.margins
    return {
        "label": printable(label, 600),
        "verdict": evaluation.verdict,
        "robustness": phrases.robustness(evaluation),
        "time": plain(evaluation.time),
        "predicate": printable(evaluation.predicate or "", 160),
        "margins": [(printable(text, 160), figure(value)) for text, value in margins.items()][:24],
    }
