"""The interface between the controller node and its real-time or lock-step loop."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

from builtin_interfaces.msg import Time

from stl_agc_controller.loop.supervisor import Observation
from stl_agc_controller.mission.start_signal import Mission
from stl_agc_core.geometry.poses import Anchor
from stl_agc_core.models import WheeledModel
from stl_agc_core.scenario.spec import Scenario


class Controlled(Protocol):
    """What a loop serves."""

    def control(self, observation: Observation, stamp: Time) -> Sequence[float]:
        """Take one tick: send its command, and return it."""

    def see_neighbor(self, name: str, t: float, state: Sequence[float] | None) -> None:
        """Take an assumed agent's state, measured t seconds into the mission, for the monitor."""


class Loop(Protocol):
    """Listens to the poses, and ticks."""

    @property
    def anchor(self) -> Anchor | None:
        """Where the odometry frame lies in the world, if the agent is anchored."""

    def join(self, mission: Mission, anchor: Anchor | None) -> None:
        """Count time from this mission's start, with the anchor remembered from it, if any."""

    def watch(self, other: str) -> None:
        """Pass another agent's states to `see_neighbor` from now on."""

    def clock(self) -> float | None:
        """Return the agent's own clock, or None if it has none."""

    def stamp(self) -> Time:
        """Return the stamp for a message sent now."""

    def pose(self) -> tuple[Sequence[float], float]:
        """Return the newest good state, which may be empty, and its age."""

    def notes(self) -> list[str]:
        """Return what is odd, but stops nothing."""

    def interrupt(self) -> None:
        """Tick at once if the loop can: there is a new mission, or a new reason to stop."""


def kept_apart_from(scenario: Scenario, name: str) -> list[str]:
    """Return the robots whose poses may reach the agent's command: none without a separation."""
    robots = [
        key for key, agent in scenario.agents.items() if isinstance(agent.model, WheeledModel)
    ]
    asked = scenario.safety.separation and name in robots
    return [other for other in robots if other != name] if asked else []
