"""Tasks that no motion at all can meet, at any speed. They are refused as bad input."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, NoReturn

from stl_agc_core.errors import TaskError
from stl_agc_core.formula.parts import is_timeless, predicates_in
from stl_agc_core.formula.syntax import Always, And, Eventually, Formula, Predicate, Until
from stl_agc_core.planning.agenda import pieces_of
from stl_agc_core.planning.normal_form import Step, agents_of, is_convex_set, joined, words_of
from stl_agc_core.planning.paper.goals import conjunction_of, set_of
from stl_agc_core.planning.solving import Problem
from stl_agc_core.scenario.spec import Scenario

_MOST_PAIRS = 2000


class Obligation(NamedTuple):
    """A set that must hold for `dwell` seconds, from an instant within a window."""

    step: Step
    formula: Formula
    earliest: float
    latest: float
    dwell: float


def obligations_of(step: Step) -> Iterator[Obligation]:
    """Yield what a step asks for, however its choices are made."""

    def found(formula: Formula, first: float, last: float, dwell: float) -> Iterator[Obligation]:
        match formula:
            case _ if is_timeless(formula):
                yield Obligation(step, formula, first, last, dwell)
            case And(operands):
                for operand in operands:
                    yield from found(operand, first, last, dwell)
            case Always(start, end, operand):
                yield from found(operand, first + start, last + start, dwell + end - start)
            case Eventually(start, end, operand):
                for since in dict.fromkeys((0.0, dwell)):
                    yield from found(operand, first + since + start, last + since + end, 0.0)
            case Until(start, end, left, right):
                yield from found(left, first, last, dwell + start)
                yield from found(joined(And, [left, right]), first + start, last + end, 0.0)

    return found(step.formula, step.start, step.start, 0.0)


def refuse_contradictions(problem: Problem, at_start: bool) -> None:
    """Raise `TaskError` for what is false where it must hold at once; or else for an empty set."""
    world, scenario = problem.world, problem.world.scenario
    owed = [item for step in problem.steps for item in obligations_of(step)]
    state = world.state(problem.tracks, problem.now)
    for item in owed if at_start else ():
        if item.latest == problem.now and world.space.set_of(item.formula).depth(state)[0] < -1e-9:
            where = ", ".join(f"{value:.4g}" for value in problem.tracks[item.step.owner].points[0])
            _refuse(
                scenario,
                item.step,
                f"`{words_of(item.formula)}` must hold from time 0, but it is false at the start, "
                f"({where})",
                "Start inside it, or let its window begin later, as in G[10,20].",
            )
    own = [item for item in owed if not at_start and agents_of(item.formula) <= {item.step.owner}]
    overlapping = (
        (one, other)
        for one in own
        for other in own
        if other is not one
        and other.step.owner == one.step.owner
        and one.latest <= other.earliest + other.dwell
        and other.latest <= one.earliest + one.dwell
        and one.earliest + one.dwell >= one.latest
    )
    pairs = (pair for pair, _ in zip(overlapping, range(_MOST_PAIRS), strict=False))
    for items in (*((item,) for item in own), *pairs):
        formula, step = joined(And, [item.formula for item in items]), items[0].step
        if _is_empty(scenario, step.owner, formula):
            steps = " and ".join(dict.fromkeys(item.step.words for item in items))
            _refuse(
                scenario,
                step,
                f"the task is contradictory: no state meets `{words_of(formula)}` with any margin, "
                f"as {steps} would need",
                "Widen one of the predicates, or give them windows that do not overlap.",
            )


def _is_empty(scenario: Scenario, name: str, formula: Formula) -> bool:
    """Return whether the convex part of each of a set's pieces has no inside."""
    agent, pieces = scenario.agents[name], list(pieces_of(formula))
    for piece in pieces:
        parts = piece.operands if isinstance(piece, And) else (piece,)
        convex = [p for p in parts if isinstance(p, Predicate) and is_convex_set(p.margin)]
        try:
            if convex:
                set_of(scenario, agent, conjunction_of(And(tuple(convex))), agent.start)
        except TaskError as error:
            if "contradictory" in error.cause:
                continue
        return False
    return len(pieces) < 64 and any(predicates_in(formula))


def _refuse(scenario: Scenario, step: Step, cause: str, remedy: str) -> NoReturn:
    if step.task:
        raise TaskError(cause, remedy)
    raise TaskError(f"{step.owner}: {cause}", remedy, scenario.agents[step.owner].task.place)
