"""How to get past robots that move: the best of a fan of velocities, keeping to the right."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stl_agc_core.safety.tangents import OUTWARD

_TURNS = np.radians([5, 11, 18, 27, 38, 50, 65, 80, 100, 120, 145])
_HEADINGS = np.exp(1j * np.concatenate([[0], -_TURNS, _TURNS, [-np.pi]]))
_FAN = np.concatenate([_HEADINGS, 0.6 * _HEADINGS, 0.25 * _HEADINGS, [0]])
"""The candidates, as factors on the wanted velocity. The first is that velocity itself."""

# A turn to the left costs more than one to the right, and standing more than either. That is what
# makes a roundabout of an exactly symmetric encounter.
_COSTS = (
    np.where(np.angle(_FAN) > 0, 0.05 + 0.8 * np.angle(_FAN), -0.5 * np.angle(_FAN))
    + 1.2 * (1 - np.abs(_FAN))
    + 0.5 * (_FAN == 0)
)
_COLLISION_COST = 2.5
_CHANGE_COST = 0.2


class Body(NamedTuple):
    """A disc to stay out of, as seen from the robot."""

    offset: complex
    velocity: complex
    radius: float


def best_velocity(
    wanted: complex,
    last: complex,
    bodies: Sequence[Body],
    rooms: Sequence[float],
    horizon: float,
    depth: float,
) -> complex:
    """Return the velocity that best trades a detour against a collision within `horizon` seconds.

    `rooms` are the distances to the walls. A path that cuts a body by `depth` is a full collision.
    """
    offsets, velocities, radii = np.array(bodies).T[:, :, None]
    candidates = wanted * _FAN
    closing = candidates - velocities
    rate = np.abs(closing) + 1e-12
    local = offsets * closing.conj() / rate
    radii = np.minimum(radii.real, np.abs(offsets))
    nearest = np.abs(local - np.minimum(np.maximum(local.real, 0), rate * horizon))
    until = (local.real - np.sqrt(np.maximum(radii**2 - local.imag**2, 0))) / rate
    cut = np.minimum((radii - nearest) / depth, 1)
    risk = (cut * np.maximum(1 - np.maximum(until, 0) / horizon, 0)).max(axis=0, initial=0)
    if risk[0] < 1e-3:
        return wanted
    for outward, room in zip(OUTWARD, rooms, strict=True):
        if room < abs(wanted) * horizon:
            travel = np.maximum((candidates / outward).real * horizon, 1e-12)
            beyond = np.maximum(travel - max(room, 0), 0)
            risk = np.maximum(risk, np.minimum(beyond / depth, 1) * beyond / travel)
    change = np.abs(candidates - last) / abs(wanted)
    return complex(candidates[(_COSTS + _COLLISION_COST * risk + _CHANGE_COST * change).argmin()])
