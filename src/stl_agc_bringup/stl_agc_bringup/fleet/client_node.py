"""A blocking ROS client node, for commands that run from top to bottom."""

from __future__ import annotations

import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from stl_agc_bringup.environment.shared_memory import make_way_for_nodes
from stl_agc_ros.discovery import DISCOVERY_TIME, prompt_discovery

_LOOK_EVERY = 0.05


class Interrupted(KeyboardInterrupt):
    """SIGINT or SIGTERM came while the client node waited."""

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.by_ctrl_c = number == signal.SIGINT


class ClientNode:
    """A node and its executor. Signals are held until the next wait, so clean-up can publish."""

    def __init__(self, node: Node, executor: Any) -> None:
        self.node = node
        self._executor = executor
        self._signals: list[int] = []
        self._opened = time.monotonic()

    def has_discovered(self) -> bool:
        """Return whether the node is old enough to have found all the others."""
        return time.monotonic() - self._opened >= DISCOVERY_TIME

    def wait(self, condition: Callable[[], object], seconds: float = float("inf")) -> bool:
        """Take messages until the condition holds, and return whether it did in time.

        The condition is tried twenty times a second, not after each message.
        """
        deadline = time.monotonic() + seconds
        while True:
            if self._signals:
                raise Interrupted(self._signals.pop(0))
            if condition():
                return True
            if time.monotonic() >= deadline:
                return False
            look = min(deadline, time.monotonic() + _LOOK_EVERY)
            while (left := look - time.monotonic()) > 0:
                self._executor.spin_once(timeout_sec=left)

    def pause(self, seconds: float) -> None:
        """Take messages for a while."""
        self.wait(lambda: False, seconds)

    def on_signal(self, number: int, _frame: object) -> None:
        """Make the next wait raise `Interrupted`."""
        self._signals.append(number)


@contextmanager
def open_client(
    name: str,
    args: list[str] | None = None,
    new_executor: Callable[[], Any] = SingleThreadedExecutor,
) -> Iterator[ClientNode]:
    """Start ROS with one node, and shut it down afterwards. `args` of None is the command line."""
    make_way_for_nodes()  # `stop` above all must not hang on what a killed controller left
    rclpy.init(args=args, signal_handler_options=SignalHandlerOptions.NO)
    with prompt_discovery():
        node = Node(name)
    executor = new_executor()
    executor.add_node(node)
    ros = ClientNode(node, executor)
    previous = {n: signal.signal(n, ros.on_signal) for n in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield ros
    finally:
        executor.shutdown()
        node.destroy_node()
        rclpy.try_shutdown()
        for number, handler in previous.items():
            signal.signal(number, handler)
