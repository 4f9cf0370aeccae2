"""The pose streams that a bag holds."""

from __future__ import annotations

from dataclasses import dataclass

from stl_agc_analysis.bags.bag import Bag
from stl_agc_analysis.bags.decoding import decode
from stl_agc_analysis.bags.streams import POSE_KINDS, Key, kind_of, parts_of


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


def pose_streams(bag: Bag) -> list[PoseStream]:
    """Return each pose stream, and each topic that could hold one but is empty."""
    found: dict[Key, PoseStream] = {}
    began: dict[Key, int] = {}
    for message in bag.messages(lambda topic: kind_of(topic) in POSE_KINDS):
        content = decode(message)
        for key, _, _ in parts_of(content, message.topic) if content else ():
            if key not in found:
                found[key] = PoseStream(
                    key.topic, kind_of(message.topic) or "", key.frame, key.child
                )
                began[key] = message.received
            found[key].messages += 1
            found[key].seconds = (message.received - began[key]) / 1e9
    filled = {key.topic for key in found}
    for name, topic in bag.findings.topics.items():
        if (kind := kind_of(topic)) in POSE_KINDS and name not in filled:
            found[Key(name)] = PoseStream(name, kind or "")
    return [found[key] for key in sorted(found)]
