"""What a plan leaves over for the proof's sake: input of its own, and of the agents it pulls."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from stl_agc_core.contracts.tube import Tube
from stl_agc_core.models import Model, WheeledModel
from stl_agc_core.planning.mover import Mover
from stl_agc_core.scenario.coupling import consensus_gain
from stl_agc_core.scenario.spec import Scenario

_ROAMING = 0.02
"""The share of an agent's speed that its in-neighbours may pull with, by roaming in their tubes."""
_SLOWER = 0.8
_WANDER = 0.4
"""Seconds: a robot's speed, times this and the heading's noise, counts as noise of its position."""


def tolerated_widths(scenario: Scenario) -> dict[str, tuple[float, ...]]:
    """Return, for agents that pull at others of their kind, the half-widths that those can bear."""
    found: dict[str, tuple[float, ...]] = {}
    alike: dict[Hashable, tuple[float, ...]] = {}
    for agent in scenario.agents.values():
        stiffness = abs(consensus_gain(agent)) * len(agent.neighbors)
        if not stiffness:
            continue
        if (key := (agent.model, stiffness, agent.model.spans(agent.start))) not in alike:
            mover = Mover(scenario, agent.name, (False,) * len(agent.start))
            speeds = mover.unit / mover.response / (1 if mover.robot else 4)
            if mover.robot:
                speeds = np.minimum([mover.cruise, mover.cruise, mover.top[2]], speeds)
            alike[key] = tuple((_ROAMING * speeds / stiffness).tolist())
        for name in agent.neighbors:
            if scenario.agents[name].model.states == agent.model.states:
                found[name] = tuple(map(min, found.get(name, alike[key]), alike[key]))
    return found


def narrowed(scenario: Scenario, name: str, tube: Tube, widest: Sequence[float]) -> Tube:
    """Return the tube no wider than that, unless the agent itself needs more."""
    mover = Mover(scenario, name, tuple(tube.free.tolist()))
    most = np.maximum(widest, 4 * mover.error + 0.05 * mover.unit)
    return replace(tube, widths=np.where(tube.free, math.inf, np.minimum(tube.widths, most)))


def is_upset(scenario: Scenario) -> bool:
    """Return whether noise or unequal wheels take a share of the robots' inputs."""
    conditions = scenario.conditions
    return bool(conditions.position_noise or conditions.heading_noise or conditions.gain_error)


def harder(scenario: Scenario) -> Scenario:
    """Return the scenario with slower robots and more noise: a plan for it leaves both in hand."""

    @cache
    def slowed(model: Model) -> Model:
        if not isinstance(model, WheeledModel):
            return model
        return replace(
            model,
            max_wheel_speed=_SLOWER * model.max_wheel_speed,
            max_speed=_SLOWER * model.max_speed,
            max_turn_rate=_SLOWER * model.max_turn_rate,
        )

    agents = {name: replace(a, model=slowed(a.model)) for name, a in scenario.agents.items()}
    robots = {a.model for a in scenario.agents.values() if isinstance(a.model, WheeledModel)}
    speed, conditions = (
        min(max((r.sure_speed for r in robots), default=0.0), 1.0),
        scenario.conditions,
    )
    noise = conditions.position_noise + _WANDER * speed * conditions.heading_noise
    return replace(scenario, agents=agents, conditions=replace(conditions, position_noise=noise))
