"""Signs that a measured stream is not what the robot did."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from stl_agc_core.contracts.events import Event
from stl_agc_core.judging.coverage import Stretch, masked, stretches, valid_rows
from stl_agc_core.models import WheeledModel
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.scenario.spec import Agent

MEASURED = ("hardware", "bag")
"""The sources of a recording whose states are measurements, and not the truth."""

FROZEN_SECONDS = 1.0
"""How long a pose may repeat to the last bit before it is remarked on."""
_HITCH = 0.2
"""Seconds without a pose that are not yet silence."""
_SILENCE = "no pose"
"""How a controller's `pose_lost` begins when nothing came."""
_UNSOUND = ("frozen_pose", "invalid_pose", "pose_jump", "clock")
"""The causes of a stop that speak against the poses that did come."""


def trusted(agent: Agent, trace: Trace, events: Iterable[Event]) -> tuple[Trace, list[str]]:
    """Return measured states without those that the agent distrusted, and remarks on them."""
    notes = _stream_notes(agent, trace)
    own = [event for event in events if event.agent == agent.name]
    reported = _reported_bad_poses(trace, own)
    if unheard := [stretch for stretch in reported if _only_unheard(trace, own, stretch)]:
        notes.append(
            f"{agent.name}'s controller missed poses {describe(unheard)}, which were recorded and "
            "count: its computer was too busy, or its link lost them."
        )
    if not (bad := [stretch for stretch in reported if stretch not in unheard]):
        return trace, notes
    return masked(trace, bad), [*notes, f"{agent.name} reported bad poses {describe(bad)}."]


def _reported_bad_poses(trace: Trace, events: Iterable[Event]) -> list[Stretch]:
    """Return the stretches in which an agent, whose events these are, distrusted its poses.

    A frozen pose is noticed late, so a stretch reaches back to where the repetition began.
    """
    found: list[Stretch] = []
    since = None
    for event in events:
        if event.kind == "pose_lost" and since is None:
            since = _start_of_repetition(trace, event.time)
        elif event.kind == "pose_back" and since is not None:
            found.append((since, event.time))
            since = None
    return found if since is None else [*found, (since, math.inf)]


def _only_unheard(trace: Trace, events: Sequence[Event], stretch: Stretch) -> bool:
    """Whether the agent's one complaint was silence, while the recording has poses throughout."""
    begin, end = stretch
    during = [event for event in events if begin <= event.time < end]
    losses = [event.text for event in during if event.kind == "pose_lost"]
    stops = [event.text for event in during if event.kind == "stop"]
    if end == math.inf or not losses or not all(text.startswith(_SILENCE) for text in losses):
        return False
    if any(text.startswith(_UNSOUND) for text in stops):
        return False
    first, last = trace.times.searchsorted([begin, end])
    if first == 0 or last == len(trace.times):
        return False
    usual = float(np.median(np.diff(trace.times)))
    return bool(np.diff(trace.times[first - 1 : last + 1]).max() <= max(_HITCH, 1.5 * usual))


def _start_of_repetition(trace: Trace, t: float) -> float:
    index = int(trace.times.searchsorted(t, "right")) - 1
    if not 0 < index < len(trace.times) - 1:
        return t
    before, now, after = trace.times[index - 1 : index + 2]
    flows_on = after - now <= max(3 * (now - before), _HITCH)
    if not flows_on or (trace.values[index + 1] != trace.values[index]).any():
        return t  # a stream that fell silent or went wrong says nothing against the rest before it
    differing = np.flatnonzero((trace.values[:index] != trace.values[index]).any(axis=1))
    return float(trace.times[min(differing[-1] + 1 if len(differing) else 0, index)])


def _stream_notes(agent: Agent, trace: Trace) -> list[str]:
    """Return remarks on a robot's pose that stands perfectly still, or that jumps."""
    valid = valid_rows(trace.values)
    if not isinstance(agent.model, WheeledModel) or valid.sum() < 2:
        return []
    times, steps = trace.times[valid], np.diff(trace.values[valid], axis=0)
    notes = []
    repeats = stretches(times, np.append(~steps.any(axis=1), False))
    if frozen := [(begin, end) for begin, end in repeats if end - begin >= FROZEN_SECONDS]:
        notes.append(
            f"{agent.name}: the pose repeats exactly {describe(frozen)}. "
            "Odometry at rest does so; from motion capture it is a frozen stream."
        )
    distances, periods = np.hypot(steps[:, 0], steps[:, 1]), np.diff(times)
    jumps, top_speed = [], agent.model.top_speed
    for index in np.flatnonzero(distances > agent.pose.max_jump):
        possible = top_speed * periods[index]
        if top_speed == math.inf:  # no limit is declared: go by the steps around that instant
            possible = 2 * np.median(distances[max(index - 5, 0) : index + 6])
        if distances[index] > agent.pose.max_jump + possible:
            jumps.append(index)
    if jumps:
        longest = max(jumps, key=distances.__getitem__)
        notes.append(
            f"{agent.name}: the pose jumps {len(jumps)} time(s), farthest by "
            f"{distances[longest]:.2f} m at {times[longest + 1]:.2f} s."
        )
    return notes


def describe(spans: Sequence[Stretch]) -> str:
    """Return words for some stretches of time, of any number."""
    begin, end = max(spans, key=lambda span: span[1] - span[0])
    longest = f"from {begin:.2f} s " + ("on" if end == math.inf else f"to {end:.2f} s")
    return longest if len(spans) == 1 else f"in {len(spans)} stretches, the longest {longest}"
