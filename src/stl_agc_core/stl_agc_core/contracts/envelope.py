"""Funnels around a tube: a looser promise, for programs that read only a contract's legs."""

from __future__ import annotations

import numpy as np

from stl_agc_core.contracts.contract import Leg
from stl_agc_core.contracts.funnel import Funnel
from stl_agc_core.contracts.goal import Goal
from stl_agc_core.contracts.tube import Tube, groups_of
from stl_agc_core.formula.syntax import Binary, Call, Expression, Number, State

_SHARP = 1e6
"""A decay, in 1/s, that makes a funnel a straight ramp."""


def legs_around(tube: Tube) -> tuple[Leg, ...]:
    """Return one leg for each place at which the path rests. Its funnel holds the whole tube."""
    resting = ~np.asarray(tube.velocities.any(axis=1))
    resting[-1] = True
    edges = np.flatnonzero(np.diff(resting, prepend=False, append=False)).reshape(-1, 2)
    begin, legs = 0, []
    for first, after in edges[1:] if len(edges) > 1 and edges[0, 0] == 0 else edges:
        legs.append(_leg(tube, begin, int(first), int(after) - 1))
        begin = int(after) - 1
    return tuple(legs)


def _leg(tube: Tube, begin: int, arrive: int, until: int) -> Leg:
    signature, aim = tube.signature, tube.points[arrive]
    groups = [group for group in groups_of(signature) if not tube.free[group[0]]] or [[0]]
    radii = np.minimum(tube.widths[arrive : until + 1].max(axis=0), 1e9)
    before = slice(begin, arrive)
    ahead = np.diff(tube.times[begin : arrive + 1])[:, None] / 2 * tube.velocities[before]
    left = tube.times[arrive] - tube.times[before]
    slope, predicates = 0.0, list[Expression]()
    for group in groups:
        offsets = (Binary("-", State(signature.states[i]), Number(float(aim[i]))) for i in group)
        predicates.append(Binary("-", Number(float(radii[group[0]])), Call("norm", tuple(offsets))))
        # A piece lies within the hull of its two ends and of one point ahead of the first.
        gaps, widths = tube.points[before][:, group] - aim[group], tube.widths[:, group[0]]
        for gap, width, seconds in (
            (gaps, widths[before], left),
            (
                gaps + ahead[:, group],
                (widths[before] + widths[begin + 1 : arrive + 1]) / 2,
                left - np.diff(tube.times[begin : arrive + 1]) / 2,
            ),
        ):
            beyond = (np.linalg.norm(gap, axis=1) + np.minimum(width, 1e9)) / radii[group[0]] - 1
            slope = max(slope, float((beyond / seconds).max(initial=0.0)))
    weights = tuple(1 / float(radii[group[0]]) for group in groups)
    times = tube.times[[begin, arrive, until]].tolist()
    ramp = times[1] - times[0]
    funnel = Funnel(1.0, 1 + slope * (ramp + 1 / _SHARP), 1.0, _SHARP, ramp)
    goal = Goal(signature, tuple(predicates), weights, tuple(aim.tolist()))
    return Leg(times[0], times[1], times[2], goal, funnel)
