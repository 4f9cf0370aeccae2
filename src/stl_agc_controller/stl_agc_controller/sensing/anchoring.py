"""Anchoring: places a robot's odometry frame in the world frame, and publishes that offset."""

from __future__ import annotations

import math

from rclpy.node import Node

from stl_agc_core.geometry.poses import Anchor
from stl_agc_core.scenario import topics
from stl_agc_core.scenario.spec import Agent
from stl_agc_msgs import msg
from stl_agc_ros import qos
from stl_agc_ros.clocks import Clocks

_DOUBT = 3.0
"""Seconds for which a first pose may yet turn out to lie in the middle of a running mission."""


class Anchoring:
    """Takes the first pose to be the agent's start, unless the mission had already begun."""

    def __init__(self, node: Node, agent: Agent, time: Clocks) -> None:
        self._start, self._time = agent.start, time
        topic = topics.agent_topic(agent.name, topics.ANCHOR)
        self._out = node.create_publisher(msg.Anchor, topic, qos.LATCHED)
        self._announced: Anchor | None = None
        self._sure_from = math.inf
        self.anchor: Anchor | None = None
        self.adrift = False
        """Whether the anchor is lost for good."""

    def to_world(self, pose_in_odometry: tuple[float, ...]) -> tuple[float, ...] | None:
        """Return the pose in the world frame; None if adrift."""
        if self.adrift:
            return None
        if self.anchor is None:
            self.anchor = Anchor.placing(pose_in_odometry, self._start)
            self._sure_from = min(self._sure_from, self._time.steady() + _DOUBT)
        if self.anchor != self._announced and self._time.steady() >= self._sure_from:
            self._announce(self.anchor)
        return self.anchor.to_world(pose_in_odometry)

    def join(self, remembered: Anchor | None, late: bool) -> None:
        """Settle the anchor for a mission, which began before this node did if `late`."""
        self._sure_from = -math.inf
        if remembered:
            self.anchor = remembered
        elif late:
            self.anchor, self.adrift = None, True
            if self._announced:
                self._announce(Anchor(math.nan, math.nan, math.nan))

    def _announce(self, anchor: Anchor) -> None:
        self._announced, message = anchor, msg.Anchor(**anchor._asdict())
        message.header.stamp, message.header.frame_id = self._time.stamp(), topics.WORLD_FRAME
        self._out.publish(message)
