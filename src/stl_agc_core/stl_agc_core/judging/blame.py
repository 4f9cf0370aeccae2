"""Who broke a guarantee first, rather than being dragged out of it by a neighbour."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from stl_agc_core.judging.coverage import ROUNDING, Stretch
from stl_agc_core.judging.outcome import Breach
from stl_agc_core.scenario.spec import Scenario


class Slip(NamedTuple):
    """An agent's first sample below its lower edge."""

    time: float
    depth: float
    """How far below, as a share of the funnel's width."""


def first_breach(
    scenario: Scenario, slips: Mapping[str, Slip], unknown: Mapping[str, tuple[Stretch, ...]]
) -> tuple[Breach | None, list[str]]:
    """Return the earliest breach, and a note if the data leave a doubt about it.

    No guarantee was broken before the earliest breach, so that agent's assumptions held. A breach
    counts even if it was over at once. Of several at one instant, those of agents whose
    in-neighbours all stayed inside come first, and then the deepest.
    """
    if not slips:
        return None, []
    time = min(slip.time for slip in slips.values())
    tied = dict.fromkeys(name for name, slip in slips.items() if slip.time <= time + ROUNDING)

    def unseen(name: str) -> list[str]:
        neighbors = scenario.agents[name].neighbors
        return [other for other in neighbors if other in unknown and unknown[other][0][0] <= time]

    def excuses(name: str) -> tuple[bool, bool, float]:
        dragged = any(other in tied for other in scenario.agents[name].neighbors)
        return dragged, bool(unseen(name)), -slips[name].depth

    agent = min(tied, key=excuses)
    notes = []
    if len(tied) > 1:
        notes.append(f"{len(tied)} agents left their funnels at {time:.2f} s, {agent} among them.")
    if doubtful := unseen(agent):
        notes.append(
            f"{agent}'s is the first breach on record, but it is unknown whether "
            f"{', '.join(doubtful)} kept the guarantee that {agent} assumes until then."
        )
    return Breach(agent, time), notes
