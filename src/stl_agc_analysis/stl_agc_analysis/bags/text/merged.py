"""Tables that merge streams, so that each row fills only its own stream's columns."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from stl_agc_analysis.bags.stamps import SECOND, Remark, period_of
from stl_agc_analysis.bags.streams import Samples
from stl_agc_analysis.bags.text.cells import is_value
from stl_agc_analysis.bags.text.headers import Column
from stl_agc_analysis.bags.text.times import Rows
from stl_agc_core.geometry.transforms import held, longest_hold

_SPARSE = 1 / 3
"""A column with this share of empty cells is a slower stream, and not one that lost samples."""
_TOGETHER = (0.5, 1.0)
"""Seconds within which a stream begins with the table: at least, and for a slow one at most."""


def interleaved(column: Column, columns: Sequence[Column], sample: Rows) -> bool:
    """Return whether some other column has its numbers only in rows where this one is empty."""

    def cell(row: Sequence[str], of: Column) -> str:
        return row[of.index].strip() if of.index < len(row) else ""

    without = [row for row in sample if not cell(row, column)]
    return 0 < len(without) < len(sample) and any(
        not any(cell(row, column) and cell(row, other) for row in sample)
        and any(is_value(cell(row, other)) for row in without)
        for other in columns
    )


def unmerged(
    samples: Samples,
    empty: NDArray[np.bool_],
    columns: Sequence[Column],
    apart: Sequence[bool],
    remark: Remark,
) -> Samples:
    """Return the rows that say anything, with each stream's columns held between its samples.

    `apart` are the columns known to be interleaved with others. No row with a value is left out.
    """
    stamps = samples.stamps
    sparse = ((empty.mean(axis=0) >= _SPARSE) | np.array(apart, bool)) & ((~empty).sum(axis=0) > 2)
    if not (empty & sparse).any() or (np.diff(stamps) < 0).any():
        return samples
    remark("empty cells were taken to be in other signals' rows")
    values, kept = samples.values.copy(), np.asarray(~(empty & sparse).all(axis=1))
    leads = {}
    for column in np.flatnonzero(sparse).tolist():
        own = samples.only(~empty[:, column])
        period, first = period_of(own), int(empty[:, column].argmin())
        hold = longest_hold(period, 0.0)
        filled = held(own.stamps, own.values[:, [column]], stamps, hold)[:, 0]
        if stamps[first] - stamps[0] <= longest_hold(period / 2, *_TOGETHER) * SECOND:
            filled[:first], leads[columns[column].name] = filled[first], stamps[first]
        else:
            kept[0] = True
        kept[-1] |= stamps[-1] - own.stamps[-1] > longest_hold(period, _TOGETHER[0]) * SECOND
        values[:, column] = np.where(empty[:, column], filled, values[:, column])
    zero = stamps[kept.argmax()]
    if zero > stamps[0]:
        remark(f"time zero is {(zero - stamps[0]) / SECOND:.3g} s after its first row")
    if late := [name for name in leads if leads[name] > zero]:
        name = max(late, key=leads.__getitem__)
        remark(
            f"`{name}` begins {(leads[name] - zero) / SECOND:.3g} s after time zero"
            + f", and {len(late) - 1} more column(s) no later" * (len(late) > 1)
            + "; a first value was taken to hold from time zero"
        )
    losses = samples.after_loss.cumsum()[kept]
    return (
        samples._replace(values=values)
        .only(kept)
        ._replace(after_loss=np.diff(losses, prepend=losses[:1]) > 0)
    )
