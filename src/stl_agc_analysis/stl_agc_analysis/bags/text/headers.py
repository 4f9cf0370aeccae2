"""What a table's headings say: each column's name in formulas, its unit, and its part in a pose."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from stl_agc_analysis.bags.text.units import TIME_UNITS, in_si

TUM = ("timestamp [s]", "x", "y", "z", "qx", "qy", "qz", "qw")

_UNIT = re.compile(r"\s*(?:\(([^()]*)\)|\[([^\[\]]*[^\d\[\]][^\[\]]*|)\]| in (\w+)| / (\w+))$")
_CLOCKS = "elapsed|ros|unix|epoch|date|wall|real|sys|system|host|boot|gps|utc|log|run"
_TIMES = (
    r"header\.stamp(?:\.secs?)?",
    "t|time|timestamp|time_stamp|stamp|datetime",
    "sim(?:ulation|ulated)?_?(?:time|t|stamp|timestamp)",
    (
        rf"(?:{_CLOCKS})_?(?:time|t)(?:stamp)?|time_(?:{_CLOCKS}|since_\w+)|elapsed|unix|epoch|ros"
        "|date|ts|zeit|secs?|seconds|millis|micros"
    ),
    r".*[._](?:(?:time)?stamp(?:[._]secs?)?|ts)",
    rf".*[._](?:(?:{_CLOCKS}|sim)?time|t|elapsed|date|epoch|unix|zeit|secs?|seconds|millis|micros)",
)
"""Names of times, the likeliest first. The last may well be durations, as `solve_time` is."""
_JOINED_UNIT = re.compile(
    r"(.*(?:time|stamp|elapsed))([mun]s|[mun]?secs?|seconds|millis|micros|nanos)"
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
        """The name in small letters and the unit, which may end it: `time_ms`, `TimeUS`."""
        stem, _, end = (name := self.name.lower()).rpartition("_")
        if stem and not self.unit and (end in TIME_UNITS or (end != "in" and in_si(end))):
            return stem, end
        if not self.unit and (joined := _JOINED_UNIT.fullmatch(name)):
            return joined[1], joined[2]
        return name, self.unit


def column_of(index: int, heading: str) -> Column:
    """Return the column under a heading such as `Battery level (%)` or `/odom/pose/x`."""
    if re.fullmatch(r"%time|field\.(?:\S+\.)?header\.stamp", heading):  # from `rostopic echo -p`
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
    return time_rank(column_of(0, heading)) is not None


def is_unit(cell: str) -> bool:
    """Return whether the cell belongs in a row of units under the header."""
    bare = cell.strip("[]() ").lower()
    known = bare.partition("/")[0] in (*TIME_UNITS, "-", "%", "v", "a", "n", "°c")
    return known or bool(in_si(bare)) or cell[:1] in "[("


def time_rank(column: Column) -> int | None:
    """Return how unlikely its name makes it that the column holds the times, if it may at all."""
    if column.name == "T":  # a temperature too
        return len(_TIMES)
    stem = column.stem_and_unit[0]
    return next((rank for rank, form in enumerate(_TIMES) if re.fullmatch(form, stem)), None)


def entries_of(array: str, columns: Sequence[Column]) -> dict[int, Column]:
    """Return an array's columns by their indices: `a[0]`, or `a0` and `a_0` as exports have it."""
    form = re.compile(rf"{re.escape(array)}[\[_]?(\d+)\]?", re.IGNORECASE)
    return {int(found[1]): each for each in columns if (found := form.fullmatch(each.name))}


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
