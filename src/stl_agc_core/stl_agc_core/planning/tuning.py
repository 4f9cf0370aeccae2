"""The sampled law's one time constant, derived from the loop that it runs in."""

from __future__ import annotations

import math

from stl_agc_core.models import WheeledModel
from stl_agc_core.scenario.coupling import consensus_gain
from stl_agc_core.scenario.spec import Agent, Scenario

_BASE_RESPONSE = 0.3
"""Seconds. A base is driven no more sharply, so that delay and lag which the scenario does not
declare, up to about 0.2 s in all, leave the loop stable. Only a strong coupling shortens it."""
SLIDE = 0.002
"""Metres by which the path of a base that cannot move sideways may do so, in rounding a corner."""


def response_time(scenario: Scenario, agent: Agent) -> float:
    """Return tau, in seconds: how fast the law corrects an error and learns a drift."""
    conditions, model = scenario.conditions, agent.model
    lost = 2 * conditions.loss / max(1 - conditions.loss, 1e-3)
    loop = (3 + lost) * scenario.period + conditions.delay + 4.7 * conditions.motor_lag
    if not isinstance(model, WheeledModel):
        return max(loop, 10 * scenario.period if conditions.state_noise else 0.0)
    pulled = consensus_gain(agent) * len(agent.neighbors)
    return max(loop, min(_BASE_RESPONSE, 0.15 / pulled if pulled > 0 else math.inf))


def sideways_slack(scenario: Scenario, agent: Agent) -> float:
    """Return the metres beside its path that a base accepts at rest, if it cannot move sideways."""
    model = agent.model
    if model.holonomic or not isinstance(model, WheeledModel):
        return 0.0
    dead_band = model.min_speed * response_time(scenario, agent)
    return 2 * SLIDE + 3 * scenario.conditions.position_noise + dead_band
