"""The newest transform of each link on one tf topic, read once for a whole process."""

from __future__ import annotations

import math
import statistics
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from stl_agc_core.geometry.messages import Body
from stl_agc_core.geometry.poses import FOREIGN
from stl_agc_core.geometry.transforms import LONGEST_HOLD, longest_hold

_LEAST_HOLD = 1.0


@dataclass(eq=False)
class LiveLink:
    """One link. `now` is always in seconds on a clock that never steps back."""

    parent: str
    child: str
    static: bool
    pose: tuple[float, ...] = ()
    stamp: float = 0.0
    moved: bool = False
    arrived: float = -math.inf
    ahead: float = 0.0
    """Seconds by which its newest transform was dated into the future."""
    gaps: deque[float] = field(default_factory=lambda: deque(maxlen=9))
    followers: list[Callable[[], None]] = field(default_factory=list)

    @property
    def period(self) -> float:
        """The usual seconds between two transforms; infinite until three have come."""
        return statistics.median_high(self.gaps) if len(self.gaps) > 1 else math.inf

    def overdue(self, now: float) -> bool:
        """Return whether its sender seems to have stopped."""
        silence = now - self.arrived - self.ahead
        if self.static or silence <= _LEAST_HOLD:
            return False
        return silence > longest_hold(self.period, _LEAST_HOLD)


class TransformLinks:
    """Keeps the links of one topic, and tells each link's followers of its every transform."""

    def __init__(self, static: bool) -> None:
        self._static = static
        self._links: dict[tuple[str, str], LiveLink] = {}
        self.news = 0
        """Grows whenever a link appears."""

    def alive(self, now: float) -> list[LiveLink]:
        """Return the links, without those that have long been silent."""
        links = self._links.values()
        return [link for link in links if link.static or now - link.arrived <= LONGEST_HOLD]

    def hear(self, bodies: Iterable[Body], now: float, clock: float) -> None:
        """Take one message's transforms, all of them before any follower looks."""
        heard = []
        for body in bodies:
            if not (link := self._links.get(key := (body.frame, body.name))):
                link = self._links[key] = LiveLink(*key, self._static)
            if (gap := now - link.arrived) > LONGEST_HOLD:
                self.news += 1
            elif gap > 0:
                link.gaps.append(gap)
            link.moved |= bool(link.pose) and link.pose != body.numbers
            link.pose, link.arrived, link.stamp = body.numbers, now, body.seconds
            link.ahead = link.stamp - clock if 0 < link.stamp - clock < FOREIGN else 0.0
            heard.append(link)
        for link in heard:
            for follower in link.followers:
                follower()
