"""A task as the planner reads it: negations pushed to the predicates, and every agent named."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from stl_agc_core.errors import TaskError
from stl_agc_core.formula.parts import agents_in, is_timeless, predicates_in
from stl_agc_core.formula.syntax import (
    Always,
    And,
    Binary,
    Call,
    Eventually,
    Expression,
    Formula,
    Inside,
    Not,
    Number,
    Or,
    Predicate,
    Signature,
    State,
    Until,
    Wrap,
    states_in,
)
from stl_agc_core.planning.algebra import Sum, as_sum, rewrite
from stl_agc_core.planning.concavity import as_distance, is_concave, with_norms

_DEEPEST_ABS = 8


class Step(NamedTuple):
    """One conjunct of a task."""

    formula: Formula
    owner: str
    agents: frozenset[str]
    """Those whose states it reads."""
    start: float = 0.0
    """The mission time of its time zero."""
    task: str = ""
    """The identifier of the run-time task that it belongs to."""

    @property
    def words(self) -> str:
        """The step, much as the user wrote it."""
        text = words_of(self.formula)
        return f"`{text if len(text) < 160 else text[:156] + ' ...'}`"


def steps_of(formula: Formula, owner: str, start: float = 0.0, task: str = "") -> list[Step]:
    """Return a task's conjuncts, or raise `TaskError` naming what cannot be enforced."""
    return [
        Step(part, owner, agents_of(part) or frozenset((owner,)), start, task)
        for part in _conjuncts(_normal(formula, owner, False, start))
    ]


def agents_of(formula: Formula) -> frozenset[str]:
    """Return the agents that a formula in normal form reads."""
    return frozenset(filter(None, agents_in(formula)))


def joined(junction: type[And] | type[Or], operands: list[Formula]) -> Formula:
    """Return the junction of some formulas, flattened."""
    flat = [
        part
        for item in operands
        for part in (item.operands if isinstance(item, junction) else (item,))
    ]
    return junction(tuple(flat)) if len(flat) > 1 else flat[0]


def near_to(
    name: str, signature: Signature, group: list[int], center: Sequence[Expression], radius: float
) -> Predicate:
    """Return the ball around a centre, for a group of one agent's states."""
    offsets: list[Expression] = []
    for index, at in zip(group, center, strict=True):
        offset = Binary("-", State(signature.states[index], name), at)
        offsets.append(Wrap(offset, 0.0) if signature.states[index] in signature.angles else offset)
    return Predicate(Binary("-", Number(radius), Call("norm", tuple(offsets))), text="its place")


def words_of(formula: Formula) -> str:
    """Return a formula as text, with its predicates as the user wrote them."""
    match formula:
        case Predicate(text=text):
            return text
        case And(operands) | Or(operands):
            parts = list(dict.fromkeys(filter(None, map(_bracketed, operands))))
            return (" and " if isinstance(formula, And) else " or ").join(parts)
        case Always(start, end, operand) | Eventually(start, end, operand):
            sign = "G" if isinstance(formula, Always) else "F"
            inner = words_of(operand)
            bare = isinstance(operand, Always | Eventually)
            window = f"[{start:g},{end:g}]" * (formula.ends_at == math.inf or start > 0)
            return f"{sign}{window} " + (inner if bare else f"({inner})")
        case Until(start, end, left, right):
            return f"({words_of(left)}) U[{start:g},{end:g}] ({words_of(right)})"
    return ""


def _bracketed(formula: Formula) -> str:
    text = words_of(formula)
    return f"({text})" if " and " in text or " or " in text else text


def is_keep_out(formula: Formula) -> bool:
    """Return whether a set is made of convex sets' outsides alone, and so is no place to go to."""
    match formula:
        case Predicate(margin):
            return not is_convex_set(margin)
        case And(operands):
            return all(map(is_keep_out, operands))
        case Or(operands):
            return all(
                is_keep_out(item) or (isinstance(item, Predicate) and not _sum(item.margin).atoms)
                for item in operands
            )
    return False


@lru_cache(maxsize=4096)
def is_convex_set(margin: Expression) -> bool:
    """Return whether a margin is concave in the positions, or a region's."""
    return isinstance(margin, Inside) or is_concave(_plain(margin))


def _plain(margin: Expression) -> Expression:
    """Return the margin with headings as numbers, and as constants where they turn an offset."""
    relative = len({state.agent for state in states_in(margin)}) > 1

    def rule(node: Expression) -> Expression:
        if relative and isinstance(node, Call) and node.function in ("sin", "cos"):
            return Number(0.5)
        return node.angle if isinstance(node, Wrap) else node

    return rewrite(margin, rule)


def _sum(margin: Expression) -> Sum:
    return as_sum(_plain(margin))


def _conjuncts(formula: Formula) -> Iterator[Formula]:
    """Split at `and`, also under G where that parts steps or agents."""
    if isinstance(formula, And):
        for operand in formula.operands:
            yield from _conjuncts(operand)
    elif isinstance(formula, Always) and isinstance(formula.operand, And):
        alike: dict[object, list[Formula]] = {}
        for index, operand in enumerate(formula.operand.operands):
            agents = agents_of(operand)
            kind = (agents, len(agents) > 1 and is_keep_out(operand))
            alike.setdefault(kind if is_timeless(operand) else index, []).append(operand)
        for operands in alike.values():
            yield replace(formula, operand=joined(And, operands))
    else:
        yield formula


def _normal(formula: Formula, owner: str, negated: bool, zero: float) -> Formula:
    """Return the normal form, with `ends_at` in mission time. The formula begins at `zero`."""
    match formula:
        case Predicate():
            return _predicate(formula, formula.text, owner, negated)
        case Not(operand):
            return _normal(operand, owner, not negated, zero)
        case And(operands) | Or(operands):
            junction = And if isinstance(formula, And) != negated else Or
            return joined(junction, [_normal(part, owner, negated, zero) for part in operands])
        case Always(start, end, operand) | Eventually(start, end, operand):
            window = Always if isinstance(formula, Always) != negated else Eventually
            inner, closes = _normal(operand, owner, negated, zero), zero + formula.ends_at
            if isinstance(inner, window) and closes == inner.ends_at:
                return window(start + inner.start, end + inner.end, inner.operand, ends_at=closes)
            return (
                Always(start, end, inner)
                if start == end
                else window(start, end, inner, ends_at=closes)
            )
        case Until(start, end, left, right):
            left, right = (_normal(side, owner, negated, zero) for side in (left, right))
            closes = zero + formula.ends_at
            if not negated:
                return Until(start, end, left, right, ends_at=closes)
            # The right side never comes, or the left one fails before it does.
            in_time = Always(start, start, Until(0.0, end - start, right, left, ends_at=closes))
            early = [Eventually(0.0, start, left)] if start else []
            return Or((Always(start, end, right, ends_at=closes), in_time, *early))
    first = next(predicates_in(formula)).text
    raise TaskError(
        f"the past operator `{type(formula).__name__.lower()}`, around `{first}`, can be judged "
        "but not enforced",
        "Say it with G, F and U, or move the formula to `monitors`.",
    )


@lru_cache(maxsize=1024)
def _predicate(predicate: Predicate, text: str, owner: str, negated: bool) -> Formula:
    """Return a predicate in normal form. Equal predicates may differ in their `text`."""

    def named(node: Expression) -> Expression:
        return replace(node, agent=node.agent or owner) if isinstance(node, State) else node

    margin = rewrite(predicate.margin, named)
    if not isinstance(margin, Inside):
        margin = as_distance(with_norms(margin))
        opposite = Binary("-", Number(0.0), margin)
        if not is_convex_set(margin):
            if not is_convex_set(opposite):
                raise TaskError(
                    f"`{text}` is neither a convex set nor the outside of one, or cannot be shown "
                    "to be, so it can be judged but not enforced",
                    "Build it from bounds, `abs`, `norm`, convex quadratics and regions, joined "
                    "by `and`, `or` and `not`.",
                )
            margin = Binary("-", Number(0.0), as_distance(opposite))
    if negated:
        margin, text = Binary("-", Number(0.0), margin), f"not {text}"
    return split_abs(Predicate(margin, predicate.strict != negated, text))


def split_abs(predicate: Predicate, headings: bool = False, depth: int = 0) -> Formula:
    """Turn `abs(e) <= c` into two bounds that both hold, and `abs(e) >= c` into a choice.

    Unless `headings` are split too, they stay whole, and a bound on one ends at the seam of the
    turn in which it is read.
    """
    total = as_sum(predicate.margin)
    sizes = [(k, a) for k, a in total.atoms if isinstance(a, Call) and a.function == "abs"]
    turns = [atom for _, atom in total.atoms if isinstance(atom, Wrap)]
    inner = [atom for _, size in sizes for _, atom in as_sum(size.arguments[0]).atoms]
    if len(sizes) != 1 or (not headings and any(isinstance(atom, Wrap) for atom in inner)):
        seams = [
            Binary("-", Number(math.pi), Call("abs", (Binary("-", turn, Number(turn.center)),)))
            for turn in turns
            if not headings
        ]
        whole = replace(predicate, margin=total.expression())
        if len(total.atoms) == 1 and isinstance(total.atoms[0][1], Inside):
            whole = replace(predicate, margin=total.atoms[0][1]) if total.atoms[0][0] > 0 else whole
        return joined(And, [whole, *(Predicate(seam) for seam in seams)])
    if depth >= _DEEPEST_ABS:
        raise TaskError(
            f"the task nests `abs` so deeply that it has more than {2**_DEEPEST_ABS} cases",
            "Write the bounds out.",
        )
    ((factor, size),) = sizes
    rest = Sum(total.constant, total.slopes, tuple(a for a in total.atoms if a[1] is not size))
    margins = ((rest + as_sum(size.arguments[0]) * k).expression() for k in (factor, -factor))
    sides = [
        split_abs(replace(predicate, margin=margin), headings, depth + 1) for margin in margins
    ]
    return joined(And if factor < 0 else Or, sides)
