"""A control loop that is too busy to tick: the zero that is sent meanwhile, and the blame."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable

from stl_agc_controller.stopping.causes import POSE_CAUSES, Stop


class OverrunGuard:
    """Calls `stop` from a thread of its own once a command to move has stood for `seconds`.

    The process must have been computing meanwhile.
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

    def idle(self) -> None:
        """Note that the loop is free, and only waits for a simulated clock."""
        self.sent(self._moving_since is not None)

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


class OverrunBlame:
    """Tells a loop that was kept from reading its poses from a source that sent none."""

    def __init__(self, period: float, timeout: float, settle: float) -> None:
        """Poses are stale after `timeout` seconds, and good again after `settle`."""
        self._long = max(1.5 * period, timeout / 2)
        self._excused_for = timeout + settle + period
        self._ticked, self._until = math.inf, -math.inf
        self._stalled = 0.0
        self._poses_at_fault = False

    def tick(self, now: float, stop_cause: Stop | None) -> Stop | None:
        """Take a tick with its cause to stop, and return the true cause."""
        if now - self._ticked > self._long and not self._poses_at_fault:
            self._stalled, self._until = now - self._ticked, now + self._excused_for
        self._ticked = now
        if stop_cause and stop_cause.cause == "stale_pose" and now < self._until:
            return Stop(
                "overrun",
                f"this computer was too busy to run the controller for {self._stalled:.2f} s. "
                "Give it less to do, or lower the `rate`.",
            )
        self._poses_at_fault = stop_cause is not None and stop_cause.cause in POSE_CAUSES
        return stop_cause
