"""Which unit a column is judged in, where its heading states one that is not SI.

A pose is in metres and radians. Other columns stay as the file has them, so that a bare number
is in their unit, unless a comparison needs SI. Then all are converted, and a bare number that
meets one of them is refused, as it could be in either.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from stl_agc_analysis.bags.scan import RecordedFile
from stl_agc_analysis.bags.signals import OF_A_POSE
from stl_agc_analysis.bags.text.headers import Column
from stl_agc_analysis.bags.text.units import in_si
from stl_agc_core.formula.lexing import WordError, words_of
from stl_agc_core.formula.parts import predicates_in
from stl_agc_core.formula.quantities import terms_of
from stl_agc_core.formula.spellings import SECONDS_IN
from stl_agc_core.formula.syntax import Binary, Expression, Number, states_in
from stl_agc_core.scenario.spec import Task

_ALWAYS_SI = ("x", "y", "z", "theta")
_OF_RADIANS = {"pi", "π", "sin", "cos", "tan", "deg", "wrap"}
_TO_RADIANS = {"rad", "180"}


class _Comparison(NamedTuple):
    text: str
    signals: set[str]
    in_si: bool
    """Whether it writes a unit, or takes an angle to be in radians."""
    has_bound: bool
    """Whether a number other than zero is a term of it."""


def factors_for(
    file: RecordedFile,
    pose: Mapping[str, Column],
    fields: Mapping[str, Sequence[Column]],
    tasks: Iterable[Task],
) -> dict[tuple[str, Column], float]:
    """Return what to multiply a signal's column by, and note each choice of a unit."""
    signals = {**fields, **{part: [column] for part, column in pose.items()}}
    units = {name: columns[0].stem_and_unit[1] for name, columns in signals.items()}
    sizes = {name: si[0] for name, unit in units.items() if (si := in_si(unit))}
    scaled = {name for name, size in sizes.items() if size != 1 and name not in _ALWAYS_SI}
    sizes |= {name: 1.0 for name in OF_A_POSE if name in _ALWAYS_SI or name not in signals}
    comparisons = [each for task in tasks for each in _comparisons(task)]
    concerned = [each for each in comparisons if each.signals & scaled]
    converting = any(
        each.in_si or len({sizes[name] for name in each.signals & sizes.keys()}) > 1
        for each in concerned
    )
    for each in concerned:
        if converting and each.has_bound and not each.in_si:
            name = min(each.signals & scaled)
            raise file.error(
                f"`{name}` is in {units[name]}, so a bare number in `{each.text}` may be in that "
                "or in SI units, as other terms are",
                "Write the number with its unit.",
            )
    factors = {}
    for name, unit in units.items():
        first, note = signals[name][0], ""
        readers = [each for each in comparisons if name in each.signals]
        if name in scaled and not converting:
            note = f"`{name}` is in {unit}, as the file has it, and so is a bare number beside it"
        elif (si := in_si(unit)) and si[0] != 1:
            source = f"is `{first.name}`," if name in pose and name != first.name else "was"
            note = f"`{name}` {source} converted from {unit} to {si[1]}"
            note += f", and a bare number beside it is in {si[1]}"
        elif unit and not si and any(name in _ALWAYS_SI or each.in_si for each in readers):
            note = f"`{name}` is in {unit}, and was not converted"
        elif not unit and name not in _ALWAYS_SI and any(each.in_si for each in readers):
            note = (
                f"`{name}` states no unit, and was read in SI units: metres, radians, seconds. "
                "For another, add it to the heading, as `[cm]` or `[deg]`"
            )
        if note:
            file.remark(file.path.name, note)
        for column in signals[name] if converting or name in _ALWAYS_SI else ():
            factors[name, column] = (in_si(column.stem_and_unit[1]) or (1.0,))[0]
    return factors


def _comparisons(task: Task) -> Iterator[_Comparison]:
    for predicate in predicates_in(task.formula):
        signals = {state.name for state in states_in(predicate.margin)}
        # A named part may hold a comparison's unit, and its text may end inside `\mathrm{cm}`.
        text = task.text if re.search(r"(?<!\\);", task.text) else predicate.text
        try:
            words = words_of(text + "}" * (text.rfind("{") > text.rfind("}")), signals)
        except WordError:  # it cannot be read by itself
            words = words_of(task.text, signals)
        written = {word.text.lower() for word in words}
        has_unit = any(w.kind == "unit" and w.text.lower() not in SECONDS_IN for w in words)
        radians = bool(written & _OF_RADIANS) and not written & _TO_RADIANS
        yield _Comparison(
            predicate.text, signals, has_unit or radians, _has_bound(predicate.margin)
        )


def _has_bound(expression: Expression) -> bool:
    match expression:
        case Binary("+" | "-", Number(value), _) if value:
            return True
        case Binary("+" | "-", _, Number(value)) if value:
            return True
    return any(map(_has_bound, terms_of(expression)))
