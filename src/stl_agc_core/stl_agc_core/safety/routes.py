"""Where a robot's centre can go among the obstacles and walls, and how far it is."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from stl_agc_core.models import OmniModel
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.safety.margins import margins_of
from stl_agc_core.safety.tangents import Box, Disc, shortest_path
from stl_agc_core.scenario.spec import Scenario

if TYPE_CHECKING:
    from collections.abc import Sequence

    from numpy.typing import NDArray

    from stl_agc_core.contracts.goal import Goal


class Floor(NamedTuple):
    """The discs that a robot's centre stays out of, and the box that it stays in."""

    discs: list[Disc]
    box: Box

    def clearance(self, points: NDArray[np.complex128]) -> Array:
        """Return each point's distance from the nearest disc or wall: negative beyond it."""
        x, y, box = points.real, points.imag, self.box
        room = np.minimum.reduce([x - box.left, box.right - x, y - box.bottom, box.top - y])
        for center, radius in self.discs:
            room = np.minimum(room, np.abs(points - center) - radius)
        return np.asarray(room)


def floor_of(scenario: Scenario, name: str, margins: bool = True) -> Floor:
    """Return the obstacles and the arena as a robot's centre meets them."""
    own, safety = margins_of(scenario, name), scenario.safety
    limits = [(complex(*item.center), item.radius + own.body) for item in safety.obstacles]  # type: ignore[union-attr]
    discs = [Disc(center, limit + margins * own.margin(limit)) for center, limit in limits]
    if not safety.arena:
        return Floor(discs, Box())
    inset = own.body + margins * own.wall_margin
    (left, right), (bottom, top) = safety.arena.x, safety.arena.y
    return Floor(discs, Box(left + inset, right - inset, bottom + inset, top - inset))


def route_length(
    scenario: Scenario, name: str, start_xy: Sequence[float], end_xy: Sequence[float]
) -> float:
    """Return the length of the robot's shortest way around the obstacles; inf if there is none.

    The way keeps the filter's margins, except as far as one of its ends lies within them.
    """
    start, end = complex(*start_xy[:2]), complex(*end_xy[:2])
    if not scenario.safety.obstacles or not isinstance(scenario.agents[name].model, OmniModel):
        return abs(end - start)
    path = shortest_path(start, end, *floor_of(scenario, name))
    return path.length if path else math.inf


def free_aim(scenario: Scenario, name: str, goal: Goal) -> tuple[float, ...]:
    """Return a state well inside the goal at which the robot is clear of obstacles and walls.

    This is the goal's own aim unless that is nearer to one of them than to the goal's edge, and
    also if no part of the goal is free.
    """
    safety = scenario.safety
    if not (safety.obstacles or safety.arena):
        return goal.aim
    if not isinstance(scenario.agents[name].model, OmniModel):
        return goal.aim
    floor, aim = floor_of(scenario, name), complex(*goal.aim[:2])
    enough = margins_of(scenario, name).body / 4
    clearance = float(floor.clearance(np.array([aim]))[0])
    if clearance >= enough:
        return goal.aim
    rim = goal.outline() @ np.array([1, 1j])
    if clearance >= np.abs(rim - aim).min():
        return goal.aim
    # A point a share s of the way to the rim of a convex goal keeps 1 - s of the aim's depth.
    shares = np.concatenate([np.geomspace(1e-4, 0.02, 12), np.linspace(0.025, 0.995, 98)])[:, None]
    points = aim + shares * (rim - aim)
    depth = (1 - shares) * np.abs(rim - aim).min()
    room = np.minimum(np.minimum(floor.clearance(points), enough), depth)
    if not room.max() > max(clearance, 0.0):
        return goal.aim
    cost = np.where(room >= 0.95 * room.max(), np.abs(points - aim), math.inf)
    best = complex(points.flat[cost.argmin()])
    return (best.real, best.imag, *goal.aim[2:])
