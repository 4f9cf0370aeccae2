"""Where a robot must be, however it goes about its task: the ground for a proof that it cannot."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_agc_core.contracts.goal import Goal
from stl_agc_core.formula.syntax import states_in
from stl_agc_core.planning.goals import set_of, words_of
from stl_agc_core.planning.visits import choices_of
from stl_agc_core.scenario.spec import Scenario

_RAYS = 128


class Obligation(NamedTuple):
    """A set that the robot must visit."""

    words: str
    corners: NDArray[np.complex128]
    """Points whose convex hull holds every position of the set."""
    begin: float
    end: float
    """The robot is in the set from `begin` to `end`. If it is free to choose when, end < begin."""


def obligations_of(scenario: Scenario, name: str) -> list[Obligation]:
    """Return the bounded sets that the task leaves no way around. A task with choices has none."""
    agent = scenario.agents[name]
    ways = choices_of(agent.task.formula)
    found = []
    for visit in ways[0] if len(ways) == 1 else ():
        # Leaving out the predicates that read the heading only makes the set larger.
        planar = tuple(
            predicate
            for predicate in visit.predicates
            if all(state.name in ("x", "y") for state in states_in(predicate.margin))
        )
        corners = _hull(set_of(scenario, agent, planar, agent.start)) if planar else None
        if corners is not None:
            end = visit.earliest + visit.dwell
            found.append(Obligation(words_of(planar), corners, visit.latest, end))
    return found


def _hull(goal: Goal) -> NDArray[np.complex128] | None:
    """Return the corners of a polygon around a convex goal, or None if it may be unbounded.

    Between two points of its edge, the goal lies behind the chords on either side, prolonged.
    """
    rays = np.exp(1j * np.linspace(0, 2 * np.pi, _RAYS, endpoint=False))
    reach = goal.reach(0.0, np.column_stack([rays.real, rays.imag, np.zeros(_RAYS)]))
    if not np.isfinite(reach).all():
        return None
    rim = reach * rays
    chord = np.roll(rim, -1) - rim
    first = np.angle(chord / np.roll(chord, 1)).clip(1e-6)
    second = np.roll(first, -1)
    if (first + second).max() > 3:
        return None
    apex = rim + chord * np.exp(-1j * first) * np.sin(second) / np.sin(first + second)
    return np.asarray(complex(*goal.aim[:2]) + np.concatenate([rim, apex]) * (1 + 1e-6))
