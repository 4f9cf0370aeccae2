"""The monitor of one robot's safety limits: whether one is broken, and whether it gets worse."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping, Sequence

from stl_agc_core.models import WheeledModel
from stl_agc_core.scenario.spec import Scenario

_IN_A_ROW = 3
"""Samples beyond a limit that count, although noise could explain each of them."""
_PAUSE = 0.5
"""Seconds for which a robot that has come to rest waits, before it tries to back out."""
_TRIES = 2
"""Stops within one breach after which a robot stays stopped: it does not go where it is sent."""
_SAME_TIME = 1e-6


class _Gap:
    """The metres by which one limit is kept, over time."""

    def __init__(self, words: str, noise: float, reaction: float) -> None:
        self.words, self.measured = words, -math.inf
        self._noise, self._reaction = noise, reaction
        self._beyond = 0
        self.broken = False
        self.release()

    def release(self) -> None:
        self.stops = 0
        self.stopped = False
        self._mark = self._at_rest = self._quiet = -math.inf

    def see(self, t: float, gap: float) -> None:
        self.measured, self._beyond = t, self._beyond + 1 if gap < 0 else 0
        if gap >= 0:
            self.broken = False
            self.release()
            return
        self.broken |= self._beyond >= _IN_A_ROW or gap < -4 * self._noise
        closer = gap < self._mark - 0.01 - 5 * self._noise
        if not self.stopped and not closer:
            self._mark = max(self._mark, gap)
        elif not self.stopped:
            self.stopped, self.stops, self._mark = True, self.stops + 1, gap
            self._at_rest = self._quiet = t + self._reaction
        elif t <= self._at_rest:
            self._mark = gap
        elif closer:  # although it stands: it is being pushed, or the other drives on
            self.stops, self._mark, self._quiet = 0, gap, t
        elif self.stops < _TRIES and t > self._quiet + _PAUSE:
            self.stopped, self._mark = False, gap


class LimitMonitor:
    """Takes what a robot measures. Times are the mission's.

    A robot that lies inside a limit may move, so that it can back out. One that goes further in
    has to stop, and after a pause gets one more try.
    """

    def __init__(self, scenario: Scenario, name: str) -> None:
        conditions, safety, agent = scenario.conditions, scenario.safety, scenario.agents[name]
        robots = {
            key: each.model
            for key, each in scenario.agents.items()
            if isinstance(each.model, WheeledModel)
        }
        self._name, self._floor, self._separation = name, safety.floor, safety.separation or 0.0
        self._timeout = scenario.pose_timeout(agent) + conditions.delay
        self._gaps: dict[str, _Gap] = {}
        """By the other robot's name; the robot's own stands for the floor."""
        self._free = (0j, -math.inf)
        self.breach = ""
        """The limit that broke last, in words. It stays."""
        self._news: list[tuple[float, str]] = []
        if model := robots.get(name):
            self._footprint, noise = model.footprint, conditions.position_noise
            braking = min(model.top_speed, 1.0) / model.max_acceleration
            reaction = conditions.delay + 3 * (scenario.period + conditions.motor_lag) + braking
            reaction += 0.1  # for what the conditions leave out
            if safety.floor:
                things = ["an obstacle"] * bool(safety.obstacles or safety.map)
                things += ["the arena's edge"] * bool(safety.arena)
                self._gaps[name] = _Gap(f"{name} touches {' or '.join(things)}", noise, reaction)
            for other in filter(name.__ne__, robots) if self._separation else ():
                pair = " and ".join(sorted((name, other)))
                words = f"{pair} are closer than {self._separation:g} m"
                self._gaps[other] = _Gap(words, math.sqrt(2) * noise, reaction)
        self._trails: dict[str, deque[tuple[float, complex]]] = {
            key: deque(maxlen=64) for key in (name, *self._gaps)
        }

    def see(
        self,
        t: float,
        state: Sequence[float] | None,
        age: float,
        others: Mapping[str, tuple[float, float, float]],
    ) -> None:
        """Take a tick: the robot's state if a new one came, and each other's x, y and age."""
        if not self._gaps:
            return
        own = self._trails[self._name]
        if state is not None:
            own.append((t - age, at := complex(state[0], state[1])))
            if self._floor:
                self._judge(self._name, t - age, self._clearance(at))
        for other, (x, y, its_age) in others.items():
            trail = self._trails[other]
            if not trail or t - its_age > trail[-1][0] + _SAME_TIME:
                trail.append((t - its_age, complex(x, y)))
            when = min(own[-1][0], trail[-1][0]) if own else -math.inf
            if when > self._gaps[other].measured + _SAME_TIME:
                distance = abs(self._position(own, when) - self._position(trail, when))
                if not math.isnan(distance):
                    self._judge(other, when, distance - self._separation)

    @property
    def broken(self) -> bool:
        """Whether a limit is broken now."""
        return bool(self.breach) and any(gap.broken for gap in self._gaps.values())

    def known(self, t: float) -> bool:
        """Return whether there are fresh poses for every limit."""
        return all(t - gap.measured <= self._timeout for gap in self._gaps.values())

    @property
    def closing_in(self) -> tuple[str, bool] | None:
        """The broken limit for which the robot must stand, and whether that is its last try."""
        stopped = [gap for gap in self._gaps.values() if gap.stopped] if self.breach else []
        gap = max(stopped, key=lambda each: each.stops, default=None)
        return (gap.words, gap.stops >= _TRIES) if gap else None

    def release(self) -> None:
        """Let a stopped robot try again."""
        for gap in self._gaps.values():
            gap.release()

    def take_breaches(self) -> list[tuple[float, str]]:
        """Return the time and the words of each breach since the last call."""
        news, self._news = self._news, []
        return news

    def _judge(self, key: str, t: float, metres: float) -> None:
        gap = self._gaps[key]
        before = gap.broken
        gap.see(t, metres)
        if gap.broken and not before:
            self.breach = gap.words
            self._news.append((t, gap.words))

    def _clearance(self, at: complex) -> float:
        """Return the body's distance from the floor's limits, or a positive lower bound on it."""
        origin, room = self._free
        if (least := room - abs(at - origin)) > 0:
            return least
        room = float(self._floor.clearance([at.real, at.imag])[0]) - self._footprint
        self._free = (at, room)
        return room

    def _position(self, trail: deque[tuple[float, complex]], t: float) -> complex:
        """Return where a robot was at t, between two of its poses; NaN if that is not known."""
        later, ahead = trail[-1]
        for time, at in reversed(trail):
            if abs(time - t) <= _SAME_TIME:
                return at
            if time < t:
                bridged = later - time <= self._timeout
                return at + (ahead - at) * (t - time) / (later - time) if bridged else math.nan
            later, ahead = time, at
        return math.nan
