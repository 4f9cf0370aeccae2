"""The times of receipt in a bag of a mission on /clock, which are the simulator's too."""

from __future__ import annotations

from bisect import bisect_right
from collections import deque
from collections.abc import Iterator
from typing import Generic, TypeVar

from stl_agc_core.geometry.transforms import LONGEST_HOLD

_Message = TypeVar("_Message")
_READINGS = 4000
"""Of /clock: enough for the messages that wait between two polls."""
_KEPT = round((LONGEST_HOLD + 2) * 1e9)
_MOST_KEPT = 200_000


class SimulatedReceipts(Generic[_Message]):
    """Dates each message by the reading of /clock before it, in nanoseconds.

    Until the mission comes the last seconds are held back. A reset of the simulator drops them,
    so that a bag holds one run of its clock.
    """

    def __init__(self) -> None:
        self._real: deque[int] = deque(maxlen=_READINGS)
        self._told: deque[int] = deque(maxlen=_READINGS)
        self._latched: list[tuple[int, _Message]] = []
        self._streamed: deque[tuple[int, _Message]] = deque(maxlen=_MOST_KEPT)
        self._reset_at = 0
        self.in_mission = False
        """Set it once the mission has come."""
        self.cut_short = False
        """Whether the clock jumped back in the mission. Only latched messages count after that."""

    @property
    def now(self) -> int:
        """The newest reading; 0 if there is none."""
        return self._told[-1] if self._told else 0

    def tell(self, real: int, told: int) -> None:
        """Take a reading of /clock, and the wall time at which it came."""
        if self.cut_short:
            return
        if told < self.now:
            self._reset_at, self.cut_short = real, self.in_mission
            if self.cut_short:
                return
            for stale in (self._real, self._told, self._streamed):
                stale.clear()
            self._latched = [(told, message) for _, message in self._latched]
        self._real.append(real)
        self._told.append(told)

    def add(self, real: int, message: _Message, latched: bool) -> None:
        """Take a message, and the wall time at which it came."""
        told = self._told[max(bisect_right(self._real, real) - 1, 0)] if self._told else 0
        if latched:
            self._latched.append((told, message))
        elif (real < self._reset_at) == self.cut_short and told:
            self._streamed.append((told, message))
            while not self.in_mission and self._streamed[0][0] < told - _KEPT:
                self._streamed.popleft()

    def take(self) -> Iterator[tuple[int, _Message]]:
        """Yield the messages that are held, each with its time."""
        while self._latched:
            told, message = self._latched.pop(0)
            yield told or self.now, message
        while self._streamed:
            yield self._streamed.popleft()
