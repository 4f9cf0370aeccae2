"""What a formula is made of: its predicates, and the signals and agents that they read."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

from stl_agc_core.formula.syntax import (
    And,
    Formula,
    Not,
    Or,
    Past,
    Predicate,
    Since,
    State,
    Until,
    operands_of,
    states_in,
)


def parts_of(formula: Formula) -> Iterator[Formula]:
    """Yield the formula and all the formulas in it, from left to right."""
    waiting = [formula]
    while waiting:
        yield (part := waiting.pop())
        waiting += reversed(operands_of(part))


def predicates_in(formula: Formula) -> Iterator[Predicate]:
    """Yield the formula's predicates, from left to right."""
    return (part for part in parts_of(formula) if isinstance(part, Predicate))


def with_operands(formula: Formula, change: Callable[[Formula], Formula]) -> Formula:
    """Return the formula with each of the formulas right under it changed."""
    if isinstance(formula, Predicate):
        return formula
    if isinstance(formula, And | Or):
        return type(formula)(tuple(map(change, formula.operands)))
    if isinstance(formula, Until | Since):
        return replace(formula, left=change(formula.left), right=change(formula.right))
    return replace(formula, operand=change(formula.operand))


def lookback(formula: Formula) -> float:
    """Return how many seconds before an instant the formula's value then can depend on."""
    own = formula.end if isinstance(formula, Past) else 0.0
    return own + max(map(lookback, operands_of(formula)), default=0.0)


def signals_in(formula: Formula) -> list[State]:
    """Return the states that the formula reads, each once, from left to right."""
    each = (sorted(states_in(item.margin), key=repr) for item in predicates_in(formula))
    return list(dict.fromkeys(state for states in each for state in states))


def agents_in(formula: Formula) -> set[str | None]:
    """Return the agents whose states the formula reads. None is its owner."""
    return {state.agent for item in predicates_in(formula) for state in states_in(item.margin)}


def is_timeless(formula: Formula) -> bool:
    """Return whether the formula has no temporal operator, and so is a set of states."""
    if isinstance(formula, And | Or):
        return all(map(is_timeless, formula.operands))
    return (
        is_timeless(formula.operand) if isinstance(formula, Not) else isinstance(formula, Predicate)
    )
