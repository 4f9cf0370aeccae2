"""What an agent's successive contracts promise, as rows to draw."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from stl_agc_analysis.report.thinning import distinct, telling_rows
from stl_agc_core.contracts.contract import Contract
from stl_agc_core.contracts.tube import Tube
from stl_agc_core.judging.coverage import stretches
from stl_agc_core.numerics.arrays import Array

_CREEP = 0.01
"""The share of its greatest speed below which a path is drawn as standing."""


def legs_in_force(contracts: Sequence[Contract], end: float) -> Array:
    """Return for each leg when it came into force, its `arrive` and `until`, and when it ended.

    A tube's leg is a stretch of motion, and the rest that follows it.
    """
    rows = []
    for contract, replaced in _in_force(contracts, end):
        legs = [(leg.begin, leg.arrive, leg.until) for leg in contract.legs]
        legs = _motions(contract.tube, end) if contract.tube else legs
        begins = [contract.issued, *(leg[0] for leg in legs[1:])]
        for leg, begin, following in zip(legs, begins, [*begins[1:], end], strict=False):
            first, last = max(begin, contract.issued), min(following, replaced)
            if first < last:
                rows.append((first, *leg[1:], last))
    return np.array(rows).reshape(-1, 4)


def tube_rows(contracts: Sequence[Contract], end: float, most: int) -> tuple[Array, Array, Array]:
    """Return about `most` times, and the tube's centres and half-widths at them.

    Where one tube follows another, a row of NaN parts them.
    """
    spans = [(c.tube, c.issued, until) for c, until in _in_force(contracts, end) if c.tube]
    parts = []
    for tube, begin, until in spans:
        count = max(most // len(spans), 4)
        knots = np.unique(np.clip([begin, *tube.times, until], begin, until))
        cuts = max(min(count // len(knots), 16), 1)  # between its knots a path is a parabola
        places = np.arange(cuts * (len(knots) - 1) + 1) / cuts
        times = np.interp(places, np.arange(len(knots)), knots)
        rows = np.column_stack([times, tube.centers(times), tube.widths_at(times)])
        if len(rows) > count:
            even = np.arange(0, len(rows), 2 * len(rows) // count)
            rows = rows[distinct([even, telling_rows(list(rows.T[1:3]), count // 2)])]
        parts += [rows, np.r_[until, np.full(rows.shape[1] - 1, np.nan)][None]]
    if not parts:
        return np.empty(0), np.empty((0, 0)), np.empty((0, 0))
    rows = np.vstack(parts[:-1])
    centers, widths = np.hsplit(rows[:, 1:], 2)
    return rows[:, 0], centers, widths


def _in_force(contracts: Sequence[Contract], end: float) -> Iterator[tuple[Contract, float]]:
    """Yield each contract that was ever in force, with when that ended."""
    for contract, replaced in zip(
        contracts, [*(c.issued for c in contracts[1:]), end], strict=False
    ):
        if contract.issued < min(replaced, end):
            yield contract, min(replaced, end)


def _motions(tube: Tube, end: float) -> list[tuple[float, float, float]]:
    speeds = np.abs(tube.velocities)
    moves = np.asarray((speeds > 1e-9 + _CREEP * speeds.max()).any(axis=1))
    spans = stretches(tube.times, np.append(moves[:-1] | moves[1:], False))
    return [(begin, arrive, end) for begin, arrive in [(0.0, 0.0), *spans]]
