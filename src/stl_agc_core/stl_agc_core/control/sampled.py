"""The default law at run time: its compiled step, its settings and its memory."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from stl_agc_core.contracts.goal import Goals
from stl_agc_core.control.observer import Belief, Gate, Measurement, Odometer
from stl_agc_core.control.recurrence import Recurrence, Robustness, Transition
from stl_agc_core.control.reference import Reference, floor_of, reference_for
from stl_agc_core.control.replanner import Replanner
from stl_agc_core.control.step import Filter, Loop, Memory, Motors, Settings, Stay, step
from stl_agc_core.models.base import Vector
from stl_agc_core.numerics.kernel import Callback, Kernel, Value, compile_kernel
from stl_agc_core.numerics.packing import packed, unpacked
from stl_agc_core.planning.goals import spans_of

_TIGHT_PACE = 1.5
"""With less time than this to spare, the agent goes as fast as it can."""


def _first_memory(loop: Loop, t: Value, start: Vector, drift: Vector) -> Memory:
    zeros, rest = (0.0,) * len(start), loop.model.rest_input
    odometer, belief = Odometer(t, zeros, zeros), Belief(t, start, drift)
    return Memory(start, t, odometer, belief, Stay(-math.inf, -math.inf), Motors(rest, rest))


def _blanks(loop: Loop) -> tuple[Memory, Gate, Settings]:
    """Return the law's state with zeros for numbers: the layout of its flat vectors."""
    zeros = (0.0,) * len(loop.model.states)
    settings = Settings(0.0, 0.0, 0.0, 0.0, Reference(0.0, 0.0, 0.0, 0.0), zeros)
    return _first_memory(loop, 0.0, zeros, zeros), Gate(zeros, zeros), settings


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
        gate: Vector,
        leg: Vector,
        rho_of: Robustness,
        safe: Filter,
    ) -> tuple[Value, ...]:
        named = unpacked(blanks, (*memory, *gate, *leg))
        seen = Measurement(fresh, t - age, pose, unpacked(named[0].odometer, then))
        new, margin = step(loop, t, seen, halt, *named, rho_of, safe if filtered else None)
        odometer = packed(new.odometer)
        return new.motors.command, margin, new.estimate, new.heard, odometer, packed(new)

    sizes = (None, None, None, n, 1 + 2 * n, None, *(len(packed(part)) for part in blanks))
    return compile_kernel(on_vectors, *sizes, Callback(None), Callback(n), arrays=arrays)


class SampledLaw:
    """For one agent in floats, or for many in arrays of lanes."""

    goal: Goals

    def __init__(
        self, loop: Loop, t: float, start: Vector, priors: Vector, arrays: bool = False
    ) -> None:
        """`priors` come from `priors_of`."""
        self._loop, self._blank = loop, _first_memory(loop, t, start, priors[: len(start)])
        self._plain, self._filtered = (_kernel(loop, f and loop.filtered, arrays) for f in (0, 1))
        self._memory: Vector = packed(self._blank)
        self._gate = tuple(priors[len(start) :])
        depth = math.ceil((loop.delay + loop.timeout + 1) / loop.period) + 2
        self._odometers: deque[Vector] = deque([packed(self._blank.odometer)], maxlen=depth)
        self._time = t
        self.heard: Value = t
        """When a pose last came."""
        self.estimate: Vector = start
        self.settings: Vector = ()

    @property
    def memory(self) -> Memory:
        """What the law carries to its next step."""
        return unpacked(self._blank, self._memory)

    @property
    def inside(self) -> Stay:
        """The agent's last stay in its goal."""
        return self.memory.stay

    @staticmethod
    def priors_of(replanner: Replanner, t: float, start: Sequence[float]) -> tuple[float, ...]:
        """Return, per state: the drift to expect at first, and the two parts of the gate."""
        planner, stop = replanner.planner, replanner.stop
        model = planner.agent.model
        drift = [0.0] * len(start) if t else planner.expected_pull(start, 0.0)
        largest = [max(-low, high) for low, high in model.input_limits]
        speeds = []
        for row, way, span, pull in zip(
            model.input_matrix(start),
            np.subtract(stop.trip.target, start).tolist(),
            spans_of(planner.scenario, planner.agent, start),
            drift,
            strict=True,
        ):
            driven = sum(abs(g) * u for g, u in zip(row, largest, strict=True) if g)
            planned = (
                5 * abs(way) / max(stop.arrive - t, planner.response) + span / planner.response
            )
            speeds.append(min(driven, planned) + 2 * abs(pull))
        noise = model.noise(planner.scenario.conditions)
        gates = [6 * s + v * planner.response / 4 for s, v in zip(noise, speeds, strict=True)]
        return packed((drift, Gate(gates, speeds)))

    @staticmethod
    def settings_of(replanner: Replanner, t: float, state: Sequence[float]) -> tuple[float, ...]:
        """Return the numbers that the law needs for the replanner's present leg."""
        leg, stop, planner = replanner.leg, replanner.stop, replanner.planner
        funnel = leg.funnel
        if replanner.hurrying or stop.pace < _TIGHT_PACE:
            reference = Reference(floor_of(funnel), 0.0, 0.0, t)
        else:
            brisk = (
                max(stop.trip.to_aim, planner.response) if planner.scenario.safety.filters else 0.0
            )
            reference = reference_for(leg, t, leg.goal.rho(state), planner.response, brisk)
        edge = (
            funnel.rho_max - funnel.gamma_inf,
            funnel.knee,
            funnel.decay,
            leg.begin + funnel.ramp,
        )
        return packed(Settings(*edge, reference, leg.goal.aim_from(state)))

    def step(
        self,
        t: float,
        pose: Vector,
        age: float,
        fresh: Value,
        safe: Filter | None = None,
        halt: bool = False,
    ) -> tuple[Vector, Value]:
        """Return the input, and the estimated height above the funnel's lower edge.

        `fresh` is 1 where the pose is new, and was taken `age` seconds ago, and 0 where none came.
        """
        odometers = self._odometers
        back = math.ceil((self._time - t + age) / self._loop.period - 1e-6)
        then = odometers[-min(back + 1, len(odometers)) if back > 0 else -1]
        kernel = self._filtered if safe else self._plain
        inputs, margin, self.estimate, self.heard, odometer, self._memory = kernel(
            t,
            fresh,
            age,
            pose,
            then,
            math.inf if halt else 0.0,
            self._memory,
            self._gate,
            self.settings,
            self.goal.rho,
            safe,
        )
        odometers.append(odometer)
        self._time = t
        return inputs, margin

    def recurrence(self) -> Recurrence:
        """Return the step as a pure function. Its room is the margin, below which repairs begin."""

        def on_vectors(
            t: Value, pose: Vector, fixed: Vector, memory: Vector, rho_of: Robustness
        ) -> Transition:
            old, gate, leg = unpacked(_blanks(self._loop), (*memory, *fixed))
            seen = Measurement(1.0, t, pose, old.odometer)
            new, margin = step(self._loop, t, seen, 0.0, old, gate, leg, rho_of, None)
            return Transition(new.motors.command, packed(new), margin)

        return Recurrence(on_vectors, (*self._gate, *self.settings), self._memory)

    def resume(self, t: float, memory: Vector) -> None:
        """Go on from the memory that the recurrence left at time t."""
        self._memory, self._time, self.heard = memory, t, t
        self.estimate = self.memory.estimate
        self._odometers.append(packed(self.memory.odometer))
