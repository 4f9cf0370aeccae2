"""What a table's headings say: each column's name in formulas, its unit, and its part in a pose."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

TUM = ("timestamp [s]", "x", "y", "z", "qx", "qy", "qz", "qw")

TIME_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 10**9),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 10**6),
    **dict.fromkeys(("us", "μs", "usec", "micros", "microseconds"), 10**3),
    **dict.fromkeys(("ns", "nsec", "nsecs", "nanos", "nanosec", "nanoseconds"), 1),
    **dict.fromkeys(("min", "minutes"), 60 * 10**9),
    **dict.fromkeys(("h", "hours"), 3600 * 10**9),
}
"""In nanoseconds."""
POSE_UNITS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "rad": 1.0}
POSE_UNITS |= dict.fromkeys(("deg", "degrees", "°"), math.pi / 180)

_UNIT = re.compile(r"\s*(?:\(([^()]*)\)|\[([^\[\]]*[^\d\[\]][^\[\]]*|)\]| in (\w+)| / (\w+))$")
_TIME = re.compile(
    r"(?:.*[._])?(?:(?:elapsed|sim|ros|unix|epoch|date)?(?:time)?(?:stamp)?|t|ts|elapsed|zeit|secs?|seconds|millis|micros)"
)
_POSITIONS = (
    "{}",
    "t{}",
    "p{}",
    "pos_?{}",
    "{}_?pos",
    "p_rs_r_{}",
    r"(?:.*[._])?(?:position|translation|pose|point)[._]{}",
)
_TURNS = ("q_?{}", "q_rs_{}", r"(?:.*[._])?(?:orientation|rotation|quat|quaternion)[._]{}")
_HEADINGS = ("theta", "θ", "yaw", "heading", r".*pose[._](?:theta|yaw)")


class Column(NamedTuple):
    """One column of a table."""

    index: int  # type: ignore[assignment]
    name: str
    """As a formula writes it."""
    unit: str = ""

    @property
    def stem_and_unit(self) -> tuple[str, str]:
        """The name in small letters and the unit, which may be its end, as in `time_ms`."""
        stem, _, end = (name := self.name.lower()).rpartition("_")
        if stem and not self.unit and (end in TIME_UNITS or end in POSE_UNITS):
            return stem, end
        return name, self.unit


def column_of(index: int, heading: str) -> Column:
    """Return the column under a heading such as `Battery level (%)` or `/odom/pose/x`."""
    if heading in ("%time", "field.header.stamp"):  # from `rostopic echo -p`
        return Column(index, heading.lstrip("%").removeprefix("field."), "ns")
    unit = _UNIT.search(heading)
    name = (heading[: unit.start()] if unit else heading).removeprefix("field.").strip("/ ")
    name = re.sub(
        r"[^\w.\[\]]+", "_", re.sub(r"[/.](\d+)\b", r"[\1]", name).replace("/", ".")
    ).strip("_.")
    return Column(
        index,
        "_" * name[:1].isdigit() + name,
        "".join(unit.groups("")).strip().lower() if unit else "",
    )


def is_time(heading: str) -> bool:
    """Return whether the heading may be that of a table's times."""
    return bool(time_columns([column_of(0, heading)]))


def is_unit(cell: str) -> bool:
    """Return whether the cell belongs in a row of units under the header."""
    bare = cell.strip("[]() ").lower()
    return (
        bare.partition("/")[0] in (*TIME_UNITS, *POSE_UNITS, "-", "%", "v", "a", "n", "°c")
        or cell[:1] in "[("
    )


def time_columns(columns: Sequence[Column]) -> list[Column]:
    """Return the columns that may hold the times, the likeliest first."""

    def rank(column: Column) -> tuple[bool, bool, bool]:
        stem = column.stem_and_unit[0]
        plain = stem in ("t", "time", "timestamp", "stamp", "datetime")
        return column.name == "T", "header.stamp" not in stem, not plain  # T is a temperature too

    named = (each for each in columns if each.name and _TIME.fullmatch(each.stem_and_unit[0]))
    return sorted(named, key=rank)


def pose_columns(columns: Sequence[Column]) -> dict[str, Column]:
    """Return the columns that are x, y, z, theta and qx to qw: none, unless x and y are there."""
    patterns = {axis: [form.format(axis) for form in _POSITIONS] for axis in "xyz"}
    patterns |= {f"q{axis}": [form.format(axis) for form in _TURNS] for axis in "xyzw"}
    found: dict[str, Column] = {}
    for part, forms in (patterns | {"theta": list(_HEADINGS)}).items():
        for form in forms:
            fitting = [each for each in columns if re.fullmatch(form, each.stem_and_unit[0])]
            if fitting := [each for each in fitting if each.name == part] or fitting:
                if len(fitting) == 1:  # of several robots' columns, none is plain `x`
                    found[part] = fitting[0]
                break
    return found if {"x", "y"} <= found.keys() else {}
