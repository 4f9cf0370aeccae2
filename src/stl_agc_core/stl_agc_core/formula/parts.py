"""What a formula is made of: its predicates, and the agents that they read."""

from __future__ import annotations

from collections.abc import Iterator

from stl_agc_core.formula.syntax import And, Formula, Or, Predicate, Until, states_in


def predicates_in(formula: Formula) -> Iterator[Predicate]:
    """Yield the formula's predicates, from left to right."""
    if isinstance(formula, Predicate):
        yield formula
    elif isinstance(formula, And | Or):
        for operand in formula.operands:
            yield from predicates_in(operand)
    elif isinstance(formula, Until):
        yield from predicates_in(formula.left)
        yield from predicates_in(formula.right)
    else:
        yield from predicates_in(formula.operand)


def agents_in(formula: Formula) -> set[str | None]:
    """Return the agents whose states the formula reads. None is its owner."""
    return {state.agent for item in predicates_in(formula) for state in states_in(item.margin)}
