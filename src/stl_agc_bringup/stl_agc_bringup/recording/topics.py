"""The topics that the recorder listens to, and what a bag must know about each."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from ament_index_python import get_package_share_directory
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from stl_agc_analysis.bags.scan import Topic
from stl_agc_analysis.bags.writer import BagWriter, offered_quality
from stl_agc_core.errors import RunError
from stl_agc_core.scenario import topics
from stl_agc_core.scenario.spec import Agent
from stl_agc_ros import qos
from stl_agc_ros.messages import class_of, published_type

EVERYTHING = QoSProfile(depth=4000)
"""For a simulation, which waits for the recorder long before this queue is full."""
UNOBTRUSIVE = QoSProfile(depth=4000, reliability=ReliabilityPolicy.BEST_EFFORT)
"""For hardware: it matches any publisher, and can never hold one up."""


class RecordedTopic:
    """A subscription that is emptied now and then, which costs far less than a callback each time.

    Its node must not be spun.
    """

    def __init__(
        self, node: Node, name: str, type_name: str, quality: QoSProfile, ticking: bool = False
    ) -> None:
        self.name, self.kind = name, class_of(type_name)
        self.ticking = ticking
        """Whether it has a message, beginning with its stamp, for each tick of a simulation."""
        self.latched = quality.durability == DurabilityPolicy.TRANSIENT_LOCAL
        self.newest: int | None = None
        """The time of the newest message taken, in nanoseconds."""
        self._node, self._type_name, self._quality = node, type_name, quality
        self._subscription = node.create_subscription(
            self.kind, name, lambda _: None, quality, raw=True
        )
        self._channel: int | None = None

    @property
    def offered(self) -> bool:
        """Whether anyone publishes the topic."""
        return bool(self._node.count_publishers(self.name))

    def take(self) -> Iterator[tuple[bytes, dict[str, Any]]]:
        """Yield each waiting message, serialized, with the middleware's information about it."""
        handle = self._subscription.handle
        with handle:
            while taken := handle.take_message(self.kind, True):
                yield taken

    def channel(self, bag: BagWriter) -> int:
        """Return the topic's channel. The first call notes what its publishers offer just then."""
        if self._channel is None:
            publishers = self._node.get_publishers_info_by_topic(self.name)
            offers = [
                offered_quality(
                    quality.reliability == ReliabilityPolicy.RELIABLE,
                    quality.durability == DurabilityPolicy.TRANSIENT_LOCAL,
                    quality.depth,
                )
                for quality in [each.qos_profile for each in publishers] or [self._quality]
            ]
            topic = Topic(self.name, self._type_name, "cdr", _definition(self._type_name))
            self._channel = bag.add_topic(topic, _type_hash(self._type_name), offers)
        return self._channel


def agent_topics(node: Node, agents: Iterable[Agent], simulated: bool) -> list[RecordedTopic]:
    """Return these agents' recorded topics, each once, but for lists of bodies."""
    stream = EVERYTHING if simulated else UNOBTRUSIVE
    wanted: dict[str, tuple[str, QoSProfile, bool]] = {}
    for agent in agents:
        pose = (topics.MESSAGE_TYPES.get(agent.pose.type, ""), stream, simulated)
        own = {
            **_transforms(agent),
            agent.pose.topic: pose,
            agent.command.topic: (topics.MESSAGE_TYPES[agent.command.type], stream, simulated),
            topics.CONTRACT: ("stl_agc_msgs/msg/Contract", qos.HISTORY, False),
            topics.EVENTS: ("stl_agc_msgs/msg/Event", qos.HISTORY, False),
            topics.STATUS: ("stl_agc_msgs/msg/Status", stream, False),
        }
        if simulated:
            own[topics.GROUND_TRUTH] = pose
        elif agent.coupling and agent.neighbors:
            own[topics.LOCAL_INPUT] = (topics.MESSAGE_TYPES["Input"], stream, False)
        if agent.pose.anchor:
            own[topics.ANCHOR] = ("stl_agc_msgs/msg/Anchor", qos.HISTORY, False)
        wanted |= {topics.agent_topic(agent.name, name): how for name, how in own.items()}
    return [RecordedTopic(node, name, *how) for name, how in wanted.items() if how[0]]


def lists_found(node: Node, awaited: set[str]) -> Iterator[RecordedTopic]:
    """Yield those of the awaited topics whose type is known by now, and strike them off."""
    for name in sorted(awaited):
        if type_name := published_type(node, name):
            awaited.remove(name)
            with suppress(RunError):  # a type that is not installed, as its controller says
                yield RecordedTopic(node, name, type_name, UNOBTRUSIVE)


def _transforms(agent: Agent) -> dict[str, tuple[str, QoSProfile, bool]]:
    """Return the other topics that an agent's chain of frames may need."""
    kind, pose = topics.MESSAGE_TYPES["TFMessage"], agent.pose
    if not pose.through_tf:
        return {}
    names = topics.transform_topics(topics.agent_topic(agent.name, pose.topic), pose)
    return {n: (kind, qos.HISTORY if topics.is_static(n) else UNOBTRUSIVE, False) for n in names}


def _source(type_name: str, ending: str) -> Path:
    package, folder, name = type_name.split("/")
    return Path(get_package_share_directory(package), folder, name + ending)


@lru_cache
def _definition(type_name: str) -> str:
    """Return the .msg text of a type and of all that it uses, joined as rosbag2 joins them."""
    names = [type_name]
    parts: list[str] = []
    for name in names:  # grows while it is walked
        heading = f"{'=' * 80}\nMSG: {name.replace('/msg/', '/')}\n" if parts else ""
        parts.append(heading + _source(name, ".msg").read_text(encoding="utf-8"))
        fields = " ".join(class_of(name).get_fields_and_field_types().values())
        used = dict.fromkeys(map("/msg/".join, re.findall(r"(\w+)/(\w+)", fields)))
        names += [other for other in used if other not in names]
    return "\n".join(parts)


@lru_cache
def _type_hash(type_name: str) -> str:
    description = _source(type_name, ".json")
    if not description.is_file():  # Humble has no type hashes
        return ""
    hashes = json.loads(description.read_bytes())["type_hashes"]
    return str(next(entry["hash_string"] for entry in hashes if entry["type_name"] == type_name))
