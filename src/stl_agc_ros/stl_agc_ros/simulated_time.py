"""A simulator's time as `/clock` tells it: at any speed, paused, coarse, or set back."""

from __future__ import annotations

import math
import statistics
import struct
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

_PAUSE = 0.5
"""Real seconds without progress that make a pause."""
_WINDOW = 0.25
"""Real seconds over which the speed is measured."""
_COARSEST = 0.25
"""Seconds. A longer step is taken to be a loss of messages."""


def nanoseconds_in(data: bytes) -> int:
    """Return the time with which a serialized message begins."""
    seconds, nanoseconds = struct.unpack_from("<iI" if data[1] else ">iI", data, 4)
    return int(max(seconds * 10**9 + nanoseconds, 0))


@dataclass
class _Timer:
    period: float
    callback: Callable[[], None]
    due: float = 0.0


class SimulatedTime:
    """Takes the readings of /clock, and runs timers on them. All times are in seconds."""

    def __init__(self) -> None:
        self.now = 0.0
        """0 until the simulator has told it."""
        self.on_jump: list[Callable[[str], None]] = []
        """Each is called, with words for it, when the time has jumped back."""
        self._told, self._set_back = 0.0, 0.0
        self._steps: deque[float] = deque(maxlen=8)
        self._speeds: deque[float] = deque(maxlen=5)
        self._moved = self._window_began = -math.inf
        self._window_from = 0.0
        self._timers: list[_Timer] = []
        self._due = 0.0

    @property
    def steady(self) -> float:
        """The time, with every jump back taken out."""
        return self.now + self._set_back

    @property
    def paused(self) -> bool:
        """Whether the time stands still, or has never been told."""
        return time.monotonic() - self._moved > _PAUSE

    @property
    def speed(self) -> float:
        """Simulated seconds per real second, when it last ran."""
        return statistics.median_high(self._speeds) if self._speeds else 1.0

    def every(self, seconds: float, callback: Callable[[], None]) -> None:
        """Call back at a fixed rate. Calls that a leap passes over are dropped."""
        self._timers.append(_Timer(seconds, callback))
        self._due = 0.0

    def tell(self, told: float) -> None:
        """Take a reading of /clock."""
        before, self._told = self._told, told
        if told < before:
            self._set_back, self.now = self.steady - told, told
            for callback in self.on_jump:
                callback(
                    f"/clock jumped back from {before:.3f} s to {told:.3f} s, as when a "
                    "simulator is reset, or two publish it"
                )
        elif told > before:
            self._steps.append(told - before)
            self._measure_speed(told + self._set_back)
            self._advance(told)

    def witness(self, stamp: float) -> None:
        """Take the stamp of a pose, which shows the time between two readings of a coarse clock.

        Gazebo Classic tells it only ten times a second, unless it is set otherwise.
        """
        if self._steps and self.now < stamp < self._told + min(*self._steps, _COARSEST):
            self._advance(stamp)

    def _measure_speed(self, steady: float) -> None:
        real, paused = time.monotonic(), self.paused
        self._moved = real
        if real - self._window_began >= _WINDOW:
            if not paused:
                self._speeds.append((steady - self._window_from) / (real - self._window_began))
            self._window_began, self._window_from = real, steady

    def _advance(self, now: float) -> None:
        self.now = max(self.now, now)
        steady = self.steady + 1e-7  # a reading that falls on a tick must not miss it by rounding
        if steady < self._due:
            return
        for timer in self._timers:
            if steady >= timer.due:
                timer.due = (steady // timer.period + 1) * timer.period
                timer.callback()
        self._due = min((timer.due for timer in self._timers), default=math.inf)
