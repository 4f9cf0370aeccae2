"""A table's rows as numbers, in the order of their times."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from stl_agc_analysis.bags.scan import RecordedFile
from stl_agc_analysis.bags.stamps import DISORDER, SECOND
from stl_agc_analysis.bags.streams import Samples
from stl_agc_analysis.bags.text import cells
from stl_agc_analysis.bags.text.headers import Column
from stl_agc_analysis.bags.text.sheet import Sheet
from stl_agc_analysis.bags.text.times import Clock

_DAY = 86_400 * SECOND

Table = tuple[Samples, NDArray[np.bool_]]
"""An agent's rows, and which of their cells are empty, as one that says `nan` is not."""


@dataclass
class _Growing:
    stamps: array[int] = field(default_factory=lambda: array("q"))
    values: array[float] = field(default_factory=lambda: array("d"))
    empty: array[int] = field(default_factory=lambda: array("q"))
    """Indices into `values`."""
    after_loss: list[int] = field(default_factory=list)


@dataclass
class RowReader:
    """Reads columns of one table."""

    file: RecordedFile
    sheet: Sheet
    clock: Clock
    agent: Column | None
    mark: str | None
    """Before decimals."""

    def read(self, columns: Sequence[Column]) -> dict[str, Table]:
        """Return each agent's rows."""
        tables: dict[str, _Growing] = {}
        width, indices = len(self.sheet.header), [column.index for column in columns]
        unread, pending = [], 0
        for line, row in self.sheet.rows():
            if len(row) > width and "".join(row[width:]).strip():
                cause = f"line {line} has {len(row)} cells, and the header {width}"
                raise self.file.error(cause, "Write decimals with a point, and name every column.")
            row.extend([""] * (width - len(row)))
            if (stamp := self._stamp(line, row)) is None:
                if [*map(cells.tidy, row)] != self.sheet.header:
                    unread.append(line)
                    pending += any(cells.is_value(row[index]) for index in indices)
                if pending and not tables:
                    cause = f"line {line} has the first sample, and so time zero, but no time"
                    raise self.file.error(cause, "Give it its time, or remove it.")
                continue
            body = cells.tidy(row[self.agent.index]) if self.agent else ""
            table = tables.get(body) or tables.setdefault(body, _Growing())
            if pending and table.stamps:
                table.after_loss.append(len(table.stamps))
            pending = 0
            table.stamps.append(stamp)
            try:
                if self.mark == ",":
                    raise ValueError("a point may stand between thousands")
                table.values.extend([float(row[index]) for index in indices])
            except ValueError:
                for column in columns:
                    if empty := not cells.tidy(row[column.index]):
                        table.empty.append(len(table.values))
                    table.values.append(math.nan if empty else self._number(line, column, row))
        if not tables:
            raise self.file.error(
                "no row has a time that can be read", "Write the times as numbers."
            )
        if unread:
            self.file.remark(
                self.file.path.name,
                f"{len(unread)} row(s) have no time and were left out, first line {unread[0]}",
            )
        return {body: self._finished(table, len(columns)) for body, table in tables.items()}

    def _stamp(self, line: int, row: Sequence[str]) -> int | None:
        try:
            stamp = self.clock.read(row)
        except cells.AmbiguityError as error:
            cell = row[self.clock.columns[0].index]
            raise self.file.error(f"line {line} has the time {cell!r}", str(error)) from None
        except ValueError:
            return None
        return stamp if abs(stamp) < 2**62 else None

    def _number(self, line: int, column: Column, row: Sequence[str]) -> float:
        try:
            return float(cells.plain_number(row[column.index], self.mark))
        except ValueError as error:
            plain = "That is no number. Write a bare one, or leave the cell empty."
            raise self.file.error(
                f"line {line} has {row[column.index][:40]!r} under `{column.name}`",
                str(error) if isinstance(error, cells.AmbiguityError) else plain,
            ) from None

    def _finished(self, table: _Growing, width: int) -> Table:
        stamps = np.array(table.stamps, np.int64)
        values = np.array(table.values).reshape(len(stamps), width)
        empty, after_loss = np.zeros(values.shape, bool), np.zeros(len(stamps), bool)
        empty.flat[np.array(table.empty, np.int64)], after_loss[table.after_loss] = True, True
        if self.clock.daily:
            stamps = self._over_midnight(stamps)
        if (np.diff(stamps) <= 0).all():  # the newest row is first
            stamps, values, empty = stamps[::-1], values[::-1], empty[::-1]
            after_loss = np.roll(after_loss, -1)[::-1]
        return Samples(stamps, _received(stamps), values, after_loss), empty

    def _over_midnight(self, stamps: NDArray[np.int64]) -> NDArray[np.int64]:
        """Return times of day, with a day more from wherever they fall by over half of one."""
        steps = np.diff(stamps, prepend=stamps[0])
        way = -1 if np.median(np.sign(steps[np.abs(steps) < _DAY // 2])) < 0 else 1
        days = way * np.cumsum(way * steps < -_DAY // 2)
        if days.any():
            self.file.remark(self.file.path.name, "its times were taken to pass midnight")
        return np.asarray(stamps + days * _DAY)


def _received(stamps: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return the stamps, but the last where it would be had the clock never been set back.

    The rows after such a jump are not judged, but the recording lasts as long as they do.
    """
    steps, received = np.diff(stamps), stamps.copy()
    if (back := steps < -DISORDER).any():
        usual = int(np.median(steps[steps > 0]))
        received[-1] = min(int(stamps[-1]) + sum((usual - steps[back]).tolist()), 2**62)
    return received
