"""Message classes by a scenario's names for them; stamps and headings as message fields."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Quaternion

from stl_agc_core.geometry.poses import quaternion_of
from stl_agc_core.scenario.topics import MESSAGE_TYPES


def message_class(kind: str) -> Any:
    """Return the class for the `type` of a scenario's `pose` or `command`."""
    package, _, name = MESSAGE_TYPES[kind].split("/")
    return getattr(import_module(f"{package}.msg"), name)


def orientation_of(heading: float) -> Quaternion:
    """Return a heading as a quaternion message."""
    x, y, z, w = quaternion_of(heading)
    return Quaternion(x=x, y=y, z=z, w=w)


def seconds_of(stamp: Time) -> float:
    """Return a stamp in seconds."""
    return float(stamp.sec + stamp.nanosec * 1e-9)


def stamp_of(seconds: float) -> Time:
    """Return seconds as a stamp."""
    whole, nanoseconds = divmod(round(seconds * 1e9), 1_000_000_000)
    return Time(sec=whole, nanosec=nanoseconds)
