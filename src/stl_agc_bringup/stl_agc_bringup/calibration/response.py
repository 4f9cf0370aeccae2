"""A base's response, fitted to a log: its matrix from command to motion, and its conditions."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from stl_agc_bringup.calibration.log import NO_OFFSET, Log
from stl_agc_core.errors import RunError
from stl_agc_core.geometry.poses import base_poses
from stl_agc_core.models import WheeledModel
from stl_agc_core.motion.wiring import lever
from stl_agc_core.numerics.arrays import Array

WEAKEST = 0.15
"""The least share of its command that a base must give in every direction."""
_UNSTEADY = 0.012
"""Metres by which it may stray from the fit, noise aside."""


class Response(NamedTuple):
    """How the tracked frame answers a commanded twist."""

    matrix: Array
    """From the commanded (vx, vy, wz) to the frame's own, in its own axes."""
    delay: float
    """From a command's sending to the first pose that shows it, lag aside [s]."""
    motor_lag: float
    position_noise: float
    heading_noise: float
    loss: float
    pose_rate: float
    up: str
    first: tuple[float, ...]
    """The frame's (x, y, theta) before it moved."""


def fit_response(name: str, model: WheeledModel, log: Log) -> Response:
    """Return the response that explains the log best; raise `RunError` if none does."""
    rows, commands = np.array(log.poses), np.array(log.commands)
    times, poses = rows[:, 0], base_poses(rows[:, 2:], log.up, NO_OFFSET)
    poses[:, 2] = np.unwrap(poses[:, 2])
    at_rest = poses[times <= commands[commands[:, 1:].any(axis=1), 0][0]]
    scale = np.array([1.0, 1.0, lever(model)])
    moved = _in_own_axes(poses) * scale

    def fit(timing: Array) -> tuple[Array, Array]:
        told = _told(commands, times - timing[0], timing[1]) * scale
        known = np.column_stack([told, np.ones(len(times))])
        gains = np.linalg.lstsq(known, moved, rcond=None)[0]
        return gains[:3].T, (moved - known @ gains).ravel()

    guesses = map(np.array, itertools.product(np.arange(0.01, 0.9, 0.1), [0.05]))
    guess = min(guesses, key=lambda timing: float(np.square(fit(timing)[1]).sum()))
    timing = least_squares(lambda timing: fit(timing)[1], guess, bounds=([0, 1e-4], 2)).x
    matrix, residuals = fit(timing)

    spread = at_rest.std(axis=0)
    noise = math.hypot(*(spread * scale)) / math.sqrt(3)
    _refuse_a_poor_fit(name, matrix[:, model.axes], residuals, noise)
    if len(model.inputs) <= 3:  # with more, wheels that fight can cancel a direction
        refuse_a_lost_direction(name, model, matrix * scale / scale[:, None])
    return Response(
        matrix * scale / scale[:, None],
        float(timing[0]),
        float(timing[1]),
        math.hypot(*spread[:2]) / math.sqrt(2),
        float(spread[2]),
        *_loss_and_rate(times, rows[:, 1]),
        log.up,
        tuple(at_rest.mean(axis=0).tolist()),
    )


def _in_own_axes(poses: Array) -> Array:
    """Return the motion since the first pose, with each step taken in the axes of its time."""
    dx, dy, turn = np.diff(poses, axis=0, prepend=poses[:1]).T
    cos, sin = np.cos(poses[:, 2] - turn / 2), np.sin(poses[:, 2] - turn / 2)
    return np.column_stack([cos * dx + sin * dy, cos * dy - sin * dx, turn]).cumsum(axis=0)


def _told(commands: Array, times: Array, lag: float) -> Array:
    """Return the integral of the held commands, through a first-order lag, up to each time."""
    changes = np.diff(commands[:, 1:], axis=0, prepend=np.zeros((1, 3)))
    changed = changes.any(axis=1)
    since = np.maximum(times[:, None] - commands[changed, 0], 0.0)
    told: Array = (since + lag * np.expm1(-since / lag)) @ changes[changed]
    return told


def _loss_and_rate(arrivals: Array, stamps: Array) -> tuple[float, float]:
    """Return the share of poses that are missing from a steady stream, and the stream's rate."""
    gaps = np.diff(stamps) if (np.diff(stamps) > 0).all() else np.diff(arrivals)
    period = float(np.median(gaps[gaps <= 1.5 * np.quantile(gaps, 0.3)]))
    return max(1 - len(gaps) * period / float(gaps.sum()), 0.0), 1 / period


def _refuse_a_poor_fit(name: str, matrix: Array, residuals: Array, noise: float) -> None:
    if np.linalg.norm(matrix, 2) < WEAKEST:
        raise RunError(
            f"{name} showed no motion, although it was commanded to move",
            "Check that its motors are on and its wheels free, and that the pose is its own.",
        )
    stray = math.sqrt(np.square(residuals).mean())
    if stray > _UNSTEADY + 2 * noise:
        raise RunError(
            f"{name} did not follow its commands steadily: it strayed by {1e3 * stray:.0f} mm",
            "Keep hands off it, look for wheels that slip or stick, and try again.",
        )


def refuse_a_lost_direction(name: str, model: WheeledModel, matrix: Array) -> None:
    """Raise `RunError` if a response's matrix gives next to nothing of some command."""
    scale = np.array([1.0, 1.0, lever(model)])
    in_metres = (scale[:, None] * matrix / scale)[:, model.axes]
    most, *_, least = np.linalg.svd(in_metres, compute_uv=False)
    if least < WEAKEST * min(most, 1.0):
        raise RunError(
            f"in one direction {name} gave only {100 * least:.0f} % of its command",
            "Look for a wheel that does not turn or touch the floor, and check the wheels' order.",
        )
