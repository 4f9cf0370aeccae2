"""One simulated agent's topics, which are those of a real base."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node

from stl_agc_core.geometry.poses import quaternion_of
from stl_agc_core.models import WheeledModel
from stl_agc_core.scenario import topics
from stl_agc_core.scenario.spec import Agent
from stl_agc_msgs.msg import Input, State
from stl_agc_ros import qos

NANOSECONDS = 1_000_000_000


def set_stamp(stamp: Any, nanoseconds: int) -> None:
    """Write a time into a `builtin_interfaces/Time`."""
    stamp.sec, stamp.nanosec = divmod(nanoseconds, NANOSECONDS)


def stamp_of(stamp: Any) -> int:
    """Return a `builtin_interfaces/Time` in nanoseconds."""
    return int(stamp.sec * NANOSECONDS + stamp.nanosec)


class Port:
    """Publishes an agent's state, and passes on each command with its stamp in nanoseconds."""

    def __init__(
        self,
        node: Node,
        agent: Agent,
        on_command: Callable[[int, Sequence[float]], None],
        ground_truth: bool,
    ) -> None:
        agent = topics.simulated(agent)
        self._model, self._on_command = agent.model, on_command
        self._is_robot = isinstance(agent.model, WheeledModel)
        self._message = Odometry() if self._is_robot else State()
        self._message.header.frame_id = topics.WORLD_FRAME
        if self._is_robot:
            self._message.child_frame_id = f"{agent.name}/base_link"

        def publisher(topic: str) -> Any:
            name = topics.agent_topic(agent.name, topic)
            return node.create_publisher(type(self._message), name, qos.LOSSLESS)

        self._measured = publisher(agent.pose.topic)
        self._true = publisher(topics.GROUND_TRUTH) if ground_truth else None
        node.create_subscription(
            TwistStamped if self._is_robot else Input,
            topics.agent_topic(agent.name, agent.command.topic),
            self._heard,
            qos.RELIABLE,
        )

    def publish(
        self,
        stamp: int,
        state: Sequence[float],
        velocity: Sequence[float],
        *,
        true: bool = False,
        y_up: Sequence[float] = (),
    ) -> None:
        """Publish a measured state or, if there is a topic for it, the true one.

        `y_up` is the position and quaternion that a source with that fault gives in its place.
        """
        publisher, message = self._true if true else self._measured, self._message
        if publisher is None:
            return
        set_stamp(message.header.stamp, stamp)
        if self._is_robot:
            x, y, heading = map(float, state)
            vx, vy, wz = map(float, velocity)
            # A plant that has diverged shows as a NaN pose; sin(inf) would raise instead.
            heading = heading if math.isfinite(heading) else math.nan
            cos, sin = math.cos(heading), math.sin(heading)
            pose, twist_in_body = message.pose.pose, message.twist.twist
            at, turn = pose.position, pose.orientation
            numbers = y_up or (x, y, 0.0, *quaternion_of(heading))
            at.x, at.y, at.z, turn.x, turn.y, turn.z, turn.w = numbers
            twist_in_body.linear.x = cos * vx + sin * vy
            twist_in_body.linear.y = cos * vy - sin * vx
            twist_in_body.angular.z = wz
        else:
            message.values = list(map(float, state))
        publisher.publish(message)

    def _heard(self, message: Any) -> None:
        if isinstance(self._model, WheeledModel):
            twist = message.twist
            inputs = self._model.wheel_speeds((twist.linear.x, twist.linear.y, twist.angular.z))
        else:
            inputs = list(message.values)
        if len(inputs) == len(self._model.input_limits):
            self._on_command(stamp_of(message.header.stamp), inputs)
