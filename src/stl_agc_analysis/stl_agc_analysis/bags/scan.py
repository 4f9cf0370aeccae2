"""What the readers of the three file formats have in common.

They read front to back and need no index, because the libraries' readers refuse a file that a
crash has cut off.
"""

from __future__ import annotations

import bz2
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from io import BytesIO
from pathlib import Path
from typing import IO, Any, NamedTuple

import lz4.frame  # type: ignore[import-untyped]
import zstandard

from stl_agc_core.errors import BagError
from stl_agc_core.geometry.messages import Arrangement, Form
from stl_agc_core.geometry.transforms import LONGEST_HOLD
from stl_agc_core.scenario.topics import agent_topic

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
LARGEST_CHUNK = 2**31
"""Bytes. A record that claims more is taken to be damaged."""


class Topic(NamedTuple):
    """A topic, and how to decode its messages."""

    name: str
    type: str
    """As in ROS 2: `package/msg/Name`."""
    encoding: str
    definition: str = ""


class Message(NamedTuple):
    """One serialized message."""

    topic: Topic
    received: int
    """Nanoseconds on the recorder's clock."""
    data: bytes


@dataclass
class Content:
    """What a topic's messages were found to hold."""

    columns: tuple[str, ...] = ()
    """The fields that its streams have a column for, after their states."""
    found: set[str] = field(default_factory=set)
    """Those of them that some message had."""
    fields: tuple[str, ...] = ()
    """All its numbers, for a user to choose from."""
    arrangement: Arrangement = "single"
    form: Form | None = None
    """None unless poses were asked for, and it has some."""
    held: Form | None = None
    """The form of its poses, asked for or not."""
    stamped: bool = True
    tracked: bool = True
    """Whether its poses are a driver's messages, and not a table's columns."""
    longest_hold: float = LONGEST_HOLD
    """Seconds for which a slow signal's sample may hold, where no `max_gap` is given."""
    type: str = ""
    namesakes: tuple[str, ...] = ()
    """Columns that are named like a part of its pose, such as `z`, and are another number."""


@dataclass
class Findings:
    """What reading a bag has brought to light so far, besides messages."""

    topics: dict[str, Topic] = field(default_factory=dict)
    contents: dict[str, Content] = field(default_factory=dict)
    metadata: dict[str, dict[str, str]] = field(default_factory=dict)
    notes: dict[str, None] = field(default_factory=dict)
    losses: int = 0
    """Grows wherever messages may be missing between the one last given and the next."""
    began: int | None = None
    """When the recording began, on the recorder's clock, if its metadata or its index tell."""
    ended: int | None = None
    lost_from: dict[str, int | None] = field(default_factory=dict)
    """For topics with undecodable messages: from when on they may lack some, on the same clock."""

    def covers(self, first: int, last: int) -> None:
        """Learn of a span of the recording. After a loss, it says nothing of the beginning."""
        if not self.losses:
            self.began = first if self.began is None else min(self.began, first)
        self.ended = last if self.ended is None else max(self.ended, last)

    def lost(self, note: str) -> None:
        """Report something that cannot be read."""
        self.losses += 1
        self.notes[note] = None


class RecordedFile:
    """A bag or a table, with what reading it has brought to light."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.findings = Findings()

    def topic_of(self, agent: str, topic: str) -> str:
        """Return the name here of a topic that a scenario gives an agent."""
        return agent_topic(agent, topic)

    def error(self, cause: str, remedy: str = "") -> BagError:
        """Return an error about this file, with any damage that may lie behind it."""
        return BagError(cause, " ".join([*self.findings.notes, remedy]).strip(), str(self.path))

    def remark(self, subject: str, text: str) -> None:
        """Add a note on data quality."""
        self.findings.notes[f"{subject}: {text}."] = None


Wanted = Callable[[Topic], bool]


def inflated(source: IO[bytes], method: str) -> Iterator[bytes]:
    """Yield decompressed pieces, up to the end or to the first thing that is wrong."""
    openers: dict[str, Callable[[IO[bytes]], Any]] = {
        "zstd": lambda raw: zstandard.ZstdDecompressor().stream_reader(
            raw, read_across_frames=True
        ),
        "lz4": lz4.frame.open,
        "bz2": bz2.open,
    }
    try:
        stream = openers[method](source)
        while piece := stream.read1(2**17):
            yield piece
    except (KeyError, OSError, EOFError, RuntimeError, zstandard.ZstdError):
        return


def inflate(data: bytes, method: str, size: int = LARGEST_CHUNK) -> bytes:
    """Return as much of a chunk that should hold `size` bytes as can be decompressed."""
    if method in ("", "none"):
        return data
    whole = BytesIO()
    for piece in inflated(BytesIO(data), method):
        whole.write(piece)
        if whole.tell() > min(size, LARGEST_CHUNK):
            return b""
    return whole.getvalue()
