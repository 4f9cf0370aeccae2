"""The messages of an MCAP file, whole, cut off or damaged."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from stl_agc_analysis.bags.scan import Findings, Message, Topic, Wanted, inflate

MAGIC = b"\x89MCAP0\r\n"

_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = 0x02, 0x03, 0x04, 0x05, 0x06
_CHUNK_INDEX, _METADATA, _DATA_END = 0x08, 0x0C, 0x0F
_RECORD = struct.Struct("<BQ")
_MESSAGE_HEAD = struct.Struct("<H4xQ8x")
_CHUNK_HEAD = struct.Struct("<16xQI")
_TAIL = struct.Struct("<BQQ12x8s")
_LANGUAGES = ("ros2msg", "ros2idl", "ros1msg")
_MALFORMED = (struct.error, ValueError)


def read_mcap(path: Path, wanted: Wanted, findings: Findings) -> Iterator[Message]:
    """Yield the wanted messages in the order of writing."""
    with path.open("rb") as file:
        yield from _Reader(file, path, wanted, findings).messages()


class _Reader:
    def __init__(self, file: BinaryIO, path: Path, wanted: Wanted, findings: Findings) -> None:
        self._file, self._name, self._size = file, path.name, path.stat().st_size
        self._wanted, self._findings = wanted, findings
        self._schemas: dict[int, tuple[str, str]] = {}
        self._channels: dict[int, Topic | None] = {}
        self._chunks: dict[int, set[int]] = {}
        """From the index, if there is one: each chunk's offset, and the channels in it."""

    def messages(self) -> Iterator[Message]:
        end = self._read_summary()
        position = len(MAGIC)
        while position + _RECORD.size <= end:
            self._file.seek(position)
            kind, length = _RECORD.unpack(self._file.read(_RECORD.size))
            if kind == _DATA_END and length == 4:
                return
            following = position + _RECORD.size + length
            try:
                if not (0 < kind < _DATA_END or kind >= 0x80) or following > end < self._size:
                    raise ValueError("not a record")
                if kind != _CHUNK and position in self._chunks:
                    raise ValueError("not the chunk that the index names")
                yield from self._record(kind, position, min(following, end) - self._file.tell())
            except _MALFORMED:
                if following > end == self._size and kind in (_MESSAGE, _CHUNK):
                    break
                self._findings.lost(f"{self._name} is damaged at byte {position}: part is lost.")
                if kind != _CHUNK or self._chunks:
                    following = min((at for at in self._chunks if at > position), default=end)
            position = following
        if end == self._size:
            self._findings.lost(
                f"{self._name} is cut off, as by a crash or a full disk. It was read up to the cut."
            )

    def _read_summary(self) -> int:
        """Learn what the index tells, and return the offset where the data end."""
        self._file.seek(max(self._size - _TAIL.size, 0))
        with suppress(*_MALFORMED):
            kind, _, start, magic = _TAIL.unpack(self._file.read())
            if kind == _FOOTER and magic == MAGIC and 0 < start < self._size:
                self._file.seek(start)
                with suppress(*_MALFORMED):
                    for _ in self._contents(self._file.read(self._size - start - _TAIL.size)):
                        pass
                return int(start)
        return self._size

    def _record(self, kind: int, position: int, length: int) -> Iterator[Message]:
        if kind == _CHUNK:
            inside = self._chunks.get(position)
            if not inside or any(self._channels.get(channel, True) for channel in inside):
                yield from self._chunk(self._file.read(length))
        elif kind in (_SCHEMA, _CHANNEL, _MESSAGE, _METADATA):
            self._file.seek(position)
            yield from self._contents(self._file.read(_RECORD.size + length))

    def _chunk(self, record: bytes) -> Iterator[Message]:
        size, checksum = _CHUNK_HEAD.unpack_from(record)
        method, at = _text(record, _CHUNK_HEAD.size)
        (stored,) = struct.unpack_from("<Q", record, at)
        cut_off = at + 8 + stored > len(record) and self._file.tell() == self._size
        if method or at + 8 + stored != len(record):
            record, at = inflate(record[at + 8 : at + 8 + stored], method, size), 0
        else:  # read in place: a copy would cost as much as the reading did
            at += 8
        damaged = len(record) - at != size or (
            checksum and checksum != zlib.crc32(memoryview(record)[at:])
        )
        if damaged and not cut_off:
            raise ValueError("the chunk's content is not what was written")
        return self._contents(record, at)

    def _contents(self, records: bytes, end: int = 0) -> Iterator[Message]:
        size = len(records)
        while end < size:
            kind, length = _RECORD.unpack_from(records, end)
            start, end = end + _RECORD.size, end + _RECORD.size + length
            if end > size or not kind:
                raise ValueError("not a whole record")
            if kind != _MESSAGE:
                self._learn(kind, records[start:end])
                continue
            channel, received = _MESSAGE_HEAD.unpack_from(records, start)
            if topic := self._channels.get(channel):
                yield Message(topic, received, records[start + _MESSAGE_HEAD.size : end])
            elif channel not in self._channels:
                self._findings.lost(f"{self._name} holds messages whose topic cannot be read.")

    def _learn(self, kind: int, record: bytes) -> None:
        if kind == _SCHEMA:
            name, at = _text(record, 2)
            language, at = _text(record, at)
            definition = _text(record, at)[0] if language in _LANGUAGES else ""
            self._schemas[int.from_bytes(record[:2], "little")] = (name, definition)
        elif kind == _CHANNEL:
            channel, schema = struct.unpack_from("<HH", record)
            name, at = _text(record, 4)
            type_name, definition = self._schemas.get(schema, ("", ""))
            if "/msg/" not in type_name:  # converted from ROS 1
                type_name = type_name.replace("/", "/msg/")
            topic = Topic(name, type_name, _text(record, at)[0], definition)
            self._findings.topics[name] = topic
            self._channels[channel] = topic if self._wanted(topic) else None
        elif kind == _CHUNK_INDEX:
            first, last, offset, length = struct.unpack_from("<QQQ8xI", record)
            if last:  # a chunk without messages has no times
                self._findings.covers(first, last)
            entries = struct.iter_unpack("<H8x", record[36 : 36 + length])
            self._chunks[offset] = {channel for (channel,) in entries}
        elif kind == _METADATA:
            name, at = _text(record, 0)
            entries_by_key = self._findings.metadata.setdefault(name, {})
            at += 4
            while at < len(record):
                key, at = _text(record, at)
                entries_by_key[key], at = _text(record, at)


def _text(record: bytes, at: int) -> tuple[str, int]:
    """Return the string that begins at an offset, and the offset after it."""
    end = at + 4 + struct.unpack_from("<I", record, at)[0]
    if end > len(record):
        raise ValueError("a string runs past its record")
    return record[at + 4 : end].decode(errors="replace"), end
