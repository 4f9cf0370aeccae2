"""Serialized messages to objects, with no ROS installed."""

from __future__ import annotations

import struct
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

from rosbags.serde import SerdeError
from rosbags.typesys import Stores, TypesysError, get_types_from_msg, get_typestore

from stl_agc_analysis.bags.scan import Message, Topic

TRANSFORMS = "tf2_msgs/msg/TFMessage"
_SAME_AS = {"tf/msg/tfMessage": TRANSFORMS}
_UNDECODABLE = (SerdeError, TypesysError, KeyError, IndexError, ValueError, struct.error)


def type_of(topic: Topic) -> str:
    """Return the topic's type under its present name."""
    return _SAME_AS.get(topic.type, topic.type)


def decode(message: Message) -> Any:
    """Return the message's fields as an object, or None if they cannot be read."""
    try:
        return _decoder(message.topic)(message.data)
    except (*_UNDECODABLE, AssertionError):  # older releases of rosbags assert on bad data
        return None


@lru_cache(maxsize=4096)
def _decoder(topic: Topic) -> Callable[[bytes], Any]:
    name = type_of(topic)
    if topic.encoding == "ros1":
        return partial(_standard_types(Stores.ROS1_NOETIC).deserialize_ros1, typename=name)
    store = _standard_types(Stores.ROS2_HUMBLE)
    if name not in store.types:
        store = _defined_types(name, topic.definition)
    return partial(store.deserialize_cdr, typename=name)


@lru_cache
def _standard_types(release: Stores) -> Any:
    store = get_typestore(release)
    if TRANSFORMS not in store.types:
        store.register(
            get_types_from_msg("geometry_msgs/TransformStamped[] transforms", TRANSFORMS)
        )
    return store


@lru_cache(maxsize=64)
def _defined_types(name: str, definition: str) -> Any:
    """Return types as the bag defines them, so that it stays readable when they gain fields."""
    store = get_typestore(Stores.EMPTY)
    if definition:
        store.register(get_types_from_msg(definition, name))
    return store
