"""The numbers in a bag's messages, gathered in one pass into one table per stream."""

from __future__ import annotations

import math
from array import array
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_agc_analysis.bags.bag import Bag
from stl_agc_analysis.bags.decoding import type_of
from stl_agc_analysis.bags.layout import Layout, fields_in, layout_of
from stl_agc_analysis.bags.scan import Content, Message, Topic
from stl_agc_core.geometry.messages import Form, bodies_in, spatial_poses
from stl_agc_core.scenario.topics import MESSAGE_TYPES

Nanoseconds = NDArray[np.int64]

_SHAPES = 2000
"""Layouts that are remembered, in all."""
_ALIKE = 64
"""And for one topic and length."""
_INVALID = "readings below `range_min` are invalid, and were left out like NaN"


class Key(NamedTuple):
    """One stream: a topic may carry several frames' or bodies' poses."""

    topic: str
    frame: str = ""
    child: str = ""


class Samples(NamedTuple):
    """A stream in the order of recording.

    A row is the states and then the fields. A pose is x, y, z and the quaternion's x to w.
    """

    stamps: Nanoseconds
    received: Nanoseconds
    values: NDArray[np.float64]
    after_loss: NDArray[np.bool_]
    """Whether messages before this one may have been lost to damage."""

    def only(self, rows: Any) -> Samples:
        """Return the rows that an index array, a mask or a slice picks."""
        return Samples(*(column[rows] for column in self))


class Request(NamedTuple):
    """What to read of a topic."""

    states: bool = True
    """Its poses or, in this project's own kinds of message, its states."""
    fields: tuple[str, ...] = ()
    """Paths of numbers. Those that its type cannot have get no column."""
    commands: bool = False
    """Whether the numbers of a command, such as a Twist, stand in the place of states."""


def _twist(twist: Any) -> list[Any]:
    return [twist.linear.x, twist.linear.y, twist.angular.z]


_NUMBERS: dict[str | None, Callable[[Any], list[Any]]] = {
    "State": lambda m: m.values.slots(),
    "TwistStamped": lambda m: _twist(m.twist),
    "Twist": _twist,
    "WheelSpeeds": lambda m: m.data.slots(),
    "Input": lambda m: m.values.slots(),
}
_KINDS = {type_name: kind for kind, type_name in MESSAGE_TYPES.items()}


def kind_of(topic: Topic | None) -> str | None:
    """Return a scenario's name for the topic's type, if it has one."""
    return topic and _KINDS.get(type_of(topic))


def nanoseconds(stamp: Any) -> int:
    """Return a `builtin_interfaces/Time` as one number."""
    return int(stamp.sec * 10**9 + stamp.nanosec)


def read_streams(bag: Bag, requests: Mapping[str, Request]) -> dict[Key, Samples]:
    """Return the streams on these topics. `bag.findings.contents` then says what they hold."""
    return _Gatherer(bag, requests).gathered()


def merged(parts: Sequence[Samples]) -> Samples:
    """Return streams of equal width as one, in the order of receipt."""
    if len(parts) == 1:
        return parts[0]
    whole = Samples(*map(np.concatenate, zip(*parts, strict=True)))
    return whole.only(np.argsort(whole.received, kind="stable"))


class _Table:
    """One stream as it grows. A row is the stamp's two parts, the states and the fields."""

    def __init__(self, form: Form | None, states: int, losses: int) -> None:
        self.form, self.states, self.losses = form, states, losses
        self.received, self.rows = array("q"), array("d")
        self.after_loss: list[int] = []

    def samples(self) -> Samples:
        rows = np.frombuffer(self.rows).reshape(len(self.received), -1)
        seconds, nanos = np.nan_to_num(rows[:, :2]).astype(np.int64).T
        values, after_loss = rows[:, 2:], np.zeros(len(rows), bool)
        if self.form not in (None, "quaternion"):
            poses = spatial_poses(self.form, values[:, : self.states])
            values = np.column_stack([poses, values[:, self.states :]])
        after_loss[self.after_loss] = True
        return Samples(
            seconds * 10**9 + nanos, np.frombuffer(self.received, np.int64), values, after_loss
        )


_Parts = list[tuple[_Table, Callable[[bytes], tuple[float, ...]]]]


class _Gatherer:
    def __init__(self, bag: Bag, requests: Mapping[str, Request]) -> None:
        self._bag, self._requests, self._intact = bag, requests, bag.findings.losses
        self._tables: dict[Key, _Table] = {}
        self._shapes: dict[tuple[Topic, int], list[tuple[Any, Any, _Parts]]] = {}
        self._paths: dict[str, Message] = {}
        self._garbled: Counter[str] = Counter()
        self._names: dict[tuple[str, str], str] = {}

    def gathered(self) -> dict[Key, Samples]:
        findings, shapes, garbled = self._bag.findings, self._shapes, self._garbled
        for message in self._bag.messages(lambda topic: topic.name in self._requests):
            topic, received, data = message
            for shape_of, shape, parts in shapes.get((topic, len(data)), ()):  # noqa: B007
                if shape_of(data) == shape and 0 <= received < 2**63:
                    break
            else:
                parts = self._learn(message)
            losses = findings.losses + garbled[topic.name] if garbled else findings.losses
            for table, read in parts:
                if losses != table.losses:
                    table.after_loss.append(len(table.received))
                    table.losses = losses
                table.received.append(received)
                table.rows.extend(read(data))
        for message in self._paths.values():
            self._read_path(message)
        for name, count in garbled.items():
            self._bag.remark(name, f"{count} message(s) cannot be decoded, and are unknown")
        return {key: table.samples() for key, table in self._tables.items()}

    def _learn(self, message: Message) -> _Parts:
        """Return how to read a message of a new shape."""
        topic, findings = message.topic, self._bag.findings
        if topic.name in self._paths:
            self._paths[topic.name] = message
            return []
        if not (0 <= message.received < 2**63 and (layout := layout_of(message))):
            self._garbled[topic.name] += 1
            since = message.received if findings.losses == self._intact else findings.began
            findings.lost_from.setdefault(topic.name, since)
            return []
        content = self._content(topic, layout)
        if content.arrangement == "path":  # each holds the whole trajectory so far
            self._paths[topic.name] = message
            return []
        self._check_names(topic, layout, content)
        parts = self._parts(topic, layout, content)
        if len(self._shapes) > _SHAPES:
            self._shapes.clear()
        alike = self._shapes.setdefault((topic, len(message.data)), [])
        alike[:] = [(layout.shape_of, layout.shape, parts), *alike[:_ALIKE]]
        return parts

    def _content(self, topic: Topic, layout: Layout) -> Content:
        request, contents = self._requests[topic.name], self._bag.findings.contents
        if topic.name not in contents:
            contents[topic.name] = Content(
                tuple(filter(layout.may_have, request.fields)), type=topic.type
            )
        content = contents[topic.name]
        content.found.update(filter(layout.find, content.columns))
        if not content.form:  # a list may have been empty so far
            content.fields = max(content.fields, tuple(fields_in(layout.tree)), key=len)
            arrangement, bodies = bodies_in(layout.tree)
            content.held = bodies[0].form if bodies else None
            if bodies and arrangement == "single":
                named = content.found & {"x", "y", "z", "theta"}
                content.namesakes = tuple(
                    name for name in sorted(named) if layout.find(name) not in bodies[0].numbers
                )
            if not request.states:
                arrangement, bodies = "single", []
            content.arrangement, content.form = arrangement, bodies[0].form if bodies else None
            content.stamped = bool(bodies[0].stamp if bodies else _stamp_in(layout.tree))
        return content

    def _check_names(self, topic: Topic, layout: Layout, content: Content) -> None:
        """Warn where an index means one thing and then another, as a JointState's may."""
        for path in content.columns:
            if not (name := layout.name_at(path)):
                continue
            first = self._names.setdefault((topic.name, path), name)
            if name != first:
                self._bag.remark(
                    topic.name,
                    f"the order of names changes, so `{path}` is of {first!r} in some messages "
                    "and of another in others",
                )

    def _parts(self, topic: Topic, layout: Layout, content: Content) -> _Parts:
        tree, fields = layout.tree, [layout.find(path) for path in content.columns]
        request, kind = self._requests[topic.name], kind_of(topic)
        own = (
            _NUMBERS.get(kind) if request.commands or (request.states and kind == "State") else None
        )
        on_invalid = partial(self._bag.remark, topic.name, _INVALID)
        rows: list[tuple[Key, Any, Form | None, Sequence[Any]]]
        if content.form:
            rows = [(Key(topic.name, b.frame, b.name), *b[2:]) for b in bodies_in(tree)[1]]
        else:
            frame = "" if own else getattr(getattr(tree, "header", None), "frame_id", "")
            key = Key(topic.name, str(frame).lstrip("/"))
            rows = [(key, _stamp_in(tree), None, own(tree) if own else [])] * bool(own or fields)
        parts = []
        for key, stamp, form, numbers in rows:
            table = self._tables.setdefault(key, _Table(form, len(numbers), self._intact))
            clock = [getattr(stamp, name, None) for name in ("sec", "nanosec")]
            slots = numbers if len(numbers) == table.states else [None] * table.states
            parts.append((table, layout.reader([*clock, *slots, *fields], on_invalid)))
        return parts

    def _read_path(self, message: Message) -> None:
        if not (layout := layout_of(message)):
            self._garbled[message.topic.name] += 1
            return
        content = self._bag.findings.contents[message.topic.name]
        for table, read in self._parts(message.topic, layout, content):
            row = read(message.data)
            table.received.append(0 if math.isnan(row[0]) else int(row[0]) * 10**9 + int(row[1]))
            table.rows.extend(row)


def _stamp_in(tree: Any) -> Any:
    stamp = getattr(getattr(tree, "header", tree), "stamp", None)
    return stamp if hasattr(stamp, "nanosec") else None
