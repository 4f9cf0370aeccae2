"""Tables that merge streams, so that each row fills only its own stream's columns."""

from __future__ import annotations

import numpy as np

from stl_agc_analysis.bags.stamps import Remark, period_of
from stl_agc_analysis.bags.streams import Samples
from stl_agc_core.geometry.transforms import held, longest_hold

_SPARSE = 1 / 3
"""A column with this share of empty cells is a slower stream, and not one that lost samples."""


def unmerged(samples: Samples, remark: Remark) -> Samples:
    """Return the rows that fill a column, with each sparse column held between its own samples."""
    empty = np.isnan(samples.values)
    sparse = np.flatnonzero((empty.mean(axis=0) >= _SPARSE) & ((~empty).sum(axis=0) > 2))
    if not len(sparse) or (np.diff(samples.stamps) < 0).any():
        return samples
    remark("many cells are empty, and were taken to be in other signals' rows")
    values, kept = samples.values.copy(), np.asarray(~empty.all(axis=1))
    for column in sparse:
        own = samples.only(~empty[:, column])
        hold = longest_hold(period_of(own), 0.0)
        filled = held(own.stamps, own.values[:, [column]], samples.stamps, hold)[:, 0]
        values[:, column] = np.where(empty[:, column], filled, values[:, column])
        if own.stamps[0] - samples.stamps[0] <= hold * 1e9:  # it begins with the others
            kept[: empty[:, column].argmin()] = False
    losses = samples.after_loss.cumsum()[kept]
    return (
        samples._replace(values=values)
        .only(kept)
        ._replace(after_loss=np.diff(losses, prepend=losses[:1]) > 0)
    )
