"""The time that DDS discovery may take, and settings that shorten it.

Fast DDS announces a new process just before it begins to receive. Each other process answers once.
An answer that comes too early is dropped, and its sender is then found only when it next announces
itself, which it does every 3 s. Until then silence proves nothing.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

DISCOVERY_TIME = 3.5
"""Seconds after which a node has found all others, unless the network lost an announcement."""


@contextmanager
def prompt_discovery() -> Iterator[None]:
    """Make a process's first node in here, and most answers are read instead of dropped.

    The threads that DDS starts share one processor with the caller, and do not preempt it, so the
    answers stay in their sockets until it is ready. Nothing may depend on this: it is only likely.
    """
    if not hasattr(os, "SCHED_BATCH") or os.sched_getscheduler(0) != os.SCHED_OTHER:
        yield
        return
    processors, others = os.sched_getaffinity(0), _threads()
    _schedule(0, os.SCHED_BATCH, {sorted(processors)[os.getpid() % len(processors)]})
    try:
        yield
    finally:
        for thread in (0, *_threads() - others):
            _schedule(thread, os.SCHED_OTHER, processors)


def _threads() -> set[int]:
    return {int(path.name) for path in Path("/proc/self/task").glob("[0-9]*")}


def _schedule(thread: int, policy: int, processors: set[int]) -> None:
    with suppress(OSError):  # the thread has ended, or a sandbox forbids it
        os.sched_setaffinity(thread, processors)
        os.sched_setscheduler(thread, policy, os.sched_param(0))
