"""A mission's start signal, and whether it is meant for this agent."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from stl_agc_core.scenario.deployment import CLOCK_TOLERANCE, scenario_digest
from stl_agc_core.scenario.spec import Scenario

VERSION = 1


@dataclass(frozen=True)
class Mission:
    """What an agent keeps of a start signal. Instants are on the starter's clock."""

    identifier: str
    start_ns: int
    sent_ns: int
    digest: str
    source: str
    agents: tuple[str, ...] = ()
    version: int = VERSION
    plans: tuple[str, ...] = ()
    """Once it is joined: the plans that the agent keeps, as `plan_messages` writes them."""

    @classmethod
    def from_message(cls, message: Any) -> Mission:
        """Read a `stl_agc_msgs/Mission`, but for its plans."""
        start, sent = (at.sec * 10**9 + at.nanosec for at in (message.start, message.header.stamp))
        digest, agents = scenario_digest(message.scenario), tuple(message.agents)
        return cls(message.id, start, sent, digest, message.source, agents, message.version)

    @property
    def start(self) -> float:
        """The mission's time zero, in seconds."""
        return self.start_ns / 1e9

    def includes(self, agent: str) -> bool:
        """Return whether the agent takes part."""
        return not self.agents or agent in self.agents

    def objection(self, scenario: Scenario, agent: str, source: str, clock: float | None) -> str:
        """Return why the agent must not follow this mission, or nothing.

        `clock` is the agent's own, or None where the starter's is the only one.
        """
        if self.version != VERSION:
            return f"its format is version {self.version}, and this release reads {VERSION}"
        if not self.identifier:
            return "it has no id"
        if self.source != source:
            return f"its source is {self.source!r}, not {source!r}"
        if self.digest != scenario_digest(scenario.text):
            return f"its scenario is not this node's {scenario.name}"
        if not self.includes(agent):
            return f"{agent} takes no part in it"
        if clock is None:
            return ""
        if (ahead := self.sent_ns / 1e9 - clock) > CLOCK_TOLERANCE:
            return (
                f"the starter's clock is {ahead:.2f} s or more ahead of this "
                f"computer's, and {CLOCK_TOLERANCE} s is tolerated"
            )
        if (over := clock - self.start - scenario.duration) >= 0:
            return f"by this computer's clock it ended {over:.0f} s ago"
        return ""
