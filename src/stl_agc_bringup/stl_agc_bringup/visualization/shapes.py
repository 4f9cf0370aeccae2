"""Robots, their goals and tubes, and the floor as markers in the world frame."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from stl_agc_analysis.palette import ALARM, COLOURS, CROWD, SOFT, WALL
from stl_agc_analysis.report.framing import in_view
from stl_agc_analysis.report.outlines import CIRCLE, outline_of
from stl_agc_analysis.report.places import Places
from stl_agc_analysis.report.promises import tube_rows
from stl_agc_analysis.report.scenery import coarsened, labels_of
from stl_agc_core.contracts.contract import Contract
from stl_agc_core.contracts.goal import Goal
from stl_agc_core.geometry.grid import OccupancyGrid
from stl_agc_core.geometry.shapes import Disc
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.scenario.spec import Agent, Scenario
from stl_agc_core.scenario.topics import WORLD_FRAME
from stl_agc_ros.messages import orientation_of

_LIFETIME = Duration(sec=2)
"""What is no longer published disappears, so nothing stale stays on the screen."""
_OUTLINE_POINTS = 40
_WALL_PIECES = 10_000


def surroundings(scenario: Scenario) -> Iterator[Marker]:
    """Yield the map, the obstacles, the arena and the regions."""
    safety = scenario.safety
    if safety.map:
        yield _walls(safety.map)
    for index, obstacle in enumerate(safety.obstacles):
        if isinstance(obstacle, Disc):
            marker = _marker("obstacles", index, Marker.CYLINDER, CROWD, (*obstacle.center, 0.1))
            marker.scale = Vector3(x=2.0 * obstacle.radius, y=2.0 * obstacle.radius, z=0.2)
            yield marker
        else:
            yield _loop("obstacles", index, CROWD, obstacle.corners, 0.03)
    if arena := safety.arena:
        corners = [(arena.x[i], arena.y[j]) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))]
        yield _loop("arena", 0, SOFT, corners, 0.03)
    for index, (name, x, y) in enumerate(labels_of(scenario)):
        yield _loop("regions", 2 * index, SOFT, outline_of(scenario.regions[name]).tolist(), 0.01)
        label = _marker("regions", 2 * index + 1, Marker.TEXT_VIEW_FACING, CROWD, (x, y + 0.1, 0.1))
        label.text, label.scale.z = name, 0.15
        yield label


def places(index: int, radius: float, agent: Agent, near: Sequence[float]) -> Iterator[Marker]:
    """Yield the goals and the keep-outs of a robot's task, as far as they lie around a position."""
    found, (x, y) = Places(agent.name, [agent.task.formula], near), near[:2]
    view = np.array([[x - 10, y - 10], [x + 10, y + 10]])
    for group, colour, outlines in (
        ("goals", COLOURS[index % len(COLOURS)], found.goals),
        ("keep_outs", ALARM, found.keep_outs),
    ):
        loops = [in_view(outline, view) for outline in outlines]
        pairs = [np.roll(loop.repeat(2, axis=0), -1, axis=0) for loop in loops]
        if pairs:
            yield _line(
                group, index, Marker.LINE_LIST, colour, np.vstack(pairs).tolist(), radius / 12
            )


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
    """Yield where the robot may be at time t and, if it has a tube, the path that it follows."""
    colour = COLOURS[index % len(COLOURS)]
    if tube := contract.tube:
        (center,), (widths,) = tube.centers(np.array([t])), tube.widths_at(np.array([t]))
        if not math.isfinite(widths[0]):
            return
        yield _path(index, colour, contract, radius / 20)
        edge = center[:2] + widths[0] * CIRCLE
    else:
        leg = contract.leg_at(t)
        level = float(leg.funnel.lower_edge(max(t - leg.begin, 0.0)))
        edge = _reach(leg.goal, float(f"{level:.3g}"))
    reach = _loop("funnels", index, colour, edge.tolist(), radius / 30)
    reach.color.a = 0.6
    yield reach


@lru_cache(maxsize=1024)
def _reach(goal: Goal, level: float) -> Array:
    return goal.outline(level, _OUTLINE_POINTS)


@lru_cache(maxsize=1024)
def _path(index: int, colour: str, contract: Contract, width: float) -> Marker:
    assert contract.tube
    _, centers, _ = tube_rows([contract], contract.tube.times[-1] + contract.issued + 1, 400)
    return _line("paths", index, Marker.LINE_STRIP, colour, centers[:, :2].tolist(), width)


def _walls(grid: OccupancyGrid) -> Marker:
    """Return the line between free and blocked cells, coarsened until a viewer can take it."""
    most = max(grid.rows, grid.columns)
    while len(grid.outline[0]) > _WALL_PIECES:
        most //= 2
        cells, span = coarsened(grid, most)
        grid = OccupancyGrid.of(cells, grid.resolution * span, grid.origin)
    starts, spans = grid.outline
    ends = grid.to_world(np.column_stack([starts, starts + spans]).ravel())
    points = zip(ends.real, ends.imag, strict=True)
    return _line("map", 0, Marker.LINE_LIST, WALL, points, grid.resolution / 2)


def _loop(
    group: str, index: int, colour: str, corners: Sequence[Sequence[float]], width: float
) -> Marker:
    return _line(group, index, Marker.LINE_STRIP, colour, [*corners, corners[0]], width)


def _line(
    group: str, index: int, kind: int, colour: str, points: Iterable[Sequence[float]], width: float
) -> Marker:
    marker = _marker(group, index, kind, colour, (0.0, 0.0, 0.005))
    marker.points, marker.scale.x = [Point(x=float(x), y=float(y)) for x, y in points], width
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
