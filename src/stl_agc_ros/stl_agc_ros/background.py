"""Work in a thread that a node need not wait for, not even to exit."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future
from contextvars import copy_context
from threading import Thread
from typing import TypeVar

T = TypeVar("T")


def in_background(work: Callable[[], T], wait: bool = False) -> Future[T]:
    """Begin the work, and return its future. With `wait`, do all of it in this thread."""
    result: Future[T] = Future()

    def run() -> None:
        try:
            result.set_result(work())
        except Exception as error:  # noqa: BLE001  (raised again by result())
            result.set_exception(error)

    if wait:
        run()
    else:
        Thread(target=copy_context().run, args=(run,), daemon=True).start()
    return result
