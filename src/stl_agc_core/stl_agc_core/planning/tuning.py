"""The sampled law's one time constant, derived from the loop that it runs in."""

from __future__ import annotations

import math

from stl_agc_core.formula.syntax import horizon
from stl_agc_core.models import OmniModel
from stl_agc_core.scenario.spec import Agent, Scenario

_BASE_RESPONSE = 0.3
"""Seconds. A base is driven no more sharply, so that delay and lag which the scenario does not
declare, up to about 0.2 s in all, leave the loop stable."""


def response_time(scenario: Scenario, agent: Agent) -> float:
    """Return tau, in seconds: how fast the law corrects an error and learns a drift."""
    conditions, model = scenario.conditions, agent.model
    lost = 2 * conditions.loss / max(1 - conditions.loss, 1e-3)
    loop = (3 + lost) * scenario.period + conditions.delay + 4 * conditions.motor_lag
    if not isinstance(model, OmniModel):
        return max(loop, 10 * scenario.period if conditions.state_noise else 0.0)
    return max(loop, min(_BASE_RESPONSE, horizon(agent.task.formula) / 15))


def braking_time(model: OmniModel) -> float:
    """Return the least time constant with which the base can slow down from its top speed."""
    turn_rate = min(model.max_turn_rate, model.sure_speed / model.body_radius)
    return max(
        _time_to_stop(model.sure_speed, model.max_acceleration),
        _time_to_stop(turn_rate, model.max_turn_acceleration),
    )


def _time_to_stop(speed: float, acceleration: float) -> float:
    """Slowing from `speed` as exp(-t / tau) takes an acceleration of speed / tau."""
    if acceleration == math.inf:
        return 0.0
    return (speed if speed < math.inf else 1.0) / acceleration
