"""What a formula still asks for: sets to hold, visits to make, choices and reactions."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from stl_agc_core.formula.parts import is_timeless
from stl_agc_core.formula.syntax import Always, And, Eventually, Formula, Or, Until
from stl_agc_core.planning.normal_form import Step, agents_of, is_keep_out, joined
from stl_agc_core.planning.sets import Set, Space
from stl_agc_core.proof import times as sets
from stl_agc_core.proof.implication import Evidence

_MOST_WAYS = 64


@dataclass(frozen=True, eq=False)
class Hold:
    """Be in a set from `begin` to `end`, and for `pad` seconds before and after."""

    step: Step
    formula: Formula
    set: Set
    begin: float
    end: float
    pad: float
    level: float | None = None
    """Once the set is entered, the depth to keep in it until the end."""
    since: float = math.inf
    """When it was entered."""
    until: Visit | None = None
    """The visit at which it ends, while that is still to be made."""

    @property
    def opens(self) -> float:
        """From when the track must be inside."""
        return min(self.begin - self.pad, self.since)

    @property
    def closes(self) -> float:
        """Until when the track must be inside."""
        return self.end + self.pad


@dataclass(frozen=True, eq=False)
class Visit:
    """Make a formula true at some instant from `earliest` to `latest`.

    It is owed again within `gap` seconds of each such instant, until one is at `last` or later.
    """

    step: Step
    formula: Formula
    earliest: float
    latest: float
    gap: float
    last: float
    closes: float = math.inf
    """The end of the mission, for an operator that was written with no end."""


@dataclass(frozen=True, eq=False)
class Choice:
    """Any one of several agendas."""

    step: Step
    options: tuple[tuple[Item, ...], ...]


@dataclass(frozen=True, eq=False)
class Reaction:
    """From `begin` to `end`: whenever the track is outside the guard, `otherwise` must be true."""

    step: Step
    guard: Formula
    otherwise: Formula
    begin: float
    end: float


Item = Hold | Visit | Choice | Reaction
Items = tuple[Item, ...]


class Way(NamedTuple):
    """One way to make a formula true at an instant, and the first set that this leads into."""

    formula: Formula
    goal: Formula | None
    """None where it has no first set to go to."""
    lead: float
    """Seconds from the instant until the agent must be there."""
    dwell: float


class Expander:
    """Turns formulas into items, less what the past has already met."""

    def __init__(
        self, space: Space, guard: float, period: float, past: Evidence | None, lenient: bool
    ) -> None:
        """If `lenient`, what the past has missed is dropped. Otherwise it leaves no agenda."""
        self._space, self._guard, self._period = space, guard, period
        self._past, self._lenient = past, lenient
        self._now = past.known_until if past else -math.inf
        self._ways: dict[Formula, list[Way]] = {}

    def items(self, step: Step, formula: Formula, begin: float, end: float) -> Items | None:
        """Return what makes the formula true at every instant from `begin` to `end`."""
        owed: sets.Times = ((begin, end),)
        if self._past and begin < self._now:
            met = self._past.sure(formula, begin, min(end, self._now))
            owed = sets.intersection(owed, sets.complement(met, 4 * sets.ROUNDING))
        return _together([self._expanded(step, formula, *span) for span in owed])

    def after(self, visit: Visit, way: Formula, instant: float) -> Items | None:
        """Return what is owed once a visit is made, in this way, at this instant."""
        again: Items = ()
        if instant < visit.last - 1e-9:
            again = (
                replace(visit, earliest=instant, latest=min(instant + visit.gap, visit.closes)),
            )
        return _together([self.items(visit.step, way, instant, instant), again])

    def hold(self, step: Step, formula: Formula, begin: float, end: float) -> Hold:
        """Return a hold that also covers the tick whose sample counts at its beginning."""
        tick = math.floor(begin / self._period + 1e-7) * self._period
        return Hold(step, formula, self._space.set_of(formula), tick, end, self._guard)

    def ways(self, formula: Formula) -> list[Way]:
        """Return the ways to make a formula true at one instant."""
        if formula not in self._ways:
            found = (way for choice in _settled(formula) for way in _led(choice))
            self._ways[formula] = list(itertools.islice(found, 16 * _MOST_WAYS))
        return self._ways[formula]

    def _expanded(self, step: Step, formula: Formula, begin: float, end: float) -> Items | None:
        if isinstance(formula, Or) and (not is_timeless(formula) or _is_shared(formula)):
            return self._choice(step, formula, begin, end)
        if is_timeless(formula):
            if begin < self._now - self._period and not self._lenient:
                return None
            return (self.hold(step, formula, begin, end),) if end >= self._now else ()
        match formula:
            case And(operands):
                return _together([self.items(step, operand, begin, end) for operand in operands])
            case Always(first, last, operand):
                until = min(end + last, max(end + first, formula.ends_at))
                return self.items(step, operand, begin + first, until)
            case Eventually(_, _, operand):
                return self._with_head_starts(_visit(step, formula, operand, begin, end))
        assert isinstance(formula, Until)
        return self._until(step, formula, begin, end)

    def _with_head_starts(self, visit: Visit) -> Items | None:
        """Offer the visit, and any beginning of it that the past has made."""
        options: list[Items | None] = []
        if self._past and visit.earliest < self._now and not is_timeless(visit.formula):
            for way in self.ways(visit.formula)[:_MOST_WAYS]:
                window = (visit.earliest + way.lead, min(visit.latest + way.lead, self._now))
                inside = self._past.sure(way.goal, *window) if way.goal else (window,)
                starts = [time - way.lead for span in inside[-1:] for time in dict.fromkeys(span)]
                options += [
                    self.after(visit, way.formula, start)
                    for start in starts
                    if start > visit.earliest + 1e-6 or start >= visit.last
                ]
        lead = max(way.lead for way in self.ways(visit.formula))
        if visit.latest + lead >= self._now:
            options.append((visit,))
        elif self._lenient and visit.last > self._now:
            options.append((replace(visit, earliest=self._now, latest=self._now + visit.gap),))
        return _any_of(visit.step, options) or (() if self._lenient or () in options else None)

    def _until(self, step: Step, formula: Until, begin: float, end: float) -> Items | None:
        first, last, left, right = formula.start, formula.end, formula.left, formula.right
        if not (is_timeless(left) and is_timeless(right)):  # by some deadlines, each in turn
            deadlines = dict.fromkeys(first + (last - first) * share for share in (1, 0.6, 0.3, 0))
            options = (
                And((Always(0.0, by, left), Eventually(first, by, right))) for by in deadlines
            )
            return _any_of(step, [self.items(step, option, begin, end) for option in options])
        visit = _visit(step, formula, right, begin, end)
        holds = self.items(step, left, begin, math.inf)
        if holds is None or visit.latest < self._now:
            return () if self._lenient else None
        if any(not isinstance(hold, Hold) for hold in holds):
            holds = (self.hold(step, left, begin, math.inf),)
        return (visit, *(replace(hold, until=visit) for hold in holds if isinstance(hold, Hold)))

    def _choice(self, step: Step, formula: Or, begin: float, end: float) -> Items | None:
        states = [operand for operand in formula.operands if is_timeless(operand)]
        timed = [operand for operand in formula.operands if not is_timeless(operand)]
        alone = [joined(Or, states), *timed] if states and timed else list(formula.operands)
        options = [self.items(step, operand, begin, end) for operand in alone]
        if end > begin and states:
            guard, rest = alone[0], joined(Or, alone[1:])
            now = min(max(begin, self._now), end)
            past = self.items(step, rest, begin, now) if now > begin + self._period else ()
            reaction = _together([past, (Reaction(step, guard, rest, now, end),)])
            options.insert(0 if timed else len(options), reaction)
        if not timed and begin >= self._now - self._period:
            options.append((self.hold(step, formula, begin, end),))
        return _any_of(step, options)


def _visit(
    step: Step, window: Eventually | Until, goal: Formula, begin: float, end: float
) -> Visit:
    first, last, closes = window.start, window.end, window.ends_at
    latest = min(begin + last, max(begin + first, closes))
    return Visit(step, goal, begin + first, latest, last - first, end + first, closes)


def _together(parts: list[Items | None]) -> Items | None:
    return None if None in parts else tuple(item for part in parts for item in part or ())


def _any_of(step: Step, options: list[Items | None]) -> Items | None:
    possible = tuple(option for option in options if option is not None)
    if len(possible) < 2 or () in possible:
        return () if () in possible else possible[0] if possible else None
    return (Choice(step, possible),)


def _is_shared(formula: Or) -> bool:
    """Return whether the operands are for different agents to meet."""
    return len({agents_of(operand) for operand in formula.operands}) > 1


def _products(choices: list[list[Formula]]) -> Iterator[Formula]:
    for parts in itertools.islice(itertools.product(*choices), _MOST_WAYS):
        yield joined(And, list(parts))


def _settled(formula: Formula) -> Iterator[Formula]:
    """Yield the formula with each choice between steps or agents made, outside any F."""
    if isinstance(formula, Or) and (not is_timeless(formula) or _is_shared(formula)):
        for operand in formula.operands:
            yield from _settled(operand)
    elif isinstance(formula, And):
        yield from _products([list(_settled(operand)) for operand in formula.operands])
    elif isinstance(formula, Always) and (
        is_timeless(formula.operand) or formula.start == formula.end
    ):
        yield from (replace(formula, operand=inner) for inner in _settled(formula.operand))
    else:
        yield formula


def pieces_of(formula: Formula) -> Iterator[Formula]:
    """Yield the places that a set consists of. A keep-out is no choice of places."""
    if isinstance(formula, Or) and not is_keep_out(formula):
        for operand in formula.operands:
            yield from pieces_of(operand)
    elif isinstance(formula, And):
        yield from _products([list(pieces_of(operand)) for operand in formula.operands])
    else:
        yield formula


def _spans(formula: Formula, begin: float, end: float) -> Iterator[tuple[float, float, Formula]]:
    """Yield each set that the formula holds, with its times; and each F, with its deadline."""
    if is_timeless(formula):
        yield begin, end, formula
    elif isinstance(formula, And):
        for operand in formula.operands:
            yield from _spans(operand, begin, end)
    elif isinstance(formula, Always):
        yield from _spans(formula.operand, begin + formula.start, end + formula.end)
    elif isinstance(formula, Until | Eventually):
        if isinstance(formula, Until) and is_timeless(formula.left):
            yield begin, begin + formula.start, formula.left
        yield begin + formula.end, math.nan, formula


def _led(formula: Formula) -> Iterator[Way]:
    spans = list(_spans(formula, 0.0, 0.0))
    lead = min((begin for begin, _, _ in spans), default=0.0)
    first = [(end, held) for begin, end, held in spans if begin == lead and not math.isnan(end)]
    if not first:
        yield Way(formula, None, 0.0, 0.0)
        return
    for piece in pieces_of(joined(And, [held for _, held in first])):
        yield Way(formula, piece, lead, min(end for end, _ in first) - lead)
