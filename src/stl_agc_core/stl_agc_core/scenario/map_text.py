"""A map written into its scenario, so that nodes and bags need no file beside it.

`cells` is base64 of the gaps between the places where a cell differs from the one below it and its
left neighbour does not, or the reverse; seven bits to a byte. Walls cost only their corners. Unlike
a compressor's output, it is the same text on every computer, and so is the scenario's digest.
"""

from __future__ import annotations

import base64
from typing import Any

import numpy as np

from stl_agc_core.geometry.grid import OccupancyGrid
from stl_agc_core.scenario import limits
from stl_agc_core.scenario.tree import Table

_SHIFTS = np.arange(0, 35, 7)


def map_to_entry(grid: OccupancyGrid) -> dict[str, Any]:
    """Return the map as the value of `safety.map`."""
    changes = np.diff(np.diff(grid.blocked, axis=0, prepend=False).ravel(), prepend=False)
    places = np.append(np.flatnonzero(changes), changes.size)
    rest = np.diff(places, prepend=-1)[:, None] >> _SHIFTS
    digits = (rest & 127 | (rest > 127) * 128)[rest > 0].astype(np.uint8)
    return {
        "resolution": grid.resolution,
        "origin": grid.origin,
        "size": (grid.columns, grid.rows),
        "cells": base64.b64encode(digits.tobytes()).decode(),
    }


def map_from_entry(entry: Table) -> OccupancyGrid:
    """Return the map that `map_to_entry` wrote."""
    columns, rows = entry["size"]
    damaged = entry.error(
        "cells", "the map's `cells` are damaged, or not of this `size`", "Name the map's YAML file."
    )
    if columns * rows > limits.MAP_CELLS:
        raise damaged
    try:
        digits = np.frombuffer(base64.b64decode(entry["cells"]), np.uint8).astype(np.int64)
    except ValueError:
        raise damaged from None
    if not len(digits) or digits[-1] > 127:
        raise damaged
    firsts = np.flatnonzero(np.r_[True, digits[:-1] < 128])
    position = np.arange(len(digits)) - np.repeat(firsts, np.diff(firsts, append=len(digits)))
    if position.max() >= len(_SHIFTS):
        raise damaged
    gaps = np.add.reduceat((digits & 127) << _SHIFTS[position], firsts)
    if gaps.min() < 1 or gaps.sum() - 1 != columns * rows:
        raise damaged
    changes = np.zeros(columns * rows, bool)
    changes[gaps.cumsum()[:-1] - 1] = True
    blocked = np.logical_xor.accumulate(np.logical_xor.accumulate(changes).reshape(rows, columns))
    if blocked.all():
        raise damaged
    return OccupancyGrid.of(blocked, entry["resolution"], tuple(entry["origin"]))
