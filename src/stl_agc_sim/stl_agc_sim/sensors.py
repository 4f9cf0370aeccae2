"""What controllers get to see of the plant: states that are late, noisy, and sometimes lost."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from stl_agc_core.numerics.arrays import Array
from stl_agc_sim.plant import Plant, is_active

_DRAWS = 200_000
"""About how many random numbers are drawn at once. The numbers do not depend on it."""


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
        self._generators = [[np.random.default_rng([s, use]) for use in (0, 1)] for s in seeds]
        ticks = round(scenario.conditions.delay * scenario.rate, 9)
        self._between = math.ceil(ticks) - ticks
        depth = math.ceil(ticks) + 1
        self._past = deque([plant.states] * depth, maxlen=depth)
        self._faults = [fault for fault in scenario.faults if fault.type == "lost_pose"]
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
        values = self._past[0]
        if self._between:
            values = values + self._between * (self._past[1] - values)
        self.values = values + self._noise[row] if self._noisy else values
        self.fresh = self._arrived[row] if self._conditions.loss and self._count else None
        for fault in self._faults:
            if is_active(fault, self._plant.time):
                if self.fresh is None:
                    self.fresh = np.ones((len(self._generators), len(self._numbers)), bool)
                self.fresh[:, self._numbers[fault.agent]] = False
        self._count += 1

    def reading(self, name: str) -> tuple[float, ...] | None:
        """Return an agent's reading in the first run, or None if it was lost."""
        if self.fresh is not None and not self.fresh[0, self._numbers[name]]:
            return None
        return tuple(self.values[self._plant.layout.states_of(name)[0]].tolist())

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
