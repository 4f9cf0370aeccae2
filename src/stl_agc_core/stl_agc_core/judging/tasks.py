"""An agent's verdict, from its scenario's task and those that it took on at run time."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from stl_agc_core.judging.between_samples import PathJudge
from stl_agc_core.judging.coverage import Stretch, between
from stl_agc_core.judging.recording import AssignedTask
from stl_agc_core.monitor.evaluation import Evaluation, Verdict
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.scenario.spec import Agent


class TaskVerdicts(NamedTuple):
    """The verdicts on all of one agent's tasks."""

    verdict: Verdict
    task: Evaluation
    assigned: dict[str, Evaluation]
    notes: list[str]


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """Return the verdict on a conjunction. Where nothing was judged, nothing succeeded."""
    order = ("violated", "undecided", "satisfied")
    return min(verdicts, key=order.index, default="undecided")


def judge_tasks(
    agent: Agent,
    traces: Mapping[str | None, Trace],
    assigned: Sequence[AssignedTask],
    paths: PathJudge,
    unknown: Sequence[Stretch],
) -> TaskVerdicts:
    """Judge each task from its own time zero.

    A task that was cancelled or replaced is judged on the samples up to that moment. If it was
    still open it does not count, unless a stretch without data could hide that it had failed.
    """
    tasks = [AssignedTask("", agent.task, 0.0), *sorted(assigned, key=lambda task: task.accepted)]
    evaluations, counted, notes = [], [], []
    for index, task in enumerate(tasks):
        ends = [later.accepted for later in tasks[index + 1 :] if later.replaces]
        end = min([*ends, math.inf if task.cancelled is None else task.cancelled])
        seen = traces
        if end < math.inf:
            seen = {name: between(trace, -math.inf, end) for name, trace in traces.items()}
        label = f"task {task.identifier}" if index else "the scenario's task"
        result = paths.evaluate(f"{agent.name}: {label}", task.task.formula, seen, task.accepted)
        evaluations.append(result)
        hidden = any(since < end and until > task.accepted for since, until in unknown)
        if end == math.inf or result.verdict != "undecided" or hidden:
            counted.append(result.verdict)
        else:
            how = "cancelled" if end == task.cancelled else "replaced"
            notes.append(f"{agent.name}: {label} was {how} at {end:.2f} s, and does not count.")
    by_name = {task.identifier: evaluations[index] for index, task in enumerate(tasks) if index}
    return TaskVerdicts(worst(counted), evaluations[0], by_name, notes)
