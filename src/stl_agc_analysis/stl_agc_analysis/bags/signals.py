"""From a source's rows to the named signals that formulas read."""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np

from stl_agc_analysis.bags.rates import changing_fields, reported_rates
from stl_agc_analysis.bags.sources import Source
from stl_agc_analysis.bags.stamps import SECOND, Remark
from stl_agc_analysis.bags.streams import Samples
from stl_agc_core.errors import BagError
from stl_agc_core.formula.syntax import PLANAR_POSE
from stl_agc_core.geometry.poses import base_poses, upright
from stl_agc_core.judging.coverage import valid_rows
from stl_agc_core.monitor.rates import RATES, rates_of, with_rates
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.scenario.spec import Agent, PoseInput

OF_A_POSE = (*PLANAR_POSE.states, "z", "speed", "turn_rate")

BEYOND = 1e30
"""Stands for an infinite reading, which by REP 117 is out of range and not unknown."""
_BUMP = 0.05
"""Metres of height that are not yet motion."""


def columns_of(
    source: Source,
    samples: Samples,
    agent: Agent,
    read: Collection[str],
    max_gap: float,
    remark: Remark,
) -> dict[str, Array]:
    """Return the agent's states, if the source has them, and what else is read and there."""
    content, rows = source.content, samples.values
    states = rows.shape[1] - len(content.columns)
    every = zip(content.columns, rows[:, states:].T, strict=True)
    fields = {name: values for name, values in every if name in content.found}
    own = fields_read(source, agent, read)
    columns: dict[str, Array] = {}
    if reads_pose(source, agent, read):
        columns = _of_pose(source, rows[:, :7], agent.pose, {*read} - {*own}, remark)
    elif not content.form and states == len(agent.model.states):
        columns = dict(zip(agent.model.states, rows[:, :states].T, strict=True))
    rates = reported_rates(content, fields, read, agent.pose.up, remark)
    for rate in RATES:
        moving = columns or changing_fields(fields, rate)
        if rate in read and rate not in (*rates, *own) and rate in rates_of(moving):
            times = (samples.stamps - samples.stamps[:1]) / SECOND
            motion = Trace(times, tuple(moving), np.column_stack([*moving.values()]))
            rates[rate] = with_rates(motion, rate, max_gap).values[:, -1]
            if not columns:
                remark(f"`{rate}` was worked out from the change in {', '.join(moving)}")
    for name in content.namesakes:
        if name in own:
            remark(f"`{name}` is the messages' own field of that name, and not that of their pose")
        elif name in read:
            remark(f"`{name}` is that of the pose, and not the messages' own field of that name")
    for name in own:
        if name in columns and not content.form:
            continue
        columns[name] = values = fields[name]
        if endless := int(np.isinf(values).sum()):
            remark(f"`{name}` is infinite in {endless} sample(s), which count as {BEYOND:g}")
            columns[name] = values.clip(-BEYOND, BEYOND)
    return columns | rates


def fields_read(source: Source, agent: Agent, read: Collection[str]) -> list[str]:
    """Return the names that are read as the messages have them, and not from their pose."""
    content = source.content
    of_pose = {*PLANAR_POSE.states, *("z",) * (content.form != "planar")}
    if not (content.form and needs_pose(agent, read)):
        of_pose = set()
    of_pose -= {*content.namesakes} - {*(PLANAR_POSE.states if agent.start else ())}
    return [name for name in read if name in content.found and name not in of_pose]


def reads_pose(source: Source, agent: Agent, read: Collection[str]) -> bool:
    """Return whether any of the names is read from the source's poses."""
    rest = {*read} - {*fields_read(source, agent, read)}
    return bool(source.content.form) and needs_pose(agent, rest)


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
