"""Moved to `stl_agc_core.deployment`."""

from stl_agc_core.deployment import CLOCK_TOLERANCE, in_simulation, on_hardware, scenario_digest

__all__ = ["CLOCK_TOLERANCE", "in_simulation", "on_hardware", "scenario_digest"]
