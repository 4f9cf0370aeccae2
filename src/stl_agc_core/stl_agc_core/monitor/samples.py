"""Sampled traces as step signals, with NaN wherever the samples do not tell.

A sample holds until the next. The last one, and one before a gap longer than `max_gap`, is known
at its own instant only, which is given the least length that the clock's tolerance can tell apart.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

import numpy as np

from stl_agc_core.errors import FormulaError, StlAgcError
from stl_agc_core.formula.hints import hint
from stl_agc_core.formula.syntax import Expression, State, states_in
from stl_agc_core.formula.values import value_of
from stl_agc_core.monitor.steps import index_at, merge
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.numerics.arrays import Array

Traces = Mapping[str | None, Trace]
"""Traces by agent. The key None is the formula's owner."""


def check_timing(max_gap: float, start: float) -> None:
    """Raise `StlAgcError` unless these can be a monitor's longest gap and its time zero."""
    if not max_gap >= 0:
        raise StlAgcError(f"max_gap is {max_gap}", "Give it in seconds, from 0 up.")
    if not math.isfinite(start):
        raise StlAgcError(f"the formula's time zero is {start}", "Give a finite time.")


def column_of(state: State, names: tuple[str, ...]) -> int:
    """Return where the state stands among a trace's names, or raise `FormulaError`."""
    if state.name not in names:
        whose = "the trace" if state.agent is None else f"the trace of {state.agent}"
        raise FormulaError(f"{whose} has no `{state.name}`", hint(state.name, names))
    return names.index(state.name)


class Table(NamedTuple):
    """Breakpoints, and a way to read one state on a run of their pieces."""

    times: Array
    read: Callable[..., Array]
    """Takes a `State` and a slice, `block`."""


class Samples:
    """Traces, read as step signals. An agent without a trace is unknown throughout.

    `zero` is the formula's time zero. No window looks back past `origin`, by default the same.
    """

    def __init__(
        self,
        traces: Traces,
        max_gap: float,
        tolerance: float,
        zero: float,
        origin: float | None = None,
    ) -> None:
        self.tolerance, self.zero = tolerance, zero
        self.origin = zero if origin is None else min(origin, zero)
        self._traces = traces
        self._instant = 2 * tolerance
        self._longest_hold = max(max_gap, self._instant) + tolerance
        self._spans: dict[tuple[str | None, float, float], tuple[Array, Array]] = {}

    def during(self, agents: Collection[str | None], begin: float, end: float) -> Table:
        """Return these agents' states from one time to another, on common breakpoints."""
        times = np.array([begin])
        rows: dict[str | None, Array] = {}
        for agent in sorted(filter(self._has_samples, agents), key=lambda name: name or ""):
            own_times, own_rows = self._rows(agent, begin, end)
            if not rows or np.array_equal(times, own_times):
                times = own_times
            else:
                times, in_others, in_own = merge(times, own_times, self.tolerance)
                rows = {other: values[in_others] for other, values in rows.items()}
                own_rows = own_rows[in_own]
            rows[agent] = own_rows

        def read(state: State, block: slice) -> Array:
            if state.agent not in rows:
                return np.full(len(times[block]), math.nan)
            return rows[state.agent][block, self._column(state)]

        return Table(times, read)

    def at(self, margin: Expression, t: float) -> float:
        """Return the expression's value at one instant."""

        def read(state: State) -> float:
            row = self._row_at(state.agent, t)
            if row is None:
                return np.float64(math.nan)
            return np.float64(self._traces[state.agent].values[row, self._column(state)])

        return float(value_of(margin, read))

    def snapped(self, margin: Expression, t: float) -> float:
        """Return the time of a sample that the expression reads if it is t but for rounding."""
        for agent in {state.agent for state in states_in(margin)}:
            if self._has_samples(agent):
                times = self._traces[agent].times
                nearest = float(times[max(index_at(times, t + self.tolerance), 0)])
                if abs(nearest - t) <= self._instant + self.tolerance:
                    return nearest
        return t

    def _has_samples(self, agent: str | None) -> bool:
        return agent in self._traces and len(self._traces[agent].times) > 0

    def _column(self, state: State) -> int:
        return column_of(state, self._traces[state.agent].names)

    def _row_at(self, agent: str | None, t: float) -> int | None:
        if not self._has_samples(agent):
            return None
        times = self._traces[agent].times
        row = index_at(times, t + self.tolerance)
        if row < 0:
            return None
        holds = row + 1 < len(times) and times[row + 1] - times[row] <= self._longest_hold
        return row if holds or t + self.tolerance < times[row] + self._instant else None

    def _rows(self, agent: str | None, begin: float, end: float) -> tuple[Array, Array]:
        """Return the agent's breakpoints and states in a span, with a row of NaN for each hole."""
        key = (agent, begin, end)
        if key not in self._spans:
            self._spans[key] = self._with_holes(self._traces[agent], begin, end)
        return self._spans[key]

    def _with_holes(self, trace: Trace, begin: float, end: float) -> tuple[Array, Array]:
        first = index_at(trace.times, begin + self.tolerance)
        stop = index_at(trace.times, end + self.tolerance) + 1
        starts_late, first = first < 0, max(first, 0)
        times = np.asarray(trace.times[first:stop], dtype=float)
        rows = np.asarray(trace.values[first:stop], dtype=float)
        holes: list[int] = []  # the samples that do not hold
        if self._longest_hold < math.inf:
            with_next = trace.times[first : stop + 1]
            holes = (with_next[1:] - with_next[:-1] > self._longest_hold).nonzero()[0].tolist()
        if stop == len(trace.times):
            holes.append(len(times) - 1)
        if holes and times[holes[-1]] + self._instant > end + self.tolerance:
            holes.pop()
        if not holes and not starts_late:
            return times, rows
        if holes == [len(times) - 1] and not starts_late and times[-1] > begin + self.tolerance:
            unknown = np.full((1, rows.shape[1]), math.nan)  # as below, but `insert` is slow
            return np.concatenate((times, times[-1:] + self._instant)), np.concatenate(
                (rows, unknown)
            )
        after = np.array([-1] * starts_late + holes) + 1
        opens = np.concatenate(([begin] * starts_late, times[holes] + self._instant))
        times, rows = np.insert(times, after, opens), np.insert(rows, after, math.nan, axis=0)
        first = index_at(times, begin + self.tolerance)
        return times[first:], rows[first:]
