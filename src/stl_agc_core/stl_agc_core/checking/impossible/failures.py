"""Every proof of impossibility, tried on the agents whose plans are in doubt."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from stl_agc_core.checking.assessment import Finding
from stl_agc_core.checking.impossible.deadlines import deadline_failures
from stl_agc_core.checking.impossible.inputs import input_failures
from stl_agc_core.checking.impossible.options import mandatory, steps_on
from stl_agc_core.checking.impossible.places import floor_failures, separation_failures
from stl_agc_core.models import WheeledModel
from stl_agc_core.scenario.coupling import consensus_pairs, pull_on
from stl_agc_core.scenario.spec import Scenario

_ENOUGH = 20
"""Agents unlike each other that are examined one by one. One failure settles the verdict."""


def failures(scenario: Scenario, suspects: Sequence[str]) -> list[Finding]:
    """Return what no controller could do, of what these agents are asked."""
    agents, steps = scenario.agents, cache(partial(steps_on, scenario))
    robots = [name for name in suspects if isinstance(agents[name].model, WheeledModel)]
    alike: dict[Hashable, list[Finding]] = {}
    with np.errstate(all="ignore"):
        found = list(separation_failures(scenario, robots, lambda name: mandatory(steps(name))))
        for name in robots:
            agent, named = agents[name], scenario.monitors or scenario.readers or scenario.faults
            key = (
                agent.model,
                agent.start,
                id(agent.task.formula),
                agent.coupling,
                bool(agent.neighbors),
                name * bool(named),
            )
            if key not in alike and len(alike) < _ENOUGH:
                alike[key] = list(floor_failures(scenario, name, mandatory(steps(name))))
                alike[key] = alike[key] or list(deadline_failures(scenario, name, steps(name)))
            found += [replace(failure, agent=name) for failure in alike.get(key, ())]
        drifting = [
            name
            for name in suspects
            if not isinstance(agents[name].model, WheeledModel)
            or consensus_pairs(scenario, agents[name])
        ]
        found += [failure for name in drifting for failure in _undefined(scenario, name)]
        if drifting and not found:
            found += input_failures(scenario, drifting, steps)
    return [replace(f, place=agents[f.agent].task.place if f.agent else "") for f in found]


def _undefined(scenario: Scenario, name: str) -> Iterator[Finding]:
    agent = scenario.agents[name]
    starts = {n: list(np.array(scenario.agents[n].start)) for n in (name, *agent.neighbors)}
    terms = [agent.model.drift(agent.start), *agent.model.input_matrix(agent.start)]
    if not np.isfinite(np.concatenate([*terms, pull_on(scenario, agent, starts, np)])).all():
        text = "its model is singular or undefined at its start, so it has no motion at all"
        remedy = "Start it where f, g and h are finite."
        yield Finding(name, "model", "failure", "proved", text, remedy)
