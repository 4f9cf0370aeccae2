"""The verdict on collisions, where rigid-body physics has looked for them."""

from __future__ import annotations

import math

from stl_agc_core.contracts.events import CONTACT
from stl_agc_core.judging.recording import Recording
from stl_agc_core.monitor.evaluation import Evaluation


def contacts_in(recording: Recording) -> dict[str, Evaluation]:
    """Return the safety limit `contact`, which the first collision violates, if it applies."""
    if first := next((event for event in recording.events if event.kind == CONTACT), None):
        return {CONTACT: Evaluation("violated", -math.inf, 0.0, first.time, first.text)}
    if recording.scenario.physics and recording.source.endswith("simulation"):
        return {CONTACT: Evaluation("satisfied", 0.0, math.inf)}
    return {}
