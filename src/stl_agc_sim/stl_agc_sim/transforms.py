"""The simulated robots' true poses on /tf, for RViz."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from importlib.util import find_spec

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node

from stl_agc_core.scenario import topics
from stl_agc_ros import qos
from stl_agc_ros.messages import message_class, orientation_of
from stl_agc_sim.ports import set_stamp

_PERIOD = 1 / 30
"""Real seconds between two messages at the least: a run may go far faster than any screen."""


class TransformBroadcaster:
    """Publishes map to NAME/base_link for each robot, while anyone listens."""

    def __init__(self, node: Node, robots: Sequence[str]) -> None:
        self._robots, self._due, self._out = robots, 0.0, None
        if robots and find_spec("tf2_msgs"):  # a node that was started by hand may lack it
            self._out = node.create_publisher(message_class("TFMessage"), topics.TF, qos.RELIABLE)

    def publish(self, stamp: int, state_of: Callable[[str], Sequence[float]]) -> None:
        """Publish the poses at a time in nanoseconds, if that is due."""
        if not self._out or time.monotonic() < self._due:
            return
        self._due = time.monotonic() + _PERIOD
        if not self._out.get_subscription_count():
            return
        message = self._out.msg_type()
        for name in self._robots:
            x, y, heading = map(float, state_of(name))
            if math.isfinite(x + y + heading):
                link = TransformStamped(child_frame_id=f"{name}/base_link")
                link.header.frame_id = topics.WORLD_FRAME
                set_stamp(link.header.stamp, stamp)
                link.transform.translation.x, link.transform.translation.y = x, y
                link.transform.rotation = orientation_of(heading)
                message.transforms.append(link)
        self._out.publish(message)
