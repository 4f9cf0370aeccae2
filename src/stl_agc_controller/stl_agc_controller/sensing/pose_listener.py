"""The subscription to one agent's pose topic, which gives states in the world frame."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from stl_agc_controller.sensing.pose_decoding import Reading
from stl_agc_controller.sensing.pose_source import PoseSource
from stl_agc_controller.stopping.causes import Stop
from stl_agc_core.geometry.poses import Anchor, upright
from stl_agc_core.scenario import topics
from stl_agc_core.scenario.spec import Agent
from stl_agc_msgs import msg
from stl_agc_ros import qos

State = tuple[float, ...]


class PoseListener:
    """Calls back with each message's stamp, and its state in the world frame or None if invalid.

    An anchored agent's poses are passed over until its controller has published the anchor.
    Without `anchored` they come as they are. `prefix` goes before each topic's full name.
    """

    def __init__(
        self,
        node: Node,
        agent: Agent,
        callback: Callable[[float, State | None], None],
        quality: Any = qos.SENSOR,
        prefix: str = "",
        anchored: bool = True,
    ) -> None:
        self.topic = prefix + topics.agent_topic(agent.name, agent.pose.topic)
        self._up, self._callback = agent.pose.up, callback
        self.pose: tuple[float, ...] = ()
        """A robot's newest position and quaternion, with z up, and before offset and anchor."""
        self.odometry: State | None = None
        """Under a localiser, the newest state without its jumps."""
        self.frame = ""
        """That of the newest pose."""
        self._settled = False
        self._strayed: Stop | None = None
        self._anchor: Anchor | None = None
        self._needs_anchor = anchored and agent.pose.anchor
        self._source = PoseSource(node, agent, self.topic, quality, self._heard)
        if self._needs_anchor:
            topic = prefix + topics.agent_topic(agent.name, topics.ANCHOR)
            node.create_subscription(msg.Anchor, topic, self._anchored, qos.LATCHED)

    def trouble(self) -> Stop | None:
        """Return why messages that do come give no state."""
        return self._strayed or self._source.trouble()

    def settle(self) -> None:
        """Refuse poses in any other frame than the present one, as motion is about to begin."""
        self._settled = True
        self._source.settle()

    def _anchored(self, message: msg.Anchor) -> None:
        anchor = Anchor(message.x, message.y, message.theta)
        self._anchor = anchor if all(map(math.isfinite, anchor)) else None

    def _heard(self, reading: Reading) -> None:
        stamp, state, pose, frame, self.odometry = reading
        self.pose, self._strayed = pose and upright(pose, self._up), None
        if not all(map(math.isfinite, state)):
            self._callback(stamp, None)
            return
        if self._settled and self.frame and frame != self.frame:
            reason = f"the poses on {self.topic} are now in frame {frame!r}, not {self.frame!r}"
            self._strayed = Stop("wrong_frame", reason)
            return
        self.frame = frame
        if self._anchor:
            self._callback(stamp, self._anchor.to_world(state))
        elif not self._needs_anchor:
            self._callback(stamp, state)
