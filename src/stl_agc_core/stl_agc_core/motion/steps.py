"""A base's motion in steps of a few centimetres, each beside what the base was told meanwhile."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stl_agc_core.models import WheeledModel
from stl_agc_core.models.conditions import Conditions
from stl_agc_core.motion.pushes import Path
from stl_agc_core.motion.wiring import lever
from stl_agc_core.numerics.arrays import Array

DELAYS = np.arange(-0.1, 0.41, 0.05)
"""Seconds by which a base may answer later than its `conditions` say."""

_SHORTEST = 0.02
"""Metres: the least length of a step. Noise lengthens it."""
_LEAP = 0.1
"""Metres between two poses, beyond what the command accounts for."""
_GAP = 1.0
"""Seconds without a pose, after which the way between two poses is unknown."""
_MEMORY = 6.0
"""Seconds of poses that are kept."""
_PATH_POSES = 40


class Step(NamedTuple):
    """Motion in the base's own axes: forward, left, and the turn times the lever, in metres."""

    seen: Array
    commanded: Array
    """One row for each of `DELAYS`."""
    seconds: float
    jumped: bool = False
    """Whether it ended in a leap from one pose to the next, which no command gives."""


class Steps:
    """Adds up commands and poses. Steps are cut by distance, so speed makes no difference."""

    def __init__(self, model: WheeledModel, conditions: Conditions) -> None:
        self._model, self._lever, self._lag = model, lever(model), conditions.motor_lag
        self._memory = _MEMORY + conditions.delay + 1
        self._declared = 2 * conditions.position_noise**2
        self._declared += (self._lever * conditions.heading_noise) ** 2
        self._scatter = 0.0
        self._told: deque[tuple[float, float, float, float]] = deque()
        self._seen: deque[tuple[float, ...]] = deque()
        self._wanted = self._motors = self._pull = self._change = self._sum = (0.0, 0.0, 0.0)
        self._last: tuple[float, Sequence[float]] | None = None
        self._began, self._told_by_then = 0.0, np.zeros((len(DELAYS), 3))
        self._pulled_from = math.inf
        self.noise = math.sqrt(2 * self._declared)
        """The root mean square of the noise in a step, as declared or as seen at rest [m]."""
        self.told = (0.0, 0.0, 0.0)
        """All the motion that was commanded so far."""
        self.driven = 0.0
        """The seconds so far for which the command was not zero."""
        self.moved = (0.0, 0.0, 0.0)
        """All the motion that was seen so far."""

    def commanded(self, now: float, inputs: Sequence[float], pull: Sequence[float] = ()) -> None:
        """Take the input that the base was just given, and any known drift in the world frame."""
        if self._told and (dt := now - self._told[-1][0]) > 0:
            kept = math.exp(-dt / self._lag) if self._lag else 0.0
            late = self._lag * (1 - kept)
            (x, y, w), (u, v, r), (a, b, c) = self.told, self._wanted, self._motors
            a, b, c = a - u, b - v, c - r
            self.told = (x + u * dt + a * late, y + v * dt + b * late, w + r * dt + c * late)
            self._motors = (u + a * kept, v + b * kept, r + c * kept)
            self.driven += dt if u or v or r else 0.0
        self._told.append((now, *self.told))
        while self._told[0][0] < now - self._memory:
            self._told.popleft()
        vx, vy, wz = self._model.twist(inputs)
        self._wanted = (vx, vy, wz * self._lever)
        if pull:
            self._pull, self._pulled_from = (pull[0], pull[1], pull[2]), min(self._pulled_from, now)

    def see(self, t: float, state: Sequence[float]) -> Step | None:
        """Take a pose that was measured at t, and return the step that it ends, if any."""
        if self._last is None or t - self._last[0] > _GAP:
            self._last = (t, state)
            self._seen.clear()
            self._cut(t)
            return None
        if t <= self._last[0]:
            return None
        before, (x, y, theta) = self._last
        self._last, pulled = (t, state), max(t - max(before, self._pulled_from), 0.0)
        dx, dy = state[0] - x - self._pull[0] * pulled, state[1] - y - self._pull[1] * pulled
        turn = math.remainder(state[2] - theta, math.tau)
        cos, sin = math.cos(theta + turn / 2), math.sin(theta + turn / 2)
        forward, left = cos * dx + sin * dy, cos * dy - sin * dx
        around = (turn - self._pull[2] * pulled) * self._lever
        if not any(self._wanted):
            self._listen(math.dist((forward, left, around), self._change))
        self._change = (forward, left, around)
        self._sum = (self._sum[0] + forward, self._sum[1] + left, self._sum[2] + around)
        self.moved = (self.moved[0] + forward, self.moved[1] + left, self.moved[2] + around)
        self._seen.append((t, *self.moved, state[2]))
        while self._seen[0][0] < t - _MEMORY:
            self._seen.popleft()
        if math.hypot(*self._sum) < max(_SHORTEST, 3 * self.noise):
            return None
        reach = _LEAP + 2 * math.hypot(*self._wanted) * (t - before)
        return self._cut(t)._replace(jumped=math.hypot(*self._change) > reach)

    def path(self, since: float) -> Path:
        """Return the motion since an instant, averaged down to as many poses as a fit needs."""
        rows = np.array([row for row in self._seen if row[0] >= since])
        group = math.ceil(len(rows) / _PATH_POSES)
        rows = rows[len(rows) % group :].reshape(-1, group, 5)
        told = self._told_at(rows[..., 0] - DELAYS[:, None, None]).mean(axis=2)
        means = rows.mean(axis=1)
        return Path(means[:, 0], means[:, 1:4], told, rows[:, group // 2, 4])

    def _told_at(self, instants: Array) -> Array:
        rows = np.array(self._told or [(0.0,) * 4])
        held = rows[-1] + np.array([1.0, *self._wanted])  # the last command is still in force
        times, *columns = np.vstack([rows, held]).T
        return np.stack([np.interp(instants, times, column) for column in columns], axis=-1)

    def _listen(self, second_difference: float) -> None:
        """Learn the noise: a second difference has six times its variance. A jump counts little."""
        variance = min(second_difference**2 / 6, 9 * self._scatter + 1e-5)
        self._scatter += 0.05 * (variance - self._scatter)
        self.noise = math.sqrt(2 * max(self._declared, self._scatter))

    def _cut(self, t: float) -> Step:
        told = self._told_at(t - DELAYS)
        step = Step(np.array(self._sum), told - self._told_by_then, t - self._began)
        self._sum, self._began, self._told_by_then = (0.0, 0.0, 0.0), t, told
        return step
