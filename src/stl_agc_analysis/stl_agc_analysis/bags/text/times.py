"""A table's times, as nanoseconds."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from decimal import Decimal
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from stl_agc_analysis.bags.text import cells
from stl_agc_analysis.bags.text.headers import Column
from stl_agc_analysis.bags.text.units import TIME_UNITS
from stl_agc_core.errors import BagError

Rows = Sequence[Sequence[str]]

_DATES = {
    "seconds": (1e8, 1e10),
    "milliseconds": (9e11, 4e12),
    "microseconds": (9e14, 4e15),
    "nanoseconds": (1e17, 9e18),
}
"""What dates come to, in each unit. Early ones are more likely a finer unit's time since boot."""
_LONG_STEP = 5
"""Times with no unit that are this far apart are more likely milliseconds than seconds."""
_NO_DATES = 1000
"""Seconds between rows from which they more likely count a finer unit than dates."""
_LATEST = 2**62 / 10**9
"""Seconds that a stamp can hold."""


class Clock(NamedTuple):
    """One way to tell the time of a row."""

    columns: list[Column]
    read: Callable[[Sequence[str]], int]
    unit: str
    """In words."""
    sure: bool = True
    """Whether the unit is known."""
    doubt: str = ""
    daily: bool = False
    """Whether it tells the time of day, and no date."""

    @property
    def name(self) -> str:
        """Its columns, as a note names them."""
        return " and ".join(f"`{column.name}`" for column in self.columns)


def clock_in(column: Column, columns: Sequence[Column], sample: Rows, mark: str | None) -> Clock:
    """Return the column as a clock. The `BagError` for an unknown unit has no place."""
    seen = cells_of(column, sample)
    if fraction := _fraction_of(column, columns):
        whole, part = column.index, fraction.index
        return Clock(
            [column, fraction],
            lambda row: int(
                cells.exact_number(row[whole], mark) * 10**9 + cells.exact_number(row[part], mark)
            ),
            "seconds and nanoseconds",
        )
    if any(map(cells.is_moment, seen)):
        dates = [each for each in columns if each.name.lower() == "date" and each != column]
        return _of_moments([*dates[:1], column], sample)
    if column.name == "timestamp" and any(each.name == "timestamp_sample" for each in columns):
        return _of_numbers(column._replace(unit=column.unit or "us"), seen, mark)  # as PX4 logs
    return _of_numbers(column, seen, mark)


def clock_of_frames(columns: Sequence[Column], sample: Rows, rate: float) -> Clock:
    """Return the clock of rows that begin with the numbers of a frame and of its part."""
    parts = 1 + max((int(row[1]) for row in sample if row[1].isdecimal()), default=0)
    return Clock(
        list(columns[:2]),
        lambda row: round((int(row[0]) * parts + int(row[1])) * 10**9 / rate),
        f"frames at {rate:g} Hz",
    )


def cells_of(column: Column, rows: Rows) -> list[str]:
    """Return what the rows have under a column."""
    return [cells.tidy(row[column.index]) for row in rows if column.index < len(row)]


def _of_moments(columns: list[Column], sample: Rows) -> Clock:
    indices = [column.index for column in columns]

    def text(row: Sequence[str]) -> str:
        return " ".join(cells.tidy(row[index]) for index in indices)

    texts = [text(row) for row in sample if len(row) > max(indices)]
    dates = [re.match(r"(\d\d?)([-/.])(\d\d?)\D", each) for each in texts]
    orders = {
        int(d[1]) > 12 or d[2] == "."
        for d in dates
        if d and (d[2] == "." or max(int(d[1]), int(d[3])) > 12)
    }
    only = next((date[0] for date in dates if date and not orders), None)

    def read(row: Sequence[str]) -> int:
        seconds = cells.moment(written := text(row), day_first=True in orders)
        if only and not written.startswith(only):  # within one day the order does not matter
            raise cells.AmbiguityError("Its day or its month may be first: write 2024-02-01.")
        return int(seconds * 10**9)

    if any(re.match(r"\d+:\d+:", each) for each in texts):
        return Clock(columns, read, "hours, minutes and seconds", daily=True)
    brief = any(re.match(r"\d+:", each) for each in texts)
    return Clock(columns, read, "minutes and seconds" if brief else "dates and times")


def _of_numbers(column: Column, seen: Sequence[str], mark: str | None) -> Clock:
    numbers = []
    for cell in filter(cells.is_value, seen):
        with suppress(ValueError):
            numbers.append(float(cells.exact_number(cell, mark)))
    size = median(map(abs, numbers or [0.0]))
    step = median([abs(b - a) for a, b in pairwise(numbers) if a != b] or [0])
    unit, sure, doubt = _unit_of(column, size, step)
    index, scale = column.index, Decimal(TIME_UNITS[unit])
    # A date in seconds has been through a float, whose digits below a microsecond are noise.
    digits = -3 if scale == 10**9 and size >= _DATES["seconds"][0] else 0
    return Clock(
        [column],
        lambda row: round(round(cells.exact_number(row[index], mark) * scale), digits),
        max((word for word in TIME_UNITS if TIME_UNITS[word] == scale), key=len),
        sure,
        doubt,
    )


def _unit_of(column: Column, size: float, step: float) -> tuple[str, bool, str]:
    """Return the unit of times of this usual size and step, whether it is sure, and any doubt."""
    name, (stem, unit) = column.name, column.stem_and_unit
    unit = unit or (stem if stem in TIME_UNITS else "")
    if unit and unit not in TIME_UNITS and unit not in ("utc", "unix", "epoch"):
        raise BagError(f"`{unit}` is no unit of time", "Write s, ms, us, ns, min or h.")
    if unit in TIME_UNITS and (TIME_UNITS[unit] != 10**9 or size < _LATEST):
        return unit, True, ""
    dated = next((each for each, (low, high) in _DATES.items() if low <= size < high), None)
    if dated == "seconds" and step < _NO_DATES:
        return dated, True, ""
    if dated and (dated == "nanoseconds" or step * TIME_UNITS[dated] < _NO_DATES * 10**9):
        return dated, True, f"`{name}` is too large for seconds, and was read as {dated} since 1970"
    mend = f"Give the unit in its heading, as in `{name} [ms]`: s, ms, us or ns"
    guess = f"`{name}` advances by {step:g} a row and was read as {{}}, which it may not be. {mend}"
    if dated in (None, "seconds") and step >= _LONG_STEP * 10**6:
        return "ns", False, guess.format("nanoseconds")
    if size >= _LATEST:
        raise BagError(f"`{name}` is too large for seconds, and its unit is not clear", f"{mend}.")
    return "s", False, guess.format("seconds") if step >= _LONG_STEP else ""


def _fraction_of(column: Column, columns: Sequence[Column]) -> Column | None:
    """Return the column of nanoseconds that goes with one of whole seconds."""
    if not (whole := re.fullmatch(r"(|.*[._])(?:secs?|seconds)", column.name.lower())):
        return None
    names = [whole[1] + end for end in ("nsec", "nsecs", "nanosec", "nanoseconds")]
    return next((each for each in columns if each.name.lower() in names), None)
