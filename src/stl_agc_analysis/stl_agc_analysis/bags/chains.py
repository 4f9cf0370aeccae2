"""A source's links, each at its own rate, as one stream."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stl_agc_analysis.bags.scan import RecordedFile
from stl_agc_analysis.bags.sources import Source, is_static
from stl_agc_analysis.bags.stamps import SECOND, Remark, period_of
from stl_agc_analysis.bags.streams import Key, Samples
from stl_agc_core.geometry.transforms import composed, held, longest_hold

_DATED_AHEAD = 3 * SECOND


class Extent(NamedTuple):
    """When one stream of a source is there, in nanoseconds."""

    label: str
    first: int
    last: int
    received: tuple[int, int]
    """The first and the last time, on the recorder's clock."""
    period: float
    """The usual seconds between two samples."""


def timed_links(source: Source) -> dict[Key, Samples]:
    """Return the links whose times matter.

    ROS 1 repeats fixed transforms on /tf, often slowly: their gaps and ends mean nothing.
    """
    *upper, lowest = (key for key in source.links if not is_static(key))
    keys = [*(key for key in upper if moves(source.links[key])), lowest]
    return {key: source.links[key] for key in keys}


def moves(link: Samples) -> bool:
    """Return whether a stream's values ever change."""
    return bool((link.values != link.values[0]).any())


def followed(
    file: RecordedFile,
    source: Source,
    ordered: Callable[[Samples, Remark], Samples],
    max_gap: float,
) -> tuple[Samples, list[Extent]]:
    """Return the source's rows at the stamps of its own topic, or else of its fastest link."""
    chained = len(source.links) > 1
    timed, labels = timed_links(source), {}
    for key, link in timed.items():
        labels[key] = label = key.topic + f" ({key.frame} to {key.child})" * chained
        timed[key] = ordered(link, lambda text, label=label: file.remark(label, text))  # type: ignore[misc]
    periods = {key: period_of(link) for key, link in timed.items()}
    *_, main = timed
    if source.content.arrangement == "tree":
        main = min(reversed(timed), key=lambda key: periods[key] or np.inf)
    beats, extents, known = timed[main], [], {}
    for key, link in timed.items():
        # A localiser dates its link a little ahead, and it is known from when it came.
        dated = link.stamps[0] - _DATED_AHEAD
        come = beats.stamps[min((beats.received < link.received[0]).sum(), len(beats.stamps) - 1)]
        known[key] = min(link.stamps[0], max(come, dated))
        first = beats.stamps[min(beats.stamps.searchsorted(known[key]), len(beats.stamps) - 1)]
        # Messages that were left out at the end were still part of the recording.
        raw = source.links[key].received
        last = beats.stamps[-1] + max(raw[-1] - link.received.max(), 0)
        received = int(link.received[0]), int(source.links[main].received[-1])
        extents.append(Extent(labels[key], int(first), int(last), received, periods[key]))
    if not (chained or source.steps[0].inverted):
        return beats, extents
    beats = beats.only(beats.stamps >= max(extent.first for extent in extents))
    poses = []
    for key, link in source.links.items():
        if key == main:
            poses.append(beats.values[:, :7])
        elif key in timed:
            hold = longest_hold(periods[key], max_gap)
            at = np.where(
                beats.stamps < known[key],
                beats.stamps,
                np.maximum(beats.stamps, timed[key].stamps[0]),
            )
            poses.append(held(timed[key].stamps, timed[key].values[:, :7], at, hold))
            if (
                silence := np.diff(timed[key].stamps, append=beats.stamps[-1]).max() / SECOND
            ) > hold:
                file.remark(labels[key], f"this link is silent for up to {silence:.2f} s")
        else:
            poses.append(np.broadcast_to(link.values[-1, :7], (len(beats.stamps), 7)))
            if moves(link):
                file.remark(
                    key.topic, f"the fixed frame {key.child!r} moves; its last pose was used"
                )
    names = [source.frame, *(step.parent if step.inverted else step.child for step in source.steps)]
    file.remark(
        source.topic, f"{' > '.join(filter(None, names))} is the chain of frames that was followed"
    )
    fields = beats.values[:, 7:]
    return beats._replace(values=np.column_stack([composed(source.steps, poses), fields])), extents
