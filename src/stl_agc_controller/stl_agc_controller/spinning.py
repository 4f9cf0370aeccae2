"""Run nodes until a signal comes, and let them have their last word before ROS shuts down."""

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


def new_executor() -> Any:
    """Return the events executor, which halves a node's cost, or the default where it is absent."""
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:
        return SingleThreadedExecutor()
    return EventsExecutor()


def spin(make: Callable[[], Node | Sequence[Node]], args: list[str] | None = None) -> int:
    """Spin what `make` returns until SIGINT, SIGTERM or SIGHUP, and return the exit status.

    A callback ends the process by raising `SystemExit`, or `StlAgcError` for status 2. However it
    ends, each node's `close()`, if it has one, runs while the node can still publish.
    """
    # rclpy's own handlers would shut the context down before a zero could be sent.
    rclpy.init(args=args, signal_handler_options=SignalHandlerOptions.NO)
    executor = new_executor()
    signalled = _on_signal(executor)
    try:
        with ExitStack() as at_exit:
            made = make()
            nodes = [made] if isinstance(made, Node) else list(made)
            for node in nodes:
                at_exit.callback(node.destroy_node)
            at_exit.callback(executor.shutdown)
            at_exit.callback(time.sleep, _FLUSH)
            for node in nodes:
                at_exit.callback(getattr(node, "close", lambda: None))
                executor.add_node(node)
            executor.spin_until_future_complete(signalled)
    except StlAgcError as error:
        print(error, file=sys.stderr)
        return 2
    except SystemExit as leave:
        return int(leave.code or 0)
    finally:
        rclpy.try_shutdown()
    return 0


def _on_signal(executor: Any) -> Future:
    """Return a future that a signal completes, even while the executor waits outside Python."""
    signalled = Future(executor=executor)
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    signal.set_wakeup_fd(writer)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, lambda *_: None)

    def wait() -> None:
        signalled.set_result(os.read(reader, 1))
        executor.wake()

    threading.Thread(target=wait, daemon=True).start()
    return signalled
