"""The signals that formulas read, with their bounds and the stretches in which they failed."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from stl_agc_analysis.phrases import worst_first
from stl_agc_analysis.report.thinning import merged, telling_rows, with_instants
from stl_agc_core.formula.headings import affine
from stl_agc_core.formula.parts import agents_in, parts_of, predicates_in, signals_in
from stl_agc_core.formula.syntax import Formula, Predicate, State, states_in
from stl_agc_core.judging.coverage import max_gap_of
from stl_agc_core.judging.outcome import Outcome
from stl_agc_core.judging.quality import MEASURED, trusted
from stl_agc_core.judging.recording import Recording
from stl_agc_core.monitor.diagnosis import failures
from stl_agc_core.monitor.evaluation import Evaluation
from stl_agc_core.monitor.offline import robustness_signal
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.scenario.spec import Task

_FORMULAS = 4
_CHARTS = 9
"""For each formula."""
_ROWS = 1000
_PARTS = 100
"""Of a larger formula, only the deciding instant is marked."""
_HUGE = 1e29
"""A reading out of range, which would flatten the rest of its chart."""


@dataclass(frozen=True)
class Chart:
    """One signal, or the margin of a predicate that reads several."""

    title: str
    rows: Array
    """A time and a value, which holds until the next. NaN is unknown."""
    levels: list[float]
    failed: Array
    """Rows of begin and end."""


@dataclass(frozen=True)
class FormulaCharts:
    """What is drawn for one task or monitor."""

    label: str
    text: str
    verdict: str
    time: float | None
    charts: list[Chart]


def signal_charts(recording: Recording, outcome: Outcome) -> list[FormulaCharts]:
    """Return the charts of the worst formulas. A mission's tasks that were met need none."""
    scenario = recording.scenario
    judged: list[tuple[str, str | None, Task, Evaluation]] = [
        (f"monitor {name}", None, scenario.monitors[name], result)
        for name, result in outcome.monitors.items()
        if name in scenario.monitors
    ]
    for name in worst_first(outcome)[:_FORMULAS]:
        task, result = scenario.agents[name].task, outcome.agents[name].task
        if task.own and (recording.source == "bag" or result.verdict != "satisfied"):
            judged.append((name, name, task, result))
    judged.sort(key=lambda item: ("violated", "undecided", "satisfied").index(item[3].verdict))
    return [
        FormulaCharts(
            label,
            task.text,
            result.verdict,
            result.time,
            list(islice(_charts(recording, owner, task.formula, result), _CHARTS)),
        )
        for label, owner, task, result in judged[:_FORMULAS]
    ]


def _charts(
    recording: Recording, owner: str | None, formula: Formula, result: Evaluation
) -> Iterator[Chart]:
    max_gap = max_gap_of(recording.scenario, recording.source)
    traces = {
        agent: _trace(recording, name)
        for agent in agents_in(formula)
        if (name := agent or owner) and name in recording.agents
    }
    predicates = list(dict.fromkeys(predicates_in(formula)))
    blamed: list[tuple[Predicate, Array]] = []
    if result.verdict == "violated" and len(list(parts_of(formula))) <= _PARTS:
        blamed = failures(formula, traces, max_gap)

    def chart(title: str, drawn: Predicate, levels: list[float], of: Sequence[Predicate]) -> Chart:
        signal = robustness_signal(drawn, traces, max_gap=max_gap)
        values = np.where(abs(signal.lower) < _HUGE, signal.lower, math.nan)
        kept = with_instants(telling_rows([values], _ROWS), signal.times, [result.time or 0.0])
        rows = np.vstack([np.column_stack([signal.times, values])[kept], [signal.end, values[-1]]])
        spans = np.concatenate([np.empty((0, 2)), *(when for each, when in blamed if each in of)])
        spans = spans[spans[:, 0].argsort()]
        spans[:, 1] = np.maximum.accumulate(spans[:, 1])
        return Chart(title, rows, levels, merged(spans.tolist(), _ROWS // 5))

    for state in signals_in(formula):
        reading = [each for each in predicates if state in states_in(each.margin)]
        levels = sorted({level for each in reading if (level := _level(each)) is not None})
        yield chart(_name(state), Predicate(state), levels, reading)
    for each in predicates:
        if _level(each) is None:
            yield chart(f"margin of {each.text}", each, [0.0], [each])


def _trace(recording: Recording, name: str) -> Trace:
    states = recording.agents[name].states
    if recording.source not in MEASURED:
        return states
    return trusted(recording.scenario.agents[name], states, recording.events)[0]


def _level(predicate: Predicate) -> float | None:
    """Return the bound that a predicate sets on its one signal, if it is that plain."""
    line = affine(predicate.margin)
    if line is None or len(line.slopes) != 1 or not all(line.slopes.values()):
        return None
    return -line.offset / sum(line.slopes.values())


def _name(state: State) -> str:
    return f"{state.agent}.{state.name}" if state.agent else state.name
