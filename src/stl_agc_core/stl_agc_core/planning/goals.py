"""From a conjunction of predicates to the goal that a law steers to."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stl_agc_core.contracts.goal import Goal
from stl_agc_core.formula.syntax import Call, Expression, Number
from stl_agc_core.formula.values import value_of
from stl_agc_core.planning.algebra import rewrite
from stl_agc_core.planning.regions import Placement, Region, bound_margin, region_of
from stl_agc_core.planning.visits import Conjunction
from stl_agc_core.scenario.spec import Agent, Scenario

_KINK = 0.01
"""For the paper's law a norm's kink is rounded off over this share of the predicate's margin."""


def words_of(predicates: Conjunction) -> str:
    """Return the conjunction as the user wrote it."""
    return " and ".join(dict.fromkeys(predicate.text for predicate in predicates))


def goal_for(
    scenario: Scenario, agent: Agent, predicates: Conjunction, origin: Sequence[float]
) -> tuple[Goal, tuple[str, ...]]:
    """Return the goal for an agent that comes from `origin`, and remarks on what was added."""
    model, paper = agent.model, scenario.law == "paper"
    region = region_of(predicates, not paper, words_of(predicates))
    placed = _placed(scenario, agent, region, origin, central=paper)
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
    if not paper:
        return weighted(_clear_of_obstacles(scenario, agent, weighted(goal))), remarks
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
    aim = _placed(scenario, agent, region, origin, central=True).aim
    states = agent.model.states
    return weighted(
        Goal(agent.model.signature, region.margins, (), tuple(map(aim.__getitem__, states)))
    )


def spans_of(scenario: Scenario, agent: Agent, state: Sequence[float]) -> tuple[float, ...]:
    """Return the model's spans, widened to ten times the noise."""
    noise = agent.model.noise(scenario.conditions)
    return tuple(max(a, 10 * b) for a, b in zip(agent.model.spans(state), noise, strict=True))


def _placed(
    scenario: Scenario, agent: Agent, region: Region, origin: Sequence[float], central: bool
) -> Placement:
    states, spans = agent.model.states, spans_of(scenario, agent, origin)
    here = dict(zip(states, origin, strict=True))
    return region.place(here, dict(zip(states, spans, strict=True)), central)


def _margins_at_aim(goal: Goal) -> list[float]:
    aim = dict(zip(goal.signature.states, goal.aim, strict=True))
    return [float(value_of(margin, lambda state: aim[state.name])) for margin in goal.predicates]


def weighted(goal: Goal) -> Goal:
    """Divide each margin by its value at the aim. Then rho is 1 there and 0 on the goal's edge."""
    weights = tuple(1 / margin for margin in _margins_at_aim(goal))
    return replace(goal, weights=weights, sharpness=math.inf)


def _clear_of_obstacles(scenario: Scenario, agent: Agent, goal: Goal) -> Goal:
    if (
        not (scenario.safety.obstacles or scenario.safety.arena)
        or "p" not in goal.signature.vectors
    ):
        return goal
    from stl_agc_core.safety.routes import free_aim

    moved = goal.aimed_at(free_aim(scenario, agent.name, goal))
    return moved if min(_margins_at_aim(moved)) > 0 else goal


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
