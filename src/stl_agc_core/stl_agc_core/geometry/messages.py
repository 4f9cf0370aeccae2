"""Where each kind of message keeps its poses.

A message is recognised by its fields and not by its type's name, so a user's own type that wraps a
`Pose` is read too. Any object with those attributes will do: one of rclpy, or one from a bag.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from stl_agc_core.numerics.arrays import Array

Form = Literal["quaternion", "millimetres", "planar", "position"]
"""A pose's numbers: x, y, z, qx, qy, qz, qw; the same in millimetres; x, y, theta; or x, y, z."""

Arrangement = Literal["single", "list", "tree", "path"]
"""One body; several, by name or index; links between frames; or one body at many times."""

TWIST_FIELDS = tuple(
    f"twist.twist.{name}" for name in ("linear.x", "linear.y", "linear.z", "angular.z")
)
"""Where odometry reports its own velocity."""

_LISTS = ("transforms", "poses", "rigidbodies", "rigid_bodies", "pose")
_NAMES = ("child_frame_id", "rigid_body_name", "name")
_VICON = ("x_trans", "y_trans", "z_trans", "x_rot", "y_rot", "z_rot", "w")


class Body(NamedTuple):
    """One pose in a message."""

    name: str
    """The child frame, or the body's name or index. May be empty, as may `frame`."""
    frame: str
    stamp: Any
    """With `sec` and `nanosec`; None if the message has no header."""
    form: Form
    numbers: tuple[Any, ...]

    @property
    def seconds(self) -> float:
        """The stamp of a message that has been decoded; 0 if it has none."""
        return float(self.stamp.sec + self.stamp.nanosec * 1e-9) if self.stamp else 0.0


def bodies_in(message: Any) -> tuple[Arrangement, list[Body]]:
    """Return the poses in a message: none, if it is of a kind that has none."""
    if single := _body(message, message, ""):
        return "single", [single]
    field = next((name for name in _LISTS if isinstance(getattr(message, name, 0), list)), None)
    if field is None:
        return "single", []
    entries = getattr(message, field)
    names = getattr(message, "name", None)  # Gazebo lists the names beside the poses
    if not isinstance(names, list) or len(names) != len(entries):
        names = [str(index) for index in range(len(entries))]
    stamped = bool(entries) and hasattr(entries[0], "header")
    arrangement: Arrangement = "list"
    if field == "transforms" and (stamped or not entries):
        arrangement = "tree"
    elif field == "poses" and stamped and not _name_of(entries[0]):
        arrangement, names = "path", [""] * len(entries)
    bodies = (_body(entry, message, name) for entry, name in zip(entries, names, strict=True))
    return arrangement, [body for body in bodies if body]


def body_meant(wanted: str, names: Sequence[str]) -> str:
    """Return the name that a `body` stands for: itself, or else the one at that index."""
    by_index = wanted not in names and wanted.isdecimal() and int(wanted) < len(names)
    # Among names that are numbers, it could be one that is missing.
    return names[int(wanted)] if by_index and not any(map(str.isdecimal, names)) else wanted


def spatial_poses(form: Form, numbers: Array) -> Array:
    """Return rows of a form's numbers as x, y, z in metres and a quaternion, NaN if it has none."""
    if form == "quaternion":
        return numbers
    poses = np.zeros((len(numbers), 7))
    if form == "millimetres":
        poses[:, :3], poses[:, 3:] = numbers[:, :3] / 1000, numbers[:, 3:]
    elif form == "planar":
        with np.errstate(invalid="ignore"):
            poses[:, 5], poses[:, 6] = np.sin(numbers[:, 2] / 2), np.cos(numbers[:, 2] / 2)
        poses[:, :2] = numbers[:, :2]
    else:
        poses[:, :3], poses[:, 3:] = numbers, math.nan
    return poses


def _body(entry: Any, message: Any, name: str) -> Body | None:
    if not (pose := _pose_in(entry)):
        return None
    own, shared = getattr(entry, "header", None), getattr(message, "header", None)
    frame = getattr(own, "frame_id", "") or getattr(shared, "frame_id", "")
    stamp = getattr(own or shared, "stamp", None)
    return Body((_name_of(entry) or name).lstrip("/"), frame.lstrip("/"), stamp, *pose)


def _name_of(entry: Any) -> str:
    names = (getattr(entry, field, None) for field in _NAMES)
    return next((name for name in names if isinstance(name, str)), "")


def _pose_in(part: Any) -> tuple[Form, tuple[Any, ...]] | None:
    for wrapper in ("pose", "transform"):
        if hasattr(part, wrapper) and (pose := _pose_in(getattr(part, wrapper))):
            return pose
    for shift, turn in (("position", "orientation"), ("translation", "rotation"), ("point", "")):
        if position := _fields(getattr(part, shift, None), "x", "y", "z"):
            quaternion = _fields(getattr(part, turn, None), "x", "y", "z", "w")
            return ("quaternion", position + quaternion) if quaternion else ("position", position)
    if numbers := _fields(part, *_VICON):
        return "millimetres", numbers
    if not hasattr(part, "z") and (numbers := _fields(part, "x", "y", "theta")):
        return "planar", numbers
    return None


def _fields(part: Any, *names: str) -> tuple[Any, ...]:
    if all(hasattr(part, name) for name in names):
        return tuple(getattr(part, name) for name in names)
    return ()
