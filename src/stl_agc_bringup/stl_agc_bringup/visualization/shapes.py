"""Robots, goals and their surroundings as markers in the world frame."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from stl_agc_analysis.palette import ALARM, COLOURS, CROWD, SOFT
from stl_agc_core.contracts.contract import Contract
from stl_agc_core.contracts.goal import Goal
from stl_agc_core.scenario.spec import Safety
from stl_agc_core.scenario.topics import WORLD_FRAME
from stl_agc_ros.messages import orientation_of

_LIFETIME = Duration(sec=2)
"""What is no longer published disappears, so nothing stale stays on the screen."""
_OUTLINE_POINTS = 40


def surroundings(safety: Safety) -> Iterator[Marker]:
    """Yield the obstacles and the arena."""
    for index, obstacle in enumerate(safety.obstacles):
        marker = _marker("obstacles", index, Marker.CYLINDER, CROWD, (*obstacle.center, 0.1))  # type: ignore[union-attr]
        marker.scale = Vector3(x=2.0 * obstacle.radius, y=2.0 * obstacle.radius, z=0.2)  # type: ignore[union-attr]
        yield marker
    if arena := safety.arena:
        corners = [(arena.x[i], arena.y[j]) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))]
        yield _loop("arena", 0, SOFT, corners, 0.03)


def robot(index: int, radius: float, status: Any, silent: bool) -> Iterator[Marker]:
    """Yield a body, an arrow along the heading and a label: red in breach, grey if out of date."""
    x, y, heading = status.pose
    broken = status.guarantee == status.BROKEN
    colour = CROWD if silent else ALARM if broken else COLOURS[index % len(COLOURS)]
    body = _marker("robots", index, Marker.CYLINDER, colour, (x, y, radius / 4), alpha=0.5)
    body.scale = Vector3(x=2.0 * radius, y=2.0 * radius, z=radius / 2)
    yield body
    arrow = _marker("headings", index, Marker.ARROW, colour, (x, y, radius / 2))
    arrow.pose.orientation = orientation_of(heading)
    arrow.scale = Vector3(x=1.3 * radius, y=radius / 6, z=radius / 6)
    yield arrow
    label = _marker("labels", index, Marker.TEXT_VIEW_FACING, colour, (x, y + 1.6 * radius, radius))
    label.scale.z = radius / 2
    doing = "silent" if silent else status.cause or status.phase or status.state
    label.text = f"{status.agent}\n{doing}"
    yield label


def promise(index: int, radius: float, contract: Contract, t: float) -> Iterator[Marker]:
    """Yield the present goal, and the funnel's reach: where the robot may be at time t."""
    leg = contract.leg_at(t)
    colour = COLOURS[index % len(COLOURS)]
    level = float(leg.funnel.lower_edge(max(t - leg.begin, 0.0)))
    yield _outline("goals", index, colour, replace(leg.goal, sharpness=math.inf), 0.0, radius / 12)
    reach = _outline("funnels", index, colour, leg.goal, float(f"{level:.3g}"), radius / 30)
    reach.color.a = 0.6
    yield reach


@lru_cache(maxsize=1024)
def _outline(group: str, index: int, colour: str, goal: Goal, level: float, width: float) -> Marker:
    return _loop(group, index, colour, goal.outline(level, _OUTLINE_POINTS).tolist(), width)


def _loop(
    group: str, index: int, colour: str, corners: Iterable[Sequence[float]], width: float
) -> Marker:
    marker = _marker(group, index, Marker.LINE_STRIP, colour, (0.0, 0.0, 0.005))
    points = [Point(x=float(x), y=float(y)) for x, y in corners]
    marker.points, marker.scale.x = [*points, points[0]], width
    return marker


def _marker(
    group: str, index: int, kind: int, colour: str, at: Sequence[float], alpha: float = 1.0
) -> Marker:
    """The stamp stays zero, which a viewer takes as the latest, whichever clock it follows."""
    marker = Marker(ns=group, id=index, type=kind, action=Marker.ADD, lifetime=_LIFETIME)
    marker.header.frame_id = WORLD_FRAME
    marker.pose.position = Point(x=float(at[0]), y=float(at[1]), z=float(at[2]))
    red, green, blue = (byte / 255 for byte in bytes.fromhex(colour[1:]))
    marker.color = ColorRGBA(r=red, g=green, b=blue, a=alpha)
    return marker
