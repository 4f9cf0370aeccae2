"""From a pose message to a reading: by the core's reader, or for the usual types from its bytes.

Building an `Odometry` object, with its two covariances, costs more than a whole control step.
"""

from __future__ import annotations

import math
from struct import error as StructError  # noqa: N812
from struct import unpack_from
from typing import Any, NamedTuple

import numpy as np

from stl_agc_core.errors import RunError
from stl_agc_core.geometry.messages import bodies_in, body_meant, spatial_poses
from stl_agc_core.geometry.poses import base_pose
from stl_agc_core.scenario.spec import PoseInput

BY_BYTES = ("Odometry", "PoseStamped", "PoseWithCovarianceStamped", "State")
"""The types that `read_state` knows."""

_PREAMBLE = 4
"""Bytes that name the encoding. CDR aligns each field to its own size, counted from after them."""


class Reading(NamedTuple):
    """One message of a pose topic."""

    stamp: float
    """Seconds on the sender's clock; 0 if it gave none."""
    state: tuple[float, ...]
    """With NaN wherever the message is invalid."""
    pose: tuple[float, ...] = ()
    """Of a robot, as the source gave it: x, y, z and the quaternion's x to w."""
    frame: str = ""
    odometry: tuple[float, ...] | None = None
    """Under a localiser, the state without its jumps. `pose` is then without them too."""


def read_body(message: Any, source: PoseInput) -> Reading:
    """Return a robot's pose in a message of any type; raise `RunError` if it is not there."""
    arrangement, bodies = bodies_in(message)
    names = [body.name for body in bodies]
    if arrangement != "single":
        wanted = body_meant((source.body or "").lstrip("/"), names)
        bodies = [body for body in bodies if body.name == wanted]
    if len(bodies) != 1:
        how_many = "more than one" if bodies else "no"
        raise RunError(
            f"has {how_many} body {source.body!r}", f"It has {', '.join(names[:12]) or 'none'}."
        )
    (body,) = bodies
    pose = tuple(spatial_poses(body.form, np.array([body.numbers], float))[0].tolist())
    return Reading(body.seconds, base_pose(pose, source.up, source.offset), pose, body.frame)


def read_state(data: bytes, source: PoseInput, size: int) -> Reading:
    """Return the stamp and the `size` states of a message from an agent's `pose`."""
    kind = source.type
    pose: tuple[float, ...] = ()
    try:
        order = "<" if data[1] & 1 else ">"
        seconds, nanoseconds, length = unpack_from(order + "iII", data, _PREAMBLE)
        at = 12 + length
        frame = data[_PREAMBLE + 12 : _PREAMBLE + at - 1].decode(errors="replace").lstrip("/")
        if kind in ("Odometry", "State"):  # next is child_frame_id's length, or that of values
            at += -at % 4
            (length,) = unpack_from(order + "I", data, _PREAMBLE + at)
            at += 4 + (length if kind == "Odometry" else 0)
        at += _PREAMBLE + -at % 8
        if kind != "State":
            pose = unpack_from(order + "7d", data, at)
            state = base_pose(pose, source.up, source.offset)
        elif length == size:
            state = unpack_from(f"{order}{size}d", data, at)
        else:
            state = (math.nan,) * size
    except (StructError, IndexError):
        return Reading(0.0, (math.nan,) * size)
    return Reading(seconds + nanoseconds * 1e-9, state, pose, frame if pose else "")
