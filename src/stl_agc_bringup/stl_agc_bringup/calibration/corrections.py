"""The scenario's keys that a calibration changes, and its findings in words."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

from stl_agc_bringup.calibration.response import Response
from stl_agc_bringup.calibration.set_up import SetUp, marker_matrix
from stl_agc_core.models import OmniModel, WheeledModel
from stl_agc_core.motion.wiring import listed
from stl_agc_core.scenario.spec import Agent, Scenario

Changes = dict[tuple[str, ...], Any]
"""New values by their path from the top of the file."""

_NEGLIGIBLE = 0.03
"""The share by which a gain may be off before it is corrected."""
_LEVERS = ("body_radius", "wheel_base", "wheel_separation")
"""The keys, of whichever model has them, that say how far a wheel rolls in a turn."""


def corrections(scenario: Scenario, agent: Agent, response: Response, set_up: SetUp) -> Changes:
    """Return what to write."""
    own: Changes = {}
    if response.up != agent.pose.up:
        own["pose", "up"] = response.up
    forward, left, yaw = set_up.offset
    off_yaw = abs(math.remainder(yaw - agent.pose.offset[2], math.tau))
    if math.dist((forward, left), agent.pose.offset[:2]) > 0.003 or off_yaw > math.radians(0.5):
        own["pose", "offset"] = [round(forward, 3) + 0.0, round(left, 3) + 0.0, _degrees(yaw)]
    if agent.command.type == "WheelSpeeds":
        own.update(_of_wheels(agent, set_up))
    else:
        own.update(_of_twist(agent, response, set_up))
    changes = {("agents", agent.name, *path): value for path, value in own.items()}
    conditions = _conditions(scenario, response, _gain_error(set_up, own))
    return changes | {("conditions", key): value for key, value in conditions.items()}


def _gain_error(set_up: SetUp, changes: Changes) -> float:
    """Return the share by which a wheel is still off after the changes, and a percent for doubt."""
    gains, turn_gain = np.array(set_up.gains), set_up.turn_gain
    if ("command", "twist_matrix") in changes:  # it undoes all that was measured
        gains, turn_gain = np.ones(1), 1.0
    if ("model", "wheel_radius") in changes:
        gains = gains / gains.mean()
    if any(("model", key) in changes for key in _LEVERS):
        turn_gain = 1.0
    return round(float(np.abs(np.outer(gains, [1.0, turn_gain]) - 1).max()) + 0.01, 2)


def _of_wheels(agent: Agent, set_up: SetUp) -> Changes:
    model, wiring, changes = agent.model, set_up.wiring, Changes()
    assert isinstance(model, WheeledModel)
    order = agent.command.wheel_order or range(len(wiring.order))
    signs = agent.command.wheel_signs or (1,) * len(order)
    if wiring.reordered:
        changes["command", "wheel_order"] = [wiring.order[meant] for meant in order]
    if wiring.reversed:
        pairs = zip(signs, order, strict=True)
        changes["command", "wheel_signs"] = [int(sign * wiring.signs[k]) for sign, k in pairs]
    if set_up.wheel_turn and isinstance(model, OmniModel):
        changes["model", "wheel_offset"] = _degrees(
            (model.wheel_offset + set_up.wheel_turn) % math.tau
        )
    if abs((gain := float(np.mean(set_up.gains))) - 1) > _NEGLIGIBLE:
        changes["model", "wheel_radius"] = float(f"{model.wheel_radius * gain:.3g}")
    if abs(set_up.turn_gain - 1) > _NEGLIGIBLE:
        for key in filter(partial(hasattr, model), _LEVERS):
            changes["model", key] = float(f"{getattr(model, key) / set_up.turn_gain:.3g}")
        changes["model", "footprint_radius"] = model.footprint
    return changes


def _of_twist(agent: Agent, response: Response, set_up: SetUp) -> Changes:
    """The driver knows its own wheels, so only the twist that it is sent can be corrected."""
    of_base = np.linalg.solve(marker_matrix(set_up.offset), response.matrix)
    if not agent.model.holonomic:  # it is sent no sideways speed, and none would help
        of_base[1] = of_base[:, 1] = (0.0, 1.0, 0.0)
    if np.abs(of_base - np.eye(3)).max() <= 2 * _NEGLIGIBLE:
        return {}
    matrix = np.array(agent.command.twist_matrix or np.eye(3)) @ np.linalg.inv(of_base)
    return {("command", "twist_matrix"): (matrix.round(3) + 0.0).tolist()}


def _conditions(scenario: Scenario, response: Response, gain_error: float) -> dict[str, Any]:
    """One set of conditions serves all agents, so in a fleet none is lowered."""
    old, fleet = scenario.conditions, len(scenario.agents) > 1
    slower = response.delay + response.motor_lag > old.delay + old.motor_lag
    texts = {
        "delay": f"{1e3 * response.delay:.0f} ms",
        "motor_lag": f"{1e3 * response.motor_lag:.0f} ms",
        "position_noise": f"{1e3 * response.position_noise:.1f} mm",
        "heading_noise": f"{math.degrees(response.heading_noise):.2f} deg",
        "loss": round(response.loss, 2),
    }
    worse = {key: getattr(response, key) > getattr(old, key) for key in texts}
    texts["gain_error"] = f"{100 * gain_error:.0f} %"
    worse.update(delay=slower, motor_lag=slower, gain_error=gain_error > old.gain_error)
    return {key: text for key, text in texts.items() if worse[key] or not fleet}


def findings(response: Response, set_up: SetUp) -> list[tuple[str, str]]:
    """Return what was measured, by name."""
    wiring, (forward, left, yaw) = set_up.wiring, set_up.offset
    order = ", ".join(f"{k} turns {wheel}" for k, wheel in enumerate(wiring.order) if k != wheel)
    gains = ", ".join(f"{100 * gain:.0f}" for gain in set_up.gains)
    turning = 100 * set_up.turn_gain * np.mean(set_up.gains)
    further = f"; the wheels sit {_degrees(set_up.wheel_turn)} further round"
    marker = f"{round(1e3 * forward)} mm forward, {round(1e3 * left)} mm left"
    return [
        (
            "Wheel order",
            (f"wrong: {order}" if order else "right") + further * bool(set_up.wheel_turn),
        ),
        ("Wheel signs", f"wrong for {listed(wiring.reversed)}" if wiring.reversed else "right"),
        ("Gain", f"{gains} % by wheel, and {turning:.0f} % in turning"),
        (
            "Marker",
            f"{marker}, turned by {_degrees(yaw)}",
        ),
        ("Up axis", response.up),
        ("Delay, lag", f"{1e3 * response.delay:.0f} ms, {1e3 * response.motor_lag:.0f} ms"),
        (
            "Noise",
            f"{1e3 * response.position_noise:.1f} mm, {_degrees(response.heading_noise)}",
        ),
        ("Loss", f"{100 * response.loss:.0f} % of {response.pose_rate:.0f} poses a second"),
    ]


def doubts(scenario: Scenario, agent: Agent, response: Response, set_up: SetUp) -> list[str]:
    """Return what the motion could not tell apart, and what was assumed."""
    alike = "wheels in another order, or with other signs"
    if isinstance(agent.model, OmniModel):
        alike = (
            "wheels that sit further round, or that are counted from another "
            f"({360 / agent.model.wheels:.0f} deg a place)"
        )
    said = [
        f"Motion cannot tell a turned marker from {alike}. "
        + (
            f"{agent.name} was taken to have faced as its `start` says."
            if set_up.on_mark
            else f"{agent.name} did not stand on its `start`, so the fewest mistakes were assumed, "
            "and its heading MAY BE WRONG. To be sure, put it there, nose as declared, and repeat."
        ),
        "Delay and lag are told apart only roughly. Their sum is what counts.",
        "The base's centre was taken to be the point that it turns about.",
    ]
    if set_up.slipped:
        said.append(
            "The wheels worked against each other, so gain and marker were NOT MEASURED. "
            "Calibrate again with the file that is written now."
        )
    if agent.pose.type in ("Odometry", "TFMessage"):
        said.append("If this odometry comes from the wheels, it hides their signs, order and size.")
    if agent.pose.through_tf:
        said.append("A localiser's corrections are not in the noise: leave goals room for them.")
    if np.ptp(set_up.gains) > 0.1 and agent.command.type == "WheelSpeeds":
        said.append("The wheels' gains differ, and only their mean is corrected.")
    if response.pose_rate < 0.9 * scenario.rate:
        said.append(f"Poses come more slowly than the `rate` of {scenario.rate:g} Hz: lower it.")
    if len(scenario.agents) > 1:
        said.append("`conditions` serve every agent, so they were only raised.")
    return said


def _degrees(angle: float) -> str:
    return f"{round(math.degrees(angle), 1) + 0.0:g} deg"
