"""Wheels that are each a little weak or strong, and stay so throughout a mission."""

from __future__ import annotations

import itertools
from functools import lru_cache

import numpy as np

from stl_agc_core.models import WheeledModel
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.proof.course import Course
from stl_agc_core.proof.responses import Signal, convolved, responses_of, step_responses

_MOST_WHEELS = 8
"""Up to which every choice of signs is tried. A norm is convex, so it peaks at one of those."""


def _signs(wheels: int) -> Array:
    return np.array(list(itertools.product((1.0,), *[(-1.0, 1.0)] * (wheels - 1))))


@lru_cache(maxsize=64)
def cross_talk(model: WheeledModel) -> Array:
    """Return the most that driving and turning add to each, per unit of the wheels' gain errors."""
    wheels = model.rim_speeds
    twists, parts = np.linalg.pinv(wheels), (slice(0, 2), slice(2, 3))
    if len(wheels) > _MOST_WHEELS:
        sizes = [np.linalg.norm(m[:, part], axis=1) for m in (twists.T, wheels) for part in parts]
        return np.asarray(np.array(sizes[:2]) @ np.array(sizes[2:]).T)
    errors = twists * _signs(len(wheels))[:, None] @ wheels
    return np.array(
        [[np.linalg.norm(errors[:, a, b], 2, axis=(1, 2)).max() for b in parts] for a in parts]
    )


def steady_gain_error(course: Course, model: WheeledModel) -> tuple[Array, Array]:
    """Return bounds on what the gain errors add to the path's own commands, and on the response.

    Each wheel adds a known velocity times its error. The observer learns what stays the same, so
    the response follows from the changes of that velocity, and from the responses to a step.
    """
    commands, rims, blocks = course.commands, model.rim_speeds, course.blocks
    in_body = (commands[:, 0] + 1j * commands[:, 1]) * np.exp(-1j * course.law.aims[:, 2])
    wheels = np.column_stack([in_body.real, in_body.imag, commands[:, 2]]) @ rims.T
    wheels = convolved(responses_of(course.law.timings[0]).motors, wheels)
    x, y, turn = course.scenario.conditions.gain_error * np.linalg.pinv(rims)
    facing = np.exp(1j * course.path[:, 2:])
    sizes, signals = [], []
    for timing, added in zip(
        course.law.timings, (wheels * (x + 1j * y) * facing, wheels * turn), strict=True
    ):
        size, changes = _worst(added), np.diff(added, axis=0, prepend=0.0)
        sums, (least, most) = responses_of(timing).unmodelled, step_responses(timing)
        middle, half, varying = (most + least) / 2, (most - least) / 2, _worst(changes)
        rows = []
        for signal in Signal:
            settled = middle[-1, signal]
            known = settled * added + convolved(middle[:, signal] - settled, changes)
            tail = 1e-3 * sums[signal, 0] * np.maximum.accumulate(size)
            rows.append(_worst(known) + convolved(half[:, signal], varying) + tail)
        sizes.append(blocks.greatest(size))
        signals.append(
            np.minimum(blocks.greatest(np.array(rows).T).T, blocks.filtered(sums, sizes[-1]))
        )
    return np.array(sizes), np.stack(signals, axis=1)


def _worst(parts: Array) -> Array:
    """Return the longest sum of each row's entries, whatever their signs."""
    if parts.shape[1] > _MOST_WHEELS // 2 or not np.iscomplexobj(parts):
        return np.asarray(np.abs(parts).sum(axis=1))
    return np.asarray(np.abs(parts @ _signs(parts.shape[1]).T).max(axis=1))
