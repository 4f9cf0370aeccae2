"""The column that says whose each row is, in a table of several agents."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

from stl_agc_analysis.bags.scan import RecordedFile
from stl_agc_analysis.bags.text.cells import tidy
from stl_agc_analysis.bags.text.headers import Column
from stl_agc_analysis.bags.text.sheet import Sheet
from stl_agc_analysis.bags.text.times import Clock

_NAMES = re.compile(
    r"(?:agent|(?:ro)?bot|vehicle|drone|uav|ugv|(?:rigid_?)?body)_?(?:id|name|n[or]|num|number|index)?"
    r"|(?:veh|car|obj|object|model|entity|actor|track|marker|tag|ped|person|device|sys)_?(?:id|name)"
    r"|id|name|namespace|(?:.*\.)?child_frame_id"
)


def agent_column(
    file: RecordedFile, sheet: Sheet, columns: Sequence[Column], clock: Clock
) -> Column | None:
    """Return the column `agent`, or one such as `id` whose values have rows over the same time."""
    if named := next((each for each in columns if each.name.lower() == "agent"), None):
        return named
    for column in columns:
        if _NAMES.fullmatch(column.name.lower()) and _overlap(sheet, column, clock):
            note = f"each `{column.name}` was taken for an agent; if it is none, rename the column"
            file.remark(file.path.name, note)
            return column
    return None


def _overlap(sheet: Sheet, column: Column, clock: Clock) -> bool:
    """Tell agents from a count of rows, or of waypoints, whose values follow one another."""
    spans: dict[str, tuple[int, int]] = {}
    for _, row in sheet.rows():
        with suppress(ValueError, IndexError):
            if name := tidy(row[column.index]):
                stamp = clock.read(row)
                first, last = spans.get(name, (stamp, stamp))
                spans[name] = min(first, stamp), max(last, stamp)
    return any(later[0] < earlier[1] for earlier, later in pairwise(sorted(spans.values())))
