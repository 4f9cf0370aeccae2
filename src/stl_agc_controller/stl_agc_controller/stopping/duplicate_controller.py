"""The check for a second controller of the same agent on another computer."""

from __future__ import annotations

import sys
from collections.abc import Callable

from rclpy.node import Node

from stl_agc_core.scenario import topics
from stl_agc_msgs.msg import Status
from stl_agc_ros import qos
from stl_agc_ros.spinning import leave

_NOT_DRIVING = ("listening", "inactive", "shutdown")


def yield_to_duplicate(node: Node, own: Status, rejoining: Callable[[], bool]) -> None:
    """End the process with status 2 if, while `rejoining`, another controller speaks for its agent.

    The ROS graph cannot tell: a killed predecessor stays in it for many seconds.
    """

    def heard(other: Status) -> None:
        twin = other.instance != own.instance and other.mission == own.mission
        driving = other.state in (Status.RUNNING, Status.STOPPED)
        if twin and driving and other.cause not in _NOT_DRIVING and rejoining():
            print(f"another controller already drives {own.agent} in this mission", file=sys.stderr)
            leave(node, 2)

    node.create_subscription(
        Status, topics.agent_topic(own.agent, topics.STATUS), heard, qos.SENSOR
    )
