"""A table in text as streams: its columns are the signals, and some of them may be a pose."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from stl_agc_analysis.bags.listing import Listing, TopicFields, pose_streams
from stl_agc_analysis.bags.scan import ZSTD_MAGIC, Content, RecordedFile, Topic
from stl_agc_analysis.bags.stamps import SECOND
from stl_agc_analysis.bags.streams import Key, Request, Samples
from stl_agc_analysis.bags.text import cells
from stl_agc_analysis.bags.text.agents import agent_column
from stl_agc_analysis.bags.text.conversion import factors_for
from stl_agc_analysis.bags.text.headers import Column, column_of, entries_of, pose_columns
from stl_agc_analysis.bags.text.merged import interleaved, unmerged
from stl_agc_analysis.bags.text.rates import rate_in_own_rows
from stl_agc_analysis.bags.text.rows import RowReader, Table
from stl_agc_analysis.bags.text.sheet import Sheet
from stl_agc_analysis.bags.text.time_column import clock_of
from stl_agc_core.errors import BagError
from stl_agc_core.geometry.messages import TWIST_FIELDS, Form, spatial_poses
from stl_agc_core.monitor.rates import RATES
from stl_agc_core.scenario.spec import PoseInput, Scenario

_NOT_TEXT = (b"\x89MCAP", b"SQLite format 3", b"#ROSBAG", ZSTD_MAGIC)
_BAG_NAMES = (".mcap", ".db3", ".bag", ".zstd", ".active", ".yaml")
_PACKED = (b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")
_QUATERNION = ("qx", "qy", "qz", "qw")
_EXTREME = re.compile(r"(min|max)\((.+)\)")
_ENTRY = re.compile(r"(.+)\[(-?\d+)\]")
_TURN = 7
"""Radians that a heading seldom exceeds."""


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
    """One table. With a column of agents it has a stream for each of them."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._sheet = sheet = Sheet(self)
        columns = [column_of(*each) for each in enumerate(sheet.header)]
        mark = cells.decimal_mark((c for row in sheet.sample for c in row), sheet.delimiter)
        self._clock = clock_of(self, sheet, columns, mark)
        self._agent = agent_column(self, sheet, columns, self._clock)
        self.timing = f"by {self._clock.name} in {self._clock.unit}"
        """Which times count, in words."""
        self._rows = RowReader(self, sheet, self._clock, self._agent, mark)
        taken = [each.index for each in self._clock.columns]
        self._columns = [each for each in columns if each.name and each.index not in taken]
        self._columns = [each for each in self._columns if each.name.lower() != "agent"]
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
        return Listing(posed, [table], (f"{name} is timed {self.timing}.", *self.findings.notes))

    def streams(
        self, requests: Mapping[str, Request], scenario: Scenario | None = None
    ) -> dict[Key, Samples]:
        """Return the rows in the order of writing, in the units that the scenario's tasks mean."""
        name = self.path.name
        request = requests[name]
        fields = {each: found for each in request.fields if (found := self._columns_of(each))}
        pose = self._pose if request.states else {}
        read = list(dict.fromkeys([*pose.values(), *chain(*fields.values())]))
        tables = self._rows.read(read)
        posed = {part: column for part, column in pose.items() if part not in _QUATERNION}
        factors = factors_for(self, posed, fields, scenario.tasks if scenario else ())
        rates = self._rates_apart(request, fields, tables) if pose else []
        self._describe(bool(pose), (*fields, *rates))
        mounts = {a.pose.body or "": a.pose for a in scenario.agents.values()} if scenario else {}
        paced = [*read, *(pose["x"]._replace(name=rate) for rate in rates)]
        apart = [interleaved(column, self._columns, self._sheet.sample) for column in paced]

        def poses_in(samples: Samples) -> np.ndarray:
            parts = {part: samples.values[:, read.index(column)] for part, column in pose.items()}
            return _poses({p: parts[p] * factors.get((p, c), 1.0) for p, c in pose.items()})

        streams = {}
        for body, table in tables.items():
            samples, empty = table
            for rate in rates:
                own, poses = ~empty[:, 0], samples._replace(values=poses_in(samples))
                mount = mounts.get(body) or next(iter(mounts.values()))
                more = np.column_stack([samples.values, rate_in_own_rows(rate, poses, own, mount)])
                samples, empty = samples._replace(values=more), np.column_stack([empty, ~own])
            if not self.is_ours:
                samples = unmerged(samples, empty, paced, apart, partial(self.remark, name))
            values = dict(zip(read, samples.values.T, strict=False))
            signals = [
                (np.fmax if field.startswith("max(") else np.fmin).reduce(
                    [values[column] * factors.get((field, column), 1.0) for column in columns]
                )
                for field, columns in fields.items()
            ]
            if "theta" in request.fields and (heading := pose.get("theta") or self._named("theta")):
                self._check_radians(heading, values[heading])
            states = poses_in(samples) if pose else samples.values[:, :0]
            rows = np.column_stack([states, *signals, samples.values[:, len(read) :]])
            streams[Key(name, "", body)] = samples._replace(values=rows)
        return streams

    def _describe(self, posed: bool, signals: tuple[str, ...]) -> None:
        form: Form = "quaternion" if "z" in self._pose else "planar"
        self.findings.contents[self.path.name] = Content(
            columns=signals,
            found=set(signals),
            fields=tuple(column.name for column in self._columns),
            arrangement="list" if self._agent else "single",
            form=form if posed else None,
            held=form if self._pose else None,
            tracked=False,
            longest_hold=math.inf if self._clock.sure or self.is_ours else 2.5,
        )

    def _rates_apart(
        self, request: Request, fields: Collection[str], tables: Mapping[str, Table]
    ) -> list[str]:
        """Return the rates to be worked out here, as other columns have rows without the pose."""
        mixed = any((empty[:, 0] & ~empty.all(axis=1)).any() for _, empty in tables.values())
        ordered = all((np.diff(samples.stamps) >= 0).all() for samples, _ in tables.values())
        if not (mixed and ordered) or {*TWIST_FIELDS} <= {*fields}:
            return []
        return [rate for rate in RATES if rate in request.fields and rate not in fields]

    def _columns_of(self, signal: str) -> list[Column]:
        """Return a signal's column, or for `min(a)` and `max(a)` those of the array."""
        if extreme := _EXTREME.fullmatch(signal):
            return list(entries_of(extreme[2], self._columns).values())
        if column := self._named(signal):
            return [column]
        if entry := _ENTRY.fullmatch(signal):
            entries, index = entries_of(entry[1], self._columns), int(entry[2])
            column = entries.get(index if index >= 0 else max(entries, default=0) + 1 + index)
        return [column] if column else []

    def _named(self, name: str) -> Column | None:
        for fold in (str, str.lower):
            if found := [each for each in self._columns if fold(each.name) == fold(name)]:
                if len(found) > 1:
                    raise self.error(f"{len(found)} columns are called `{name}`", "Rename one.")
                return found[0]
        return None

    def _check_radians(self, column: Column, angles: np.ndarray) -> None:
        if not (column.stem_and_unit[1] or self.is_ours) and np.fmax.reduce(abs(angles)) > _TURN:
            self.remark(
                self.path.name,
                f"`{column.name}` was read as radians. For degrees, add `[deg]` to it",
            )


def _poses(parts: Mapping[str, np.ndarray]) -> np.ndarray:
    heading = parts.get("theta", parts["x"] * math.nan)
    poses = spatial_poses("planar", np.column_stack([parts["x"], parts["y"], heading]))
    poses[:, 2] = parts.get("z", 0.0)
    if {*_QUATERNION} <= parts.keys() and "theta" not in parts:
        poses[:, 3:] = np.column_stack([parts[name] for name in _QUATERNION])
    return poses
