"""Whether a push explains a base's recent motion better than any mistake of set-up does.

Both send a base astray. But a mistake acts through the commands, so the motion follows them,
whereas a push adds a velocity of its own from some instant on. Each account is fitted to the path
by ridge regression, which lets the base's response differ a little from the one that it assumes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from stl_agc_core.numerics.arrays import Array

_ONSETS = 25
_SPREAD = 1 / np.square([0.3] * 3 + [0.05] * 3)
"""The weights of errors in the gains, and in the delays in seconds."""
_ROUGH = 0.004
"""Metres by which a real base strays from any such account, noise aside."""
_CLEARLY = (1.15, 6.0)
"""The factor and the margin by which a push has to fit better, as it has more freedom."""


class Path(NamedTuple):
    """Motion in the base's own axes, added up since the start, at the times of some poses."""

    times: Array
    moved: Array
    told: Array
    """By delay, time and axis."""
    headings: Array


def is_push(path: Path, responses: Array, noise: float) -> bool:
    """Return whether a base that is right, and is pushed, fits better than these responses."""
    times, moved, told, headings = path
    if len(times) < 3:
        return False
    deviation = np.hypot(_ROUGH, noise / 2.5)
    moved, told = (moved - moved.mean(axis=0)) / deviation, _centred(told) / deviation
    errors = _centred(np.concatenate([told, np.gradient(told, times, axis=1)], axis=-1))
    # What is left of each residual once the errors have been fitted is `kept` times it.
    normal = _across(errors) @ errors + np.diag(_SPREAD)
    kept = np.eye(len(times)) - errors @ np.linalg.solve(normal, _across(errors))

    wrong = moved - told @ _across(responses)[:, None]
    as_mistake = (wrong * (kept @ wrong)).sum(axis=(-2, -1)).min()

    right = moved - np.multiply.outer([1.0, 0.0], told)  # a push may meet a stalled base
    pushes = _centred(_pushes(times, headings))[:, None]
    weighted = kept @ pushes
    along = _across(weighted) @ right[:, None, :, :, :2]
    explained = along * np.linalg.solve(_across(weighted) @ pushes + 1e-6 * np.eye(2), along)
    as_push = (right * (kept @ right)).sum(axis=(-2, -1))[:, None] - explained.sum(axis=(-2, -1))
    return bool(_CLEARLY[0] * as_push.min() + _CLEARLY[1] < as_mistake)


def _pushes(times: Array, headings: Array) -> Array:
    """Return, for each onset, the two paths of which every steady push's path is a blend."""
    onsets = np.linspace(times[0], times[-1], _ONSETS, endpoint=False)
    lasted = np.diff(np.maximum(times - onsets[:, None], 0.0), axis=1, prepend=0.0)
    return np.cumsum(lasted[..., None] * np.column_stack([np.cos(headings), np.sin(headings)]), 1)


def _centred(paths: Array) -> Array:
    centred: Array = paths - paths.mean(axis=-2, keepdims=True)
    return centred


def _across(matrices: Array) -> Array:
    return matrices.swapaxes(-2, -1)
