"""Robots whose missions differ only in where they take place, and which can so share one plan."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import fields, is_dataclass, replace

import numpy as np

from stl_agc_core.formula.syntax import Expression, Inside, Predicate
from stl_agc_core.models import WheeledModel
from stl_agc_core.planning.algebra import as_sum
from stl_agc_core.planning.plan import Plan
from stl_agc_core.scenario.spec import Agent, Scenario


def shape_of(scenario: Scenario, agent: Agent) -> Hashable:
    """Return a lone robot's mission as seen from its start; None if its place matters."""
    robot = isinstance(agent.model, WheeledModel)
    if not robot or scenario.safety.filters or scenario.law == "paper":
        return None
    x, y, heading = agent.start

    def of_sum(expression: Expression) -> Hashable:
        total = as_sum(expression)
        there = total.constant + total.slopes.get("x", 0.0) * x + total.slopes.get("y", 0.0) * y
        atoms = tuple((factor, of_node(atom)) for factor, atom in total.atoms)
        return round(there, 10), tuple(sorted(total.slopes.items())), atoms

    def of_part(part: object) -> Hashable:
        if isinstance(part, tuple):
            return tuple(map(of_part, part))
        return of_sum(part) if isinstance(part, Expression) else of_node(part)

    def of_node(node: object) -> Hashable:
        if isinstance(node, Predicate):
            return node.strict, of_sum(node.margin)
        if isinstance(node, Inside):
            return node.shape, of_sum(node.x), of_sum(node.y)
        if is_dataclass(node):
            return type(node).__name__, *(
                of_part(getattr(node, field.name)) for field in fields(node)
            )
        return node

    return (
        agent.model,
        heading,
        agent.funnel,
        agent.coupling,
        len(agent.neighbors),
        of_node(agent.task.formula),
    )


def moved(plan: Plan, source: Sequence[float], target: Sequence[float]) -> Plan:
    """Return the plan from another start."""
    tube = replace(plan.path, points=plan.path.points - np.array(source) + np.array(target))
    return replace(plan, path=tube, contract=replace(plan.contract, tube=tube))
