"""Fewer samples for drawing, chosen so that no peak, dip or breach is lost."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from stl_agc_core.numerics.arrays import Array

Rows = NDArray[np.intp]


def telling_rows(columns: Sequence[Array], budget: int) -> Rows:
    """Return about `budget` rows: the ends, and each column's extremes in equal runs of rows.

    Of a run with invalid samples one is kept too, so that the line breaks there.
    """
    size = len(columns[0])
    if size <= budget:
        return np.arange(size)
    run = -(-size // max(budget // (2 * len(columns)), 1))
    whole = size - size % run
    starts = np.arange(0, whole, run)
    rows = [np.array([0, size - 1])]
    for column in columns:
        rows += [starts + found for found in _extremes(column[:whole].reshape(-1, run))]
        if whole < size:
            rows += [whole + found for found in _extremes(column[None, whole:])]
    return distinct(rows)


def _extremes(runs: Array) -> list[Rows]:
    least = runs.argmin(axis=1)  # or the first NaN
    if not np.isnan(runs[np.arange(len(runs)), least]).any():
        return [least, runs.argmax(axis=1)]
    return [least, np.fmin(runs, np.inf).argmin(axis=1), np.fmax(runs, -np.inf).argmax(axis=1)]


def with_instants(rows: Rows, times: Array, instants: Sequence[float]) -> Rows:
    """Return the rows and those around each instant, where a line has a step or a meaning."""
    if not instants:
        return rows
    near = times.searchsorted(instants)[:, None] + np.arange(-1, 2)
    return distinct([rows, near[(near >= 0) & (near < len(times))]])


def distinct(parts: list[Rows]) -> Rows:
    """Return the rows in order, each once. `np.unique` costs several times as much on so few."""
    rows = np.sort(np.concatenate(parts))
    return np.asarray(rows[np.concatenate([[True], rows[1:] != rows[:-1]])])


def merged(spans: Sequence[tuple[float, float]], most: int) -> Array:
    """Return at most `most` rows of begin and end that cover the spans, by closing small gaps."""
    rows = np.array(spans, dtype=float).reshape(-1, 2)
    if len(rows) <= most:
        return rows
    kept = np.sort(np.argsort(rows[:-1, 1] - rows[1:, 0], kind="stable")[: most - 1])
    return np.column_stack([rows[np.append(0, kept + 1), 0], rows[np.append(kept, -1), 1]])
