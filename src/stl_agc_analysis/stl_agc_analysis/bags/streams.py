"""The numbers in a bag's messages, gathered in one pass into one table per stream."""

from __future__ import annotations

import math
from array import array
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_agc_analysis.bags.bag import Bag
from stl_agc_analysis.bags.decoding import TRANSFORMS, decode, type_of
from stl_agc_analysis.bags.scan import Topic
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.scenario.topics import MESSAGE_TYPES

Nanoseconds = NDArray[np.int64]


class Key(NamedTuple):
    """One stream: a topic may carry several frames' poses."""

    topic: str
    frame: str = ""
    child: str = ""


class Samples(NamedTuple):
    """A stream in the order of recording. A pose's row is x, y, z and the quaternion's x to w."""

    stamps: Nanoseconds
    received: Nanoseconds
    values: Array
    after_loss: NDArray[np.bool_]
    """Whether messages before this one may have been lost to damage."""

    def only(self, rows: Any) -> Samples:
        """Return the rows that an index array, a mask or a slice picks."""
        return Samples(*(column[rows] for column in self))


@dataclass
class _Table:
    width: int
    losses: int
    times: array[int] = field(default_factory=lambda: array("q"))
    values: array[float] = field(default_factory=lambda: array("d"))
    after_loss: array[int] = field(default_factory=lambda: array("b"))

    def samples(self) -> Samples:
        stamps, received = np.frombuffer(self.times, np.int64).reshape(-1, 2).T
        values = np.frombuffer(self.values).reshape(len(stamps), self.width)
        return Samples(stamps, received, values, np.frombuffer(self.after_loss, bool))


def _pose(position: Any, rotation: Any) -> Sequence[float]:
    return (position.x, position.y, position.z, rotation.x, rotation.y, rotation.z, rotation.w)


def _twist(twist: Any) -> Sequence[float]:
    return (twist.linear.x, twist.linear.y, twist.angular.z)


_NUMBERS: dict[str, Callable[[Any], Sequence[float]]] = {
    "Odometry": lambda m: _pose(m.pose.pose.position, m.pose.pose.orientation),
    "PoseStamped": lambda m: _pose(m.pose.position, m.pose.orientation),
    "PoseWithCovarianceStamped": lambda m: _pose(m.pose.pose.position, m.pose.pose.orientation),
    "State": lambda m: m.values,
    "TwistStamped": lambda m: _twist(m.twist),
    "Twist": _twist,
    "WheelSpeeds": lambda m: m.data,
    "Input": lambda m: m.values,
}
_KINDS = {type_name: kind for kind, type_name in MESSAGE_TYPES.items()} | {TRANSFORMS: "TFMessage"}
POSE_KINDS = ("Odometry", "PoseStamped", "PoseWithCovarianceStamped", "TFMessage")


def kind_of(topic: Topic | None) -> str | None:
    """Return a scenario's name for the topic's type, if its numbers can be read."""
    return topic and _KINDS.get(type_of(topic))


def nanoseconds(stamp: Any) -> int:
    """Return a `builtin_interfaces/Time` as one number."""
    return int(stamp.sec * 10**9 + stamp.nanosec)


def parts_of(content: Any, topic: Topic) -> Iterator[tuple[Key, int, Sequence[float]]]:
    """Yield the stream, the stamp (0 if there is none) and the numbers of each part."""
    kind = kind_of(topic) or ""
    for part in content.transforms if kind == "TFMessage" else (content,):
        if kind == "TFMessage":
            numbers = _pose(part.transform.translation, part.transform.rotation)
        else:
            numbers = _NUMBERS[kind](part)
        header = getattr(part, "header", None)
        frame = header.frame_id.lstrip("/") if header and kind in POSE_KINDS else ""
        key = Key(topic.name, frame, getattr(part, "child_frame_id", "").lstrip("/"))
        yield key, nanoseconds(header.stamp) if header else 0, numbers


def read_streams(bag: Bag, names: Collection[str]) -> dict[Key, Samples]:
    """Return the streams on these topics."""
    tables: dict[Key, _Table] = {}
    garbled: Counter[str] = Counter()
    findings, intact = bag.findings, bag.findings.losses
    for message in bag.messages(lambda topic: topic.name in names and bool(kind_of(topic))):
        name = message.topic.name
        if (content := decode(message)) is None or not 0 <= message.received < 2**63:
            garbled[name] += 1
            since = message.received if findings.losses == intact else findings.began
            findings.lost_from.setdefault(name, since)
            continue
        losses = findings.losses + garbled.get(name, 0)
        for key, stamp, numbers in parts_of(content, message.topic):
            table = tables.get(key) or tables.setdefault(key, _Table(len(numbers), intact))
            table.times.extend((stamp, message.received))
            table.values.extend(
                numbers if len(numbers) == table.width else [math.nan] * table.width
            )
            table.after_loss.append(losses != table.losses)
            table.losses = losses
    for name, count in garbled.items():
        bag.remark(name, f"{count} message(s) cannot be decoded, and are unknown")
    return {key: table.samples() for key, table in tables.items()}


def merged(parts: Sequence[Samples]) -> Samples:
    """Return streams of equal width as one, in the order of receipt."""
    if len(parts) == 1:
        return parts[0]
    whole = Samples(*map(np.concatenate, zip(*parts, strict=True)))
    return whole.only(np.argsort(whole.received, kind="stable"))
