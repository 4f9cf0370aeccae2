"""The clock of a recording with no mission: which stamps count, and where it begins and ends."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from stl_agc_analysis.bags.chains import Extent
from stl_agc_analysis.bags.scan import RecordedFile
from stl_agc_analysis.bags.stamps import (
    DISORDER,
    SECOND,
    Remark,
    begun_earlier,
    has_clock,
    in_order,
)
from stl_agc_analysis.bags.streams import Key, Samples
from stl_agc_core.geometry.poses import FOREIGN
from stl_agc_core.geometry.transforms import longest_hold

_TOGETHER = 0.5
"""Seconds within which streams begin, or end, together. A slow one is given its period."""
_FAR_OFF = 100
"""A clock that runs so many times as fast as the recorder's, or as slowly, counts another unit."""


class Span(NamedTuple):
    """What is judged of a recording, in nanoseconds on its streams' clock."""

    zero: int
    end: int
    words: str
    """What time zero is."""


def reason_to_distrust_stamps(file: RecordedFile, moving: Mapping[Key, Samples]) -> str | None:
    """Stamps and receive times are never mixed, so one stream without a clock decides for all."""
    for key, link in moving.items():
        if not file.findings.contents[key.topic].stamped:
            return f"The messages on {key.topic} have no stamps"
        if not has_clock(link) and file.findings.contents[key.topic].tracked:
            return f"The stamps on {key.topic} are all {'equal' if link.stamps[0] else 'zero'}"
        _check_unit(file, key, link)
    if len(moving) < 2:
        return None
    links = list(moving.values())
    stamps = [link.stamps[link.stamps != 0] if link.stamps.any() else link.stamps for link in links]
    together = max(link.received[0] for link in links) < min(link.received[-1] for link in links)
    if together and max(map(np.min, stamps)) > min(map(np.max, stamps)):
        return "The streams were recorded together, but their stamps are on different clocks"
    instant = max(link.received[0] for link in links)
    rows = [min(link.received.searchsorted(instant) + 1, len(link.stamps) - 1) for link in links]
    lags = [link.received[row] - link.stamps[row] for link, row in zip(links, rows, strict=True)]
    if together and np.ptp(lags) > 2 * DISORDER:
        file.remark(
            f"The streams' clocks seem to differ by {np.ptp(lags) / SECOND:.1f} s",
            "their stamps were used as they are",
        )
    return None


def _check_unit(file: RecordedFile, key: Key, link: Samples) -> None:
    rows = [len(link.stamps) // 4, len(link.stamps) * 3 // 4]
    stamped, received = (float(np.ptp(times[rows])) for times in link[:2])
    if received >= SECOND and stamped and not 1 / _FAR_OFF < stamped / received < _FAR_OFF:
        file.remark(
            f"The stamps on {key.topic} run {stamped / received:.3g} times as fast as time",
            "they were taken for seconds, which they may not be",
        )


def ordered(
    file: RecordedFile, topic: str, anchored: bool, link: Samples, remark: Remark
) -> Samples:
    """Put a stream in order. The loss of its first messages must not put off time zero."""
    result = in_order(_unlatched(link, remark), remark, file.findings.contents[topic].tracked)
    if not link.after_loss[0]:
        return result
    first = int(result.received[0])
    begun = file.findings.lost_from.get(topic, file.findings.began)
    if begun is None or not 0 <= begun <= first or anchored:
        origin = "the anchor" if anchored else "time zero"
        raise file.error(
            f"the first messages on {topic} may be lost, and {origin} with them",
            "To judge from the first pose that survives, write the rest to a new bag.",
        )
    lead = first - begun
    remark(
        f"the first messages may be lost, so it was taken to begin {lead / SECOND:.2f} s earlier"
    )
    return begun_earlier(result, lead)


def _unlatched(link: Samples, remark: Remark) -> Samples:
    """Date first messages by their arrival if they were sent long before it."""
    stamps, received = link.stamps[:50], link.received[:50]
    if len(stamps) < 2 or not stamps.all():
        return link
    waited = np.diff(stamps) - np.diff(received)
    usual = abs(float(np.median(waited[1:]))) if len(waited) > 1 else 0.0
    if waited[0] <= SECOND + 10 * usual:
        return link
    remark(
        f"the first message is latched, and was {waited[0] / SECOND:.1f} s old when it was "
        "recorded; it counts from then"
    )
    return link._replace(stamps=np.append(stamps[0] + waited[0], link.stamps[1:]))


def span_of(file: RecordedFile, extents: Sequence[Extent], open_ended: bool) -> Span:
    """Return from when to when the streams are judged.

    That is while all are there, but one that begins late or ends early shortens it for no other.
    """

    def beyond(extent: Extent, *nanoseconds: int) -> bool:
        return min(nanoseconds) > longest_hold(extent.period / 2, _TOGETHER) * SECOND

    earliest, latest = min(e.first for e in extents), max(e.last for e in extents)
    heard = min(extent.received[0] for extent in extents)
    late = [e for e in extents if beyond(e, e.first - earliest, e.received[0] - heard)]
    leader = max((e for e in extents if e not in late), key=lambda extent: extent.first)
    zero = leader.first
    last = min((e for e in extents if not beyond(e, latest - e.last)), key=lambda e: e.last)
    for extent in late:
        file.remark(
            f"{extent.label} starts late, {(extent.first - zero) / SECOND:.2f} s after time zero",
            "what depends on it is unknown until then",
        )
    if zero - earliest > _TOGETHER * SECOND:
        file.remark(
            f"Time zero waits for {leader.label}",
            f"the first {(zero - earliest) / SECOND:.2f} s of the other streams were not judged",
        )
    words = f"the first sample of {leader.label}"
    began, ended = file.findings.began, file.findings.ended
    if began is not None and (lead := leader.received[0] - began) >= 0:
        words += f", {lead / SECOND:.2f} s into the recording"
        if beyond(leader, lead // 2):
            file.remark(
                f"{leader.label} starts late, {lead / SECOND:.2f} s into the recording",
                "time zero is there, and nothing before it was judged",
            )
    if open_ended and ended is not None and beyond(last, (rest := ended - last.received[1]) // 2):
        file.remark(
            f"{last.label} ends {rest / SECOND:.2f} s before the recording does",
            "nothing after it was judged",
        )
    return Span(zero, last.last, words)


def stamp_of_start(file: RecordedFile, stream: Samples, start: int) -> int:
    """Return a mission's start on the stream's clock."""
    stamps, received = stream.stamps, stream.received
    if not len(stamps) or stamps[0] <= start <= stamps[-1]:
        return start
    lag = int(np.median(received - stamps))
    if abs(lag) < FOREIGN * SECOND:
        return start
    file.remark(
        "The stamps are not on the mission's clock", "its start was placed by receive times"
    )
    return start - lag
