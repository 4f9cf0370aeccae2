"""`trajectory.csv`: every agent's states and inputs, written block by block.

Python formats a million floats a second, and a large run has tens of millions. So the digits come
from tables, as rows of bytes in which NUL is padding that is dropped on writing.
"""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from stl_agc_core.judging.recording import AgentRecord, Recording
from stl_agc_core.models import CustomModel
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.scenario.spec import Scenario

Bytes = NDArray[np.uint8]

DECIMALS = 12
_BLOCK = 8192
"""Rows formatted at once: few enough to stay in the processor's cache."""
_SAME_INSTANT = 1e-8
"""Seconds. Stamps in a bag are rounded to the nanosecond."""


def write_trajectory(file: BinaryIO, recording: Recording) -> None:
    """Write `t,agent,<states>,u1..um`, agent after agent. A cell with no value is empty."""
    scenario = recording.scenario
    models = {id(agent.model): agent.model for agent in scenario.agents.values()}.values()
    states = list(dict.fromkeys(name for model in models for name in model.states))
    if recording.source == "bag":  # with whatever else its formulas read
        read = (name for record in recording.agents.values() for name in record.states.names)
        states = list(dict.fromkeys([*states, *read]))
    inputs = max((model.inputs for model in models), key=len, default=())
    any_scale = any(isinstance(model, CustomModel) for model in models)
    file.write(_line(["t", "agent", *states, *inputs]) + b"\n")
    for block in _blocks(recording, states, len(inputs)):
        names, parts = zip(*block, strict=True)
        times, *others = (_cells(column, any_scale) for column in np.concatenate(parts, axis=1))
        labels = np.repeat(
            _padded([_line([name]) for name in names]), [p.shape[1] for p in parts], 0
        )
        comma = np.full((len(times), 1), ord(","), np.uint8)
        pieces = [piece for cells in (times, labels, *others) for piece in (cells, comma)]
        rows = np.hstack(pieces)
        rows[:, -1] = ord("\n")
        file.write(rows.tobytes().translate(None, b"\0"))


def _blocks(
    recording: Recording, states: list[str], inputs: int
) -> Iterator[list[tuple[str, Array]]]:
    """Yield about `_BLOCK` rows at a time, as agents' names with their columns."""
    block: list[tuple[str, Array]] = []
    size = 0
    for name in recording.agents:
        record = recording.agents[name]
        rows = _recorded_rows(record.states.times, recording.scenario.record_rate)
        limits = _limits(recording.scenario, name)
        for first in range(0, len(rows), _BLOCK):
            columns = _columns(record, rows[first : first + _BLOCK], states, inputs)
            _round_within(columns[1 + len(states) :], limits)
            block.append((name, columns))
            size += columns.shape[1]
            if size >= _BLOCK:
                yield block
                block, size = [], 0
    if block:
        yield block


def _recorded_rows(times: Array, record_rate: float | None) -> NDArray[np.intp]:
    """Return the first sample of each period of `record_rate`."""
    if not record_rate or not len(times):
        return np.arange(len(times))
    first, last = (math.floor((t + _SAME_INSTANT) * record_rate) for t in times[[0, -1]])
    if last - first < len(times):
        rows = times.searchsorted(np.arange(first, last + 1) / record_rate - _SAME_INSTANT)
        return np.unique(np.minimum(rows, len(times) - 1))
    return np.flatnonzero(np.diff(np.floor((times + _SAME_INSTANT) * record_rate), prepend=-np.inf))


def _columns(record: AgentRecord, rows: NDArray[np.intp], states: list[str], inputs: int) -> Array:
    columns = np.full((1 + len(states) + inputs, len(rows)), np.nan)
    columns[0] = record.states.times[rows]
    for name, values in zip(record.states.names, record.states.values[rows].T, strict=False):
        if name in states:
            columns[1 + states.index(name)] = values
    if record.inputs is not None and len(record.inputs.times):
        in_force = record.inputs.times.searchsorted(columns[0] + _SAME_INSTANT) - 1
        commanded = np.where(in_force >= 0, record.inputs.values[in_force].T, np.nan)[:inputs]
        columns[1 + len(states) :][: len(commanded)] = commanded
    return columns


def _limits(scenario: Scenario, name: str) -> Sequence[tuple[float, float]]:
    return scenario.agents[name].model.input_limits if name in scenario.agents else ()


def _round_within(inputs: Array, limits: Iterable[tuple[float, float]]) -> None:
    """Keep rounding from carrying an input past its limit. One that was past it stays there."""
    step = 10.0**-DECIMALS
    for values, (low, high) in zip(inputs, limits, strict=False):
        if round(high, DECIMALS) > high:
            values[(values <= high) & (values > high - step)] = high - step
        if round(low, DECIMALS) < low:
            values[(values >= low) & (values < low + step)] = low + step


def _line(cells: Sequence[str]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerow(cells)
    return text.getvalue().removesuffix("\r\n").encode(errors="backslashreplace")


def _padded(texts: Sequence[bytes]) -> Bytes:
    return np.array(texts, dtype=bytes).view(np.uint8).reshape(len(texts), -1)


@cache
def _digits() -> tuple[NDArray[np.uint32], ...]:
    """Return 0000 to 9999 without leading zeros, and without trailing ones; then each in full."""
    full = [b"%04d" % group for group in range(10_000)]
    leading = [(group.lstrip(b"0") or b"0").rjust(4, b"\0") for group in full]
    trailing = [group.rstrip(b"0") for group in full]
    return tuple(np.array(short + full, "S4").view(np.uint32) for short in (leading, trailing))


def _cells(values: Array, any_scale: bool) -> Bytes:
    """Return each value as a row of text.

    A column of very large values keeps all its digits. So does one of very small values, if the
    units are a user's own: in metres and radians it would be mere rounding noise.
    """
    missing = np.isnan(values)
    sizes = np.where(missing, 0.0, np.abs(values))
    largest = sizes.max()
    if largest >= 9e6 or (any_scale and 0 < largest < 1e-4):
        return _padded([b"" if math.isnan(v) else repr(v).encode() for v in values.tolist()])
    leading, trailing = _digits()
    whole, fraction = _split(np.rint(sizes * 10.0**DECIMALS).astype(np.int64), 10**DECIMALS)
    first, rest = _split(fraction, 10**8)
    second, third = _split(rest, 10**4)
    upper, lower = _split(whole, 10**4)
    words = np.empty((len(values), 6), np.uint32)
    words[:, 0] = leading[upper] * (upper > 0)  # at most three digits, which leaves room for a sign
    words[:, 1] = leading[lower + 10_000 * (upper > 0)]
    words[:, 2] = 0
    words[:, 3] = trailing[first + 10_000 * (rest > 0)]
    words[:, 4] = trailing[second + 10_000 * (third > 0)]
    words[:, 5] = trailing[third]
    words[missing] = 0
    cells = words.view(np.uint8)
    cells[:, 0] = ((values < 0) & (whole + fraction > 0)) * ord("-")
    cells[:, 8] = (fraction > 0) * ord(".")
    return cells


def _split(numbers: NDArray[np.int64], unit: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    quotient = numbers // unit  # several times as fast as divmod
    return quotient, numbers - quotient * unit
