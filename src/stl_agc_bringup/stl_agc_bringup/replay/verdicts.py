"""A replay's outcome, from what its monitor nodes said."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from stl_agc_core.judging.blame import Slip, first_breach
from stl_agc_core.judging.judge import judge
from stl_agc_core.judging.outcome import Outcome
from stl_agc_core.judging.recording import Recording
from stl_agc_core.judging.tasks import worst

_SAME = 1e-6


def live_outcome(recording: Recording, statuses: Mapping[str, Any]) -> Outcome:
    """Return the monitors' verdicts, bounds and first breach, with the judge's details.

    No node watches the fleet's `monitors` and `safety`, so those verdicts are the judge's. Where a
    node and the judge differ, the worse verdict stands, and a note says so.
    """
    judged, scenario = judge(recording), recording.scenario
    agents, slips, notes = {}, {}, []
    for name, offline in judged.agents.items():
        live = statuses[name]
        task = replace(offline.task, lower=live.robustness_lower, upper=live.robustness_upper)
        agents[name] = replace(offline, verdict=worst([live.verdict, offline.verdict]), task=task)
        breached = live.breached_at if live.breached_at <= scenario.duration + _SAME else math.inf
        if breached < math.inf:  # a status has no depth, so the judge's choice settles a tie
            chosen = judged.first_breach is not None and judged.first_breach.agent == name
            slips[name] = Slip(breached, float(chosen))
        pairs = (
            (task.lower, offline.task.lower),
            (task.upper, offline.task.upper),
            (breached, offline.breaches[0][0] if offline.breaches else math.inf),
        )
        if live.verdict != offline.verdict or not all(
            math.isclose(*p, abs_tol=_SAME) for p in pairs
        ):
            notes.append(
                f"{name}: its live monitor ({live.verdict}) and the offline judge "
                f"({offline.verdict}) differ in verdict, robustness or first breach."
            )
    return replace(
        judged,
        verdict=worst([judged.verdict, *(agent.verdict for agent in agents.values())]),
        agents=agents,
        first_breach=first_breach(recording, slips, {})[0] if notes else judged.first_breach,
        notes=(*judged.notes, *notes),
    )
