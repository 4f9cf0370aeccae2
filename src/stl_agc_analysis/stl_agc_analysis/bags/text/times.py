"""A table's times, as nanoseconds."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import pairwise
from statistics import median

from stl_agc_analysis.bags.scan import RecordedFile
from stl_agc_analysis.bags.text import cells
from stl_agc_analysis.bags.text.headers import TIME_UNITS, Column, time_columns

_DATES = {
    "seconds": (1e8, 1e10),
    "milliseconds": (1e11, 1e13),
    "microseconds": (1e14, 1e16),
    "nanoseconds": (1e17, 9e18),
}
"""What the dates from 1973 on come to, in each unit."""
_LONG_STEP = 5
"""Times with no unit that are this far apart are more likely milliseconds than seconds."""


class Clock:
    """Reads the time of a row, from `columns`. `sure` says whether their unit is known."""

    def __init__(
        self,
        file: RecordedFile,
        columns: Sequence[Column],
        sample: Sequence[Sequence[str]],
        mark: str | None,
    ) -> None:
        self._file, self._mark, self.sure = file, mark, True

        def seen(column: Column) -> list[str]:
            return [cells.tidy(row[column.index]) for row in sample if column.index < len(row)]

        timed = [each for each in time_columns(columns) if any(map(cells.is_value, seen(each)))]
        timed += [each for each in columns if any(map(cells.is_moment, seen(each)))]
        if not timed:
            raise file.error(
                f"no column holds times; they are {', '.join(each.name for each in columns[:24])}",
                "Call that column `time`, with its unit unless that is seconds: `time [ms]`.",
            )
        ticking = (each for each in timed if len({*seen(each)}) > 1 or _fraction_of(each, columns))
        column = next(ticking, timed[0])
        self.columns = [column]
        self.read: Callable[[Sequence[str]], int]
        if fraction := _fraction_of(column, columns):
            self.columns.append(fraction)
            whole, part = column.index, fraction.index
            self.read = lambda row: int(
                cells.exact_number(row[whole], mark) * 10**9 + cells.exact_number(row[part], mark)
            )
        elif any(map(cells.is_moment, seen(column))):
            self.columns[:0] = [
                each for each in columns if each.name.lower() == "date" and each != column
            ][:1]
            self.read = self._of_moments(sample)
        else:
            self.read = self._of_numbers(column, seen(column))

    def _of_moments(self, sample: Sequence[Sequence[str]]) -> Callable[[Sequence[str]], int]:
        indices = [column.index for column in self.columns]

        def text(row: Sequence[str]) -> str:
            return " ".join(cells.tidy(row[index]) for index in indices)

        dates = [
            re.match(r"(\d\d?)([-/.])(\d\d?)\D", text(row))
            for row in sample
            if len(row) > max(indices)
        ]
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

        return read

    def _of_numbers(self, column: Column, seen: Sequence[str]) -> Callable[[Sequence[str]], int]:
        index, mark, name = column.index, self._mark, self._file.path.name
        numbers = []
        for cell in filter(cells.is_value, seen):
            try:
                numbers.append(float(cells.exact_number(cell, mark)))
            except ValueError:
                continue
        size = median(map(abs, numbers or [0.0]))
        steps = [abs(b - a) for a, b in pairwise(numbers) if a != b]
        stem, unit = column.stem_and_unit
        unit = unit or (stem if stem in TIME_UNITS else "")
        dated = next((each for each, (low, high) in _DATES.items() if low <= size < high), None)
        if dated == "seconds" and median(steps or [0]) >= 1000:  # a computer's time since it booted
            dated = None
        if unit and unit not in TIME_UNITS and unit not in ("utc", "unix", "epoch"):
            raise self._file.error(f"`{unit}` is no unit of time", "Write s, ms, us, ns, min or h.")
        if dated and dated != "seconds" and TIME_UNITS.get(unit, 10**9) == 10**9:
            self._file.remark(
                name,
                f"`{column.name}` is too large for seconds, and was read as {dated} since 1970",
            )
            unit = dated
        elif unit not in TIME_UNITS and not dated:
            self.sure = False
            if (step := median(steps or [0])) >= _LONG_STEP:
                self._file.remark(
                    name,
                    f"`{column.name}` advances by {step:g} a row and was read as seconds, which it "
                    f"may not be. Give the unit in its heading: `{column.name} [ms]` or `[s]`",
                )
        scale = Decimal(TIME_UNITS.get(unit, 10**9))
        # A date in seconds has been through a float, whose digits below a microsecond are noise.
        digits = -3 if dated == "seconds" else 0
        return lambda row: round(round(cells.exact_number(row[index], mark) * scale), digits)


def _fraction_of(column: Column, columns: Sequence[Column]) -> Column | None:
    """Return the column of nanoseconds that goes with one of whole seconds."""
    if not (whole := re.fullmatch(r"(|.*[._])(?:secs?|seconds)", column.name.lower())):
        return None
    names = [whole[1] + end for end in ("nsec", "nsecs", "nanosec", "nanoseconds")]
    return next((each for each in columns if each.name.lower() in names), None)
