"""From a source's rows to the named signals that formulas read."""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np

from stl_agc_analysis.bags.sources import Source
from stl_agc_analysis.bags.stamps import Remark
from stl_agc_core.errors import BagError
from stl_agc_core.formula.syntax import PLANAR_POSE
from stl_agc_core.geometry.messages import TWIST_FIELDS
from stl_agc_core.geometry.poses import base_poses, upright
from stl_agc_core.judging.coverage import valid_rows
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.scenario.spec import Agent, PoseInput

OF_A_POSE = (*PLANAR_POSE.states, "z", "speed", "turn_rate")

BEYOND = 1e30
"""Stands for an infinite reading, which by REP 117 is out of range and not unknown."""
_BUMP = 0.05
"""Metres of height that are not yet motion."""


def columns_of(
    source: Source, rows: Array, agent: Agent, read: Collection[str], remark: Remark
) -> dict[str, Array]:
    """Return the agent's states, if the source has them, and what else is read and there."""
    content = source.content
    states = rows.shape[1] - len(content.columns)
    fields = dict(zip(content.columns, rows[:, states:].T, strict=True))
    columns: dict[str, Array] = {}
    if content.form and needs_pose(agent, read):
        columns = _of_pose(source, rows[:, :7], agent.pose, read, remark)
        columns |= _reported_rates(fields, read, agent.pose.up, remark)
    elif not content.form and states == len(agent.model.states):
        columns = dict(zip(agent.model.states, rows[:, :states].T, strict=True))
    for name in read:
        if name in content.found and (name not in columns or name in ("speed", "turn_rate")):
            columns[name] = values = fields[name]
            if endless := int(np.isinf(values).sum()):
                remark(f"`{name}` is infinite in {endless} sample(s), which count as {BEYOND:g}")
                columns[name] = values.clip(-BEYOND, BEYOND)
    return columns


def needs_pose(agent: Agent, read: Collection[str]) -> bool:
    """Return whether any of the names is one that a robot's pose gives."""
    return agent.model.signature == PLANAR_POSE and not {*read}.isdisjoint(OF_A_POSE)


def _of_pose(
    source: Source, poses: Array, pose: PoseInput, read: Collection[str], remark: Remark
) -> dict[str, Array]:
    with np.errstate(all="ignore"):
        planar, height = base_poses(poses, pose.up, pose.offset), upright(list(poses.T), pose.up)[2]
    oriented = not np.isnan(planar[:, 2]).all()
    if not oriented and any(pose.offset[:2]):
        raise BagError(f"{source.topic} gives no orientation, which `offset` needs", "Remove it.")
    if source.content.form == "planar" and pose.up != "z":
        raise BagError(
            f"{source.topic} has only x and y, so no other axis is up", "Leave `up` out."
        )
    if not oriented and (source.content.tracked or {"theta", "turn_rate"} & {*read}):
        remark("no sample has an orientation, so only its positions are known")
    valid = valid_rows(planar[:, : 2 + oriented])
    if source.content.tracked and not oriented:
        valid &= ~_hidden(poses[:, :3], pose.max_jump)
    elif not source.content.tracked:  # in a table, an empty cell leaves the others known
        valid = ~(np.isnan(planar[:, 2]) & valid_rows(poses[:, 3:]) & oriented)
    if invalid := int((~valid & (len(source.links) == 1 or ~np.isnan(poses).all(axis=1))).sum()):
        remark(f"{invalid} of {len(valid)} samples are invalid (NaN or a zero quaternion)")
    values = np.where(valid[:, None], np.column_stack([planar, height]), math.nan)
    _check_plane(values, pose.up, read, remark)
    columns = dict(zip((*PLANAR_POSE.states, "z"), values.T, strict=True))
    if source.content.form == "planar" or not {"z", "speed"} & {*read}:
        del columns["z"]
    return columns


def _hidden(positions: Array, max_jump: float) -> np.ndarray:
    """Return where a tracker of positions reports the origin, for a body that it does not see."""
    at_origin = np.asarray(~positions.any(axis=1))
    if at_origin.all() or not at_origin.any():
        return at_origin
    stay = np.cumsum(np.append(True, at_origin[1:] != at_origin[:-1]))
    jumps = np.flatnonzero(np.linalg.norm(np.diff(positions, axis=0), axis=1) > max_jump)
    return np.asarray(at_origin & np.isin(stay, [stay[jumps], stay[jumps + 1]]))


def _check_plane(values: Array, up: str, read: Collection[str], remark: Remark) -> None:
    """Warn of motion along the vertical that the formulas do not see."""
    with np.errstate(invalid="ignore"):
        _, across, _, rise = np.fmax.reduce(values) - np.fmin.reduce(values)
    if not rise > _BUMP or "z" in read or {*read}.isdisjoint((*PLANAR_POSE.states, "turn_rate")):
        return
    other = "y" if up == "z" else "z"
    if across < rise / 3:
        remark(
            f"it moves {rise:.2f} m along {up}, out of the plane that was judged, and "
            f"{across:.2f} m along {other}. If {other} is up, give --up {other}, or "
            f"`up: {other}` under `pose`"
        )
    elif rise > 5 * _BUMP:
        remark(
            f"it moves {rise:.2f} m along {up}, out of the plane that was judged; `z` reads that"
        )


def _reported_rates(
    fields: dict[str, Array], read: Collection[str], up: str, remark: Remark
) -> dict[str, Array]:
    """Return the rates that odometry gives itself. Many drivers leave them at zero."""
    if not {*TWIST_FIELDS} <= fields.keys():
        return {}
    *linear, turning = (fields[name] for name in TWIST_FIELDS)
    rates = {"speed": np.linalg.norm(linear, axis=0)} | (
        {"turn_rate": turning} if up == "z" else {}
    )
    given = {name: rate for name, rate in rates.items() if name in read and (abs(rate) > 0).any()}
    for name in given:
        remark(f"`{name}` is that of the messages' own twist")
    return given
