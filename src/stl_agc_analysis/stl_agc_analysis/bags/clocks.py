"""The clock of a recording with no mission: which stamps count, and where it begins and ends."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from operator import attrgetter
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
from stl_agc_core.judging.coverage import ROUNDING
from stl_agc_core.monitor.trace import Trace

_TOGETHER = 0.5
"""Seconds within which streams begin, or end, together. A slow one is given its period."""
_SLIGHT = 0.1
"""Seconds by which their beginnings and ends may differ with no remark."""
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


def _patience(period: float) -> float:
    """Return the seconds by which a stream may begin later, or end earlier, than the others."""
    return longest_hold(period / 2, _TOGETHER)


def span_of(
    file: RecordedFile,
    sources: Mapping[str, Sequence[Extent]],
    posed: Collection[str],
    open_ended: bool,
) -> Span:
    """Return from when to when the agents' sources are judged: while any is there.

    Only poses that begin together wait for each other.
    """

    def beyond(extent: Extent, *nanoseconds: int) -> bool:
        return min(nanoseconds) > _patience(extent.period) * SECOND

    def lag(extent: Extent, others: Sequence[Extent]) -> int:
        heard = min(other.received[0] for other in others)
        return min(extent.first - min(o.first for o in others), extent.received[0] - heard)

    by_first = attrgetter("first")
    extents = [extent for links in sources.values() for extent in links]
    late = [extent for extent in extents if beyond(extent, lag(extent, extents))]
    timely = {name: [e for e in links if e not in late] for name, links in sources.items()}
    begins = {name: max(links, key=by_first) for name, links in timely.items() if links}
    poses = [extent for name, extent in begins.items() if name in posed]
    together = [extent for extent in poses if lag(extent, poses) <= _TOGETHER * SECOND]
    leaders = [max(together, key=by_first)] if together else []
    leader = min([*leaders, *(e for name, e in begins.items() if name not in posed)], key=by_first)
    zero, earliest = leader.first, min(extent.first for extent in extents)
    last = max(extents, key=attrgetter("last"))
    for extent in late:
        file.remark(
            f"{extent.label} starts late, {(extent.first - zero) / SECOND:.2f} s after time zero",
            "what depends on it is unknown until then",
        )
    if zero - earliest > _SLIGHT * SECOND:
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


def held_out(
    trace: Trace,
    start: float | None,
    end: float | None,
    period: float,
    max_gap: float,
    remark: Remark,
) -> Trace:
    """Hold the first sample back to `start` and the last on to `end`, where those are near."""
    if not len(trace.times):
        return trace
    times, values, most = trace.times, trace.values, min(_patience(period), max_gap)
    if start is not None and 0 < (lead := times[0] - start) <= most:
        times, values = np.append(start, times), np.vstack([values[:1], values])
        if lead > _SLIGHT:
            remark(f"its first sample, at {lead:.2f} s, was taken to hold from time zero")
    if end is not None and ROUNDING < (rest := end - times[-1]) <= most:
        times, values = np.append(times, end), np.vstack([values, values[-1:]])
        if rest > _SLIGHT:
            remark(f"its last sample was taken to hold for the remaining {rest:.2f} s")
    return Trace(times, trace.names, values)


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
