"""A node's two clocks: one for stamps, and one that never steps back for everything else."""

from __future__ import annotations

import time
from collections.abc import Callable

from builtin_interfaces.msg import Time
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter
from rosgraph_msgs import msg

from stl_agc_core.scenario import topics
from stl_agc_ros import qos
from stl_agc_ros.messages import stamp_of
from stl_agc_ros.sharing import shared_reader
from stl_agc_ros.simulated_time import SimulatedTime, nanoseconds_in


class Clocks:
    """With `use_sim_time` both are /clock. Otherwise setting the wall clock upsets no mission."""

    def __init__(self, node: Node, simulated: bool = False) -> None:
        """`simulated` sets the node's `use_sim_time`."""
        self._node = node
        self.simulated = sim = simulated_time(node) if use_sim_time(node, simulated) else None
        self.clock: Callable[[], float] = (lambda: sim.now) if sim else time.time
        self.steady: Callable[[], float] = (lambda: sim.steady) if sim else time.monotonic

    def stamp(self) -> Time:
        """Return the stamp for a message sent now."""
        return stamp_of(self.clock())

    def every(self, seconds: float, callback: Callable[[], None]) -> None:
        """Call back at a fixed rate on the steady clock."""
        if self.simulated:
            self.simulated.every(seconds, callback)
        else:
            every_real(self._node, seconds, callback)

    def on_jump(self, callback: Callable[[str], None]) -> None:
        """Call back, with words for it, whenever /clock jumps back."""
        if self.simulated:
            self.simulated.on_jump.append(callback)


def use_sim_time(node: Node, switch_on: bool = False) -> bool:
    """Return the node's `use_sim_time`, and end rclpy's own reading of /clock.

    That costs each node a fifth of a core at 1 kHz. So `node.get_clock()` tells no simulated time.
    """
    if switch_on and not node.get_parameter("use_sim_time").value:
        node.set_parameters([Parameter("use_sim_time", value=True)])
    for subscription in list(node.subscriptions):
        if getattr(subscription.callback, "__name__", "") == "clock_callback":
            node.destroy_subscription(subscription)
    return bool(node.get_parameter("use_sim_time").value)


def simulated_time(node: Node) -> SimulatedTime:
    """Return the process's reader of /clock."""

    def make() -> SimulatedTime:
        reader = SimulatedTime()

        def heard(data: bytes) -> None:
            reader.tell(nanoseconds_in(data) / 1e9)

        node.create_subscription(msg.Clock, topics.CLOCK, heard, qos.NEWEST, raw=True)
        return reader

    return shared_reader(node, topics.CLOCK, make)


def every_real(node: Node, seconds: float, callback: Callable[[], None]) -> None:
    """Call back every so many real seconds, whatever /clock and the wall clock do."""
    node.create_timer(seconds, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))
