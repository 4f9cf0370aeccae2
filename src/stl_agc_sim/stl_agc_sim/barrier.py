"""Who the simulator still waits for, at one tick of the lock-step."""

from __future__ import annotations

from collections.abc import Iterable

DEPARTED = "/sim/departed"
"""The topic on which the simulator hears of each agent whose controller's process has ended."""
RECORDED = "/recorder/written"
"""The topic on which it hears how far the recorder has got."""


class Barrier:
    """A tick is complete when every agent with a controller has answered with the tick's stamp.

    Silence never excuses an agent: only `depart` does, until the agent answers a later tick.
    """

    def __init__(self, agents: Iterable[str]) -> None:
        self.missing: set[str] = set()
        self._agents = frozenset(agents)
        self._departed: dict[str, int] = {}
        self._stamp = -1

    def open(self, stamp: int) -> None:
        """Begin the tick with this stamp."""
        self._stamp = stamp
        self.missing = set(self._agents.difference(self._departed))

    def answer(self, agent: str, stamp: int) -> bool:
        """Take note of a command, and return whether it is the agent's first for this tick."""
        if agent in self._departed and self._departed[agent] < stamp <= self._stamp:
            del self._departed[agent]  # restarted: an answer still on its way would be older
        if stamp != self._stamp or agent not in self.missing:
            return False
        self.missing.remove(agent)
        return True

    def depart(self, agent: str) -> bool:
        """Stop waiting for an agent whose controller has ended. Return whether it is known."""
        if agent not in self._agents:
            return False
        self._departed[agent] = self._stamp
        self.missing.discard(agent)
        return True
