"""Judge a formula as its samples arrive.

A sample is only stored. The verdict comes from the offline semantics, on the stored samples and a
summary of the older ones: each outermost temporal operator splits at any instant into a settled
part, which is two numbers, and the same operator on the rest of its window. So memory follows the
windows nested inside those operators, and not the length of the run or of the outer window; an
inner window with no end keeps every sample.
"""

from __future__ import annotations

import math
from array import array
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from stl_agc_core.errors import StlAgcError
from stl_agc_core.formula.parts import lookback, predicates_in
from stl_agc_core.formula.syntax import (
    Always,
    And,
    Eventually,
    Formula,
    Not,
    Or,
    Past,
    Predicate,
    Until,
    horizon,
    states_in,
)
from stl_agc_core.monitor.bounds import Bounds, bounds_at
from stl_agc_core.monitor.evaluation import Evaluation
from stl_agc_core.monitor.samples import Samples, check_timing, column_of
from stl_agc_core.monitor.steps import tolerance_for
from stl_agc_core.monitor.trace import Trace

_BATCH = 512
"""The least number of samples between two rounds of summing up and forgetting."""


class OnlineMonitor:
    """The verdict of `offline.evaluate` on the samples given so far.

    `names` are the owner's states in order or, for a formula over several agents, a mapping from
    each agent (None for the owner) to its states. The formula's time zero is `start`.
    """

    def __init__(
        self,
        formula: Formula,
        names: Sequence[str] | Mapping[str | None, Sequence[str]] | Mapping[str, Sequence[str]],
        max_gap: float = math.inf,
        start: float = 0.0,
    ) -> None:
        check_timing(max_gap, start)
        self._formula, self._max_gap, self._start = formula, max_gap, start
        self._behind = lookback(formula)
        self._end = start + horizon(formula)
        self._tolerance = tolerance_for(start, self._end)
        by_agent = names if isinstance(names, Mapping) else {None: names}
        declared: dict[str | None, tuple[str, ...]] = {
            agent: tuple(states) for agent, states in by_agent.items()
        }
        self._streams: dict[str | None, _Stream] = {}
        for predicate in predicates_in(formula):
            for state in states_in(predicate.margin):
                if state.agent not in declared:
                    cause = (
                        f"the formula reads {state.agent or 'its owner'}, who has no states here"
                    )
                    raise StlAgcError(cause, "Give `names` for every agent that it reads.")
                column_of(state, declared[state.agent])
                self._streams.setdefault(state.agent, _Stream(declared[state.agent]))
        self._parts = {id(part): _Part(part, start, formula) for part in _outermost(formula)}
        self._needed_from = min(part.reads_from for part in self._parts.values()) - self._behind
        self._now = -math.inf
        self._room = _BATCH
        self._evaluation: Evaluation | None = None

    def update(self, t: float, state: Sequence[float], agent: str | None = None) -> None:
        """Take one sample, with NaN for what is invalid.

        It is ignored unless it is later than the agent's last, and the formula reads that agent.
        """
        stream = self._streams.get(agent)
        if stream is None or not stream.last < t < math.inf or stream.last >= self._end:
            return
        if len(state) != len(stream.names):
            cause = f"a sample has {len(state)} values"
            raise StlAgcError(cause, f"Give one for each of {', '.join(stream.names)}.")
        stream.values.fromlist(list(state))
        stream.times.append(t)
        stream.last = t
        if t + self._tolerance >= self._needed_from:
            self._evaluation = None
        self._room -= 1
        if not self._room:
            self._forget()

    def advance(self, t: float) -> None:
        """Say that no more samples from before t are expected.

        No verdict follows from silence. But an agent that has been silent for longer than `max_gap`
        then no longer makes the monitor keep the other agents' samples.
        """
        self._now = max(self._now, t)

    def evaluation(self) -> Evaluation:
        """Return the verdict and the bounds on robustness that the samples so far allow."""
        if self._evaluation is None:
            self._evaluation = self._bounds(self._formula, self._samples()).evaluation()
        return self._evaluation

    def _samples(self) -> Samples:
        traces = {agent: stream.trace() for agent, stream in self._streams.items()}
        return Samples(traces, self._max_gap, self._tolerance, self._start)

    def _bounds(self, formula: Formula, samples: Samples) -> Bounds:
        if isinstance(formula, Not):
            return ~self._bounds(formula.operand, samples)
        if isinstance(formula, And | Or):
            join = Bounds.__and__ if isinstance(formula, And) else Bounds.__or__
            return reduce(join, (self._bounds(operand, samples) for operand in formula.operands))
        return self._parts[id(formula)].bounds(samples)

    def _forget(self) -> None:
        """Sum up what no later sample can change, and drop the samples that only it needed."""
        promised = self._now - 4 * self._tolerance
        known_until = min(
            promised if promised - stream.last > self._max_gap else stream.last
            for stream in self._streams.values()
        )
        samples = self._samples()
        for part in self._parts.values():
            part.settle(known_until, samples)
        # Margins are reported for all predicates, so no agent's samples go before they are final.
        keep_from = min(known_until, *(part.begin for part in self._parts.values()))
        for stream in self._streams.values():
            stream.drop_before(keep_from - self._behind - self._tolerance)
        self._room = max(_BATCH, sum(len(stream.times) for stream in self._streams.values()) // 2)


class _Stream:
    """One agent's stored samples."""

    def __init__(self, names: tuple[str, ...]) -> None:
        self.names = names
        self.times, self.values = array("d"), array("d")
        self.last = -math.inf

    def trace(self) -> Trace:
        values = np.array(self.values).reshape(-1, len(self.names))
        return Trace(np.array(self.times), self.names, values)

    def drop_before(self, t: float) -> None:
        """Drop the samples that have stopped holding by t."""
        count = max(bisect_right(self.times, t) - 1, 0)
        del self.times[:count], self.values[: count * len(self.names)]


class _Part:
    """An outermost temporal operator, whose window is settled up to `begin`."""

    def __init__(self, formula: _Outermost, start: float, whole: Formula) -> None:
        operator = Always(0.0, 0.0, formula) if isinstance(formula, Predicate | Past) else formula
        operator = replace(operator, ends_at=math.inf)  # from time zero, `end` says the same
        self._operator, self._whole = operator, whole
        self._opens, self._closes = start + operator.start, start + operator.end
        self._ahead = horizon(replace(operator, start=0.0, end=0.0))
        self._settled: Bounds | None = None
        self._held: Bounds | None = None  # for until: its left side, from time zero to `begin`
        self.begin = start if isinstance(operator, Until) else self._opens
        self.reads_from = self.begin
        if not isinstance(operator, Until) and isinstance(operator.operand, Always | Eventually):
            self.reads_from += operator.operand.start

    def bounds(self, samples: Samples) -> Bounds:
        """Return the operator's bounds over its whole window."""
        if self.begin == math.inf and self._settled is not None:
            return self._settled
        return self._up_to(self._closes, samples)

    def settle(self, known_until: float, samples: Samples) -> None:
        """Sum up the part of the window that reads nothing after `known_until`."""
        cut = min(known_until - self._ahead, self._closes)
        if cut < self.begin:
            return
        if cut >= self._opens:
            self._settled = self._up_to(cut, samples)
        if isinstance(self._operator, Until):
            stretch = Always(0.0, cut - self.begin, self._operator.left)
            held = bounds_at(stretch, self.begin, samples, self._whole)
            self._held = held if self._held is None else self._held & held
        self.begin = cut if cut < self._closes else math.inf

    def _up_to(self, cut: float, samples: Samples) -> Bounds:
        """Return the operator's bounds as if its window closed at the cut."""
        opens = max(self._opens - self.begin, 0.0)
        rest = replace(self._operator, start=opens, end=cut - self.begin)
        bounds = bounds_at(rest, self.begin, samples, self._whole)
        if self._held is not None:
            bounds = self._held & bounds
        if self._settled is None:
            return bounds
        return self._settled & bounds if isinstance(rest, Always) else self._settled | bounds


_Outermost = Predicate | Past | Always | Eventually | Until


def _outermost(formula: Formula) -> list[_Outermost]:
    """Return the parts of the formula that stand under no temporal operator."""
    if isinstance(formula, Not):
        return _outermost(formula.operand)
    if isinstance(formula, And | Or):
        return [part for operand in formula.operands for part in _outermost(operand)]
    return [formula]
