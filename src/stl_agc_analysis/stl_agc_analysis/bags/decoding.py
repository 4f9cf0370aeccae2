"""The definitions of message types, with no ROS installed, and whole messages as objects."""

from __future__ import annotations

import os
import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from rosbags.serde import SerdeError
from rosbags.typesys import (
    Stores,
    TypesysError,
    get_types_from_idl,
    get_types_from_msg,
    get_typestore,
)

from stl_agc_analysis.bags.scan import Message, Topic

Definitions = dict[str, Any]
"""Constants and fields by type name, as rosbags parses them."""

TRANSFORMS = "tf2_msgs/msg/TFMessage"
_SAME_AS = {"tf/msg/tfMessage": TRANSFORMS}
_UNDECODABLE = (SerdeError, TypesysError, KeyError, IndexError, ValueError, struct.error)
_TRACKING = "motion_capture_tracking_interfaces/msg/NamedPose"
_TURTLE = "float32 x; float32 y; float32 theta; float32 linear_velocity; float32 angular_velocity"
_GAZEBO = "string[] name; geometry_msgs/Pose[] pose; geometry_msgs/Twist[] twist"
_DRIVERS = {
    TRANSFORMS: "geometry_msgs/TransformStamped[] transforms",
    "turtlesim/msg/Pose": _TURTLE,
    "turtlesim_msgs/msg/Pose": _TURTLE,
    "gazebo_msgs/msg/ModelStates": _GAZEBO,
    "gazebo_msgs/msg/LinkStates": _GAZEBO,
    _TRACKING: "string name; geometry_msgs/Pose pose",
    _TRACKING + "Array": "std_msgs/Header header; NamedPose[] poses",
    "mocap4r2_msgs/msg/Marker": "int8 id_type; int32 marker_index; string marker_name; "
    "geometry_msgs/Point translation",
    "mocap4r2_msgs/msg/RigidBody": "string rigid_body_name; Marker[] markers; "
    "geometry_msgs/Pose pose",
    "mocap4r2_msgs/msg/RigidBodies": "std_msgs/Header header; uint32 frame_number; "
    "RigidBody[] rigidbodies",
    "vicon_receiver/msg/Position": "float32 x_trans; float32 y_trans; float32 z_trans; "
    "float32 x_rot; float32 y_rot; float32 z_rot; float32 w; string segment_name; "
    "string subject_name; int32 frame_number; string translation_type",
}
"""Pose types outside the standard packages, for bags that carry no definitions."""


def type_of(topic: Topic) -> str:
    """Return the topic's type under its present name."""
    return _SAME_AS.get(topic.type, topic.type)


def definitions_for(topic: Topic) -> Iterator[Definitions]:
    """Yield what may define the topic's type: first the bag, as types change between releases."""
    carried = _parsed(topic.type, topic.definition)
    if topic.type in carried:
        yield carried
    releases = (Stores.ROS2_HUMBLE, Stores.ROS2_JAZZY)
    for release in (Stores.ROS1_NOETIC,) if topic.encoding == "ros1" else releases:
        if topic.type in (known := _completed(topic.type, topic.definition, release)):
            yield known


def decode(message: Message) -> Any:
    """Return a message of a type that its bag defines as an object; None if it cannot be read."""
    name, definition = message.topic.type, message.topic.definition
    try:
        return _store(name, definition).deserialize_cdr(message.data, name)
    except (*_UNDECODABLE, AssertionError):  # older releases of rosbags assert on bad data
        return None


@lru_cache(maxsize=64)
def _store(name: str, definition: str) -> Any:
    store = get_typestore(Stores.EMPTY)
    store.register(get_types_from_msg(definition, name) if definition else {})
    return store


@lru_cache(maxsize=256)
def _parsed(name: str, definition: str) -> Definitions:
    types: Definitions = dict(get_typestore(Stores.EMPTY).fielddefs)
    with suppress(*_UNDECODABLE, AssertionError):
        if "\nIDL: " in definition:
            for part in re.split(r"={80}\nIDL: .*\n", definition)[1:]:
                types |= get_types_from_idl(part)
        elif definition:
            types |= get_types_from_msg(definition, name)
    return types


@lru_cache
def _standard(release: Stores) -> Definitions:
    return dict(get_typestore(release).fielddefs)


@lru_cache(maxsize=256)
def _completed(name: str, definition: str, release: Stores) -> Definitions:
    """Return the bag's definitions, filled up from a release's and the sourced workspace's."""
    types, wanted = _standard(release) | _parsed(name, definition), [name]
    for each in wanted:  # which grows
        if each not in types:
            text = _installed(each) or _DRIVERS.get(_SAME_AS.get(each, each), "").replace(
                "; ", "\n"
            )
            types = _parsed(each, text) | types
        for _, (_, detail) in types.get(each, ((), ()))[1]:
            inner = detail if isinstance(detail, str) else detail[0][1]
            if isinstance(inner, str) and "/" in inner and inner not in wanted:
                wanted.append(inner)
    return types


def _installed(name: str) -> str:
    if not (parts := re.fullmatch(r"(\w+)/msg/(\w+)", name)):
        return ""
    for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        with suppress(OSError, UnicodeError):
            return Path(prefix, "share", parts[1], "msg", f"{parts[2]}.msg").read_text("utf-8")
    return ""
