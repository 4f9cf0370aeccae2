"""`report.html`: the verdict as text, and the digest as data that the browser draws."""

from __future__ import annotations

import base64
import hashlib
import html
import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from stl_agc_analysis import phrases
from stl_agc_analysis.palette import COLOURS
from stl_agc_analysis.phrases import figure, instant, printable
from stl_agc_analysis.report.digest import CHARTED, Curves, Digest
from stl_agc_analysis.report.framing import map_corners
from stl_agc_analysis.summaries import notes_on, plain
from stl_agc_core.monitor.evaluation import Evaluation
from stl_agc_core.numerics.arrays import Array

_ASSETS = Path(__file__).with_name("assets")
_SCRIPTS = ("drawing.js", "charts.js", "map.js", "timeline.js", "report.js")
_DATA_BYTES = 9_800_000
"""Agents past this are left to summary.json, which keeps the page under 10 MB."""
_LIST = 300
"""The most events, notes or monitors that the page lists."""
_SOURCES = {
    "simulation": "simulation",
    "ros_simulation": "ROS 2 simulation",
    "hardware": "hardware",
    "bag": "recording",
}


def page(digest: Digest, caveats: Sequence[str] = ()) -> str:
    """Return the whole page. It loads nothing, and only its own script may run.

    `caveats` are sentences to be read together with the verdict.
    """
    outcome = digest.outcome
    script = "\n".join(_asset(name) for name in _SCRIPTS)
    return Template(_asset("page.html")).substitute(
        title=html.escape(printable(digest.recording.scenario.name, 200)),
        facts=html.escape(" · ".join(_facts(digest))),
        verdict=outcome.verdict,
        tally=html.escape(phrases.tally(outcome)),
        explanation="".join(_explanation(digest, caveats)),
        data=_data(digest),
        style=_asset("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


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
    if notes := len(notes_on(digest.recording, digest.outcome)):
        words = "the note" if notes == 1 else f"{notes} notes"
        yield f'<li>See <a href="#quality">{words} on the data</a>.</li>'


def _data(digest: Digest) -> str:
    outcome, safety = digest.outcome, digest.recording.scenario.safety
    corners = map_corners(digest)
    origin = np.round(corners.mean(axis=0))  # positions count from here, so that 32 bits are enough
    events = sorted(outcome.events, key=lambda event: event.time)
    notes = notes_on(digest.recording, outcome)
    judged = [(f"safety: {name}", value) for name, value in outcome.safety.items()]
    judged += [(f"monitor: {name}", value) for name, value in outcome.monitors.items()]
    judged.sort(key=lambda item: item[1].verdict == "satisfied")
    run = {
        "end": digest.end,
        "total": len(outcome.agents),
        "colours": COLOURS,
        "origin": origin,
        "view": (corners - origin).T,
        "first_breach": vars(outcome.first_breach) if outcome.first_breach else None,
        "judged": [_evaluation(label, value) for label, value in judged[:_LIST]],
        "least_separation": outcome.least_separation,
        "separation": safety.separation,
        "obstacles": [(*(item.center - origin), item.radius) for item in safety.obstacles],  # type: ignore[union-attr]
        "arena": safety.arena and (safety.arena.x - origin[0], safety.arena.y - origin[1]),
        "events": [
            (e.time, printable(e.agent, 80), printable(e.kind, 40), printable(e.text, 300))
            for e in events[:_LIST]
        ],
        "more_events": max(len(events) - _LIST, 0),
        "notes": [printable(note, 500) for note in notes[:_LIST]],
        "more_notes": max(len(notes) - _LIST, 0),
    }
    shared = _json(plain(run))
    agents, size = [], len(shared)
    for rank, (name, curves) in enumerate(digest.agents.items()):
        agent = _json(_agent(digest, name, curves, origin, rank < CHARTED))
        size += len(agent) + 1
        if size > _DATA_BYTES:
            break
        agents.append(agent)
    return f'{{"run":{shared},"agents":[{",".join(agents)}]}}'


def _agent(
    digest: Digest, name: str, curves: Curves, origin: Array, charted: bool
) -> dict[str, Any]:
    agent = digest.outcome.agents[name]
    fields: dict[str, Any] = {
        "name": printable(name, 80),
        "cells": [
            agent.verdict,
            phrases.robustness(agent.task),
            instant(agent.task.time),
            phrases.funnel(agent) + ", passed above" * agent.passed_upper_edge,
            figure(agent.peak_input),
        ],
        **vars(curves),
    }
    if curves.path is not None:
        fields["path"] = curves.path - [0.0, *origin, 0.0]
        fields["goals"] = [goal - origin for goal in curves.goals]
    if charted:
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
    return {
        key: value
        for key, value in fields.items()
        if (value.size if isinstance(value, np.ndarray) else value)
    }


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


def _json(value: Any) -> str:
    """Return JSON that cannot end the script element that holds it."""
    text = json.dumps(value, separators=(",", ":"), allow_nan=False, default=_packed)
    return text.replace("<", "\\u003c")


def _packed(rows: Array) -> str:
    """Return an array as little-endian 32-bit floats, in base 64."""
    return base64.b64encode(np.clip(rows, -1e30, 1e30).astype("<f4").tobytes()).decode()
