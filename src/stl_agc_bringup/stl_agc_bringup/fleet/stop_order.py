"""The emergency stop's order. It needs none of this project's messages, which may be unbuilt."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rclpy.node import Node
from std_msgs.msg import Bool

from stl_agc_core.scenario import topics
from stl_agc_ros import qos

_REPEAT = 0.05


def stop_order(node: Node) -> Callable[[], None]:
    """Return a function that orders every robot to stop."""
    out = node.create_publisher(Bool, topics.EMERGENCY_STOP, qos.LATCHED)
    return lambda: out.publish(Bool(data=True))


@contextmanager
def ordering_stop(node: Node) -> Iterator[None]:
    """Order the stop at once, and repeat it from a thread for as long as the block takes."""
    order, done = stop_order(node), threading.Event()

    def repeat() -> None:
        while not done.wait(_REPEAT):
            order()

    order()
    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
