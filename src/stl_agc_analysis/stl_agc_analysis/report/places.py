"""The places in the plane that a robot's formulas name: goals, and keep-outs."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np

from stl_agc_analysis.report.outlines import convex_outline, is_concave, outline_of
from stl_agc_core.formula.syntax import (
    And,
    Binary,
    Expression,
    Formula,
    Inside,
    Not,
    Number,
    Or,
    Predicate,
    State,
    horizon,
    operands_of,
    states_in,
)
from stl_agc_core.numerics.arrays import Array

MOST = 200
"""Goals, and keep-outs, that are drawn for one robot."""

Part = tuple[Formula, bool]
"""A formula, and whether it is asked to hold or to fail."""


class Places:
    """Outlines of what the formulas say of the robot's own position, whenever they say it."""

    def __init__(
        self, name: str, formulas: Iterable[Formula], near: Sequence[float] | Array
    ) -> None:
        """`near` is a position of the robot, around which open sets are cut off."""
        self.goals: list[Array] = []
        self.keep_outs: list[Array] = []
        self._position = {State(axis, agent) for axis in "xy" for agent in (None, name)}
        self._near = np.array(near[:2], dtype=float)
        self._seen: set[tuple[object, bool]] = set()
        for formula in formulas:
            self._visit((formula, True), conditional=False)

    def _visit(self, part: Part, conditional: bool) -> None:
        """`conditional` marks the `a` of `a implies F b`, which is a place but no keep-out."""
        formula, holds = part
        if isinstance(formula, Not):
            self._visit((formula.operand, not holds), conditional)
        elif not isinstance(formula, Predicate | And | Or):
            for operand in operands_of(formula):
                self._visit((operand, holds), False)
        elif isinstance(formula, Predicate) or isinstance(formula, And) == holds:
            self._conjunction(_flat(part, True), conditional)
        else:
            self._disjunction(_flat(part, False), conditional)

    def _conjunction(self, parts: list[Part], conditional: bool) -> None:
        concave = []
        for formula, holds in parts:
            if not isinstance(formula, Predicate):
                self._visit((formula, holds), conditional)
            elif not self._is_of_position(formula):
                continue
            elif isinstance(margin := formula.margin, Inside):
                if {margin.x, margin.y} <= self._position:
                    self._add(margin, holds or conditional)
            elif is_concave(_signed(margin, holds), self._near):
                concave.append(_signed(margin, holds))
            elif is_concave(_signed(margin, not holds), self._near):
                self._add((_signed(margin, not holds),), conditional)
        if concave:
            self._add(tuple(concave), True)

    def _disjunction(self, parts: list[Part], conditional: bool) -> None:
        """The alternatives that each stay off a convex set are together one keep-out."""
        conditional |= any(horizon(formula) > 0 for formula, _ in parts)
        sides = []
        for formula, holds in parts:
            if (
                isinstance(formula, Predicate)
                and self._is_of_position(formula)
                and not isinstance(formula.margin, Inside)
                and is_concave(side := _signed(formula.margin, not holds), self._near)
            ):
                sides.append(side)
            else:
                self._visit((formula, holds), conditional)
        if sides:
            self._add(tuple(sides), conditional)

    def _is_of_position(self, predicate: Predicate) -> bool:
        return set() < states_in(predicate.margin) <= self._position

    def _add(self, place: Inside | tuple[Expression, ...], is_goal: bool) -> None:
        outlines = self.goals if is_goal else self.keep_outs
        if len(outlines) < MOST and (place, is_goal) not in self._seen:
            self._seen.add((place, is_goal))
            if isinstance(place, Inside):
                outlines.append(outline_of(place.shape))
            elif len(corners := convex_outline(place, self._near)) > 2:
                outlines.append(corners)


def _signed(margin: Expression, holds: bool) -> Expression:
    match margin:
        case Binary("-", left, right) if not holds:
            return Binary("-", right, left)
    return margin if holds else Binary("-", Number(0.0), margin)


def _flat(part: Part, conjunction: bool) -> list[Part]:
    """Return the operands of nested conjunctions, or disjunctions, with negations moved inward."""
    formula, holds = part
    if isinstance(formula, Not):
        return _flat((formula.operand, not holds), conjunction)
    if isinstance(formula, And | Or) and (isinstance(formula, And) == holds) == conjunction:
        return list(chain(*(_flat((item, holds), conjunction) for item in formula.operands)))
    return [part]
