"""What an agent reports while it works on its contract."""

from __future__ import annotations

from dataclasses import dataclass

CONTACT = "contact"
"""The kind of event by which rigid-body physics reports that a robot touched something."""
PREMISE = "premise"
"""The kind by which a controller reports that its loop is worse than `conditions` declares."""


@dataclass(frozen=True)
class Event:
    """Something that an agent reported, such as `repair`, `too_late`, `safety` or `stop`."""

    time: float
    agent: str
    kind: str
    text: str
