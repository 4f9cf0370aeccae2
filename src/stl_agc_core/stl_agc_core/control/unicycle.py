"""The tracking step of a base that cannot move sideways. It steers to remove a sideways error.

No smooth feedback can remove one at rest (Brockett, 1983), so there the replanner does.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from stl_agc_core.contracts.tube import Tube
from stl_agc_core.formula.values import wrap
from stl_agc_core.models import Model
from stl_agc_core.models.base import Vector
from stl_agc_core.numerics.kernel import Value, clip, traced

_STEERING = 0.25
"""The gain on the sideways error over that on the heading. The two are then critically damped."""
_STEERS_BY = 0.6
"""The share of its tube's half-width by which the heading may leave the path's."""
_RESTS_WITHIN = 0.4
"""The share of its tube's half-width by which a base may rest beside its path."""


def steered(
    model: Model,
    response: float,
    slack: float,
    heading: Value,
    error: Vector,
    ahead: Vector,
    leeway: Value,
) -> Vector:
    """Return a velocity in the world frame, all of it along the heading.

    `error` and the path's velocity `ahead` are in the world frame, and `leeway` is the tube's
    half-width in heading. The base points along the path's velocity plus a pull to the path,
    forwards or backwards. As the path comes to rest the pull fades, or noise would spin the base.
    """
    cos, sin = traced.cos(heading + error[2]), traced.sin(heading + error[2])
    along, beside = cos * error[0] + sin * error[1], cos * error[1] - sin * error[0]
    speed = cos * ahead[0] + sin * ahead[1]
    gain = 1 / traced.sqrt(response**2 + model.inertia((error[0], error[1], 0.0)))
    pull, crawl = _STEERING * gain, slack / response
    forward = speed + pull * along
    course = traced.arctan(pull * beside * forward / (forward * forward + crawl * crawl))
    course *= speed * speed / (speed * speed + crawl * crawl / 16)
    turn = wrap(error[2] + clip(course, -_STEERS_BY * leeway, _STEERS_BY * leeway), 0.0, traced)
    turn_rate = ahead[2] + turn / traced.sqrt(response**2 + model.inertia((0.0, 0.0, turn)))

    cos, sin = traced.cos(heading), traced.sin(heading)
    drive = cos * (ahead[0] + gain * error[0]) + sin * (ahead[1] + gain * error[1])
    drive /= traced.maximum(model.load(model.input_for((0.0, 0.0, 0.0), (drive, 0.0, 0.0))), 1.0)
    drive *= traced.maximum(traced.cos(turn), 0.0)
    return (cos * drive, sin * drive, turn_rate)


def rests_beside(tube: Tube, t: float, state: Sequence[float], slack: float) -> bool:
    """Return whether a path stands still, with the base too far to its side for what is to come."""
    later = np.append(t, tube.times[tube.times > t])
    moving = np.abs(tube.velocities_at(later)[:, :2]).max(axis=1) > 1e-9
    if moving[:2].any() or tube.free[0]:
        return False
    narrowest = tube.widths_at(later[: moving.argmax() or None])[:, 0].min()
    x, y, heading = tube.centers(later[:1])[0].tolist()
    beside = math.cos(heading) * (y - state[1]) - math.sin(heading) * (x - state[0])
    return bool(abs(beside) > max(_RESTS_WITHIN * narrowest, 1.5 * slack))
