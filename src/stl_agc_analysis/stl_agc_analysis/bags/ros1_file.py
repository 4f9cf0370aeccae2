"""The messages of a ROS 1 bag, indexed or not, whole, cut off or damaged."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import BinaryIO, NamedTuple

from stl_agc_analysis.bags.scan import Findings, Message, Topic, Wanted, inflate

MAGIC = b"#ROSBAG V2.0\n"

_MESSAGE, _CHUNK, _CHUNK_INFO, _CONNECTION = b"\x02", b"\x05", b"\x06", b"\x07"
_LONGEST_HEADER = 2**20
_MALFORMED = (struct.error, ValueError, KeyError)


class _Record(NamedTuple):
    fields: dict[bytes, bytes]
    data: bytes
    whole: bool


def read_ros1(path: Path, wanted: Wanted, findings: Findings) -> Iterator[Message]:
    """Yield the wanted messages in the order of writing."""
    with path.open("rb") as file:
        yield from _Reader(file, path, wanted, findings).messages()


class _Reader:
    def __init__(self, file: BinaryIO, path: Path, wanted: Wanted, findings: Findings) -> None:
        self._file, self._name, self._size = file, path.name, path.stat().st_size
        self._wanted, self._findings = wanted, findings
        self._connections: dict[bytes, Topic | None] = {}
        self._chunks: list[int] = []

    def messages(self) -> Iterator[Message]:
        end = self._read_index()
        position = len(MAGIC)
        while position < (end or self._size):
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
            topic = Topic(
                name, _fields(record.data)[b"type"].decode().replace("/", "/msg/"), "ros1"
            )
            self._findings.topics[name] = topic
            self._connections[fields[b"conn"]] = topic if self._wanted(topic) else None
        elif kind == _CHUNK_INFO:
            self._chunks.append(int.from_bytes(fields[b"chunk_pos"], "little"))
            self._findings.covers(_nanoseconds(fields[b"start_time"]))
        elif b"time" in fields:
            raise ValueError("a message that is not marked as one")

    def _chunk(self, record: _Record) -> Iterator[Message]:
        # The chunk that was open at a crash claims no data: its records follow as if outside it.
        size = int.from_bytes(record.fields[b"size"], "little")
        content = inflate(record.data, record.fields[b"compression"].decode(), size)
        if record.whole and len(content) != size:
            raise ValueError("the chunk's content is not what was written")
        stream = BytesIO(content)
        while stream.tell() < len(content):
            yield from self._messages_in(_next_record(stream, len(content)))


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
