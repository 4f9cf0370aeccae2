"""The default law at run time: its compiled step, its tuning and its memory."""

from __future__ import annotations

import math
from collections import deque
from functools import lru_cache

import numpy as np

from stl_agc_core.contracts.tube import Tube
from stl_agc_core.control.observer import Belief, Gate, Measurement, Odometer
from stl_agc_core.control.recurrence import Recurrence, Transition
from stl_agc_core.control.reference import Piece
from stl_agc_core.control.step import Filter, Loop, Memory, Motors, Tuning, step
from stl_agc_core.models.base import Vector
from stl_agc_core.numerics.kernel import Callback, Kernel, Value, compile_kernel
from stl_agc_core.numerics.packing import packed, unpacked
from stl_agc_core.planning.mover import Mover
from stl_agc_core.scenario.coupling import consensus_gain, consensus_pairs


def tuning_for(mover: Mover, tube: Tube) -> Tuning:
    """Return an agent's tuning. Its speeds are the model's or, with no limits, the path's."""
    scenario, agent = mover.scenario, mover.agent
    stiffness = np.zeros(len(agent.start))
    for row, _, _ in consensus_pairs(scenario, agent):
        stiffness[row] += consensus_gain(agent)
    fastest = np.abs(tube.velocities).max(axis=0)
    if mover.robot:  # a heading that is a little off shows as a drift across the way
        fastest[:2] = fastest[:2].max()
    planned = 3 * fastest + 0.3 * mover.unit / mover.response
    speeds = np.minimum(mover.top, planned)
    gate = 6 * np.array(agent.model.noise(scenario.conditions)) + speeds * mover.response / 4
    most = 0.1 * speeds + 10 * np.abs(stiffness) * mover.unit
    if robot := mover.robot:  # unequal wheels show as a drift sideways, and as a turn too
        rims = np.abs(tube.velocities) @ np.array([1.0, 1.0, robot.radius])
        wrong = scenario.conditions.gain_error * rims.max() / np.array([1.0, 1.0, robot.radius])
        most, gate = most + 3 * wrong, gate + 3 * wrong * mover.response
    return Tuning(Gate(gate.tolist(), speeds.tolist()), most.tolist(), stiffness.tolist())


def _first_memory(loop: Loop, t: Value, start: Vector) -> Memory:
    zeros, rest = (0.0,) * len(start), loop.model.rest_input
    odometer, belief = Odometer(t, zeros, zeros), Belief(t, start, zeros)
    return Memory(start, t, t, odometer, belief, Motors(rest, rest))


def _blanks(loop: Loop) -> tuple[Memory, Tuning, Piece]:
    """Return the law's state with zeros for numbers: the layout of its flat vectors."""
    zeros = (0.0,) * len(loop.model.states)
    tuning = Tuning(Gate(zeros, zeros), zeros, zeros)
    return _first_memory(loop, 0.0, zeros), tuning, Piece(0.0, *[zeros] * 7)


@lru_cache(maxsize=256)
def _kernel(loop: Loop, filtered: bool, arrays: bool) -> Kernel:
    blanks, n = _blanks(loop), len(loop.model.states)

    def on_vectors(
        t: Value,
        fresh: Value,
        age: Value,
        pose: Vector,
        then: Vector,
        halt: Value,
        memory: Vector,
        tuning: Vector,
        piece: Vector,
        safe: Filter,
    ) -> tuple[Value, ...]:
        named = unpacked(blanks, (*memory, *tuning, *piece))
        seen = Measurement(fresh, t - age, pose, unpacked(named[0].odometer, then))
        new, rho = step(loop, t, seen, halt, *named, safe if filtered else None)
        return new.motors.command, rho, new.estimate, new.heard, packed(new.odometer), packed(new)

    sizes = (None, None, None, n, 1 + 2 * n, None, *(len(packed(part)) for part in blanks))
    return compile_kernel(on_vectors, *sizes, Callback(n), arrays=arrays)


class SampledLaw:
    """For one agent in floats, or for many in arrays of lanes."""

    def __init__(
        self, loop: Loop, t: float, start: Vector, tuning: Vector, arrays: bool = False
    ) -> None:
        """`tuning` is a packed `Tuning`."""
        self._blank, self._arrays = _first_memory(loop, t, start), arrays
        self._memory: Vector = packed(self._blank)
        depth = math.ceil((loop.delay + loop.timeout + 1) / loop.period) + 2
        self._odometers: deque[Vector] = deque([packed(self._blank.odometer)], maxlen=depth)
        self._time = t
        self.heard: Value = t
        """When a pose last came."""
        self.estimate: Vector = start
        self.settings: Vector = ()
        """The packed `Piece` in force."""
        self.retune(loop, tuning)

    def retune(self, loop: Loop, tuning: Vector) -> None:
        """Go on with another loop of the same model, as for a task that reads other states."""
        self.loop, self._tuning = loop, tuple(tuning)
        self._plain = _kernel(loop, False, self._arrays)
        self._filtered: Kernel | None = None

    @property
    def memory(self) -> Memory:
        """What the law carries to its next step."""
        return unpacked(self._blank, self._memory)

    def step(
        self,
        t: float,
        pose: Vector,
        age: float,
        fresh: Value,
        safe: Filter | None = None,
        halt: bool = False,
    ) -> tuple[Vector, Value]:
        """Return the input, and the estimated rho: 1 on the path, and 0 on the tube's edge.

        `fresh` is 1 where the pose is new, and was taken `age` seconds ago, and 0 where none came.
        """
        odometers, kernel = self._odometers, self._plain
        back = math.ceil((self._time - t + age) / self.loop.period - 1e-6)
        then = odometers[-min(back + 1, len(odometers)) if back > 0 else -1]
        if safe is not None:
            kernel = self._filtered = self._filtered or _kernel(self.loop, True, self._arrays)
        still = math.inf if halt else 0.0
        inputs, rho, self.estimate, self.heard, odometer, self._memory = kernel(
            t, fresh, age, pose, then, still, self._memory, self._tuning, self.settings, safe
        )
        odometers.append(odometer)
        self._time = t
        return inputs, rho

    def shift(self, by: Vector) -> None:
        """Move the estimate, and learn no drift from that: the frame has moved, not the agent."""
        memory = self.memory
        self.estimate = [x + d for x, d in zip(self.estimate, by, strict=True)]
        offset = [b + d for b, d in zip(memory.belief.offset, by, strict=True)]
        self._memory = packed(memory._replace(belief=memory.belief._replace(offset=offset)))

    def recurrence(self) -> Recurrence:
        """Return the step as a pure function. Its room is rho, below which repairs begin."""

        def on_vectors(t: Value, pose: Vector, fixed: Vector, memory: Vector) -> Transition:
            old, tuning, piece = unpacked(_blanks(self.loop), (*memory, *fixed))
            seen = Measurement(1.0, t, pose, old.odometer)
            new, rho = step(self.loop, t, seen, 0.0, old, tuning, piece, None)
            return Transition(new.motors.command, packed(new), rho)

        return Recurrence(on_vectors, (*self._tuning, *self.settings), self._memory)

    def resume(self, t: float, memory: Vector) -> None:
        """Go on from the memory that the recurrence left at time t."""
        self._memory, self._time, self.heard = memory, t, t
        self.estimate = self.memory.estimate
        self._odometers.append(packed(self.memory.odometer))
