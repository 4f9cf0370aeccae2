"""Every tick's states and inputs, in memory while they are few and in a temporary file beyond."""

from __future__ import annotations

import os
import tempfile
import weakref
from concurrent.futures import Future, ThreadPoolExecutor
from typing import IO

import numpy as np

from stl_agc_core.errors import RunError
from stl_agc_core.numerics.arrays import Array
from stl_agc_sim.layout import Indices

_STRIP = 64
_BLOCK_BYTES = 30_000_000
_SLAB_BYTES = 16_000_000
_MOST_PARTS = 1024
"""The buffers that one system call can fill."""


class Tape:
    """Written tick by tick, and read signal by signal."""

    def __init__(self, ticks: int, order: Indices) -> None:
        """`order` lists the signals so that those which are read together lie side by side."""
        self._ticks, self._order = ticks, order
        self._block = np.empty((min(ticks, max(16, _BLOCK_BYTES // (8 * len(order)))), len(order)))
        self._row = 0
        self._written: list[int] = []
        self._slab: tuple[int, Array] = (0, np.empty((0, ticks)))
        self._clerk = ThreadPoolExecutor(1)
        self._filing: Future[Array] | None = None
        self._file = None
        if len(self._block) < ticks:
            self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 - closed with the tape
            weakref.finalize(self, self._file.close)

    def append(self, states: Array, inputs: Array) -> None:
        """Record one tick."""
        row = self._block[self._row]
        row[: len(states)], row[len(states) :] = states, inputs
        self.advance(1)

    def free_rows(self) -> Array:
        """Return room for the next ticks, each with its states and then its inputs."""
        return self._block[self._row :]

    def advance(self, ticks: int) -> None:
        """Count that many of the free rows as written."""
        self._row += ticks
        complete = self._row == self._ticks - sum(self._written)
        if not (complete or self._row == len(self._block)):
            return
        rows = self._block[: self._row]
        self._written.append(len(rows))
        self._row = 0
        if self._file is None:
            self._slab, self._block = (0, self._by_signal(rows)), np.empty((0, 0))
            return
        # Another thread files each block while the loop fills the next.
        spare = self._filing.result() if self._filing else np.empty_like(self._block)
        self._filing, self._block = self._clerk.submit(self._file_away, rows, self._file), spare
        if complete:
            self._filing.result()
            self._clerk.shutdown()
            self._filing, self._block = None, np.empty((0, 0))

    def _by_signal(self, rows: Array) -> Array:
        order = self._order
        turned = np.empty((len(order), len(rows)))
        for first in range(0, len(rows), _STRIP):  # in strips, which stay in the cache
            turned[:, first : first + _STRIP] = rows[first : first + _STRIP].take(order, axis=1).T
        return turned

    def _file_away(self, rows: Array, file: IO[bytes]) -> Array:
        try:
            self._by_signal(rows).tofile(file)
        except OSError as error:
            raise RunError(
                f"this run needs {8e-9 * self._ticks * len(self._order):.1f} GB of scratch space "
                f"in {tempfile.gettempdir()}: {error}",
                "Set TMPDIR to a larger disk, or lower the rate or the duration.",
            ) from None
        return rows

    def signals(self, first: int, count: int) -> Array:
        """Return the signals at these places of `order`, one row each."""
        start, slab = self._slab
        if self._file and not start <= first <= first + count <= start + len(slab):
            height = min(max(count, _SLAB_BYTES // (8 * self._ticks)), len(self._order) - first)
            start, slab, done = first, np.empty((height, self._ticks)), 0
            for rows in self._written:
                offset = 8 * (done * len(self._order) + first * rows)
                parts = list(slab[:, done : done + rows])
                for index in range(0, height, _MOST_PARTS):
                    at = offset + 8 * index * rows
                    os.preadv(self._file.fileno(), parts[index : index + _MOST_PARTS], at)
                done += rows
            self._slab = (start, slab)
        return slab[first - start : first - start + count]
