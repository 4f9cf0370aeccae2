"""`safety.stop_together`: stops a robot while any other is stopped or silent."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import partial

from rclpy.node import Node

from stl_agc_controller.mission.start_signal import Mission
from stl_agc_controller.stopping.causes import Stop
from stl_agc_core.scenario import topics
from stl_agc_core.scenario.spec import Scenario
from stl_agc_msgs.msg import Status
from stl_agc_ros import qos

SILENCE = 1.0
"""Seconds without a status after which an agent counts as stopped."""


class StopTogether:
    """Reads every other agent's status. In a simulation, silence only means a busy machine."""

    def __init__(
        self,
        node: Node,
        scenario: Scenario,
        name: str,
        real_time: bool,
        on_stop: Callable[[], None],
    ) -> None:
        self._silence, self._on_stop = SILENCE if real_time else math.inf, on_stop
        self._heard = {other: -math.inf for other in scenario.agents if other != name}
        self._stopped: dict[str, str] = {}
        for other in self._heard:
            topic = topics.agent_topic(other, topics.STATUS)
            node.create_subscription(Status, topic, partial(self._on_status, other), qos.SENSOR)

    def stop_cause(self, mission: Mission) -> Stop | None:
        """Return why the fleet stands still, if it does."""
        now = time.monotonic()
        for other, heard in self._heard.items():
            why = (
                "its status is silent" if now - heard > self._silence else self._stopped.get(other)
            )
            if why and mission.includes(other):
                return Stop("fleet_stopped", f"the fleet stops together with {other}: {why}")
        return None

    def _on_status(self, other: str, status: Status) -> None:
        self._heard[other] = time.monotonic()
        # Those who only wait for the others do not count, or no one could ever resume.
        if status.cause in ("", "fleet_stopped", "planning", "mission_over"):
            self._stopped.pop(other, None)
        elif other not in self._stopped:
            self._stopped[other] = status.reason
            self._on_stop()
