"""The topics that a recording holds, their fields, and the pose streams among them."""

from __future__ import annotations

from dataclasses import dataclass, field

from stl_agc_analysis.bags.bag import Bag
from stl_agc_analysis.bags.decoding import definitions_for
from stl_agc_analysis.bags.layout import fields_in, layout_of
from stl_agc_analysis.bags.scan import RecordedFile
from stl_agc_analysis.bags.stamps import SECOND
from stl_agc_analysis.bags.streams import Key, Request, Samples, kind_of, read_streams
from stl_agc_core.geometry.messages import bodies_in

_POSE_KINDS = ("Odometry", "PoseStamped", "PoseWithCovarianceStamped", "TFMessage")
_TRIED = 20
"""Messages of a topic that are looked into, for one whose lists are not empty."""


@dataclass
class PoseStream:
    """The poses of `child` in `frame` on one topic. Either name may be empty."""

    topic: str
    type: str
    frame: str = ""
    child: str = ""
    messages: int = 0
    seconds: float = 0.0
    """From the first message to the last, on the recorder's clock."""


@dataclass
class TopicFields:
    """One topic, and the paths of the numbers in its messages."""

    topic: str
    type: str
    messages: int = 0
    seconds: float = 0.0
    fields: tuple[str, ...] | None = ()
    """None if the type is not defined."""


@dataclass
class Listing:
    """What can be judged in a recording."""

    streams: list[PoseStream] = field(default_factory=list)
    topics: list[TopicFields] = field(default_factory=list)
    notes: tuple[str, ...] = ()


def listing_of(bag: Bag) -> Listing:
    """Return every topic, and each pose stream or topic that could hold one but is empty."""
    found: dict[str, TopicFields] = {}
    began: dict[str, int] = {}
    posed: dict[str, Request] = {}
    for message in bag.messages(lambda _: True):
        name = message.topic.name
        entry = found.get(name) or found.setdefault(name, TopicFields(name, message.topic.type))
        entry.messages += 1
        entry.seconds = (message.received - began.setdefault(name, message.received)) / SECOND
        sampled = entry.messages <= _TRIED or not entry.messages & (entry.messages - 1)
        if sampled and name not in posed and (layout := layout_of(message)):
            entry.fields = max(entry.fields or (), tuple(fields_in(layout.tree)), key=len)
            if bodies_in(layout.tree)[1]:
                posed[name] = Request()
    streams = pose_streams(bag, read_streams(bag, posed))
    for name, topic in bag.findings.topics.items():
        entry = found.setdefault(name, TopicFields(name, topic.type))
        if not entry.fields and not any(definitions_for(topic)):
            entry.fields = None
        if name not in posed and (kind := kind_of(topic)) in _POSE_KINDS:
            streams.append(PoseStream(name, kind or ""))
    streams.sort(key=lambda stream: (stream.topic, stream.frame, stream.child))
    return Listing(streams, [found[name] for name in sorted(found)], tuple(bag.findings.notes))


def pose_streams(file: RecordedFile, streams: dict[Key, Samples]) -> list[PoseStream]:
    """Return a line for each stream."""
    lines = []
    for key, samples in streams.items():
        topic = file.findings.topics[key.topic]
        kind = kind_of(topic) or topic.type.rpartition("/")[2]
        seconds = int(samples.received[-1] - samples.received[0]) / SECOND
        lines.append(
            PoseStream(key.topic, kind, key.frame, key.child, len(samples.stamps), seconds)
        )
    return lines
