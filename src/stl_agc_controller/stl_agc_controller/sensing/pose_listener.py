"""The subscription to one agent's pose topic, which gives states in the world frame."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from stl_agc_controller.sensing.pose_decoding import read_state
from stl_agc_core.geometry.poses import Anchor, upright
from stl_agc_core.scenario import topics
from stl_agc_core.scenario.spec import Agent
from stl_agc_msgs import msg
from stl_agc_ros import qos
from stl_agc_ros.messages import message_class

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
        self._input, self._size, self._callback = agent.pose, len(agent.model.states), callback
        self.pose: tuple[float, ...] = ()
        """A robot's newest position and quaternion, with z up, and before offset and anchor."""
        self._anchor: Anchor | None = None
        self._needs_anchor = anchored and agent.pose.anchor
        kind = message_class(agent.pose.type)
        node.create_subscription(kind, self.topic, self._heard, quality, raw=True)
        if self._needs_anchor:
            topic = prefix + topics.agent_topic(agent.name, topics.ANCHOR)
            node.create_subscription(msg.Anchor, topic, self._anchored, qos.LATCHED)

    def _anchored(self, message: msg.Anchor) -> None:
        anchor = Anchor(message.x, message.y, message.theta)
        self._anchor = anchor if all(map(math.isfinite, anchor)) else None

    def _heard(self, data: bytes) -> None:
        stamp, state, pose = read_state(data, self._input, self._size)
        self.pose = pose and upright(pose, self._input.up)
        if not all(map(math.isfinite, state)):
            self._callback(stamp, None)
        elif self._anchor:
            self._callback(stamp, self._anchor.to_world(state))
        elif not self._needs_anchor:
            self._callback(stamp, state)
