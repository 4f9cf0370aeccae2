"""Goals that no input within the limits can reach in time, or hold against drift and coupling."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from stl_agc_core.checking.assessment import Finding
from stl_agc_core.checking.impossible.covers import Section
from stl_agc_core.checking.impossible.options import mandatory, must_hold_at, options_of
from stl_agc_core.checking.impossible.reach import UNBOUNDED, Reach, Stretch, as_box
from stl_agc_core.contracts.tube import groups_of
from stl_agc_core.models import RoomModel
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.planning.contradictions import Obligation
from stl_agc_core.planning.normal_form import Step, agents_of, is_keep_out, words_of
from stl_agc_core.proof import times as sets
from stl_agc_core.proof.enclosure import Cells
from stl_agc_core.scenario.coupling import pull_on
from stl_agc_core.scenario.spec import Scenario


def input_failures(
    scenario: Scenario, names: Sequence[str], steps_on: Callable[[str], Sequence[Step]]
) -> Iterator[Finding]:
    """Yield a failure for each of some agents, or of those that move them, that must fail."""
    reach = Reach(scenario, names)
    if not reach.usable:
        return
    survey = _Survey(scenario, reach, steps_on)
    found = {kind: survey.failure(kind) for kind in range(len(reach.kinds))}
    for name in scenario.agents:
        if failure := found.get(reach.kind_of.get(name, -1)):
            yield replace(failure, agent=name)


class _Survey:
    def __init__(
        self, scenario: Scenario, reach: Reach, steps_on: Callable[[str], Sequence[Step]]
    ) -> None:
        self._scenario, self._reach = scenario, reach
        self._names = [kind[0] for kind in reach.kinds]
        self._steps = [
            [
                step
                for step in steps_on(name)
                if step.agents == {name} and _is_shared(step, kind, scenario)
            ]
            for name, kind in zip(self._names, reach.kinds, strict=True)
        ]
        self._goals = [
            {
                item: self._hull(name, item)
                for item in mandatory(steps)
                if not is_keep_out(item.formula)
            }
            for name, steps in zip(self._names, self._steps, strict=True)
        ]
        owed = [i for steps in self._steps for option in options_of(steps) for i in option]
        end = max((item.latest + item.dwell for item in owed), default=0.0) + scenario.period
        self._stretches: list[Stretch] = list(reach.stretches(end, self._confined))

    def _hull(self, name: str, item: Obligation) -> Array:
        """Return the ranges of the states in a set. A heading may be there in any turn."""
        model = self._scenario.agents[name].model
        ranges = np.tile([[-UNBOUNDED], [UNBOUNDED]], len(model.states))
        for group in groups_of(model.signature):
            if group[0] not in model.angles:
                cover = Section(self._scenario, name, tuple(group), {}).cover(item.formula)
                if not cover.is_empty:
                    ranges[:, group] = np.clip(cover.hull, -UNBOUNDED, UNBOUNDED)
        return ranges

    def _confined(self, kind: int, begin: float, end: float) -> Array:
        size, period = len(self._scenario.agents[self._names[kind]].start), self._scenario.period
        ranges = np.tile([[-UNBOUNDED], [UNBOUNDED]], size)
        for item, hull in self._goals[kind].items():
            if must_hold_at(item, begin, end + period):
                ranges = np.clip(ranges, *hull)
        return ranges

    def failure(self, kind: int) -> Finding | None:
        """Return a step of one kind of agent of which no option is left."""
        for step in self._steps[kind] if self._stretches else ():
            missed = [
                next((item for item in option if not self._may_hold(kind, item)), None)
                for option in options_of([step])
            ]
            if all(missed) and missed[0]:
                return self._finding(kind, step, missed[0], self._why_not(kind, missed[0]))
            for item in self._goals[kind]:
                if item.step == step and (why := self._drifts_out(kind, item)):
                    return self._finding(kind, step, item, why)
        return None

    def _may_hold(self, kind: int, item: Obligation) -> bool:
        name, stretches, period = self._names[kind], self._stretches, self._scenario.period
        if agents_of(item.formula) != {name}:
            return True
        box = as_box(np.array([stretch.ranges[kind] for stretch in stretches]))
        signature = self._scenario.agents[name].model.signature
        false = Cells({name: signature}, {name: box}, len(stretches)).truth(item.formula)[1]
        maybe = [stretch[:2] for stretch, no in zip(stretches, false, strict=True) if not no]
        times = sets.union([*maybe, (stretches[-1].end, math.inf)])
        begins = sets.always(times, 0.0, max(item.dwell - period, 0.0))
        return bool(sets.intersection(begins, ((item.earliest - period, item.latest),)))

    def _during(self, begin: float, end: float) -> list[Array] | None:
        """Return each kind's range over some time, if that is known."""
        if end > self._stretches[-1].end:
            return None
        rows = [s.ranges for s in self._stretches if s.end >= begin and s.begin <= end]
        return [
            np.array([np.min(k, axis=0)[0], np.max(k, axis=0)[1]]) for k in zip(*rows, strict=True)
        ]

    def _drifts_out(self, kind: int, item: Obligation) -> str:
        """Say so if some state crosses the whole goal, whatever the input, in too short a time."""
        hull, period = self._goals[kind][item], self._scenario.period
        fixed = item.latest < item.earliest + item.dwell / 2
        begin = item.latest if fixed else item.earliest - period
        end = (item.earliest - period if fixed else item.latest) + item.dwell
        seconds = end - begin if fixed else item.dwell - period
        if seconds <= 0 or (ranges := self._during(begin, end)) is None:
            return ""
        low, high = self._reach.speeds(kind, hull[None], ranges)[0]
        least, states = (
            np.maximum(low, -high),
            self._scenario.agents[self._names[kind]].model.states,
        )
        for state, rate, span, rises in zip(states, least, hull[1] - hull[0], low > 0, strict=True):
            if rate * seconds > span:
                return (
                    f"everywhere in it {state} {'rises' if rises else 'falls'} by {rate:.3g} /s or "
                    f"more, and so leaves it within {span / rate:.3g} s"
                )
        return ""

    def _why_not(self, kind: int, item: Obligation) -> str:
        """Name the state whose reach is furthest from the goal when that must hold."""
        name = self._names[kind]
        hull, worst = self._hull(name, item), (0.0, "no state that it can have by then lies in it")
        for t in (item.latest, max(item.latest, item.earliest + item.dwell)):
            if ranges := self._during(t, t):
                states = self._scenario.agents[name].model.states
                for state, (low, high), (least, most) in zip(
                    states, ranges[kind].T, hull.T, strict=True
                ):
                    worst = max(
                        worst,
                        (least - high, f"at {t:g} s {state} is {high:.4g} at the most"),
                        (low - most, f"at {t:g} s {state} is {low:.4g} at the least"),
                    )
        return worst[1]

    def _finding(self, kind: int, step: Step, item: Obligation, why: str) -> Finding:
        agent = self._scenario.agents[self._names[kind]]
        text = f"{step.words} cannot be met: no input within the limits reaches and holds "
        text += f"`{words_of(item.formula)}`, as {why}"
        lowest = max(low for low, _ in agent.model.input_limits)
        highest = min(high for _, high in agent.model.input_limits)
        numbers = {"available_low": lowest, "available_high": highest}
        remedy = "Allow more time, widen the input limits, or move the goal."
        low, high = self._holding(kind, item)
        if math.isfinite(high - low) and (low < lowest or high > highest):
            numbers |= {"holding_low": low, "holding_high": high}
            numbers |= {"needed_low": low, "needed_high": high}
            most = max(low, high, key=lambda u: max(u - highest, lowest - u))
            text += (
                f". At rest in its goal{', with its neighbours in theirs,' * bool(agent.neighbors)}"
            )
            text += f" it needs {most:.3g}; {lowest:.4g} to {highest:.4g} is available"
            if isinstance(agent.model, RoomModel):
                kind_of_need = "heating" if most > 0 else "cooling"
                text += f": that is {kind_of_need} of {abs(most):.3g} times the heater's full power"
            remedy = (
                f"Widen the limits beyond {min(low, lowest):.3g} to {max(high, highest):.3g}, or "
                f"move its goal{' closer to its neighbours' * bool(agent.neighbors)}."
            )
        return Finding(agent.name, "input", "failure", "proved", text, remedy, numbers)

    def _holding(self, kind: int, item: Obligation) -> tuple[float, float]:
        """Return the range of the inputs at rest, with each agent in the middle of its goal."""
        scenario = self._scenario
        agent = scenario.agents[self._names[kind]]

        def middle(name: str, hull: Array | None) -> list[float]:
            start = np.array(scenario.agents[name].start)
            if hull is not None:
                bounded = np.abs(hull).max(axis=0) < UNBOUNDED
                start = np.where(bounded, hull.mean(axis=0), np.clip(start, *hull))
            return list(start.tolist())

        states = {agent.name: middle(agent.name, self._hull(agent.name, item))}
        for name in agent.neighbors:
            goals = self._goals[self._reach.kind_of[name]]
            nearest = min(goals, key=lambda its: abs(its.latest - item.latest), default=None)
            states[name] = middle(name, goals[nearest] if nearest else None)
        own = states[agent.name]
        drifts = zip(agent.model.drift(own), pull_on(scenario, agent, states, np), strict=True)
        try:
            inputs = agent.model.input_for(own, [-f - h for f, h in drifts])
        except ZeroDivisionError:
            return math.nan, math.nan
        return float(np.min(inputs)) + 0.0, float(np.max(inputs)) + 0.0


def _is_shared(step: Step, kind: Sequence[str], scenario: Scenario) -> bool:
    """Return whether a step binds every agent of a kind, as a monitor on one of them does not."""
    return len(kind) == 1 or (
        step.owner == kind[0] and not scenario.monitors and not scenario.readers
    )
