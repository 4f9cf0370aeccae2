"""Message classes by a scenario's names for them; stamps and headings as message fields."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Quaternion
from rclpy.node import Node

from stl_agc_core.errors import RunError
from stl_agc_core.geometry.poses import quaternion_of
from stl_agc_core.scenario.topics import MESSAGE_TYPES


def message_class(kind: str) -> Any:
    """Return the class for the `type` of a scenario's `pose` or `command`."""
    return class_of(MESSAGE_TYPES[kind])


def class_of(type_name: str) -> Any:
    """Return the class for a name such as `nav_msgs/msg/Odometry`, or raise `RunError`."""
    package, name = type_name.partition("/")[0], type_name.rpartition("/")[2]
    try:
        return getattr(import_module(f"{package}.msg"), name)
    except (ImportError, AttributeError):
        remedy = f"Install {package}, or source the workspace that has it."
        if package == "tf2_msgs":
            remedy += " `stl-agc run` and the launch files generate it."
        raise RunError(f"this computer lacks the message type {type_name}", remedy) from None


def published_type(node: Node, topic: str) -> str:
    """Return the type that a topic is published with; empty while nobody does."""
    senders = node.get_publishers_info_by_topic(node.resolve_topic_name(topic))
    return min((str(sender.topic_type) for sender in senders), default="")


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
