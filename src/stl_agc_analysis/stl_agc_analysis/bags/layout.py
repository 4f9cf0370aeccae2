"""Where the numbers lie in a serialized message, so that a few are read without decoding it all.

Messages of one topic nearly always have strings and lists of the same lengths, and so the same
offsets. A message is walked once, and each later one of that shape takes two calls of `struct`.
"""

from __future__ import annotations

import math
import re
import struct
from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from rosbags.interfaces import Nodetype

from stl_agc_analysis.bags.decoding import Definitions, definitions_for
from stl_agc_analysis.bags.scan import Message

_CODES = {
    "bool": "?",
    "byte": "B",
    "octet": "B",
    "char": "B",
    "float32": "f",
    "float64": "d",
    "int8": "b",
    "int16": "h",
    "int32": "i",
    "int64": "q",
    "uint8": "B",
    "uint16": "H",
    "uint32": "I",
    "uint64": "Q",
}
_SIZES = {code: struct.calcsize("<" + code) for code in _CODES.values()}
_FILLER = "structure_needs_at_least_one_member"
_STEP = re.compile(r"\.?(\w+)|\[(-?\d+)\]")
_INDEXED = re.compile(r"(\w+)\[(-?\d+)\]")
_EXTREME = re.compile(r"(min|max)\((.+)\)")


class Slot(NamedTuple):
    """One number: its offset, and its code in `struct`."""

    offset: int
    code: str


class Run(NamedTuple):
    """An array of numbers; with `extreme`, its least or its greatest."""

    offset: int
    code: str
    length: int
    extreme: str = ""
    floor: Slot | None = None
    """The least valid reading, in a scan."""

    def slots(self) -> list[Slot]:
        """Return every entry."""
        return [self.entry(index) for index in range(self.length)]

    def entry(self, index: int) -> Slot:
        """Return one entry."""
        return Slot(self.offset + range(self.length)[index] * _SIZES[self.code], self.code)


class Layout:
    """One shape of message. `tree` is the message with a `Slot` or a `Run` for its numbers."""

    def __init__(self, message: Message, types: Definitions) -> None:
        self._data, self._types = message.data, types
        self._cdr = message.topic.encoding != "ros1"
        if self._cdr and self._data[:2] not in (b"\0\0", b"\0\1"):
            raise ValueError("not plain CDR")
        self._order = ">" if self._cdr and not self._data[1] else "<"
        self._at = 4 * self._cdr
        self._marks = [Slot(1, "B")] * self._cdr
        self.tree = self._message(message.topic.type)
        if not 0 <= len(self._data) - self._at <= 3 * self._cdr:
            raise ValueError("the message is not as long as its type says")
        self.shape_of = _unpacker(self._order, self._marks)
        """Returns `shape` for each message of this length that is laid out alike."""
        self.shape = self.shape_of(self._data)
        del self._data

    def find(self, path: str) -> Slot | Run | None:
        """Return the number at a path such as `a.b[2].c` or `min(a)`, if this message has it."""
        if extreme := _EXTREME.fullmatch(path):
            run = self._follow(extreme[2])
            if not (isinstance(run, Run) and run.length):
                return None
            return run._replace(extreme=extreme[1], floor=self._floor(extreme[2]))
        if not isinstance(slot := self._follow(path), Slot):
            return None
        floor = self._floor(path.rpartition("[")[0])
        return Run(*slot, 1, "min", floor) if floor else slot

    def name_at(self, path: str) -> str:
        """Return what the message calls the entry that a path such as `velocity[0]` reads."""
        if not (indexed := _INDEXED.match(path)) or not self.find(path):
            return ""
        entry = indexed[0]
        for place in (f"name[{indexed[2]}]", f"{entry}.name", f"{entry}.child_frame_id"):
            if isinstance(name := self._follow(place), str):
                return name
        return ""

    def _floor(self, array: str) -> Slot | None:
        floor = array.endswith("ranges") and self._follow(array[: -len("ranges")] + "range_min")
        return floor if isinstance(floor, Slot) else None

    def may_have(self, path: str) -> bool:
        """Return whether messages of this type have the field with which the path begins."""
        extreme = _EXTREME.fullmatch(path)
        return re.split(r"[.\[]", extreme[2] if extreme else path)[0] in vars(self.tree)

    def reader(
        self, wanted: Sequence[Slot | Run | None], on_invalid: Callable[[], None] = lambda: None
    ) -> Callable[[bytes], tuple[float, ...]]:
        """Return a function that gives these numbers of a message, and NaN for each None.

        It calls `on_invalid` when it leaves out a reading that lies below its floor.
        """
        slots = sorted({slot for slot in wanted if isinstance(slot, Slot)})
        unpack, order = _unpacker(self._order, slots), self._order
        if slots == list(wanted):
            return unpack
        runs = [run for run in wanted if isinstance(run, Run)]
        index = {each: at for at, each in enumerate([*slots, *runs, None])}
        pick = itemgetter(*(index[each] for each in wanted), 0)
        return lambda data: pick(
            (*unpack(data), *[_extreme(data, order, run, on_invalid) for run in runs], math.nan)
        )[:-1]

    def _follow(self, path: str) -> Any:
        part: Any = self.tree
        try:
            for name, index in _STEP.findall(path):
                if name:
                    part = vars(part)[name]
                elif isinstance(part, Run):
                    part = part.entry(int(index))
                else:
                    part = part[int(index)] if isinstance(part, list) else None
        except (KeyError, IndexError, TypeError):
            return None
        return part

    def _message(self, name: str) -> SimpleNamespace:
        fields = [field for field in self._types[name][1] if field[0] != _FILLER]
        self._at += self._cdr and not fields
        return SimpleNamespace(**{field: self._value(field, *kind) for field, kind in fields})

    def _value(self, field: str, node: Nodetype, detail: Any) -> Any:
        if node == Nodetype.NAME:
            return self._message(detail)
        if node == Nodetype.BASE:
            if detail[0] == "string":
                return self._text(field)
            code = _CODES[detail[0]]
            return Slot(self._take(_SIZES[code], 1), code)
        (inner, kind), length = detail
        length = self._length() if node == Nodetype.SEQUENCE else length
        if inner == Nodetype.BASE and kind[0] != "string":
            code = _CODES[kind[0]]
            return Run(self._take(_SIZES[code], length), code, length)
        return [self._value(field, inner, kind) for _ in range(length)]

    def _text(self, field: str) -> str:
        length = self._length()
        at = self._take(1, length)
        if not field.endswith(("frame_id", "name")):  # other text may change, and tells nothing
            return ""
        self._marks.append(Slot(at, f"{length}s"))
        return self._data[at : at + length].rstrip(b"\0").decode(errors="replace")

    def _length(self) -> int:
        self._marks.append(Slot(self._take(4, 1), "I"))
        length: int = struct.unpack_from(self._order + "I", self._data, self._at - 4)[0]
        if length > len(self._data):
            raise ValueError("a list runs past its message")
        return length

    def _take(self, size: int, count: int) -> int:
        at = self._at + (-(self._at - 4) % size if self._cdr and count else 0)
        self._at = at + size * count
        return at


def layout_of(message: Message) -> Layout | None:
    """Return the message's layout, or None if no known definition of its type fits it."""
    for types in definitions_for(message.topic):
        try:
            return Layout(message, types)
        except (KeyError, ValueError, struct.error, RecursionError):
            continue
    return None


def fields_in(part: Any, path: str = "") -> Iterator[str]:
    """Yield the paths of a tree's numbers, with a range of indices for each list."""
    if isinstance(part, Slot):
        yield path
    elif isinstance(part, Run) and part.length:
        yield path + _indices(part.length)
    elif isinstance(part, list) and part:
        yield from fields_in(part[0], path + _indices(len(part)))
    elif isinstance(part, SimpleNamespace):
        for name, inner in vars(part).items():
            if name != "header":
                yield from fields_in(inner, f"{path}.{name}" if path else name)


def _indices(length: int) -> str:
    return "[0]" if length == 1 else f"[0..{length - 1}]"


def _unpacker(order: str, slots: Sequence[Slot]) -> Callable[[bytes], tuple[Any, ...]]:
    form, end = [order], 0
    for offset, code in slots:
        form.append(f"{offset - end}x{code}")
        end = offset + struct.calcsize(order + code)
    return struct.Struct("".join(form)).unpack_from


def _extreme(data: bytes, order: str, run: Run, on_invalid: Callable[[], None]) -> float:
    values = np.frombuffer(data, order + run.code, run.length, run.offset)
    reduce = (np.fmin if run.extreme == "min" else np.fmax).reduce
    extreme = float(reduce(values))
    if run.floor:
        (floor,) = struct.unpack_from(order + run.floor.code, data, run.floor.offset)
        if extreme < floor and (invalid := (values < floor) & (values > -math.inf)).any():
            on_invalid()  # by REP 117, minus infinity is something too close to measure
            return float(reduce(np.where(invalid, math.nan, values)))
    return extreme
