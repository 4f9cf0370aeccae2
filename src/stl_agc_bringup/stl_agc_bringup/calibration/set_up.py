"""From a measured response to its likeliest cause: wiring, gains, and the marker's pose.

Motion alone cannot tell a turned marker from wheels that sit, or are counted, further round. So of
the set-ups that fit, the one is taken that needs the fewest mistakes, where a robot that stands on
its `start` but faces another way counts as one.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from stl_agc_bringup.calibration.response import Response, refuse_a_lost_direction
from stl_agc_core.errors import RunError
from stl_agc_core.geometry.poses import without_offset
from stl_agc_core.models import OmniModel, WheeledModel
from stl_agc_core.motion.wiring import Wiring, lever, listed, turned_by, wheel_matrix, wirings
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.scenario.spec import Agent

_ALIKE, _POOR = 0.08, 0.35
"""Misfits, as shares of the command: within which two wirings fit alike; beyond which none does."""
_SMALL_TURN, _FACING = math.radians(4), math.radians(12)
_ON_MARK = 0.15
"""Metres from its `start` within which a robot is taken to have been put there."""


class SetUp(NamedTuple):
    """How a robot differs from its scenario."""

    wiring: Wiring
    """Which wheel turns, and which way, for each wheel that the model means."""
    gains: tuple[float, ...]
    """What each wheel gives of its command."""
    turn_gain: float
    """What the base's turning gives on top of that."""
    offset: tuple[float, ...]
    """The marker's pose on the base."""
    wheel_turn: float
    """Radians by which the wheels sit further round than `wheel_offset` says."""
    on_mark: bool = False
    """Whether the robot, so set up, stood on its `start` and faced that way."""
    slipped: bool = False
    """Whether wheels worked against each other, so that gains and marker were not measured."""


def marker_matrix(offset: tuple[float, ...]) -> Array:
    """Return the matrix that takes the base's twist to that of a marker on it."""
    forward, left, yaw = offset
    matrix: Array = turned_by(yaw) @ np.array([[1, 0, -left], [0, 1, forward], [0, 0, 1]])
    return matrix


def likeliest(agent: Agent, response: Response) -> SetUp:
    """Return the set-up that explains the response; raise `RunError` if none does."""
    model = agent.model
    assert isinstance(model, WheeledModel)
    fits = [_fit(model, wiring, response.matrix) for wiring in _promising(model, response.matrix)]
    best = min(misfit for misfit, _ in fits)
    if best > _POOR and agent.command.type == "WheelSpeeds":
        raise RunError(
            f"no order or signs of {len(model.inputs)} wheels, placed as in the model, explain how "
            f"{agent.name} moved",
            "Check the model's `type` and wheels, and that each wheel turns and grips.",
        )
    options = [set_up for misfit, set_up in fits if misfit <= best + _ALIKE]
    if isinstance(model, OmniModel) or (model.holonomic and agent.command.type != "WheelSpeeds"):
        options += [_as_turned_wheels(set_up, agent.pose.offset[2]) for set_up in options]
    ranked = [_ranked(agent, response, set_up) for set_up in options]
    found = min(ranked, key=lambda pair: pair[0])[1]
    if found.wiring.fights(model):  # slip says nothing of the marker, so only the wiring counts
        fighting = (pair for pair in ranked if pair[1].wiring.fights(model))
        _, found = min(fighting, key=lambda pair: (_faults(pair[1].wiring), pair[0]))
        return _of_wiring_alone(agent, found)
    refuse_a_lost_direction(agent.name, model, response.matrix)
    return found


def _of_wiring_alone(agent: Agent, set_up: SetUp) -> SetUp:
    """Return what can be trusted where wheels slipped, which looks like a shifted marker."""
    if agent.command.type != "WheelSpeeds":
        wrong = f"the sign of {listed(set_up.wiring.reversed)}" if set_up.wiring.reversed else ""
        raise RunError(
            f"{agent.name}'s wheels work against each other, and no twist can mend that",
            f"In its driver, check {wrong or 'the order of the wheels'}, and calibrate again.",
        )
    return set_up._replace(
        gains=(1.0,) * len(set_up.gains), turn_gain=1.0, offset=agent.pose.offset, slipped=True
    )


def _promising(model: WheeledModel, matrix: Array) -> list[Wiring]:
    """Return the wirings that come nearest in what neither marker nor gain can change."""
    scale = np.array([1.0, 1.0, lever(model)])

    def telltales(response: Array) -> Array:
        turning = response[2] * scale[2] / scale
        volume = np.linalg.det(response)
        handedness = np.sign(volume) * (abs(volume) > 0.1) * model.holonomic
        return np.append(turning / (np.linalg.norm(turning) + 1e-9), handedness)

    seen = telltales(matrix)
    gaps = {w: math.dist(telltales(w.response(model)), seen) for w in wirings(len(model.inputs))}
    least = min(gaps.values())
    return sorted((w for w in gaps if gaps[w] < least + 0.5), key=_faults)[:48]


def _fit(model: WheeledModel, wiring: Wiring, matrix: Array) -> tuple[float, SetUp]:
    scale, wheels = np.array([1.0, 1.0, lever(model)]), wheel_matrix(model)
    to_twist, wired = np.linalg.pinv(wheels), wiring.turned(model)

    def misfit(guess: Array) -> Array:
        base = np.diag([1.0, 1.0, guess[3]]) @ to_twist @ (guess[4:, None] * wired)
        error = scale[:, None] * (marker_matrix(tuple(guess[:3])) @ base - matrix) / scale
        return np.append(error, 0.05 * (guess[4:] - guess[4:].mean()))

    plain = (matrix @ np.linalg.pinv(to_twist @ wired))[:2, :2]
    yaw = math.atan2(plain[0, 1] - plain[1, 0], plain[0, 0] + plain[1, 1])
    size = float(np.linalg.norm(plain)) / math.sqrt(2)
    guess = np.array([0.0, 0.0, yaw, 1.0, *[max(size, 0.1)] * len(wheels)])
    floors = [-np.inf] * 3 + [0.05] * (1 + len(wheels))
    found = least_squares(misfit, guess, bounds=(floors, np.inf), max_nfev=30)
    forward, left, yaw, turn_gain, *gains = found.x.tolist()
    offset = (forward, left, math.remainder(yaw, math.tau))
    share = float(np.linalg.norm(found.fun) / np.mean(gains))
    return share, SetUp(wiring, tuple(gains), turn_gain, offset, 0.0)


def _as_turned_wheels(set_up: SetUp, yaw: float) -> SetUp:
    """Return the set-up that moves alike, but whose marker has this yaw."""
    turn = math.remainder(yaw - set_up.offset[2], math.tau)
    forward, left, _ = (turned_by(-turn) @ set_up.offset).tolist()
    return set_up._replace(offset=(forward, left, yaw), wheel_turn=turn)


def _faults(wiring: Wiring) -> float:
    return wiring.reordered + bool(wiring.reversed) + 0.01 * len(wiring.reversed)


def _ranked(agent: Agent, response: Response, set_up: SetUp) -> tuple[float, SetUp]:
    """Return the number of mistakes that a set-up needs, with fractions that settle ties."""
    turned = abs(math.remainder(set_up.offset[2] - agent.pose.offset[2], math.tau))
    mistakes = _faults(set_up.wiring) + (turned > _SMALL_TURN) + 0.001 * turned
    mistakes += 1.05 * bool(set_up.wheel_turn)
    if agent.pose.anchor:  # the first pose is the start, so only the offset as declared faces right
        near, facing = True, turned <= _FACING
    else:
        x, y, heading = without_offset(response.first, set_up.offset)
        near = math.dist((x, y), agent.start[:2]) < _ON_MARK + math.hypot(*set_up.offset[:2])
        facing = abs(math.remainder(heading - agent.start[2], math.tau)) <= _FACING
    mistakes += 0.0 if facing else 1.2 if near else 0.03
    return mistakes, set_up._replace(on_mark=near and facing)
