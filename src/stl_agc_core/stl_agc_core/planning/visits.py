"""A task as visits: be in this set by then, and stay for so long."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace

from stl_agc_core.errors import TaskError
from stl_agc_core.formula.syntax import (
    Always,
    And,
    Binary,
    Call,
    Eventually,
    Formula,
    Not,
    Number,
    Or,
    Predicate,
    Until,
    states_in,
)
from stl_agc_core.planning.algebra import Sum, as_sum
from stl_agc_core.planning.concavity import with_norms

MAX_CHOICES = 256
Conjunction = tuple[Predicate, ...]


@dataclass(frozen=True)
class Visit:
    """Stay in a set for `dwell` seconds, from some instant between `earliest` and `latest`.

    G[a,b] has earliest = latest = a and dwell = b - a; F[a,b] has no dwell. A recurring visit
    is owed again within `gap` seconds of each one made, until one starts at `last` or later.
    """

    predicates: Conjunction
    earliest: float = 0.0
    latest: float = 0.0
    dwell: float = 0.0
    gap: float = 0.0
    last: float = -math.inf
    meanwhile: Conjunction = ()
    """The left side of an until: it holds from now until the visit."""
    task: str = ""
    """The identifier of the run-time task that it belongs to."""
    whole: Visit | None = None
    """The visit that this is the rest of, to begin anew if the stay is cut short."""

    def delayed(self, seconds: float) -> Visit:
        """Return the visit with its clock started that much later."""
        return replace(
            self,
            earliest=self.earliest + seconds,
            latest=self.latest + seconds,
            last=self.last + seconds,
        )

    def after(self, entered: float, left: float) -> Visit | None:
        """Return what is still owed after a stay in the set."""
        final_start = left - self.dwell
        if entered > self.latest + 1e-9 or final_start < max(entered, self.earliest) - 1e-9:
            return self
        if final_start >= self.last - 1e-9:
            return None
        return replace(self, earliest=final_start, latest=final_start + self.gap)


def choices_of(formula: Formula) -> list[tuple[Visit, ...]]:
    """Return the ways to meet the formula. Making every visit of any one way is enough."""
    return _choices(_without_not(formula, negated=False))


def _without_not(formula: Formula, negated: bool) -> Formula:  # type: ignore[return]
    match formula:
        case Predicate(margin, strict, text):
            if any(state.agent for state in states_in(margin)):
                raise TaskError(
                    f"`{text}` reads another agent's state, but a controller knows only its own",
                    "Keep robots apart with `safety: {separation: ...}`, or move the formula to "
                    "`monitors`, which are judged but not enforced.",
                )
            if negated:
                return _split(
                    Predicate(Binary("-", Number(0.0), margin), not strict, f"not {text}")
                )
            return _split(formula)
        case Not(operand):
            return _without_not(operand, not negated)
        case And(operands) | Or(operands):
            join = And if isinstance(formula, And) != negated else Or
            return join(tuple(_without_not(operand, negated) for operand in operands))
        case Always(start, end, operand) | Eventually(start, end, operand):
            window = Always if isinstance(formula, Always) != negated else Eventually
            return window(start, end, _without_not(operand, negated))
        case Until(start, end, left, right):
            if negated:
                raise _beyond("a negated until")
            return Until(start, end, _without_not(left, False), _without_not(right, False))


def _split(predicate: Predicate, parts: int = 1) -> Formula:
    """Turn `abs(e) <= c` into two predicates that both hold, and `abs(e) >= c` into a choice."""
    total = as_sum(with_norms(predicate.margin))
    sizes = [
        (k, atom) for k, atom in total.atoms if isinstance(atom, Call) and atom.function == "abs"
    ]
    if len(sizes) != 1:
        return replace(predicate, margin=total.expression())
    if parts >= MAX_CHOICES:
        raise TaskError(
            f"the task nests `abs` so deeply that it has more than {MAX_CHOICES} cases",
            "Write the bounds out.",
        )
    ((factor, size),) = sizes
    rest = Sum(total.constant, total.slopes, tuple(a for a in total.atoms if a[1] is not size))
    margins = ((rest + as_sum(size.arguments[0]) * k).expression() for k in (factor, -factor))
    sides = tuple(_split(replace(predicate, margin=margin), 2 * parts) for margin in margins)
    return And(sides) if factor < 0 else Or(sides)


def _choices(formula: Formula) -> list[tuple[Visit, ...]]:
    match formula:
        case Predicate():
            return [(Visit((formula,)),)]
        case Or(operands):
            return _few([way for operand in operands for way in _choices(operand)])
        case And(operands):
            ways: list[tuple[Visit, ...]] = [()]
            for operand in operands:
                ways = _few([a + b for a, b in itertools.product(ways, _choices(operand))])
            return [_merged(way) for way in ways]
        case Always(start, end, operand):
            return [tuple(_always(v, start, end) for v in way) for way in _choices(operand)]
        case Eventually(start, end, operand):
            return [(_eventually(way, start, end),) for way in _choices(operand)]
        case Until(start, end, left, right):
            pairs = itertools.product(
                map(_timeless, _choices(left)), map(_timeless, _choices(right))
            )
            return _few([(Visit(b + a, start, end, meanwhile=a),) for a, b in pairs])
    raise _beyond("a negation here")


def _merged(visits: tuple[Visit, ...]) -> tuple[Visit, ...]:
    """Join the visits that have one and the same fixed window."""
    fixed: dict[tuple[float, float], Conjunction] = {}
    others = []
    for visit in visits:
        if _is_fixed(visit):
            window = (visit.earliest, visit.dwell)
            fixed[window] = fixed.get(window, ()) + visit.predicates
        else:
            others.append(visit)
    return (*(Visit(joined, at, at, dwell) for (at, dwell), joined in fixed.items()), *others)


def _is_fixed(visit: Visit) -> bool:
    return visit.earliest == visit.latest and not visit.meanwhile


def _always(visit: Visit, start: float, end: float) -> Visit:
    if visit.meanwhile:
        raise _beyond("an until inside G")
    if _is_fixed(visit):
        return replace(visit.delayed(start), dwell=visit.dwell + end - start)
    last = max(visit.last, visit.earliest) + end
    return replace(visit.delayed(start), gap=visit.latest - visit.earliest, last=last)


def _eventually(visits: tuple[Visit, ...], start: float, end: float) -> Visit:
    if len(visits) > 1 or visits[0].meanwhile or visits[0].gap:
        raise _beyond("several steps inside one F")
    return replace(visits[0], earliest=visits[0].earliest + start, latest=visits[0].latest + end)


def _timeless(visits: tuple[Visit, ...]) -> Conjunction:
    if visits != (Visit(visits[0].predicates),):
        raise _beyond("a temporal operator inside an until")
    return visits[0].predicates


def _few(ways: list[tuple[Visit, ...]]) -> list[tuple[Visit, ...]]:
    if len(ways) > MAX_CHOICES:
        raise TaskError(
            f"the task's `or`s give more than {MAX_CHOICES} ways to meet it",
            "Settle some of the choices yourself.",
        )
    return ways


def _beyond(what: str) -> TaskError:
    return TaskError(
        f"{what} can be judged, but not enforced",
        "Write the task as an `and` of G, F, F G, G F and U steps, each with its own window.",
    )
