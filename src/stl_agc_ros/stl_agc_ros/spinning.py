"""The executor, and a shutdown that lets nodes send a last zero before ROS ends."""

from __future__ import annotations

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from stl_agc_core.errors import StlAgcError

_FLUSH = 0.1
"""Seconds for the last messages to leave, and to be sent again if they are lost."""
_LOOK_UP = 0.5
"""Seconds between two looks at whether the nodes are done."""


def new_executor() -> Any:
    """Return the events executor, which halves a node's cost, or the default where it is absent."""
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:
        return SingleThreadedExecutor()
    return EventsExecutor()


def spin(make: Callable[[], Node | Sequence[Node]], args: list[str] | None = None) -> int:
    """Spin what `make` returns until a signal comes, and return the exit status.

    The process also ends when a callback calls `leave`, or once every node's attribute `done` is
    true. However it ends, each node's `close()`, if it has one, runs while the node can still
    publish. SIGHUP goes to the nodes' `hang_up()` if they have one.
    """
    # rclpy's own handlers would shut the context down before a zero could be sent.
    try:
        rclpy.init(args=args, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:  # as for a parameter file that is missing or malformed
        print(f"ROS cannot start with these arguments: {error}", file=sys.stderr)
        return 2
    executor = new_executor()
    nodes: list[Node] = []
    ended = Future(executor=executor)

    def signalled(number: int) -> None:
        if number == signal.SIGHUP and all(hasattr(node, "hang_up") for node in nodes):
            for node in nodes:
                node.hang_up()
        else:
            ended.set_result(number)

    _forward_signals(lambda number: executor.create_task(signalled, number))
    try:
        with ExitStack() as at_exit:
            made = make()
            nodes += [made] if isinstance(made, Node) else made
            for node in nodes:
                at_exit.callback(node.destroy_node)
            at_exit.callback(executor.shutdown)
            at_exit.callback(time.sleep, _FLUSH)
            for node in nodes:
                at_exit.callback(getattr(node, "close", lambda: None))
                executor.add_node(node)
            while not (ended.done() or all(getattr(node, "done", False) for node in nodes)):
                # With no time-out, the events executor of rclpy 7.1 spins on its own lock.
                executor.spin_until_future_complete(ended, _LOOK_UP)
    except StlAgcError as error:
        print(error, file=sys.stderr)
        return 2
    except SystemExit as request:
        return int(request.code or 0)
    finally:
        rclpy.try_shutdown()
    return int(max((getattr(node, "exit_status", 0) for node in nodes), default=0))


def leave(node: Node, status: int = 0) -> None:
    """End `spin` after this callback. Raising would do so too, but rclpy logs that as a crash."""
    node.exit_status = status
    signal.raise_signal(signal.SIGTERM)


def _forward_signals(handle: Callable[[int], object]) -> None:
    """Handle signals in a thread: Python's handlers do not run while the executor waits."""
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    signal.set_wakeup_fd(writer)
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    for number in numbers:
        signal.signal(number, lambda *_: None)

    def wait() -> None:
        while True:
            if (number := os.read(reader, 1)[0]) in numbers:
                handle(number)

    threading.Thread(target=wait, daemon=True).start()
