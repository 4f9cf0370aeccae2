"""Where to aim inside a conjunction of predicates, and the bounds that close it if it is open."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from stl_agc_core.errors import TaskError
from stl_agc_core.formula.syntax import (
    Binary,
    Call,
    Expression,
    Number,
    Predicate,
    State,
    Wrap,
    states_in,
)
from stl_agc_core.formula.values import value_of
from stl_agc_core.planning.algebra import Sum, as_sum, rewrite
from stl_agc_core.planning.concavity import as_distance, is_concave

Conjunction = tuple[Predicate, ...]

_FEW_STATES = 6


@dataclass(frozen=True)
class Placement:
    """An aim for some states, and (state, sign, value) for each bound `sign (value - x) >= 0`."""

    aim: dict[str, float]
    bounds: tuple[tuple[str, int, float], ...] = ()


@dataclass(frozen=True)
class Region:
    """Concave margins in plain numbers: each heading is taken near its entry in `centers`."""

    margins: tuple[Expression, ...]
    centers: tuple[tuple[str, float], ...]
    text: str

    def place(self, origin: dict[str, float], spans: dict[str, float]) -> Placement:
        """Choose the aim for an agent that comes from `origin`. Unread states stay as they are."""
        aim = dict(origin)
        bounds: list[tuple[str, int, float]] = []
        for name, center in self.centers:
            aim[name] += math.tau * round((center - aim[name]) / math.tau)
        for names, margins in _independent_parts(self.margins):
            sums = [as_sum(margin) for margin in margins]
            if len(names) == 1 and not any(total.atoms for total in sums):
                part = self._in_interval(names[0], sums, aim, spans)
            else:
                balls = (
                    _in_ball(total, margins[:i] + margins[i + 1 :], names)
                    for i, total in enumerate(sums)
                )
                part = next(filter(None, balls), None) or _in_general(names, margins, aim, spans)
            if part is None:
                raise self.contradiction()
            aim.update(part.aim)
            bounds += part.bounds
        return Placement(aim, tuple(bounds))

    def contradiction(self) -> TaskError:
        """Return the error for a region with nothing inside."""
        return TaskError(
            f"the task is contradictory: no state meets `{self.text}` with any margin",
            "Widen one of the predicates, or give them windows that do not overlap.",
        )

    def _in_interval(
        self,
        name: str,
        sums: list[Sum],
        origin: dict[str, float],
        spans: dict[str, float],
    ) -> Placement | None:
        edges = [(total.slopes[name] > 0, -total.constant / total.slopes[name]) for total in sums]
        low = max((edge for rising, edge in edges if rising), default=-math.inf)
        high = min((edge for rising, edge in edges if not rising), default=math.inf)
        start, bounds = origin[name], []
        center = dict(self.centers).get(name)
        seam = (-math.inf, math.inf) if center is None else (center - math.pi, center + math.pi)
        if high == math.inf:
            high = min(low + 2 * max(spans[name], start - low), seam[1])
            bounds.append((name, 1, high))
        elif low == -math.inf:
            low = max(high - 2 * max(spans[name], high - start), seam[0])
            bounds.append((name, -1, low))
        low, high = max(low, seam[0]), min(high, seam[1])
        if not high - low > 1e-12 * max(abs(low), abs(high)):
            return None
        return Placement({name: (low + high) / 2}, tuple(bounds))


@lru_cache(maxsize=1024)
def region_of(predicates: Conjunction, even_slopes: bool, text: str) -> Region:
    """Return the conjunction as a region, or raise `TaskError` if the laws cannot enforce it."""
    centers: dict[str, float] = {}

    def unwrapped(node: Expression) -> Expression:
        if not isinstance(node, Wrap):
            return node
        if not isinstance(node.angle, State):
            raise TaskError(f"`{text}` mixes a heading with other states", "Bound it by itself.")
        turns = round((node.center - centers.setdefault(node.angle.name, node.center)) / math.tau)
        return Binary("+", node.angle, Number(turns * math.tau))

    margins = []
    for predicate in predicates:
        margin = rewrite(predicate.margin, unwrapped)
        if not is_concave(margin):
            raise TaskError(
                f"`{predicate.text}` is not concave, or cannot be shown to be, so a funnel could "
                "trap the agent short of its goal",
                "Use `law: sampled`.",
            )
        margins.append(as_sum(as_distance(margin) if even_slopes else margin))
    varying = tuple(dict.fromkeys(m.expression() for m in margins if not m.is_constant))
    region = Region(varying, tuple(centers.items()), text)
    if any(total.is_constant and not total.constant > 0 for total in margins):
        raise region.contradiction()
    if not varying:
        raise TaskError(f"`{text}` reads no state, so there is nothing to steer to", "Name one.")
    return region


def bound_margin(name: str, sign: int, value: float) -> Expression:
    """Return the margin of an added bound."""
    return Sum(sign * value, {name: -sign}).expression()


def _independent_parts(margins: Sequence[Expression]) -> list[tuple[list[str], list[Expression]]]:
    parts: list[tuple[set[str], list[Expression]]] = []
    for margin in margins:
        names = {state.name for state in states_in(margin)}
        linked = [part for part in parts if part[0] & names]
        parts = [part for part in parts if not part[0] & names]
        names = names.union(*(part[0] for part in linked))
        parts.append((names, [*(other for part in linked for other in part[1]), margin]))
    return [(sorted(names), group) for names, group in parts]


def _in_ball(
    ball: Sum,
    others: list[Expression],
    names: list[str],
) -> Placement | None:
    """Solve `norm(a1 x1 + b1, a2 x2 + b2, ..) <= c` in closed form. Return None for all else.

    Other margins, such as a corridor's, make no difference if they hold all around the ball.
    """
    match ball:
        case Sum(radius, slopes, ((factor, Call("norm", arguments)),)) if not slopes and radius > 0:
            axes = [as_sum(argument) for argument in arguments]
        case _:
            return None
    if any(axis.atoms or len(axis.slopes) != 1 for axis in axes):
        return None
    scales = {name: slope for axis in axes for name, slope in axis.slopes.items()}
    if len(scales) != len(axes):
        return None
    center = {name: -axis.constant / scales[name] for name, axis in zip(scales, axes, strict=True)}
    if others:
        reach = {name: radius / -factor / scale for name, scale in scales.items()}
        if len(reach) > _FEW_STATES or not reach.keys() >= set(names):
            return None
        box = {name: (at - reach[name], at + reach[name]) for name, at in center.items()}
        if not all(_holds_throughout(other, box) for other in others):
            return None
    return Placement(center)


def _holds_throughout(margin: Expression, box: dict[str, tuple[float, float]]) -> bool:
    """A concave margin is least at one of the box's corners."""
    corners = dict(zip(box, np.array(list(itertools.product(*box.values()))).T, strict=True))
    with np.errstate(all="ignore"):
        return bool(np.all(value_of(margin, lambda state: corners[state.name]) >= 0))


def _in_general(
    names: list[str], margins: list[Expression], origin: dict[str, float], spans: dict[str, float]
) -> Placement | None:
    from stl_agc_core.planning.paper.interior import interior_point

    start, units = tuple(origin[name] for name in names), tuple(spans[name] for name in names)
    # Only an open set's aim depends on the origin. Any other is found once, and then cached.
    found = interior_point(tuple(names), tuple(margins), (0.0,) * len(names), units)
    if found and found[1]:
        found = interior_point(tuple(names), tuple(margins), start, units)
    return found and Placement(dict(zip(names, found[0], strict=True)), found[1])
