"""The limit on planning time, and the report of its progress."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

TIME_LIMIT = 60.0
"""Seconds of processor time for one group of agents that are planned together."""
TIME_PER_AGENT = 1.5
"""Seconds more for each agent in it."""
SALVAGE_TIME_LIMIT = 10.0
"""Seconds after a search has failed, to find what can still be done."""
REPAIR_TIME_LIMIT = 5.0
_BETWEEN_REPORTS = 2.0

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


@contextmanager
def reporting_to(listener: Callable[[str], None]) -> Iterator[None]:
    """Tell the listener, every two seconds, what the planning within is at."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


class Effort:
    """The backstop for a search, which is otherwise bounded by a count of its dead ends."""

    def __init__(self, seconds: float) -> None:
        self.seconds, self.doing, self.legs = seconds, "", 0
        self._began = self._reported = time.thread_time()
        self.spent = False
        """Whether the time has run out."""

    def goes_on(self) -> bool:
        """Count one step of a search, and return whether there is time for it."""
        now, listener = time.thread_time(), _listener.get()
        self.legs += 1
        if listener and now - self._reported > _BETWEEN_REPORTS:
            self._reported = now
            listener(
                f"planning {self.doing}: {now - self._began:.0f} s of at most {self.seconds:.0f}"
            )
        self.spent = self.spent or now - self._began > self.seconds
        return not self.spent
