"""From stamps as drivers give them to strictly increasing times."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from stl_agc_analysis.bags.streams import Samples

SECOND = 10**9
DISORDER = SECOND // 2
"""How late a message may come without that being taken for a fault of its clock."""
_MOMENT = 1000
"""Nanoseconds between samples that claim the same instant."""

Remark = Callable[[str], None]


def has_clock(samples: Samples) -> bool:
    """Return whether the stamps tell any time: they do not if all are zero, or all the same."""
    return bool(np.ptp(samples.stamps) or (len(samples.stamps) == 1 and samples.stamps[0]))


def period_of(samples: Samples) -> float:
    """Return the usual seconds between two ordered samples; 0 for a single one."""
    steps = np.diff(samples.stamps)
    steps = steps[steps > _MOMENT]
    return float(np.median(steps[:: len(steps) // 10_000 * 2 + 1])) / SECOND if len(steps) else 0.0


def in_order(samples: Samples, remark: Remark, unset: bool = True) -> Samples:
    """Return the samples by increasing stamps, with a row of NaN wherever some were lost.

    With `unset`, a stamp of zero is one that was never set, as in ROS.
    """
    samples = _without_faulty_stamps(samples, remark, unset)
    if late := int((np.diff(samples.stamps) < 0).sum()):
        remark(f"{late} stamp(s) run backwards a little, and were put in order")
        samples = samples.only(np.argsort(samples.stamps, kind="stable"))
    stamps, received, values, after_loss = _spread(samples, remark)
    before = np.flatnonzero(after_loss[1:] & (np.diff(stamps) > _MOMENT))
    if not len(before):
        return Samples(stamps, received, values, after_loss)
    return Samples(
        np.insert(stamps, before + 1, stamps[before] + _MOMENT // 2),
        np.insert(received, before + 1, received[before]),
        np.insert(values, before + 1, math.nan, axis=0),
        np.insert(after_loss, before + 1, False),
    )


def begun_earlier(samples: Samples, lead: int) -> Samples:
    """Return ordered samples after a row of NaN that lies `lead` nanoseconds before the first."""
    lead = max(lead, _MOMENT)
    longer = samples.only(np.r_[0, : len(samples.stamps)])
    longer.stamps[0] -= lead
    longer.received[0] -= lead
    longer.values[0] = math.nan
    return longer


def _dropped(samples: Samples, faulty: np.ndarray) -> Samples:
    """Leave samples out. Each could have changed a verdict, so the time around it is unknown."""
    after_loss = samples.after_loss | np.append(False, faulty[:-1])
    kept = samples._replace(after_loss=after_loss).only(~faulty)
    if not faulty[-1]:
        return kept
    # No later sample tells of the loss, and the stream must not seem to end whole.
    longer = kept.only(np.r_[: len(kept.stamps), -1])
    longer.stamps[-1] += _MOMENT
    longer.values[-1] = math.nan
    return longer


def _without_faulty_stamps(samples: Samples, remark: Remark, unset: bool) -> Samples:
    zero = (samples.stamps == 0) & unset
    if zero.any() and not zero.all():
        first = int(zero.argmin())
        # A clock that starts at 0, as a simulator's may, goes on from there.
        if first and samples.stamps[first] < 10 * SECOND:
            zero[first - 1] = False
        if zero.any():
            remark(f"{zero.sum()} message(s) have a zero stamp, and are unknown")
            samples = _dropped(samples, zero)
    if len(samples.stamps) > 2 and np.diff(samples.stamps).min() < -DISORDER:
        around = sliding_window_view(np.pad(samples.stamps, 2, "reflect"), 5)
        if (stray := np.abs(samples.stamps - np.sort(around)[:, 2]) > DISORDER).any():
            remark(f"{stray.sum()} stamp(s) lie far from their neighbours', and are unknown")
            samples = _dropped(samples, stray) if not stray.all() else samples
    if len(resets := np.flatnonzero(np.diff(samples.stamps) < -DISORDER)):
        last, stamps = resets[0], samples.stamps
        remark(
            f"the stamps jump backwards by {(stamps[last] - stamps[last + 1]) / SECOND:.2f} s, "
            f"{(stamps[last] - stamps[0]) / SECOND:.2f} s into the stream; the "
            f"{len(stamps) - last - 1} messages from there on were left out"
        )
        samples = _dropped(samples, np.arange(len(stamps)) > last)
    return samples


def _spread(samples: Samples, remark: Remark) -> Samples:
    """Drop copies, and keep differing samples of one stamp a moment apart: both were seen."""
    same_stamp = np.append(False, np.diff(samples.stamps) == 0)
    if not same_stamp.any():
        return samples
    earlier = np.roll(samples.values, 1, axis=0)
    equal = (samples.values == earlier) | (np.isnan(samples.values) & np.isnan(earlier))
    copies = same_stamp & equal.all(axis=1)
    remark(f"{same_stamp.sum()} stamp(s) are repeated")
    samples, same_stamp = samples.only(~copies), same_stamp[~copies]
    rows = np.arange(len(same_stamp))
    leader = np.maximum.accumulate(np.where(same_stamp, 0, rows))
    if (stuck := samples.received - samples.received[leader] > DISORDER).any():
        samples = _dropped(samples, stuck)
    if not same_stamp.any():
        return samples
    offsets = np.arange(len(samples.stamps)) * _MOMENT
    return samples._replace(stamps=np.maximum.accumulate(samples.stamps - offsets) + offsets)
