"""The latest status of every controller in a fleet."""

from __future__ import annotations

import re
import time
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial

from rclpy.node import Node

from stl_agc_core.scenario import topics
from stl_agc_msgs.msg import Status
from stl_agc_ros import qos
from stl_agc_ros.messages import seconds_of

FRESH = 2.0
"""Seconds for which a status counts."""

_STATUS_TOPIC = re.compile(rf"/(\w+)/{topics.STATUS}")


@dataclass
class _Heard:
    status: Status
    at: float = 0.0
    ahead: deque[float] = field(default_factory=lambda: deque(maxlen=10))
    instances: dict[str, float] = field(default_factory=dict)


class FleetStatus:
    """The newest status of each agent that it watches."""

    def __init__(self, node: Node, agents: Iterable[str] = ()) -> None:
        self._node = node
        self._heard: dict[str, _Heard] = {}
        self.agents: list[str] = []
        self.watch(agents)

    def watch(self, agents: Iterable[str]) -> None:
        """Listen to these agents too. Best effort: one lost status must not hold up the next."""
        for name in agents:
            if name not in self.agents:
                self.agents.append(name)
                topic = topics.agent_topic(name, topics.STATUS)
                self._node.create_subscription(Status, topic, partial(self._take, name), qos.SENSOR)

    def discover(self) -> None:
        """Watch every agent whose status is published in this ROS domain."""
        for topic, types in self._node.get_topic_names_and_types():
            match = _STATUS_TOPIC.fullmatch(topic)
            if match and "stl_agc_msgs/msg/Status" in types and self._node.count_publishers(topic):
                self.watch([match[1]])

    def last(self, agent: str) -> Status | None:
        """Return the agent's newest status, however old."""
        heard = self._heard.get(agent)
        return heard.status if heard else None

    def fresh(self) -> dict[str, Status]:
        """Return the status of each agent that has been heard lately."""
        since = time.monotonic() - FRESH
        return {name: heard.status for name, heard in self._heard.items() if heard.at > since}

    def controllers(self, agent: str) -> int:
        """Return how many processes have spoken for the agent lately."""
        since = time.monotonic() - FRESH
        return sum(at > since for at in self._heard[agent].instances.values())

    def on_simulated_time(self) -> list[str]:
        """Return the agents, of those heard lately, that follow /clock."""
        return [name for name, status in self.fresh().items() if status.use_sim_time]

    def clock_ahead(self, agent: str) -> float:
        """Return the seconds by which the agent's clock is ahead of this computer's.

        Time in transit makes it seem less, so the quickest of the last messages counts.
        """
        return max(self._heard[agent].ahead)

    def _take(self, name: str, status: Status) -> None:
        heard = self._heard.setdefault(name, _Heard(status))
        heard.status, heard.at = status, time.monotonic()
        heard.ahead.append(seconds_of(status.header.stamp) - time.time())
        heard.instances[status.instance] = heard.at
