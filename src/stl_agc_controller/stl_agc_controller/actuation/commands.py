"""The command topic: an agent's input as a Twist, wheel speeds or an Input message."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from builtin_interfaces.msg import Time
from rclpy.node import Node

from stl_agc_core.models import WheeledModel
from stl_agc_core.scenario.spec import Agent
from stl_agc_core.scenario.topics import agent_topic
from stl_agc_core.scenario.wired import as_meant, as_wired
from stl_agc_ros import qos
from stl_agc_ros.messages import message_class

BODY_FRAME = "base_link"


class CommandPublisher:
    """Sends inputs. A lifecycle publisher would drop the zero of a node that is stopping."""

    def __init__(self, node: Node, agent: Agent, quality: Any = qos.COMMAND) -> None:
        self._output, self._model = agent.command, agent.model
        kind = message_class(self._output.type)
        self.topic = agent_topic(agent.name, self._output.topic)
        self._publisher = node.create_publisher(kind, self.topic, quality)
        self._message, self._zero = kind(), kind()
        if self._output.type == "TwistStamped":
            self._message.header.frame_id = self._zero.header.frame_id = BODY_FRAME

    def send(self, inputs: Sequence[float], stamp: Time, stopped: bool = False) -> None:
        """Publish the input. `stopped` tells a coupling node to add nothing."""
        self._publish(self._message, inputs, stamp, stopped)

    def stop(self, stamp: Time) -> None:
        """Publish the rest input. Another thread may be in `send` meanwhile."""
        self._publish(self._zero, self._model.rest_input, stamp, stopped=True)

    def _publish(self, message: Any, inputs: Sequence[float], stamp: Time, stopped: bool) -> None:
        kind = self._output.type
        if kind == "Input":
            message.header.stamp, message.stopped = stamp, stopped
            message.values = list(map(float, inputs))
        elif kind == "WheelSpeeds":
            message.data = list(map(float, as_wired(inputs, self._output)))
        else:
            assert isinstance(self._model, WheeledModel)
            twist = message
            if kind == "TwistStamped":
                message.header.stamp, twist = stamp, message.twist
            sent = as_wired(self._model.twist(inputs), self._output)
            twist.linear.x, twist.linear.y, twist.angular.z = map(float, sent)
        self._publisher.publish(message)


def listen_to_commands(
    node: Node, agent: Agent, callback: Callable[[tuple[float, ...]], None]
) -> None:
    """Call back with each input that anyone sends to the agent's base."""
    output, model = agent.command, agent.model

    def heard(message: Any) -> None:
        if output.type in ("Input", "WheelSpeeds"):
            sent = message.values if output.type == "Input" else message.data
            if len(sent) == len(model.input_limits):
                callback(tuple(as_meant(sent, output)))
        else:
            assert isinstance(model, WheeledModel)
            twist = getattr(message, "twist", message)
            sent = (twist.linear.x, twist.linear.y, twist.angular.z)
            callback(tuple(model.wheel_speeds(as_meant(sent, output))))

    topic = agent_topic(agent.name, output.topic)
    node.create_subscription(message_class(output.type), topic, heard, qos.SENSOR)
