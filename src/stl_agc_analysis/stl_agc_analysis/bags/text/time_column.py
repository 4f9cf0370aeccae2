"""Which of a table's columns holds its times."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

from stl_agc_analysis.bags.scan import RecordedFile
from stl_agc_analysis.bags.text import cells
from stl_agc_analysis.bags.text.headers import Column, time_rank
from stl_agc_analysis.bags.text.sheet import Sheet
from stl_agc_analysis.bags.text.times import Clock, Rows, cells_of, clock_in, clock_of_frames
from stl_agc_core.errors import BagError

_PLAIN = 1
"""The last rank of names that mean nothing but a clock."""
_MOST = 0.8
"""The share of rows in which a clock has a time, and of steps that go its way."""
_AGREEING = 0.02
"""By how much of their length two clocks may differ without a note."""


class _Candidate(NamedTuple):
    clock: Clock | BagError
    rank: float
    stamps: list[int]
    """Of the first rows."""

    @property
    def steady(self) -> bool:
        """Whether it runs one way, as a column of durations does not."""
        rises = [after > before for before, after in pairwise(self.stamps) if after != before]
        return max(sum(rises), len(rises) - sum(rises)) >= _MOST * len(rises)

    @property
    def span(self) -> int:
        return max(self.stamps, default=0) - min(self.stamps, default=0)


def clock_of(
    file: RecordedFile, sheet: Sheet, columns: Sequence[Column], mark: str | None
) -> Clock:
    """Return the table's clock, and note what may be wrong with it."""
    if sheet.frame_rate:
        clock, rivals = clock_of_frames(columns, sheet.sample, sheet.frame_rate), list[Clock]()
    else:
        clock, rivals = _chosen(file, columns, sheet.sample, mark)
    if clock.doubt:
        file.remark(file.path.name, clock.doubt)
    if rivals:
        file.remark(
            file.path.name,
            f"the times are {clock.name}, but {rivals[0].name} is a clock too, and runs at "
            f"another rate. To judge by that, remove {clock.name}",
        )
    return clock


def _chosen(
    file: RecordedFile, columns: Sequence[Column], sample: Rows, mark: str | None
) -> tuple[Clock, list[Clock]]:
    """Return the likeliest clock, and the sound ones that disagree with it."""
    found = [each for column in columns if (each := _candidate(column, columns, sample, mark))]
    found = [each for each in found if each.steady or each.rank <= _PLAIN]
    fractions = {c for e in found if isinstance(e.clock, Clock) for c in e.clock.columns[1:]}
    found = [
        e for e in found if isinstance(e.clock, BagError) or e.clock.columns[0] not in fractions
    ]
    if not found:
        raise file.error(
            f"no column holds times; they are {', '.join(each.name for each in columns[:24])}",
            "Call that column `time`, with its unit unless that is seconds: `time [ms]`.",
        )
    fullest = max(len(each.stamps) for each in found)

    def faults(each: _Candidate) -> tuple[bool, bool, bool]:
        unset = not each.rank and each.stamps.count(0) > 1  # as ROS leaves a header's stamp
        return not each.span, len(each.stamps) < _MOST * fullest, unset

    best = min(found, key=lambda each: (faults(each), each.rank))
    if isinstance(best.clock, BagError):
        raise file.error(best.clock.cause, best.clock.remedy)
    return best.clock, [
        each.clock
        for each in found
        if isinstance(each.clock, Clock)
        and not any(faults(each))
        and not math.isclose(each.span, best.span, rel_tol=_AGREEING)
    ]


def _candidate(
    column: Column, columns: Sequence[Column], sample: Rows, mark: str | None
) -> _Candidate | None:
    rank, seen = time_rank(column), cells_of(column, sample)
    if not any(map(cells.is_moment if rank is None else cells.is_value, seen)):
        return None
    order, stamps = math.inf if rank is None else rank, []
    try:
        clock = clock_in(column, columns, sample, mark)
    except BagError as error:  # it is taken to tick, so that no worse column is used unnoticed
        return _Candidate(error, order, list(range(sum(map(bool, seen)))))
    for row in sample:
        with suppress(ValueError, IndexError):
            stamps.append(clock.read(row))
    return _Candidate(clock, order, stamps)
