"""A node's two clocks: one for stamps, and one that never steps for everything else."""

from __future__ import annotations

import time
from collections.abc import Callable

from builtin_interfaces.msg import Time
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from stl_agc_ros.messages import stamp_of


class Clocks:
    """With `use_sim_time` both are /clock. Otherwise setting the wall clock upsets no mission."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self.simulated = bool(node.get_parameter("use_sim_time").value)
        self.clock: Callable[[], float] = self._ros_time if self.simulated else time.time
        self.steady: Callable[[], float] = self._ros_time if self.simulated else time.monotonic

    def stamp(self) -> Time:
        """Return the stamp for a message sent now."""
        return stamp_of(self.clock())

    def every(self, seconds: float, callback: Callable[[], None]) -> None:
        """Call back at a fixed rate on the steady clock."""
        if self.simulated:
            self._node.create_timer(seconds, callback)
        else:
            every_real(self._node, seconds, callback)

    def _ros_time(self) -> float:
        return float(self._node.get_clock().now().nanoseconds * 1e-9)


def every_real(node: Node, seconds: float, callback: Callable[[], None]) -> None:
    """Call back every so many real seconds, whatever /clock and the wall clock do."""
    node.create_timer(seconds, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))
