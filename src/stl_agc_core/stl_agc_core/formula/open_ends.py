"""Operators written with no end to their window, which run to the end of what is judged."""

from __future__ import annotations

import math
from dataclasses import replace

from stl_agc_core.formula.parts import parts_of, with_operands
from stl_agc_core.formula.syntax import Formula, Future, Past, horizon, operands_of


def _is_open(part: Formula) -> bool:
    return isinstance(part, Future) and (part.end == math.inf or part.ends_at < math.inf)


def is_open_ended(formula: Formula) -> bool:
    """Return whether any of its operators was written with no end."""
    return any(map(_is_open, parts_of(formula)))


def ending_at(formula: Formula, end: float) -> Formula:
    """Return the formula with each open window closed `end` seconds after time zero."""
    formula = with_operands(formula, lambda operand: ending_at(operand, end))
    if isinstance(formula, Future) and _is_open(formula):
        return replace(formula, end=max(formula.start, end), ends_at=end)
    return formula


def remarks_on(formula: Formula, judged: str) -> list[str]:
    """Return what a result must say of how a formula was read. `judged` names what ends."""
    remarks = []
    ends = [p.ends_at for p in parts_of(formula) if isinstance(p, Future) and p.ends_at < math.inf]
    if ends:
        remarks.append(
            f"An operator with no window ran to the end of {judged}, at {ends[0]:.6g} s."
        )
        if (beyond := horizon(formula) - ends[0]) > 1e-6:
            remarks.append(
                f"Other windows reach up to {beyond:.6g} s past that end. To judge only those "
                "that are complete, give each operator a window."
            )
    if _looks_back_from_zero(formula):
        remarks.append(
            "A formula is judged at time zero, so a past operator under no `always` or "
            "`eventually` sees no later sample."
        )
    return remarks


def _looks_back_from_zero(formula: Formula) -> bool:
    if isinstance(formula, Future | Past):
        return isinstance(formula, Past)
    return any(map(_looks_back_from_zero, operands_of(formula)))
