"""The mistakes of set-up that the guard on motion knows, and the naming of the likeliest."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from stl_agc_core.models import WheeledModel
from stl_agc_core.motion.wiring import Wiring, lever, listed, turned_by, wirings
from stl_agc_core.numerics.arrays import Array

_CLOSE = 0.08
"""By what share of the squared motion a mistake may fit worse than the best, and still be named."""
_MOST_NAMED = 4
_UNEXPLAINED = 0.3
"""The share of the squared motion beyond which a mistake does not explain it."""


class Mistake(NamedTuple):
    """One way to set a robot up wrongly."""

    kind: str
    words: str
    rare: bool = False


class Mistakes(NamedTuple):
    """A model's mistakes, and for each the matrix from commanded to seen motion.

    Motion is forward, left, and the turn times `wiring.lever`, all in metres.
    """

    each: tuple[Mistake, ...]
    responses: Array

    def named(self, seen: Array, commanded: Array) -> str:
        """Return the likely causes in words, or nothing if none fits.

        `seen` has a row per step of motion, and `commanded` one per step and delay.
        """
        expected = np.einsum("mij,sdj->mdsi", self.responses, commanded)
        along = np.einsum("mdsi,si->mds", expected, seen)
        size = np.square(expected).sum(axis=-1)
        gain = np.clip(along / (size + 1e-12), 0.5, 1.4)
        misfit = 1 + (gain * (gain * size - 2 * along)).sum(axis=-1).min(axis=1) / (seen**2).sum()
        misfit += [1.5 * _CLOSE * mistake.rare for mistake in self.each]
        causes: dict[str, str] = {}
        for index in np.argsort(misfit.round(6), kind="stable"):
            if misfit[index] <= min(misfit.min() + _CLOSE, _UNEXPLAINED):
                causes.setdefault(self.each[index].kind, self.each[index].words)
        return ", or ".join(list(causes.values())[:_MOST_NAMED])


@lru_cache(maxsize=32)
def mistakes_of(model: WheeledModel) -> Mistakes:
    """Return wrong wirings, turned rigid bodies, and drivers with an axis reversed."""
    wheels = len(model.inputs)
    found = [
        (_of_wiring(wiring), wiring.response(model))
        for wiring in list(wirings(wheels))[1:]
        if wheels <= 3 or not (wiring.reordered and wiring.reversed)
    ]
    for degrees in (*range(60, 181, 30), *range(-60, -151, -30)):
        words = f"the rigid body is turned by about {degrees} deg"
        found.append((Mistake("turned", words), turned_by(math.radians(degrees))))
    for axis in model.axes:
        words = f"the sign of its {('forward', 'sideways', 'turning')[axis]} motion is reversed"
        found.append((Mistake("axis", words, rare=True), np.diag(1.0 - 2 * np.eye(3)[axis])))
    scale = np.array([1.0, 1.0, lever(model)])
    each, responses = zip(*found, strict=True)
    return Mistakes(each, scale[:, None] * np.array(responses) / scale)


def _of_wiring(wiring: Wiring) -> Mistake:
    if wiring.reordered and wiring.reversed:
        return Mistake("both", "the wheels' order and signs are both wrong", rare=True)
    if wiring.reordered:
        return Mistake("order", "the wheels are in the wrong order")
    several = 1 < len(wiring.reversed) < len(wiring.signs)
    return Mistake("sign", f"the sign of {listed(wiring.reversed)} is wrong", rare=several)
