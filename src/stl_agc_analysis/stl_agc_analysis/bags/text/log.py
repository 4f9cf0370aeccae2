"""A table in text as streams: its columns are the signals, and some of them may be a pose."""

from __future__ import annotations

import math
from array import array
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from stl_agc_analysis.bags.listing import Listing, TopicFields, pose_streams
from stl_agc_analysis.bags.scan import ZSTD_MAGIC, Content, RecordedFile, Topic
from stl_agc_analysis.bags.stamps import SECOND
from stl_agc_analysis.bags.streams import Key, Request, Samples
from stl_agc_analysis.bags.text import cells
from stl_agc_analysis.bags.text.headers import POSE_UNITS, Column, column_of, pose_columns
from stl_agc_analysis.bags.text.merged import unmerged
from stl_agc_analysis.bags.text.sheet import Sheet
from stl_agc_analysis.bags.text.times import Clock
from stl_agc_core.errors import BagError
from stl_agc_core.geometry.messages import Form, spatial_poses
from stl_agc_core.scenario.spec import PoseInput, Scenario

_NOT_TEXT = (b"\x89MCAP", b"SQLite format 3", b"#ROSBAG", ZSTD_MAGIC)
_BAG_NAMES = (".mcap", ".db3", ".bag", ".zstd", ".active", ".yaml")
_PACKED = (b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")
_QUATERNION = ("qx", "qy", "qz", "qw")


def is_text(path: Path) -> bool:
    """Return whether the path is a file that is to be read as a table."""
    try:
        if not path.is_file() or path.suffix in _BAG_NAMES:
            return False
        with path.open("rb") as file:
            head = file.read(16)
    except OSError:
        return False
    if head.startswith(_PACKED):
        raise BagError(
            "this is a workbook or an archive", "Unpack it, or save it as CSV.", str(path)
        )
    return bool(head) and not head.startswith(_NOT_TEXT)


class TextLog(RecordedFile):
    """One table. With a column `agent` it has a stream for each of them."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._sheet = sheet = Sheet(self)
        columns = [column_of(*each) for each in enumerate(sheet.header)]
        self._mark = cells.decimal_mark((c for row in sheet.sample for c in row), sheet.delimiter)
        self._clock = Clock(self, columns, sheet.sample, self._mark)
        self._agent = next((each for each in columns if each.name.lower() == "agent"), None)
        self._columns = [
            c for c in columns if c.name and c not in (*self._clock.columns, self._agent)
        ]
        self._pose = pose_columns(self._columns)
        self.is_ours = [each.name for each in columns[:2]] == ["t", "agent"]
        """Whether it is a `trajectory.csv`, whose times count from a mission's start."""
        self.findings.topics[path.name] = Topic(path.name, "table", "text")

    def topic_of(self, agent: str, topic: str) -> str:
        """Return the table's name: it has no topics."""
        return self.path.name

    def bodies(self) -> list[str]:
        """Return the agents that it has rows for."""
        return [key.child for key in self.streams({self.path.name: Request(False)}) if key.child]

    def as_judged(self, scenario: Scenario) -> Scenario:
        """Return the scenario with each agent on its own rows. Ours are in the world frame."""
        agents = dict(scenario.agents)
        for name, agent in agents.items() if self._agent and scenario.agents else ():
            lone = agent.task.place == "--task"
            pose = agent.pose if lone or not self.is_ours else PoseInput()
            agents[name] = replace(
                agent, pose=pose if lone else replace(pose, body=pose.body or name)
            )
        return replace(scenario, agents=agents)

    def listing(self) -> Listing:
        """Return the columns, and the streams of poses."""
        name = self.path.name
        streams = self.streams({name: Request(False)})
        stamps = np.concatenate([each.stamps for each in streams.values()])
        fields = self.findings.contents[name].fields
        table = TopicFields(name, "table", len(stamps), int(np.ptp(stamps)) / SECOND, fields)
        posed = pose_streams(self, streams) if self._pose or self._agent else []
        return Listing(posed, [table], tuple(self.findings.notes))

    def streams(self, requests: Mapping[str, Request]) -> dict[Key, Samples]:
        """Return the rows, in the order of writing."""
        name = self.path.name
        request = requests[name]
        fields = {each: column for each in request.fields if (column := self._named(each))}
        pose = self._pose if request.states else {}
        form: Form = "quaternion" if "z" in self._pose else "planar"
        self.findings.contents[name] = Content(
            columns=tuple(fields),
            found=set(fields),
            fields=tuple(column.name for column in self._columns),
            arrangement="list" if self._agent else "single",
            form=form if pose else None,
            held=form if self._pose else None,
            tracked=False,
            longest_hold=math.inf if self._clock.sure or self.is_ours else 2.5,
        )
        read = list(dict.fromkeys([*pose.values(), *fields.values()]))
        streams = {}
        for body, whole in self._read(read).items():
            samples = whole if self.is_ours else unmerged(whole, partial(self.remark, name))
            values = dict(zip(read, samples.values.T, strict=True))
            parts = [self._poses(pose, values, request.fields)] if pose else [samples.values[:, :0]]
            rows = np.column_stack([*parts, *(values[column] for column in fields.values())])
            streams[Key(name, "", body)] = samples._replace(values=rows)
        return streams

    def _named(self, name: str) -> Column | None:
        for fold in (str, str.lower):
            if found := [each for each in self._columns if fold(each.name) == fold(name)]:
                if len(found) > 1:
                    raise self.error(f"{len(found)} columns are called `{name}`", "Rename one.")
                return found[0]
        return None

    def _read(self, columns: Sequence[Column]) -> dict[str, Samples]:
        tables: dict[str, tuple[array[int], array[float], list[int]]] = {}
        width, indices = len(self._sheet.header), [column.index for column in columns]
        unread, pending = [], 0
        for line, row in self._sheet.rows():
            if len(row) > width and "".join(row[width:]).strip():
                cause = f"line {line} has {len(row)} cells, and the header {width}"
                raise self.error(cause, "Write decimals with a point, and name every column.")
            row.extend([""] * (width - len(row)))
            if (stamp := self._stamp(line, row)) is None:
                if [*map(cells.tidy, row)] != self._sheet.header:
                    unread.append(line)
                    pending += any(cells.is_value(row[index]) for index in indices)
                if pending and not tables:
                    cause = f"line {line} has the first sample, and so time zero, but no time"
                    raise self.error(cause, "Give it its time, or remove it.")
                continue
            body = cells.tidy(row[self._agent.index]) if self._agent else ""
            stamps, values, lost = tables.get(body) or tables.setdefault(
                body, (array("q"), array("d"), [])
            )
            if pending and stamps:
                lost.append(len(stamps))
            pending = 0
            stamps.append(stamp)
            try:
                if self._mark == ",":
                    raise ValueError("a point may stand between thousands")
                values.extend([float(row[index]) for index in indices])
            except ValueError:
                values.extend([self._number(line, column, row) for column in columns])
        if not tables:
            raise self.error("no row has a time that can be read", "Write the times as numbers.")
        if unread:
            self.remark(
                self.path.name,
                f"{len(unread)} row(s) have no time and were left out, first line {unread[0]}",
            )
        return {body: _samples(*table) for body, table in tables.items()}

    def _stamp(self, line: int, row: Sequence[str]) -> int | None:
        try:
            stamp = self._clock.read(row)
        except cells.AmbiguityError as error:
            cell = row[self._clock.columns[0].index]
            raise self.error(f"line {line} has the time {cell!r}", str(error)) from None
        except ValueError:
            return None
        return stamp if abs(stamp) < 2**62 else None

    def _number(self, line: int, column: Column, row: Sequence[str]) -> float:
        try:
            return float(cells.plain_number(row[column.index], self._mark))
        except ValueError as error:
            plain = "That is no number. Write a bare one, or leave the cell empty."
            raise self.error(
                f"line {line} has {row[column.index][:40]!r} under `{column.name}`",
                str(error) if isinstance(error, cells.AmbiguityError) else plain,
            ) from None

    def _poses(
        self, pose: Mapping[str, Column], values: Mapping[Column, np.ndarray], read: Sequence[str]
    ) -> np.ndarray:
        parts = {part: values[column] for part, column in pose.items()}
        for part, column in pose.items():
            unit = column.stem_and_unit[1]
            if (scale := POSE_UNITS.get(unit, 1.0)) != 1:
                parts[part] = parts[part] * scale
                self.remark(
                    self.path.name,
                    f"`{part}` is `{column.name}`, converted from {unit} to SI units",
                )
            elif unit and unit not in POSE_UNITS and part in read:
                self.remark(self.path.name, f"`{part}` is in {unit}, and was not converted")
        heading = parts.get("theta", parts["x"] * math.nan)
        if (
            "theta" in read
            and "theta" in pose
            and not pose["theta"].stem_and_unit[1]
            and not self.is_ours
            and np.fmax.reduce(abs(heading)) > 7
        ):
            self.remark(
                self.path.name,
                f"`{pose['theta'].name}` was read as radians. For degrees, add `[deg]` to it",
            )
        poses = spatial_poses("planar", np.column_stack([parts["x"], parts["y"], heading]))
        poses[:, 2] = parts.get("z", 0.0)
        if {*_QUATERNION} <= parts.keys() and "theta" not in parts:
            poses[:, 3:] = np.column_stack([parts[name] for name in _QUATERNION])
        return poses


def _samples(stamps: array[int], values: array[float], lost: list[int]) -> Samples:
    times, after_loss = np.array(stamps, np.int64), np.zeros(len(stamps), bool)
    after_loss[lost] = True
    rows = np.array(values).reshape(len(times), -1) if values else np.empty((len(times), 0))
    samples = Samples(times, times, rows, after_loss)
    if (np.diff(times) <= 0).all():  # the newest row is first
        return samples._replace(after_loss=np.roll(after_loss, -1)).only(slice(None, None, -1))
    return samples
