"""Every tick's states and inputs, in memory while they are few and in a temporary file beyond."""

from __future__ import annotations

import os
import tempfile
import weakref

import numpy as np

from stl_agc_core.errors import RunError
from stl_agc_core.recording import Array
from stl_agc_sim.layout import Indices

_BLOCK_BYTES = 64_000_000
_SLAB_BYTES = 16_000_000


class Tape:
    """Written tick by tick, and read signal by signal."""

    def __init__(self, ticks: int, order: Indices) -> None:
        """`order` lists the signals so that those which are read together lie side by side."""
        self._ticks, self._order = ticks, order
        self._block = np.empty((min(ticks, max(16, _BLOCK_BYTES // (8 * len(order)))), len(order)))
        self._row = 0
        self._written: list[int] = []
        self._slab: tuple[int, Array] = (0, np.empty((0, ticks)))
        self._file = None
        if len(self._block) < ticks:
            self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 - closed with the tape
            weakref.finalize(self, self._file.close)

    def append(self, states: Array, inputs: Array) -> None:
        """Record one tick."""
        row = self._block[self._row]
        row[: len(states)], row[len(states) :] = states, inputs
        self._row += 1
        if self._row in (len(self._block), self._ticks - sum(self._written)):
            self._flush()

    def _flush(self) -> None:
        rows, self._row = self._row, 0
        signals = np.empty((len(self._order), rows))
        for first in range(0, rows, 64):  # in strips, which stay in the cache
            strip = slice(first, min(first + 64, rows))
            signals[:, strip] = self._block[strip].take(self._order, axis=1).T
        self._written.append(rows)
        if self._file is None:
            self._slab = (0, signals)
        else:
            try:
                signals.tofile(self._file)
            except OSError as error:
                raise RunError(
                    f"this run needs {8e-9 * self._ticks * len(self._order):.1f} GB of scratch "
                    f"space in {tempfile.gettempdir()}: {error}",
                    "Set TMPDIR to a larger disk, or lower the rate or the duration.",
                ) from None
        if sum(self._written) == self._ticks:
            self._block = np.empty((0, 0))

    def signals(self, first: int, count: int) -> Array:
        """Return the signals at these places of `order`, one row each."""
        start, slab = self._slab
        if self._file and not start <= first <= first + count <= start + len(slab):
            height = min(max(count, _SLAB_BYTES // (8 * self._ticks)), len(self._order) - first)
            start, slab, done = first, np.empty((height, self._ticks)), 0
            for rows in self._written:
                offset = 8 * (done * len(self._order) + first * rows)
                data = os.pread(self._file.fileno(), 8 * height * rows, offset)
                slab[:, done : done + rows] = np.frombuffer(data).reshape(height, rows)
                done += rows
            self._slab = (start, slab)
        return slab[first - start : first - start + count]
