"""A run boiled down to what can be drawn, of bounded size whatever the run's.

The agents that deserve attention most get fine curves, the next get coarse ones, and the rest of
a very large fleet only a rough path. Breaches and peaks survive at every grade.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from stl_agc_analysis.palette import COLOURS
from stl_agc_analysis.phrases import worst_first
from stl_agc_analysis.report.outlines import FAR
from stl_agc_analysis.report.places import Places
from stl_agc_analysis.report.promises import legs_in_force, tube_rows
from stl_agc_analysis.report.thinning import Rows, distinct, merged, telling_rows, with_instants
from stl_agc_core.contracts.contract import Contract, band_of
from stl_agc_core.formula.syntax import Formula
from stl_agc_core.judging import coverage
from stl_agc_core.judging.outcome import Outcome
from stl_agc_core.judging.recording import AgentRecord, Recording
from stl_agc_core.models import WheeledModel
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.numerics.arrays import Array

FINE = len(COLOURS)
"""Agents with fine curves: as many as one page of the report, or one figure, shows."""
CHARTED = 1000
LISTED = 10_000

_NUMBERS = 700_000
"""Shared among the agents after the fine ones."""
_FINE_NUMBERS = 18_000
_ROUGH_NUMBERS = 24
_OUTLINED = 50
"""Agents whose goals and keep-outs are outlined. Of the others, `_MARKED` goals get a cross."""
_MARKED = 24


@dataclass
class Curves:
    """What is drawn of one agent. Times come first in each row; a row of NaN breaks a line."""

    breaches: Array
    """Rows of begin and end."""
    unknown: Array
    """Rows of begin and end."""
    path: Array | None = None
    """A robot's t, x, y, theta."""
    body_radius: float = 0.0
    states: dict[str, Array] = field(default_factory=dict)
    """Rows of t and the state, for other models than robots, and for streams with no contract."""
    band: Array | None = None
    """Rows of t, rho, lower edge, upper edge."""
    rho_unit: float | None = None
    """If rho goes far below zero: its axis shows asinh(rho / rho_unit), lest the end be a line."""
    inputs: list[Array] = field(default_factory=list)
    limits: list[float] = field(default_factory=list)
    legs: Array | None = None
    """For each leg: when it came into force, its `arrive` and `until`, and when it ended."""
    goals: list[Array] = field(default_factory=list)
    """Each goal's outline as rows of x and y, or its middle alone."""
    keep_outs: list[Array] = field(default_factory=list)
    tube: Array | None = None
    """A robot's: rows of t, the x and y of its centre, and its radius."""
    state_tubes: dict[str, Array] = field(default_factory=dict)
    """For `states`: rows of t, the tube's lower edge and its upper edge."""
    samples: int = 0
    invalid: int = 0
    longest_gap: float | None = None


@dataclass(frozen=True)
class Digest:
    """Everything that the page, the figures and the animation show."""

    recording: Recording
    outcome: Outcome
    agents: dict[str, Curves]
    """In the scenario's order or, if there are more than `FINE`, the worst first."""
    end: float
    """The last instant shown, in seconds."""


def digest_of(recording: Recording, outcome: Outcome) -> Digest:
    """Read each agent's record once, and keep what tells most."""
    names = _ranked(outcome)[:LISTED]
    charted = min(len(names), CHARTED)
    spare = _NUMBERS - _ROUGH_NUMBERS * (len(names) - charted)
    coarse = min(spare // max(charted - FINE, 1), _FINE_NUMBERS)
    reader = _Reader(recording, outcome)
    ranks = {name: rank for rank, name in enumerate(names)}
    read = {}
    for name in filter(ranks.__contains__, outcome.agents):  # in the order in which they are stored
        rank = ranks[name]
        numbers = _FINE_NUMBERS if rank < FINE else coarse if rank < charted else _ROUGH_NUMBERS
        read[name] = reader.curves(name, numbers, rank)
    return Digest(recording, outcome, {name: read[name] for name in names}, reader.end)


def _ranked(outcome: Outcome) -> list[str]:
    if len(outcome.agents) <= FINE:
        return list(outcome.agents)
    names = worst_first(outcome)
    hardest = max(names, key=lambda name: outcome.agents[name].peak_input or 0.0)
    if hardest not in names[:CHARTED]:  # the fleet's peak input is always on a chart
        names.remove(hardest)
        names.insert(CHARTED - 1, hardest)
    return names


class _Reader:
    """Thins one agent after another."""

    def __init__(self, recording: Recording, outcome: Outcome) -> None:
        self._recording, self._outcome = recording, outcome
        self._scenario = recording.scenario
        self._max_gap = coverage.max_gap_of(recording.scenario, recording.source)
        judged = (*outcome.safety.values(), *outcome.monitors.values())
        self._instants = [value.time for value in judged[:FINE] if value.time is not None]
        self.end = recording.scenario.duration or 1.0

    def curves(self, name: str, numbers: int, rank: int) -> Curves:
        """Return the agent's curves, in about that many numbers."""
        agent, model = self._outcome.agents[name], self._scenario.agents[name].model
        spans = max(numbers // 40, 2)
        curves = Curves(merged(agent.breaches, spans), np.array([[0.0, self.end]]))
        record = self._recording.agents.get(name)
        if record is None or not len(record.states.times):
            return curves
        if self._recording.source == "bag":  # all of a foreign stream is worth seeing
            self.end = max(self.end, float(record.states.times[-1]))
        mission = coverage.over_mission(record.states, self._scenario.duration, self._max_gap)
        unknown = coverage.unknown_stretches(mission)
        curves.unknown = merged(unknown, spans)
        if self._recording.source == "bag":
            mission = coverage.over_mission(record.states, self.end, self._max_gap)
        charted = numbers > _ROUGH_NUMBERS
        share = numbers // 3 if charted else numbers
        instants = [] if agent.task.time is None or not charted else [agent.task.time]
        if isinstance(model, WheeledModel):
            curves.path = _path(mission, share, instants + self._instants * charted)
            curves.body_radius = model.footprint if record.contracts else 0.0
        if curves.path is None or (charted and not record.contracts):
            curves.states = dict(zip(mission.names, _each_column(mission, share), strict=False))
        if curves.path is not None and np.isnan(mission.values[:, 2]).all():
            curves.states.pop("theta", None)
        if not charted:
            return curves
        _count_samples(curves, record.states, self._recording.source, bool(unknown))
        if record.inputs is not None:
            curves.inputs = _each_column(coverage.between(record.inputs, 0.0, self.end), share)
            curves.limits = sorted(
                {v for pair in model.input_limits for v in pair if np.isfinite(v)}
            )
        if record.contracts:
            exact = numbers == _FINE_NUMBERS or agent.left_funnel or agent.passed_upper_edge
            self._add_contracts(curves, record, mission, share, exact)
        if curves.path is not None:
            tasks = [self._scenario.agents[name].task, *(given.task for given in record.assigned)]
            add_places(curves, name, [task.formula for task in tasks], rank)
        return curves

    def _add_contracts(
        self, curves: Curves, record: AgentRecord, mission: Trace, numbers: int, exact: bool
    ) -> None:
        add_promises(curves, record.contracts, self.end, numbers)
        assert curves.legs is not None
        promised = coverage.between(mission, record.contracts[0].issued, self.end)
        if len(promised.times):
            steps = curves.legs[1:, 0].tolist() + curves.breaches[:4, 0].tolist()
            curves.band = _band(record.contracts, promised, numbers // 4, steps, exact)
            top = float(curves.band[:, 3].max())
            if np.fmin.reduce(curves.band[:, 1:3], axis=None) < -8 * top:
                curves.rho_unit = top


def add_places(curves: Curves, name: str, formulas: Sequence[Formula], rank: int) -> None:
    """Add the goals and keep-outs of a robot that has a path."""
    assert curves.path is not None
    known = curves.path[coverage.valid_rows(curves.path), 1:]
    places = Places(name, formulas, known[0] if len(known) else (0.0, 0.0))
    if rank < _OUTLINED:
        curves.goals, curves.keep_outs = places.goals, places.keep_outs
    else:
        closed = (goal for goal in places.goals[:_MARKED] if np.ptp(goal, axis=0).max() < FAR / 2)
        curves.goals = [goal.mean(axis=0, keepdims=True) for goal in closed]


def add_promises(curves: Curves, contracts: Sequence[Contract], end: float, numbers: int) -> None:
    """Add the legs and the tubes of an agent that has its path or its states."""
    curves.legs = legs_in_force(contracts, end)[: max(numbers // 16, 4)]
    times, centers, widths = tube_rows(contracts, end, numbers // 8)
    for index, name in enumerate(contracts[0].signature.states if len(times) else ()):
        if not np.isfinite(width := widths[:, index]).any():
            continue
        width = np.where(np.isfinite(width), width, np.nan)
        if curves.path is not None and index == 0:
            curves.tube = np.column_stack([times, centers[:, :2], width])
        elif name in curves.states:
            center = centers[:, index]
            curves.state_tubes[name] = np.column_stack([times, center - width, center + width])


def _path(mission: Trace, numbers: int, instants: list[float]) -> Array:
    rows = telling_rows(list(mission.values.T[:3]), numbers // 4)
    if numbers > _ROUGH_NUMBERS:  # extremes alone would turn a curve into a polygon
        stride = -(-len(mission.times) // (numbers // 4))
        rows = distinct([rows, np.arange(0, len(mission.times), stride)])
    rows = with_instants(rows, mission.times, instants)
    x, y, theta = mission.values.T[:3]
    level = np.where(np.isfinite(x), 0.0, np.nan)
    return _table(rows, mission.times, x, y, level if np.isnan(theta).all() else theta)


def _each_column(trace: Trace, numbers: int) -> list[Array]:
    budget = numbers // (2 * max(trace.values.shape[1], 1))
    return [_table(telling_rows([one], budget), trace.times, one) for one in trace.values.T]


def _table(rows: Rows, *columns: Array) -> Array:
    """Return those rows of the columns, held to a size that can be drawn."""
    return np.array([column[rows] for column in columns]).T.clip(-1e30, 1e30)


def _band(
    contracts: tuple[Contract, ...], trace: Trace, budget: int, steps: list[float], exact: bool
) -> Array:
    """Unless `exact`, rho is computed only where a state peaks: the judge saw no edge passed."""
    times, states = trace.times, trace.values
    if not exact and len(times) > 4000:
        rows = with_instants(telling_rows(list(states.T), 4 * budget), times, steps)
        times, states = times[rows], states[rows]
    band = band_of(contracts, times, states)
    rows = with_instants(telling_rows([band.rho, band.margin], budget), times, steps)
    return _table(rows, times, band.rho, band.lower, band.upper)


def _count_samples(curves: Curves, states: Trace, source: str, has_unknown: bool) -> None:
    curves.samples = len(states.times)
    if has_unknown:
        curves.invalid = int((~coverage.known_rows(states)).sum())
    if curves.samples > 1:
        times = states.times[:2] if source == "simulation" else states.times
        curves.longest_gap = float(np.diff(times).max())
