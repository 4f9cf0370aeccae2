"""What the pages of a run and of a plan share: one file of markup, style, script and data."""

from __future__ import annotations

import base64
import hashlib
import html
import json
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from stl_agc_analysis.palette import COLOURS
from stl_agc_analysis.phrases import printable
from stl_agc_analysis.report.digest import Curves
from stl_agc_analysis.report.framing import in_view, map_corners
from stl_agc_analysis.report.scenery import scenery
from stl_agc_analysis.summaries import plain
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.scenario.spec import Scenario

LISTED = 300
"""The most events, notes, monitors or findings that a page lists."""
_ASSETS = Path(__file__).with_name("assets")
_SCRIPTS = (
    "drawing.js",
    "charts.js",
    "floor.js",
    "map.js",
    "timeline.js",
    "signals.js",
    "report.js",
)
_DATA_BYTES = 9_800_000
"""Agents past this are left to summary.json, which keeps the page under 10 MB."""


def document(
    title: str, facts: Iterable[str], verdict: str, tally: str, items: Iterable[str], data: str
) -> str:
    """Return the whole page. It loads nothing, and only its own script may run.

    `items` are the explanation's, in HTML. `data` is from `page_data`.
    """
    script = "\n".join(_asset(name) for name in _SCRIPTS)
    return Template(_asset("page.html")).substitute(
        title=html.escape(printable(title, 200)),
        facts=html.escape(" · ".join(facts)),
        verdict=verdict,
        tally=html.escape(tally),
        explanation="".join(items),
        data=data,
        style=_asset("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def page_data(
    scenario: Scenario,
    agents: Mapping[str, Curves],
    run: Mapping[str, Any],
    words_on: Callable[[int, str], Mapping[str, Any]],
    packed: Mapping[str, Any] | None = None,
) -> str:
    """Return the floor, the curves, `run` and each agent's `words_on(rank, name)`, as JSON.

    `packed` joins `run`, with its arrays as the curves' are.
    """
    corners = map_corners(scenario, agents.values())
    origin = np.round(corners.mean(axis=0))  # positions count from here, so that 32 bits are enough
    view = {"colours": COLOURS, "origin": origin, "view": (corners - origin).T}
    shared = _json({**plain({**view, **run}), **(packed or {}), "floor": scenery(scenario, origin)})
    entries, size = [], len(shared)
    for rank, (name, curves) in enumerate(agents.items()):
        fields = {"name": printable(name, 80), **vars(curves), **words_on(rank, name)}
        for key in ("path", "tube"):
            fields[key] = None if fields[key] is None else fields[key] - [0.0, *origin, 0.0]
        for key in ("goals", "keep_outs"):
            places = (in_view(place, corners) - origin for place in fields[key])
            fields[key] = [place for place in places if len(place)]
        given = {k: v for k, v in fields.items() if (v.size if isinstance(v, np.ndarray) else v)}
        entry = _json(given)
        size += len(entry) + 1
        if size > _DATA_BYTES:
            break
        entries.append(entry)
    return f'{{"run":{shared},"agents":[{",".join(entries)}]}}'


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


def _json(value: Any) -> str:
    """Return JSON that cannot end the script element that holds it."""
    text = json.dumps(value, separators=(",", ":"), allow_nan=False, default=_packed)
    return text.replace("<", "\\u003c")


def _packed(rows: Array) -> str:
    """Return an array as little-endian 32-bit floats, in base 64."""
    return base64.b64encode(np.clip(rows, -1e30, 1e30).astype("<f4").tobytes()).decode()
