"""What all the nodes of one process share, so that a busy topic is read only once."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

from rclpy.node import Node

_Shared = TypeVar("_Shared")
_BY_CONTEXT: dict[Any, dict[str, Any]] = {}


def shared_reader(node: Node, topic: str, make: Callable[[], _Shared]) -> _Shared:
    """Return the process's reader of a topic. The node that asks first must live the longest."""
    if node.context not in _BY_CONTEXT:
        for ended in [context for context in _BY_CONTEXT if not context.ok()]:
            del _BY_CONTEXT[ended]
    readers, name = _BY_CONTEXT.setdefault(node.context, {}), node.resolve_topic_name(topic)
    if name not in readers:
        readers[name] = make()
    reader: _Shared = readers[name]
    return reader
