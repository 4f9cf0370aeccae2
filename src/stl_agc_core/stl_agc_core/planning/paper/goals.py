"""From a conjunction of predicates to the goal that a law steers to."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stl_agc_core.contracts.goal import Goal
from stl_agc_core.errors import TaskError
from stl_agc_core.formula.parts import predicates_in
from stl_agc_core.formula.syntax import Call, Expression, Formula, Inside, Number, Predicate, State
from stl_agc_core.formula.values import value_of
from stl_agc_core.planning.algebra import Sum, rewrite
from stl_agc_core.planning.normal_form import split_abs
from stl_agc_core.planning.paper.regions import (
    Conjunction,
    Placement,
    Region,
    bound_margin,
    region_of,
)
from stl_agc_core.scenario.spec import Agent, Scenario

_KINK = 0.01
"""For the paper's law a norm's kink is rounded off over this share of the predicate's margin."""


def words_of(predicates: Conjunction) -> str:
    """Return the conjunction as the user wrote it."""
    return " and ".join(dict.fromkeys(predicate.text for predicate in predicates))


def conjunction_of(formula: Formula) -> Conjunction:
    """Return a convex set in normal form as differentiable predicates on an agent's own states."""

    def local(node: Expression) -> Expression:
        return State(node.name) if isinstance(node, State) else node

    found: list[Predicate] = []
    for predicate in (predicate for predicate in predicates_in(formula) if predicate.text):
        margin = rewrite(predicate.margin, local)
        if not isinstance(margin, Inside):
            found += predicates_in(split_abs(replace(predicate, margin=margin), headings=True))
            continue
        if not margin.shape.is_convex:
            raise TaskError(f"`{predicate.text}` is not concave", "Use `law: sampled`.")
        corners = [complex(*corner) for corner in margin.shape.corners]
        for corner, following in zip(corners, [*corners[1:], corners[0]], strict=True):
            inward = 1j * (following - corner) / abs(following - corner)
            side = Sum(-(corner / inward).real) + Sum(slopes={"x": inward.real, "y": inward.imag})
            found.append(replace(predicate, margin=side.expression()))
    return tuple(dict.fromkeys(found))


def goal_for(
    scenario: Scenario, agent: Agent, predicates: Conjunction, origin: Sequence[float]
) -> tuple[Goal, tuple[str, ...]]:
    """Return the goal for an agent that comes from `origin`, and remarks on what was added."""
    model = agent.model
    region = region_of(predicates, False, words_of(predicates))
    placed = _placed(scenario, agent, region, origin)
    margins = (*region.margins, *(bound_margin(*bound) for bound in placed.bounds))
    remarks = tuple(
        f"`{region.text}` is open on one side, so the bound "
        f"{name} {'<=' if sign > 0 else '>='} {value:.6g} was added"
        for name, sign, value in placed.bounds
    )
    aim = tuple(placed.aim[name] for name in model.states)
    goal = Goal(model.signature, margins, (1.0,) * len(margins), aim)
    if not all(0 < margin < math.inf for margin in _margins_at_aim(goal)):
        raise region.contradiction()
    goal = _smoothed(goal)
    if goal.sharpness != 1:
        cause = f"the paper's smooth minimum of `{region.text}` is nowhere clearly positive"
        remarks += (f"{cause}, so it was sharpened {goal.sharpness:g} times",)
    return goal, remarks


def set_of(
    scenario: Scenario, agent: Agent, predicates: Conjunction, origin: Sequence[float]
) -> Goal:
    """Return the conjunction with nothing added: its rho is positive exactly where it holds."""
    region = region_of(predicates, True, words_of(predicates))
    aim = _placed(scenario, agent, region, origin).aim
    goal = Goal(agent.model.signature, region.margins, (), tuple(map(aim.get, agent.model.states)))  # type: ignore[arg-type]
    if not all(margin > 0 for margin in _margins_at_aim(goal)):
        raise region.contradiction()
    return weighted(goal)


def spans_of(scenario: Scenario, agent: Agent, state: Sequence[float]) -> tuple[float, ...]:
    """Return the model's spans, widened to ten times the noise."""
    noise = agent.model.noise(scenario.conditions)
    return tuple(max(a, 10 * b) for a, b in zip(agent.model.spans(state), noise, strict=True))


def _placed(scenario: Scenario, agent: Agent, region: Region, origin: Sequence[float]) -> Placement:
    states, spans = agent.model.states, spans_of(scenario, agent, origin)
    here = dict(zip(states, origin, strict=True))
    return region.place(here, dict(zip(states, spans, strict=True)))


def _margins_at_aim(goal: Goal) -> list[float]:
    aim = dict(zip(goal.signature.states, goal.aim, strict=True))
    return [float(value_of(margin, lambda state: aim[state.name])) for margin in goal.predicates]


def weighted(goal: Goal) -> Goal:
    """Divide each margin by its value at the aim. Then rho is 1 there and 0 on the goal's edge."""
    weights = tuple(1 / margin for margin in _margins_at_aim(goal))
    return replace(goal, weights=weights, sharpness=math.inf)


def _smoothed(goal: Goal) -> Goal:
    """Return the paper's rho = -ln(sum(exp(-rho_k))), smooth and never above the exact one."""
    margins = _margins_at_aim(goal)
    rounded = tuple(
        _without_kinks(predicate, _KINK * margin)
        for predicate, margin in zip(goal.predicates, margins, strict=True)
    )
    goal = replace(goal, predicates=rounded, sharpness=1.0)
    while not goal.rho(goal.aim) > min(margins) / 4 and goal.sharpness < 1e12:
        goal = replace(goal, sharpness=2 * goal.sharpness)
    return _at_its_peak(goal)


def _without_kinks(margin: Expression, radius: float) -> Expression:
    def rule(node: Expression) -> Expression:
        if isinstance(node, Call) and node.function in ("norm", "abs"):
            return Call("norm", (*node.arguments, Number(radius)))
        return node

    return rewrite(margin, rule)


def _at_its_peak(goal: Goal) -> Goal:
    aim, peak = np.array(goal.aim), goal.rho(goal.aim)
    probes = 1e-4 * peak * np.vstack([np.eye(len(aim)), -np.eye(len(aim))])
    if all(goal.rho((aim + probe).tolist()) <= peak for probe in probes):
        return goal
    from scipy.optimize import minimize

    found = minimize(lambda step: -goal.rho((aim + step).tolist()) / peak, np.zeros(len(aim)))
    return goal.aimed_at(aim + found.x) if found.fun < -1 else goal
