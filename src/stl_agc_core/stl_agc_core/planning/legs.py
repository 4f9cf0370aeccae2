"""From a schedule of stops to a contract: one funnel for each."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from stl_agc_core.contracts.contract import Contract, Hold, Leg
from stl_agc_core.contracts.goal import Goal
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.planning.funnels import Brief, paper_funnel, sampled_funnel
from stl_agc_core.planning.goals import set_of, spans_of
from stl_agc_core.planning.schedule import Stop
from stl_agc_core.scenario.spec import Agent, FunnelOverrides, Scenario


def contract_for(
    scenario: Scenario, agent: Agent, stops: Sequence[Stop], fixed: FunnelOverrides
) -> Contract:
    """Return the contract whose guarantee implies that every stop is made."""
    issued = stops[0].begin
    design = paper_funnel if scenario.law == "paper" else sampled_funnel
    legs: list[Leg] = []
    holds = []
    for stop in stops:
        trip, goal = stop.trip, stop.trip.goal
        rho_start, rho_opt = goal.rho(trip.origin), goal.rho(goal.aim)
        noise = noise_in_rho(scenario, agent, goal)
        worst = rho_start - 4 * noise
        if stop.begin > issued:
            worst = min(worst, worst_hand_over(scenario, agent, legs[-1], goal))
        climb = rho_opt - rho_start
        brief = Brief(
            rho_start,
            worst,
            rho_opt,
            t_star=stop.arrive - stop.begin,
            noise=noise,
            top_rate=climb / trip.to_aim if trip.to_aim > 0 < climb else math.inf,
            detours=scenario.safety.filters,
            run_up=max(climb, 0.0) * trip.inertia / trip.to_aim**2 if trip.inertia else 0.0,
        )
        until = min(stop.until, max(stay.until for stay in stop.stays))
        legs.append(Leg(stop.begin, stop.arrive, until, goal, design(brief, fixed)))
        for visit, end in stop.stays:
            if end > stop.until:
                kept = set_of(scenario, agent, visit.predicates, trip.target)
                holds.append(Hold(stop.arrive, end, kept))
            if visit.meanwhile:
                kept = set_of(scenario, agent, visit.meanwhile, trip.target)
                holds.append(Hold(issued, stop.arrive, kept))
    return Contract(agent.name, issued, tuple(legs), tuple(holds), agent.neighbors)


def noise_in_rho(scenario: Scenario, agent: Agent, goal: Goal) -> float:
    """Return how far rho drops from the aim under one standard deviation of any one state."""
    return drop_in_rho(goal, agent.model.noise(scenario.conditions))


def drop_in_rho(goal: Goal, steps: Sequence[float]) -> float:
    """Return the most that rho drops when one state leaves the aim by its step, either way."""
    drop = 0.0
    for index, step in enumerate(steps):
        for shift in (step, -step) if step else ():
            moved = list(goal.aim)
            moved[index] += shift
            drop = max(drop, goal.rho(goal.aim) - goal.rho(moved))
    return drop


def extents(scenario: Scenario, agent: Agent, goal: Goal, levels: Array) -> Array:
    """Return, by level and state, the two ends of {rho > level} along the axes through the aim.

    A state that the goal leaves free is held by the law, and counts as within its span.
    """
    reach = _axis_reach(goal, tuple(levels.tolist()))
    reach = np.where(np.isinf(reach), spans_of(scenario, agent, goal.aim), reach)
    return np.stack([goal.aim - reach[:, 0], goal.aim + reach[:, 1]], axis=2)


@lru_cache(maxsize=1024)
def _axis_reach(goal: Goal, levels: tuple[float, ...]) -> Array:
    size = len(goal.aim)
    axes = np.tile(np.vstack([-np.eye(size), np.eye(size)]), (len(levels), 1))
    return goal.reach(np.repeat(levels, 2 * size), axes).reshape(-1, 2, size)


def extent(scenario: Scenario, agent: Agent, goal: Goal, level: float) -> list[tuple[float, float]]:
    """Return the range of each state at one level."""
    return list(map(tuple, extents(scenario, agent, goal, np.array([level]))[0].tolist()))


def corners(ranges: Sequence[tuple[float, float]]) -> list[tuple[float, ...]]:
    """Return a box's corners or, beyond six dimensions, the middles of its faces."""
    if len(ranges) <= 6:
        return list(itertools.product(*ranges))
    middle = [(low + high) / 2 for low, high in ranges]
    return [(*middle[:i], end, *middle[i + 1 :]) for i, ends in enumerate(ranges) for end in ends]


def worst_hand_over(scenario: Scenario, agent: Agent, before: Leg, goal: Goal) -> float:
    """Return the goal's least rho over a box around the goal of the leg before.

    rho is concave, so its least value on a box lies at a corner.
    """
    return min(map(goal.rho, corners(extent(scenario, agent, before.goal, 0.0))))
