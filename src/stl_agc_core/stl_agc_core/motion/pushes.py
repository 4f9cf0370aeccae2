"""Whether a mistake of set-up or a push explains a base's recent path better.

Both send a base astray. But a mistake acts through the commands, so the motion follows them,
whereas a push adds a velocity of its own from some instant on. Each account is fitted to the path
by ridge regression, which lets the base's response differ a little from the one that it assumes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from stl_agc_core.numerics.arrays import Array

_ONSETS = 25
_WEIGHTS = 1 / np.square([0.25] * 3 + [0.05] * 3)
"""The weights of errors in the gains, and in the delays in seconds."""
_ROUGH = 0.003
"""Metres by which a real base strays from any such account, noise aside."""


class Path(NamedTuple):
    """Motion in the base's own axes, added up since the start, at the times of some poses."""

    times: Array
    moved: Array
    told: Array
    """By delay, time and axis."""
    headings: Array


class Accounts:
    """The misfits of one path, as chi-squared values at the delay that suits each best."""

    def __init__(self, path: Path, noise: float) -> None:
        self._path, deviation = path, np.hypot(_ROUGH, noise / 2.5)
        self._moved, self._told = _centred(path.moved) / deviation, _centred(path.told) / deviation
        rates = np.gradient(self._told, path.times, axis=1)
        errors = _centred(np.concatenate([self._told, rates], axis=-1))
        normal = _across(errors) @ errors + np.diag(_WEIGHTS)
        # What counts of a residual r, once the errors are fitted, is r' kept r.
        self._kept = np.eye(len(path.times)) - errors @ np.linalg.solve(normal, _across(errors))

    def misfits(self, responses: Array) -> Array:
        """Return the misfit of a base with each of these matrices from commanded to seen motion."""
        residuals = self._moved - self._told @ _across(responses)[:, None]
        misfits: Array = (residuals * (self._kept @ residuals)).sum(axis=(-2, -1)).min(axis=1)
        return misfits

    def misfit_if_pushed(self) -> float:
        """Return the misfit of a base that is right or stalled, and is given one steady push."""
        times, _, _, headings = self._path
        onsets = np.linspace(times[0], times[-1], _ONSETS, endpoint=False)
        lasted = np.diff(np.maximum(times - onsets[:, None], 0.0), axis=1, prepend=0.0)
        # In the base's axes a push's path is a blend of these two.
        pushes = lasted[..., None] * np.column_stack([np.cos(headings), np.sin(headings)])
        pushes = _centred(np.cumsum(pushes, axis=1))[:, None]
        residuals = self._moved - np.multiply.outer([1.0, 0.0], self._told)
        weighted = _across(self._kept @ pushes)
        along = weighted @ residuals[:, None, :, :, :2]
        explained = along * np.linalg.solve(weighted @ pushes + 1e-6 * np.eye(2), along)
        unpushed = (residuals * (self._kept @ residuals)).sum(axis=(-2, -1))
        return float((unpushed[:, None] - explained.sum(axis=(-2, -1))).min())


def _centred(paths: Array) -> Array:
    centred: Array = paths - paths.mean(axis=-2, keepdims=True)
    return centred


def _across(matrices: Array) -> Array:
    return matrices.swapaxes(-2, -1)
