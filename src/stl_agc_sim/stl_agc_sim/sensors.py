"""What controllers get to see of the plant: states that are late, noisy, and sometimes lost."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from stl_agc_core.geometry.poses import base_poses, with_offset
from stl_agc_core.numerics.arrays import Array
from stl_agc_sim.plant import Plant, is_active

_DRAWS = 200_000
"""About how many random numbers are drawn at once. The numbers do not depend on it."""
_POSE_FAULTS = ("lost_pose", "late_pose", "marker_offset", "y_up")


class Sensors:
    """Each run has its own seed, and gives the same readings alone or beside others."""

    def __init__(self, plant: Plant, seed: int | Sequence[int]) -> None:
        scenario = plant.scenario
        self._plant, self._conditions = plant, scenario.conditions
        self._numbers = {name: number for number, name in enumerate(scenario.agents)}
        self._slots = plant.layout.states_in_order(list(scenario.agents))
        self._spread = np.concatenate(
            [a.model.noise(scenario.conditions) for a in scenario.agents.values()]
        )
        self._noisy = bool(self._spread.any())
        seeds = [seed] if isinstance(seed, int) else seed
        plant.draw_gains(seeds)  # all that a seed decides is drawn from here
        self._generators = [[np.random.default_rng([s, use]) for use in (0, 1)] for s in seeds]
        self._faults = [fault for fault in scenario.faults if fault.type in _POSE_FAULTS]
        latest = scenario.conditions.delay + max((f.delay for f in self._faults), default=0.0)
        depth = math.ceil(latest * scenario.rate) + 1
        self._past = deque([plant.states] * depth, maxlen=depth)
        self._poses: dict[str, Array] = {}
        self._chunk = max(1, _DRAWS // len(plant.states))
        self._count = 0
        self.values: Array = plant.states
        """The readings, laid out like the plant's states."""
        self.fresh: NDArray[np.bool_] | None = None
        """Whether each reading arrived, by run and agent. None means that all did."""

    def measure(self) -> None:
        """Take this tick's readings. Those of the first tick are never lost by chance."""
        row = self._count % self._chunk
        if row == 0:
            self._draw()
        self._past.append(self._plant.states)
        values = self._ago(self._conditions.delay)
        active = [fault for fault in self._faults if is_active(fault, self._plant.time)]
        for fault in (fault for fault in active if fault.type == "late_pose"):
            values, slots = values.copy(), self._plant.layout.states_of(fault.agent)
            values[slots] = self._ago(self._conditions.delay + fault.delay)[slots]
        for fault in (fault for fault in active if fault.type == "marker_offset"):
            values, slots = values.copy(), self._plant.layout.states_of(fault.agent)
            values[slots] = np.column_stack(with_offset(list(values[slots].T), fault.by))
        self.values = values + self._noise[row] if self._noisy else values
        self._poses = {}
        for name in {fault.agent for fault in active if fault.type == "y_up"}:
            self._put_y_up(name)
        self.fresh = self._arrived[row] if self._conditions.loss and self._count else None
        for fault in active:
            if fault.type == "lost_pose":
                if self.fresh is None:
                    self.fresh = np.ones((len(self._generators), len(self._numbers)), bool)
                self.fresh[:, self._numbers[fault.agent]] = False
        self._count += 1

    def reading(self, name: str) -> tuple[float, ...] | None:
        """Return an agent's reading in the first run, or None if it was lost."""
        if self.fresh is not None and not self.fresh[0, self._numbers[name]]:
            return None
        return tuple(self.values[self._plant.layout.states_of(name)[0]].tolist())

    def pose(self, name: str, run: int = 0) -> tuple[float, ...]:
        """Return the position and quaternion behind a reading from a y-up source, or else ()."""
        return tuple(self._poses[name][run].tolist()) if name in self._poses else ()

    def _ago(self, seconds: float) -> Array:
        """Return the true states of some time ago, which may lie between two ticks."""
        ticks = round(seconds * self._plant.scenario.rate, 9)
        whole = math.ceil(ticks)
        older = self._past[-1 - whole]
        return older + (whole - ticks) * (self._past[-whole] - older) if whole > ticks else older

    def _put_y_up(self, name: str) -> None:
        """Replace a robot's reading with what a y-up source gives one who takes z to be up."""
        self.values, slots = self.values.copy(), self._plant.layout.states_of(name)
        x, y, theta = self.values[slots].T
        zero = np.zeros_like(x)
        poses = np.column_stack([x, zero, -y, zero, np.sin(theta / 2), zero, np.cos(theta / 2)])
        self._poses[name], self.values[slots] = poses, base_poses(poses, "z", (0.0, 0.0, 0.0))

    def _draw(self) -> None:
        if self._noisy:
            self._noise = np.empty((self._chunk, len(self._plant.states)))
            for slots, (noise, _) in zip(self._slots, self._generators, strict=True):
                self._noise[:, slots] = self._spread * noise.standard_normal(
                    (self._chunk, len(slots))
                )
        if self._conditions.loss:
            draws = [loss.random((self._chunk, len(self._numbers))) for _, loss in self._generators]
            self._arrived = np.stack(draws, axis=1) >= self._conditions.loss
