"""The `clock` stop on simulated time, and the advice to follow a /clock that is being ignored."""

from __future__ import annotations

from rclpy.node import Node

from stl_agc_controller.stopping.causes import USE_SIM_TIME, Stop
from stl_agc_core.geometry.poses import AHEAD, FOREIGN
from stl_agc_core.scenario import topics
from stl_agc_ros.simulated_time import SimulatedTime

_AN_HOUR = 3600.0
"""A stamp that is further ahead of /clock is from another clock."""
_SILENT = Stop(
    "clock", "it follows a simulator's time, but /clock is silent. Start or unpause the simulator."
)
_LEFT_BEHIND = Stop(
    "clock", "/clock stands still while the poses go on. Check the node or bridge that sends it."
)


def clock_fault(time: SimulatedTime, newest_stamp: float) -> Stop | None:
    """Return why the simulator's time cannot be steered by. A pause is no such reason."""
    if not time.now:
        return _SILENT
    return _LEFT_BEHIND if time.paused and AHEAD < newest_stamp - time.now < _AN_HOUR else None


def ignored_clock(node: Node, newest_stamp: float, clock: float) -> str:
    """Return advice for a node on the wall clock whose poses seem to come from a simulator."""
    if newest_stamp and clock - newest_stamp > FOREIGN and node.count_publishers(topics.CLOCK):
        return f"a simulator publishes /clock: to follow it, {USE_SIM_TIME}"
    return ""
