"""The way through live tf from the tasks' frame to a robot's, and the pose at its end.

One link is the odometry, and gives each pose its time. Those above it are the localiser's
corrections: the newest counts, whatever its stamp, as localisers date theirs ahead.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from stl_agc_controller.sensing.transform_links import LiveLink, TransformLinks
from stl_agc_controller.stopping.causes import Stop
from stl_agc_core.errors import StlAgcError
from stl_agc_core.geometry.transforms import Link, chained, first_placed, is_odometry, route

_FAST = 0.15
"""The longest period of a link that can time the poses, in seconds."""

Pose = tuple[float, ...]


class LiveChain:
    """Follows `frame` within another, or else within the root of its tree."""

    def __init__(
        self,
        sources: Sequence[TransformLinks],
        frame: str,
        within: str | None,
        on_beat: Callable[[float], None] | None,
    ) -> None:
        """Call `on_beat` with each stamp of the odometry. Without it, all links are corrections."""
        self._sources, self._frame, self._on_beat = sources, frame, on_beat
        self.within = within
        self._steps: list[Link] = []
        self._links: list[LiveLink] = []
        self._beat: LiveLink | None = None
        self._news = -1
        self._lost = ""

    @property
    def root(self) -> str:
        """The frame that the poses come out in; empty while there is no way."""
        return (self.within or self._steps[0].parent) if self._steps else ""

    @property
    def corrects(self) -> bool:
        """Whether a localiser is part of the chain."""
        return not all(link.static for link in self._links[: self._cut()])

    def review(self, now: float) -> None:
        """Find the way anew if the tree has changed, and choose the link that times the poses."""
        news = sum(source.news for source in self._sources)
        if news != self._news or not self._steps or any(link.overdue(now) for link in self._links):
            self._news = news
            self._find_way(now)
        if self._on_beat and (beat := self._odometry()) is not self._beat:
            if self._beat:
                self._beat.followers.remove(self._beaten)
            if beat:
                beat.followers.append(self._beaten)
            self._beat = beat

    def trouble(self, now: float) -> Stop | None:
        """Return why the chain gives no pose, unless that is only the odometry's silence."""
        if not self._steps:
            return Stop("wrong_frame", self._lost) if self._lost else None
        for link in self._links:
            if link is not self._beat and link.overdue(now):
                silence = f"the link from {link.parent!r} to {link.child!r} is silent"
                return Stop("stale_pose", f"{silence}. Check the localiser that sends it.")
        return None

    def poses(self) -> tuple[Pose, Pose]:
        """Return the product of the corrections, and that of the links from the odometry down."""
        cut, poses = self._cut(), [link.pose for link in self._links]
        return chained(self._steps[:cut], poses[:cut]), chained(self._steps[cut:], poses[cut:])

    def _cut(self) -> int:
        return self._links.index(self._beat) if self._beat in self._links else len(self._links)

    def _beaten(self) -> None:
        if self._on_beat and self._beat:
            self._on_beat(self._beat.stamp)

    def _odometry(self) -> LiveLink | None:
        """Return the lowest link under an `odom`, or else the lowest that is fast and has moved."""
        timed = [link for link in reversed(self._links) if not link.static]
        return max(
            timed,
            key=lambda link: (is_odometry(link.parent), link.period <= _FAST, link.moved),
            default=None,
        )

    def _find_way(self, now: float) -> None:
        links = first_placed(
            {(link.parent, link.child): link for link in source.alive(now)}
            for source in self._sources
        )
        try:
            steps = self._route(links)
        except StlAgcError as error:
            self._steps, self._links, self._lost = [], [], str(error) if links else ""
        else:
            self._steps, self._links = steps, [links[step[:2]] for step in steps]

    def _route(self, links: dict[tuple[str, str], LiveLink]) -> list[Link]:
        children = sorted({child for _, child in links})
        if not self._frame or not (self._frame in children or self.within):
            lacking = f"tf has no frame {self._frame!r}" if self._frame else "tf needs a `frame`"
            raise StlAgcError(
                lacking, f"Write one of these as `pose.frame`: {', '.join(children[:12])}."
            )
        if not any(self._frame in link for link in links) and self._on_beat:
            raise StlAgcError(
                f"tf has no frame {self._frame!r}", f"It has {', '.join(children[:12])}."
            )
        steps = route(links, self._frame, self.within)
        if self._on_beat and all(links[step[:2]].static for step in steps):
            raise StlAgcError(f"frame {self._frame!r} is fixed", "Name a frame that moves.")
        return steps
