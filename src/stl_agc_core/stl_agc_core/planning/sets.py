"""Sets of joint states: how deep a state lies inside, and the nearest one that lies deep enough.

States are rows of an array. A depth is a distance to the set's edge, negative outside, counted in
each state's `Space.unit`, so that metres, radians and kelvins compare.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from stl_agc_core.contracts.tube import groups_of
from stl_agc_core.formula.syntax import (
    And,
    Binary,
    Call,
    Expression,
    Formula,
    Or,
    Predicate,
    Signature,
    State,
    states_in,
)
from stl_agc_core.formula.values import value_of
from stl_agc_core.geometry.floor import Floor
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.planning.algebra import Sum, as_sum, state_named

_STEP = 1e-6
"""Of a finite difference, in units."""


_SHRINKING = 0.75 ** np.arange(24)


class Space:
    """The states of some agents, side by side."""

    def __init__(self, agents: Mapping[str, tuple[Signature, Sequence[float]]]) -> None:
        """Each agent comes with its states' names and units."""
        self.spans: dict[str, slice] = {}
        self.columns: dict[State, int] = {}
        groups, self.owners = [], list[str]()
        for name, (signature, _) in agents.items():
            first = len(self.owners)
            self.owners += [name] * len(signature.states)
            self.spans[name] = slice(first, len(self.owners))
            self.columns |= {State(s, name): first + i for i, s in enumerate(signature.states)}
            groups += [[first + i for i in group] for group in groups_of(signature)]
        self.unit = np.concatenate([units for _, units in agents.values()])
        self.size = len(self.unit)
        self.groups = np.zeros((self.size, len(groups)))
        """Which columns share a half-width."""
        for index, group in enumerate(groups):
            self.groups[group, index] = 1.0
        self._sets: dict[Formula, Set] = {}

    def slope(self, gradients: Array) -> Array:
        """Return by how much margins with these gradients fall across a tube one unit wide."""
        slope = np.sqrt((gradients * self.unit) ** 2 @ self.groups).sum(axis=-1)
        return np.asarray(np.maximum(slope, 1e-300))

    def mask(self, agents: Sequence[str] | frozenset[str]) -> Array:
        """Return 1 in the columns of these agents, and 0 elsewhere."""
        return np.array([float(owner in agents) for owner in self.owners])

    def set_of(self, formula: Formula) -> Set:
        """Return the set of a timeless formula in normal form."""
        found = self._sets.get(formula)
        if found is None:
            found = self._sets[formula] = self._compiled(formula)
        return found

    def _compiled(self, formula: Formula) -> Set:
        operands = formula.operands if isinstance(formula, And | Or) else (formula,)
        lines, parts = [], list[Set]()
        for operand in operands:
            if not isinstance(operand, Predicate):
                parts.append(self.set_of(operand))
            elif (total := as_sum(operand.margin)).atoms:
                parts.append(_Ball.of(self, total) or _Curved(self, operand.margin))
            else:
                lines.append(total)
        every = not isinstance(formula, Or)
        sharing: dict[frozenset[int], list[Sum]] = {}
        for total in lines:
            read = frozenset(np.flatnonzero(np.abs(self.row(total)) @ self.groups).tolist())
            sharing.setdefault(read, []).append(total)
        parts += [_Lines(self, group, every) for group in sharing.values()]
        return parts[0] if len(parts) == 1 else Intersection(parts) if every else Union(parts)

    def row(self, total: Sum) -> Array:
        """Return a sum's slopes, column by column."""
        row = np.zeros(self.size)
        for name, slope in total.slopes.items():
            row[self.columns[state_named(name)]] = slope
        return row


class Set(ABC):
    """Some of a space's states."""

    def __init__(self, space: Space, reads: Array) -> None:
        self.space = space
        self.reads = np.asarray(space.groups @ (reads @ space.groups) > 0)
        """The columns that matter, with the whole of any position."""
        self.agents = frozenset(space.owners[i] for i in np.flatnonzero(self.reads))

    @abstractmethod
    def depth(self, states: Array) -> Array:
        """Return how deep each state lies."""

    @abstractmethod
    def push(self, states: Array, levels: Array, movable: Array) -> None:
        """Move each state, in its movable columns, towards the nearest that is as deep as asked."""

    def depths(self, states: Array) -> Array:
        """Return, by state and column, the half-width in units that a tube there may have."""
        return np.where(self.reads, self.depth(states)[:, None], math.inf)

    @property
    def parts(self) -> list[Set]:
        """The sets whose intersection this is."""
        return [self]

    def _raise(self, states: Array, gradients: Array, rise: Array, movable: Array) -> None:
        way = gradients * (self.space.unit**2 * movable)
        states += (rise / ((gradients * way).sum(axis=-1) + 1e-300))[:, None] * way


class _Lines(Set):
    """Half-spaces on the same columns: all of them, or any one."""

    def __init__(self, space: Space, sums: list[Sum], every: bool) -> None:
        rows = np.array([space.row(total) for total in sums])
        super().__init__(space, np.abs(rows).sum(axis=0))
        slopes = np.where(rows.any(axis=1), space.slope(rows), 1e-6)
        self._rows = rows / slopes[:, None]
        self._offsets = (np.array([total.constant for total in sums]) / slopes)[:, None]
        self._every = every

    @classmethod
    def stacked(cls, sets: Sequence[Set]) -> Callable[[Array], Array] | None:
        """Return the depths in several sets as one product, if they are alike, as boxes are."""
        alike = [part for part in sets if isinstance(part, cls)]
        if len(alike) < len(sets) or len({(len(p._rows), p._every) for p in alike}) > 1:
            return None
        rows = np.stack([part._rows for part in alike], axis=1)
        offsets = np.stack([part._offsets for part in alike], axis=1)
        extreme = np.minimum if alike[0]._every else np.maximum
        return lambda states: extreme.reduce(rows @ states.T + offsets)

    def depth(self, states: Array) -> Array:
        each = self._rows @ states.T + self._offsets
        return np.asarray(each.min(axis=0) if self._every else each.max(axis=0))

    def push(self, states: Array, levels: Array, movable: Array) -> None:
        for _ in range(min(len(self._rows), 3) if self._every else 1):
            lack = levels - (self._rows @ states.T + self._offsets)
            rise = lack.max(axis=0) if self._every else lack.min(axis=0)
            if rise.max() <= 1e-12:
                return
            which = lack.argmax(axis=0) if self._every else lack.argmin(axis=0)
            self._raise(states, self._rows[which], np.maximum(rise, 0.0), movable)


class _Ball(Set):
    """radius + sign * norm(A x + b): the inside of a ball, or its outside."""

    def __init__(self, space: Space, radius: float, factor: float, axes: list[Sum]) -> None:
        self._matrix = abs(factor) * np.array([space.row(axis) for axis in axes])
        super().__init__(space, np.abs(self._matrix).sum(axis=0))
        self._offsets = abs(factor) * np.array([axis.constant for axis in axes])
        self._radius, self._sign = radius, math.copysign(1.0, factor)
        scaled = self._matrix * space.unit
        blocks = (scaled[:, group > 0] for group in space.groups.T[self.reads @ space.groups > 0])
        self._slope = sum(math.sqrt(np.linalg.eigvalsh(b.T @ b)[-1]) for b in blocks)

    @classmethod
    def of(cls, space: Space, total: Sum) -> _Ball | None:
        match total:
            case Sum(radius, slopes, ((factor, Call("norm", arguments)),)) if not slopes:
                axes = [as_sum(argument) for argument in arguments]
                if not any(axis.atoms for axis in axes):
                    return cls(space, radius, factor, axes)
        return None

    def depth(self, states: Array) -> Array:
        offsets = self._matrix @ states.T + self._offsets[:, None]
        size = np.sqrt((offsets * offsets).sum(axis=0))
        return np.asarray((self._radius + self._sign * size) / self._slope)

    def push(self, states: Array, levels: Array, movable: Array) -> None:
        offsets = states @ self._matrix.T + self._offsets + 1e-12
        size = np.sqrt((offsets * offsets).sum(axis=1))
        rise = np.maximum(levels * self._slope - self._radius - self._sign * size, 0.0)
        if rise.any():
            gradients = (self._sign * offsets / size[:, None]) @ self._matrix
            rise = np.minimum(rise, size) if self._sign < 0 else rise
            self._raise(states, gradients, rise, movable)


class _Sampled(Set):
    """A set whose margin's slope is taken by finite differences."""

    @abstractmethod
    def margin(self, states: Array) -> Array:
        """Return the margin in its own unit."""

    def _linearised(self, states: Array) -> tuple[Array, Array]:
        columns, count = np.flatnonzero(self.reads), len(states)
        steps = _STEP * self.space.unit[columns]
        probes = np.repeat(states[None], len(columns) + 1, axis=0)
        probes[np.arange(len(columns)) + 1, :, columns] += steps[:, None]
        margins = self.margin(probes.reshape(-1, self.space.size)).reshape(-1, count)
        gradients = np.zeros(states.shape)
        gradients[:, columns] = ((margins[1:] - margins[0]) / steps[:, None]).T
        return np.where(np.isnan(margins[0]), -1e9, margins[0]), np.nan_to_num(gradients)

    def depth(self, states: Array) -> Array:
        margins, gradients = self._linearised(states)
        return np.asarray(np.clip(margins / self.space.slope(gradients), -1e9, 1e9))

    def push(self, states: Array, levels: Array, movable: Array) -> None:
        if (self.depth(states) < levels).any():
            margins, gradients = self._linearised(states)
            rise = np.maximum(levels * self.space.slope(gradients) - margins, 0.0)
            self._raise(states, gradients, rise, movable)


def _has_power(expression: Expression) -> bool:
    match expression:
        case Binary(sign, left, right):
            return sign == "^" or _has_power(left) or _has_power(right)
        case Call(name, arguments):
            return name == "exp" or any(map(_has_power, arguments))
    return False


class _Curved(_Sampled):
    """Any other predicate."""

    def __init__(self, space: Space, margin: Expression) -> None:
        reads = np.zeros(space.size)
        reads[[space.columns[state] for state in states_in(margin)]] = 1.0
        super().__init__(space, reads)
        self._margin, self._bends = margin, _has_power(margin)

    def depth(self, states: Array) -> Array:
        """Return the depth that the slope suggests, less where probes find that a power bends."""
        depth = super().depth(states)
        if self._bends and (inside := depth > 0).any():
            ways = np.eye(self.space.size)[self.reads] * self.space.unit
            ways = np.vstack(
                [ways, -ways, ways + np.roll(ways, 1, axis=0), -ways - np.roll(ways, 1, axis=0)]
            )
            tried = np.minimum(depth[inside], 10.0)[:, None] * _SHRINKING
            probes = states[inside, None, None] + tried[:, :, None, None] * ways
            met = self.margin(probes.reshape(-1, self.space.size)).reshape(*tried.shape, -1) >= 0
            depth[inside] = (tried * met.all(axis=2)).max(axis=1)
        return depth

    def depths(self, states: Array) -> Array:
        """Return the depth by the steepest slope nearby: at a norm's tip each side has its own."""
        depth = self.depth(states)
        ways = np.eye(self.space.size)[self.reads] * self.space.unit
        probes = states + np.clip(depth, 0.0, 1.0)[:, None] * np.vstack([ways, -ways])[:, None]
        slopes = self.space.slope(self._linearised(probes.reshape(-1, self.space.size))[1])
        steepest = slopes.reshape(-1, len(states)).max(axis=0)
        depth = np.minimum(depth, np.maximum(self.margin(states), 0.0) / steepest)
        return np.where(self.reads, depth[:, None], math.inf)

    def margin(self, states: Array) -> Array:
        columns = self.space.columns
        return np.asarray(value_of(self._margin, lambda state: states[:, columns[state]]))


class Clear(_Sampled):
    """The positions at which a robot's body is off the floor's obstacles."""

    def __init__(self, space: Space, name: str, floor: Floor, radius: float) -> None:
        self._first = space.spans[name].start
        super().__init__(space, np.eye(space.size)[self._first])
        self.floor, self.radius = floor, radius

    def margin(self, states: Array) -> Array:
        """Return the gap in metres."""
        return self.floor.clearance(states[:, self._first : self._first + 2]) - self.radius

    def depth(self, states: Array) -> Array:
        """Return the gap in units."""
        return np.asarray(self.margin(states) / self.space.unit[self._first])


class _Junction(Set):
    def __init__(self, operands: Sequence[Set]) -> None:
        super().__init__(operands[0].space, np.sum([part.reads for part in operands], axis=0))
        self._operands = list(operands)
        self._stacked = _Lines.stacked(operands)

    def _each(self, states: Array) -> Array:
        """Return the depths in the operands, one row for each."""
        if self._stacked and len(states) < 2000:
            return self._stacked(states)
        return np.array([part.depth(states) for part in self._operands])


class Intersection(_Junction):
    """The states in all of some sets."""

    @property
    def parts(self) -> list[Set]:
        """The sets whose intersection this is."""
        return [part for operand in self._operands for part in operand.parts]

    def depth(self, states: Array) -> Array:
        """Return the least depth."""
        return np.asarray(self._each(states).min(axis=0))

    def depths(self, states: Array) -> Array:
        """Return the least depth, column by column."""
        return np.asarray(np.minimum.reduce([part.depths(states) for part in self._operands]))

    def push(self, states: Array, levels: Array, movable: Array) -> None:
        """Push into one after the other."""
        for part in self._operands:
            part.push(states, levels, movable)


class Union(_Junction):
    """The states in any of some sets."""

    @property
    def pieces(self) -> list[Set]:
        """The sets whose union this is."""
        return self._operands

    def _best(self, states: Array) -> Array:
        return np.asarray(self._each(states).argmax(axis=0))

    def depth(self, states: Array) -> Array:
        """Return the greatest depth."""
        return np.asarray(self._each(states).max(axis=0))

    def depths(self, states: Array) -> Array:
        """Return the depths in the set that each state lies deepest in."""
        each = np.array([part.depths(states) for part in self._operands])
        return np.asarray(each[self._best(states).astype(int), np.arange(len(states))])

    def push(self, states: Array, levels: Array, movable: Array) -> None:
        """Push into the nearest."""
        best = self._best(states)
        for index in np.unique(best).astype(int).tolist():
            rows = best == index
            moved = states[rows]
            self._operands[index].push(moved, levels[rows], movable)
            states[rows] = moved
