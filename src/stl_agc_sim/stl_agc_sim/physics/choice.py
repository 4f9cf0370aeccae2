"""Which plant a scenario gets, and the refusal of physics where it cannot be had."""

from __future__ import annotations

from importlib.util import find_spec

from stl_agc_core.errors import RunError
from stl_agc_core.safety.margins import robots_of
from stl_agc_core.scenario.spec import Scenario
from stl_agc_sim.plant import Plant


def require_physics(scenario: Scenario) -> None:
    """Raise `RunError` if the scenario asks for physics, but MuJoCo or a robot is missing."""
    if not scenario.physics:
        return
    if not robots_of(scenario):
        cause = "rigid-body physics is for robots, and this scenario has none"
        raise RunError(cause, "Leave out --physics.")
    if find_spec("mujoco") is None:
        raise RunError(
            "rigid-body physics needs MuJoCo, which is not installed",
            "Run `pip install mujoco`, or in a checkout give `./stl-agc` the option --physics.",
        )


def plant_type(scenario: Scenario) -> type[Plant]:
    """Return the class of the scenario's plant."""
    if not scenario.physics:
        return Plant
    require_physics(scenario)
    from stl_agc_sim.physics.plant import PhysicsPlant

    return PhysicsPlant
