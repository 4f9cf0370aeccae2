"""What an agent reports while it works on its contract."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Event:
    """Something that an agent reported, such as `repair`, `too_late`, `safety` or `stop`."""

    time: float
    agent: str
    kind: str
    text: str
