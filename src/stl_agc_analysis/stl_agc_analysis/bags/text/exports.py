"""The headers of motion capture programs, which spread a column's name over several rows."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import accumulate, pairwise, zip_longest
from typing import NamedTuple

from stl_agc_analysis.bags.text.cells import tidy

_LONGEST = 12
"""Lines of such a header."""


class Export(NamedTuple):
    """What such a header says."""

    first: int
    """The index of the first line of data."""
    headings: list[str]
    frame_rate: float | None = None


def export_in(lines: Sequence[Sequence[str]]) -> Export | None:
    """Return the header that the lines begin with, if it is OptiTrack Motive's or Vicon's."""
    rows = [[*map(tidy, line)] for line in lines[:_LONGEST]]
    for at, row in enumerate(rows):
        if row[:2] == ["Frame", "Sub Frame"] and 2 <= at < len(rows) - 1:
            return _vicon(rows, at)
        if row[:1] == ["Frame"] and any(above[1:2] == ["Name"] for above in rows[:at]):
            return _motive(rows, at)
    return None


def _motive(rows: Sequence[list[str]], at: int) -> Export:
    """Name a rigid body's columns as `car.Position.X`, and a marker's as `car_Marker1.X`."""
    settings = dict(pairwise(cell for row in rows[:at] for cell in row))
    labelled = {row[1]: row for row in rows[:at] if len(row) > 1}
    units = {"Position": settings.get("Length Units", "")}
    units["Rotation"] = "" if "W" in rows[at] else "deg"
    parts = zip_longest(
        labelled.get("Type", []), labelled["Name"], rows[at - 1], rows[at], fillvalue=""
    )
    headings = [
        ".".join(filter(None, [name, "" if "Marker" in kind and axis else quantity, axis]))
        + f" [{units.get(quantity, '')}]"
        for kind, name, quantity, axis in parts
    ]
    return Export(at + 1, rows[at][:2] + headings[2:])


def _vicon(rows: Sequence[list[str]], at: int) -> Export | None:
    """Name the columns as `TX`, or of several objects as `car.TX`."""
    rate = "".join(rows[at - 2])
    if not re.fullmatch(r"[1-9]\d{0,5}(?:\.\d+)?", rate):
        return None
    objects = [cell.rpartition(":")[2] for cell in rows[at - 1]]
    objects += [""] * (len(rows[at]) - len(objects))
    several = len({*objects} - {""}) > 1
    owners: list[str] = [*accumulate(objects, _latest)]
    headings = [
        f"{owner}." * bool(several and owner) + f"{name} [{unit}]" if name else ""
        for owner, name, unit in zip_longest(owners, rows[at], rows[at + 1], fillvalue="")
    ]
    return Export(at + 2, headings, float(rate))


def _latest(before: str, name: str) -> str:
    return name or before
