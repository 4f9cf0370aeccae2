"""The messages of a ROS 1 bag, indexed or not, whole, cut off or damaged."""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterator
from contextlib import suppress
from io import BytesIO
from operator import itemgetter
from pathlib import Path
from typing import BinaryIO, NamedTuple

from stl_agc_analysis.bags.scan import Findings, Message, Topic, Wanted, inflate

MAGIC = b"#ROSBAG V2.0\n"

_MESSAGE, _CHUNK, _CHUNK_INFO, _CONNECTION = b"\x02", b"\x05", b"\x06", b"\x07"
_LONGEST_HEADER = 2**20
_HEAD = 46
"""Bytes of a message record before its data."""
_HEAD_FIELDS = {b"op": ("8s", "8x"), b"conn": ("9s4x", "9x4s"), b"time": ("9s8x", "9xII")}
"""For each of its fields, the form of what is always the same, and of what differs."""
_MALFORMED = (struct.error, ValueError, KeyError)


class _Record(NamedTuple):
    fields: dict[bytes, bytes]
    data: bytes
    whole: bool


class _MessageHead(NamedTuple):
    marks_of: Callable[[bytes, int], tuple[bytes, ...]]
    marks: tuple[bytes, ...]
    read: Callable[[bytes, int], tuple[bytes, int, int, int]]
    """Gives the connection, the time's two parts and the data's length."""


def read_ros1(path: Path, wanted: Wanted, findings: Findings) -> Iterator[Message]:
    """Yield the wanted messages in the order of writing."""
    with path.open("rb") as file:
        yield from _Reader(file, path, wanted, findings).messages()


class _Reader:
    def __init__(self, file: BinaryIO, path: Path, wanted: Wanted, findings: Findings) -> None:
        self._file, self._name, self._size = file, path.name, path.stat().st_size
        self._wanted, self._findings = wanted, findings
        self._connections: dict[bytes, Topic | None] = {}
        self._chunks: dict[int, set[bytes]] = {}
        """From the index, if there is one: each chunk's offset, and the connections in it."""

    def messages(self) -> Iterator[Message]:
        end = self._read_index()
        position, offsets = len(MAGIC), sorted(self._chunks)
        following = dict(zip(offsets, [*offsets[1:], end or self._size], strict=False))
        while position < (end or self._size):
            inside = self._chunks.get(position)
            if inside and not any(self._connections.get(each, True) for each in inside):
                position = following[position]
                continue
            self._file.seek(position)
            try:
                yield from self._messages_in(_next_record(self._file, self._size))
                position = self._file.tell()
            except _MALFORMED:
                if end or self._file.tell() < self._size:
                    self._findings.lost(
                        f"{self._name} is damaged at byte {position}: part is lost."
                    )
                position = min((at for at in self._chunks if at > position), default=self._size)
        if not end:
            self._findings.lost(
                f"{self._name} is cut off, as by a crash or a full disk. It was read up to the cut."
            )

    def _read_index(self) -> int | None:
        """Learn what the index tells, and return its offset if there is one."""
        self._file.seek(len(MAGIC))
        try:
            start = int.from_bytes(
                _next_record(self._file, self._size).fields[b"index_pos"], "little"
            )
        except _MALFORMED:
            return None
        if not 0 < start <= self._size:
            return None
        self._file.seek(start)
        with suppress(*_MALFORMED):
            while self._file.tell() < self._size:
                list(self._messages_in(_next_record(self._file, self._size)))
        return start

    def _messages_in(self, record: _Record) -> Iterator[Message]:
        fields, kind = record.fields, record.fields[b"op"]
        if kind == _CHUNK:
            yield from self._chunk(record)
        elif not record.whole:
            raise ValueError("not a whole record")
        elif kind == _MESSAGE:
            if topic := self._connections.get(fields[b"conn"]):
                yield Message(topic, _nanoseconds(fields[b"time"]), record.data)
            elif fields[b"conn"] not in self._connections:
                self._findings.lost(f"{self._name} holds messages whose topic cannot be read.")
        elif kind == _CONNECTION:
            name = "/" + fields[b"topic"].decode().lstrip("/")
            about = _fields(record.data)
            definition = about.get(b"message_definition", b"").decode(errors="replace")
            topic = Topic(name, about[b"type"].decode().replace("/", "/msg/"), "ros1", definition)
            self._findings.topics[name] = topic
            self._connections[fields[b"conn"]] = topic if self._wanted(topic) else None
        elif kind == _CHUNK_INFO:
            inside = {connection for (connection,) in struct.iter_unpack("<4s4x", record.data)}
            self._chunks[int.from_bytes(fields[b"chunk_pos"], "little")] = inside
            self._findings.covers(
                *(_nanoseconds(fields[at]) for at in (b"start_time", b"end_time"))
            )
        elif b"time" in fields:
            raise ValueError("a message that is not marked as one")

    def _chunk(self, record: _Record) -> Iterator[Message]:
        # The chunk that was open at a crash claims no data: its records follow as if outside it.
        size = int.from_bytes(record.fields[b"size"], "little")
        content = inflate(record.data, record.fields[b"compression"].decode(), size)
        if record.whole and len(content) != size:
            raise ValueError("the chunk's content is not what was written")
        stream, at, size = BytesIO(content), 0, len(content)
        head: _MessageHead | None = None
        while at < size:
            if head and at + _HEAD <= size and head.marks_of(content, at) == head.marks:
                connection, seconds, nanoseconds, length = head.read(content, at)
                if connection in self._connections and at + _HEAD + length <= size:
                    start, at = at + _HEAD, at + _HEAD + length
                    if topic := self._connections[connection]:
                        yield Message(topic, seconds * 10**9 + nanoseconds, content[start:at])
                    continue
            stream.seek(at)
            inner = _next_record(stream, size)
            yield from self._messages_in(inner)
            head = head or _head_like(inner, content, at)
            at = stream.tell()


def _head_like(record: _Record, content: bytes, at: int) -> _MessageHead | None:
    """Return a quick way to read message records whose fields are in this one's order."""
    if record.fields[b"op"] != _MESSAGE or {*record.fields} != {*_HEAD_FIELDS}:
        return None
    marks, values = zip(*(_HEAD_FIELDS[name] for name in record.fields), strict=True)
    marks_of = struct.Struct("<4s" + "".join(marks)).unpack_from
    unpack = struct.Struct("<4x" + "".join(values) + "I").unpack_from
    order = [name for name in record.fields if name != b"op"]
    pick = itemgetter(*((0, 1, 2, 3) if order[0] == b"conn" else (2, 0, 1, 3)))
    return _MessageHead(marks_of, marks_of(content, at), lambda data, at: pick(unpack(data, at)))


def _next_record(stream: BinaryIO, size: int) -> _Record:
    (length,) = struct.unpack("<I", stream.read(4))
    if length > _LONGEST_HEADER:
        raise ValueError("not a record")
    fields = _fields(stream.read(length))
    (length,) = struct.unpack("<I", stream.read(4))
    data = stream.read(min(length, size - stream.tell()))
    return _Record(fields, data, len(data) == length)


def _nanoseconds(time: bytes) -> int:
    seconds, nanoseconds = struct.unpack("<II", time)
    return int(seconds * 10**9 + nanoseconds)


def _fields(header: bytes) -> dict[bytes, bytes]:
    fields, end = {}, 0
    while end < len(header):
        start, end = end + 4, end + 4 + struct.unpack_from("<I", header, end)[0]
        name, value = header[start:end].split(b"=", 1)
        fields[name] = value
    return fields
