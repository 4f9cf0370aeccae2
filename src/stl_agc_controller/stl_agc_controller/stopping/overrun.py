"""The overrun guard: sends zero while the control loop is too busy to tick."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable


class OverrunGuard:
    """Calls `stop` from a thread of its own once a command to move has stood for `seconds`.

    The process must have been computing meanwhile: a slow simulated clock is no overrun.
    """

    def __init__(self, seconds: float, stop: Callable[[], None]) -> None:
        self._seconds, self._stop = seconds, stop
        self._moving_since: tuple[float, float] | None = None
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._thread.start()

    def sent(self, moving: bool) -> None:
        """Note that a command has gone out."""
        self._moving_since = (time.monotonic(), time.process_time()) if moving else None

    def close(self) -> None:
        """End the thread, which must not outlive the node."""
        self._closed.set()
        self._thread.join()

    def _watch(self) -> None:
        answered = None
        while not self._closed.wait(self._seconds / 2):
            since = self._moving_since
            if since and since is not answered:
                waited, worked = time.monotonic() - since[0], time.process_time() - since[1]
                if waited > self._seconds and worked > self._seconds / 2:
                    answered = since
                    self._stop()
