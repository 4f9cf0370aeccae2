"""The rows that survive in a broken SQLite file.

SQLite reaches a row through interior pages, which can lie beyond a cut although the row lies
before it. This reads the leaf pages directly, following the published file format.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

_TABLE_LEAF = 0x0D
_INTEGER_SIZES = (0, 1, 2, 3, 4, 6, 8, 8, 0, 0)
_MALFORMED = (struct.error, IndexError, ValueError)

Row = tuple[int, list[Any]]


def surviving_rows(path: Path) -> Iterator[Row]:
    """Yield the id and the columns of the rows of all tables, page by page in the order of ids."""
    with path.open("rb") as file:
        pages = _Pages(file, path.stat().st_size)
        firsts = ((next(pages.rows(number), None), number) for number in range(2, pages.count + 1))
        for _, number in sorted((row[0], number) for row, number in firsts if row):
            yield from pages.rows(number)


class _Pages:
    def __init__(self, file: BinaryIO, size: int) -> None:
        header = file.read(21).ljust(21, b"\0")
        coded = int.from_bytes(header[16:18], "big")
        self._file, self._size = file, 65536 if coded == 1 else max(coded, 512)
        self._usable = self._size - header[20]
        self.count = size // self._size

    def rows(self, number: int) -> Iterator[Row]:
        page = self._page(number)
        if page[0] != _TABLE_LEAF:
            return
        for index in range(min(int.from_bytes(page[3:5], "big"), self._size // 6)):
            with suppress(*_MALFORMED):
                length, at = _varint(page, struct.unpack_from(">H", page, 8 + 2 * index)[0])
                identifier, at = _varint(page, at)
                yield identifier, _columns(self._payload(page, at, length))

    def _page(self, number: int) -> bytes:
        if not 0 < number <= self.count:
            raise ValueError("the page lies beyond the cut")
        self._file.seek((number - 1) * self._size)
        return self._file.read(self._usable)

    def _payload(self, page: bytes, at: int, length: int) -> bytes:
        most, least = self._usable - 35, (self._usable - 12) * 32 // 255 - 23
        if length <= most:
            return page[at : at + length]
        if length > self.count * self._size:
            raise ValueError("the row is longer than the file")
        local = least + (length - least) % (self._usable - 4)
        local = local if local <= most else least
        payload, link = bytearray(page[at : at + local]), page[at + local : at + local + 4]
        while len(payload) < length:
            overflow = self._page(int.from_bytes(link, "big"))
            payload += overflow[4:]
            link = overflow[:4]
        return bytes(payload[:length])


def _columns(payload: bytes) -> list[Any]:
    start, at = _varint(payload, 0)
    end = start
    columns: list[Any] = []
    while at < start:
        code, at = _varint(payload, at)
        size = (code - 12) // 2 if code >= 12 else _INTEGER_SIZES[code]
        value, end = payload[end : end + size], end + size
        if code >= 12:
            columns.append(value.decode() if code % 2 else value)
        else:
            columns.append(
                int.from_bytes(value, "big", signed=True) + (code == 9) if code else None
            )
    if end != len(payload):
        raise ValueError("the columns do not fill the row")
    return columns


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for offset in range(at, at + 8):
        value = value << 7 | data[offset] & 0x7F
        if data[offset] < 0x80:
            return value, offset + 1
    return value << 8 | data[at + 8], at + 9
