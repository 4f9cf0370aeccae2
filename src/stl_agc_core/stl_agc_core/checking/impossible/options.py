"""What a task asks for however it is met: its steps, and the obligations of each choice."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from stl_agc_core.errors import TaskError
from stl_agc_core.formula.open_ends import is_open_ended
from stl_agc_core.formula.parts import is_timeless, parts_of
from stl_agc_core.formula.syntax import (
    Always,
    And,
    Eventually,
    Formula,
    Future,
    Not,
    Or,
    Until,
    operands_of,
)
from stl_agc_core.planning.contradictions import Obligation, obligations_of
from stl_agc_core.planning.normal_form import Step, joined, steps_of
from stl_agc_core.scenario.spec import Scenario

_MOST_OPTIONS = 32


def steps_on(scenario: Scenario, name: str) -> list[Step]:
    """Return steps that must hold and that read an agent: of its task, of others', of monitors."""
    tasks = [(n, scenario.agents[n].task) for n in (name, *scenario.readers.get(name, ()))]
    steps: list[Step] = []
    for owner, task in (*tasks, *((name, monitor) for monitor in scenario.monitors.values())):
        for part in _conjuncts(task.formula):
            try:
                steps += steps_of(part, owner) if _reads_exactly(part) else []
            except TaskError:  # a monitor may ask for more than the planner takes
                continue
    return [step for step in steps if name in step.agents]


def _conjuncts(formula: Formula) -> Iterator[Formula]:
    if isinstance(formula, And):
        for operand in formula.operands:
            yield from _conjuncts(operand)
    else:
        yield formula


def _reads_exactly(formula: Formula) -> bool:
    """Return whether the normal form asks no more than the formula does."""
    for part in parts_of(formula):
        if isinstance(part, Future) and any(map(is_open_ended, operands_of(part))):
            return False
        if isinstance(part, Not) and any(isinstance(p, Until) for p in parts_of(part)):
            return False
    return True


def mandatory(steps: Sequence[Step]) -> list[Obligation]:
    """Return what the steps ask for, whichever choices are made."""
    return list(dict.fromkeys(item for step in steps for item in obligations_of(step)))


def options_of(steps: Sequence[Step]) -> list[list[Obligation]]:
    """Return lists of obligations, one of which every motion that meets the steps meets whole."""
    choices: list[list[Step]] = []
    for step in steps:
        options = [step._replace(formula=formula) for formula in _chosen(step.formula)]
        fits = len(options) * math.prod(map(len, choices)) <= _MOST_OPTIONS
        choices.append(options if fits else [step])
    return [mandatory([*steps, *chosen]) for chosen in itertools.product(*choices)]


def _chosen(formula: Formula) -> list[Formula]:
    """Return formulas with fewer choices, one of which holds wherever this one does."""
    found = [formula]
    match formula:
        case _ if is_timeless(formula):
            pass
        case Or(operands):
            found = [option for operand in operands for option in _chosen(operand)]
        case And(operands):
            every = itertools.product(*map(_chosen, operands))
            found = [joined(And, [*some]) for some in itertools.islice(every, _MOST_OPTIONS + 1)]
        case Eventually(operand=operand):
            found = [replace(formula, operand=option) for option in _chosen(operand)]
        case Always(start, _, operand) if len(options := _chosen(operand)) > 1:
            found = [Always(start, start, option) for option in options]  # it may choose anew later
    return found if len(found) <= _MOST_OPTIONS else [formula]


def must_hold_at(item: Obligation, begin: float, end: float) -> bool:
    """Return whether an obligation surely covers all of a stretch of time."""
    return item.latest <= begin and end <= item.earliest + item.dwell
