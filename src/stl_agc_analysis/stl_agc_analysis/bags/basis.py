"""The frame and the plane in which someone else's recording is judged."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from stl_agc_analysis.bags.requests import Wants
from stl_agc_analysis.bags.scan import RecordedFile
from stl_agc_analysis.bags.signals import fields_read
from stl_agc_analysis.bags.sources import Source
from stl_agc_analysis.bags.streams import kind_of
from stl_agc_core.judging.recording import Basis
from stl_agc_core.scenario.spec import Scenario


def basis_of(
    file: RecordedFile,
    scenario: Scenario,
    sources: Mapping[str, Source],
    wants: Mapping[str, Wants],
    posed: Mapping[str, Source],
) -> Basis:
    """Return what the signals refer to. `in` moves poses, and leaves fields as they are."""
    unmoved: dict[str, None] = {}
    for name, source in sources.items():
        agent, frame = scenario.agents[name], [*source.links][-1].frame
        within = (agent.pose.within or "").lstrip("/")
        fields = fields_read(source, agent, wants[name].signals)
        if within in ("", frame):
            continue
        if not posed:
            raise file.error(
                f"no pose is read, so nothing can be judged in {within!r}",
                "Leave `in` out, or read `x`, `y`, `z`, `theta` or `p`: fields are not moved.",
            )
        if fields and frame:
            unmoved[frame] = None
            file.remark(
                source.topic,
                f"`{'`, `'.join(fields)}` was judged as the messages in {frame} have it, "
                f"and not in {within}",
            )
    basis = _of_poses(file, scenario, posed)
    if unmoved:
        return replace(basis, frame=f"{basis.frame} (fields in {' and '.join(unmoved)})")
    return basis


def _of_poses(file: RecordedFile, scenario: Scenario, posed: Mapping[str, Source]) -> Basis:
    """Name the frames and the planes, and warn if they may not be one."""
    free = {name: each for name, each in posed.items() if not scenario.agents[name].pose.anchor}
    frames = sorted({source.frame for source in free.values()})
    odometry = {
        source.topic: None
        for source in free.values()
        if "odom" in source.frame.lower()
        or (
            source.frame not in ("map", "world")
            and len(source.links) == 1
            and kind_of(file.findings.topics.get(source.topic)) == "Odometry"
        )
    }
    mend = "Give each agent `start` and `anchor: true`, or a common frame as `in`"
    if len(frames) > 1:
        names = ", ".join(map(repr, frames))
        file.remark(
            f"The poses are in different frames ({names})", f"they were taken to be one. {mend}"
        )
    elif len(odometry) > 1:
        file.remark(
            f"The odometry frames of {', '.join(odometry)} were taken for one",
            f"each begins where its robot did, so distances between them may be wrong. {mend}",
        )
    named = [frame or "the source's unnamed frame" for frame in frames]
    named += [str(Basis().frame)] * (len(free) < len(posed))
    ups = sorted({scenario.agents[name].pose.up for name in posed}, reverse=True)
    planes = [{"z": "x-y, with z up", "y": "x-z, with y up"}[up] for up in ups]
    return Basis(" and ".join(named) or None, " and ".join(planes) or None)
