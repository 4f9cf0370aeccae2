"""A scenario as its nodes run it: on the simulator's topics, or on hardware."""

from __future__ import annotations

import hashlib
import math
from dataclasses import replace

from stl_agc_core.models.conditions import Conditions
from stl_agc_core.scenario.spec import Scenario
from stl_agc_core.scenario.topics import simulated

CLOCK_TOLERANCE = 0.1
"""Seconds by which a controller's clock may differ from the starter's."""

LAB = Conditions(
    delay=0.06, motor_lag=0.05, position_noise=0.002, heading_noise=math.radians(0.5), loss=0.1
)
"""What hardware is taken to be like when its scenario does not say."""


def on_hardware(scenario: Scenario) -> Scenario:
    """Return the scenario to design for on real bases, none of which is ideal."""
    return replace(scenario, conditions=LAB) if scenario.conditions == Conditions() else scenario


def in_simulation(scenario: Scenario) -> Scenario:
    """Return the scenario with every agent on the simulator's topics."""
    return replace(scenario, agents={name: simulated(a) for name, a in scenario.agents.items()})


def scenario_digest(text: str) -> str:
    """Return a short name for a scenario's YAML, which blank and comment lines do not change."""
    lines = (line.rstrip() for line in text.splitlines())
    content = "\n".join(line for line in lines if line and not line.lstrip().startswith("#"))
    return hashlib.sha256(content.encode()).hexdigest()[:12]
