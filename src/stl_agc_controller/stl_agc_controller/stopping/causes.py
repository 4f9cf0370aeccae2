"""The list of causes for which an agent stops, as its status names them."""

from __future__ import annotations

from typing import Literal, NamedTuple

Cause = Literal[
    "no_pose",
    "stale_pose",
    "frozen_pose",
    "invalid_pose",
    "pose_jump",
    "wrong_motion",
    "clock",
    "wrong_type",
    "wrong_frame",
    "no_base",
    "no_anchor",
    "listening",
    "outside_arena",
    "closing_in",
    "others_unseen",
    "fleet_stopped",
    "emergency_stop",
    "overrun",
    "inactive",
    "planning",
    "no_contract",
    "exception",
    "shutdown",
    "mission_over",
]

POSE_CAUSES = frozenset(
    {"stale_pose", "frozen_pose", "invalid_pose", "pose_jump", "clock", "wrong_frame"}
)
"""While one of these lasts, what arrives on the pose topic is no evidence of where the agent is."""

USE_SIM_TIME = "write `clock: simulated`, or give --use-sim-time"
USE_TF = "Steer by the localiser's tf: `pose: {topic: /tf, frame: base_link, in: map}`"


class Stop(NamedTuple):
    """A cause for programs, and a reason for people."""

    cause: Cause
    reason: str
