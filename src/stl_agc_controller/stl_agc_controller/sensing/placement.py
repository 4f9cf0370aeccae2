"""Remarks before the start on a robot's pose: tilted, y-up, or far from its declared `start`."""

from __future__ import annotations

import math
from collections.abc import Sequence

from stl_agc_core.motion.up_axis import other_axis, tilt_remark
from stl_agc_core.scenario.spec import Agent

_FAR = (0.3, math.radians(20))
"""Metres and radians from its mark, beyond which a robot was hardly meant to stand on it."""


def placement_remarks(agent: Agent, state: Sequence[float], pose: Sequence[float]) -> list[str]:
    """Return what is odd about a robot's state, and the upright pose that it came from."""
    remarks = [tilt_remark(pose, agent.pose.up)]
    distance = math.dist(state[:2], agent.start[:2])
    turn = math.remainder(state[2] - agent.start[2], math.tau)
    if distance > _FAR[0]:
        other_floor = (pose[0], pose[2] if agent.pose.up == "y" else -pose[2])
        swapped = math.dist(other_floor, agent.start[:2]) < _FAR[0] / 2
        why = other_axis(agent.pose.up) if swapped else "the pose is another's, or in another frame"
        remarks.append(f"it is {distance:.2f} m from its `start`: it stands elsewhere, or {why}")
    if abs(turn) > _FAR[1]:
        remarks.append(
            f"its heading is {math.degrees(turn):.0f} deg from that of its `start`: "
            "it faces elsewhere, or its rigid body is turned"
        )
    return list(filter(None, remarks))
