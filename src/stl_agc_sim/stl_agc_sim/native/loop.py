"""Hands stretches of ticks to the compiled loop, and takes the law's memory back afterwards."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Hashable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from stl_agc_core.control.recurrence import Recurrence
from stl_agc_core.models.base import Vector
from stl_agc_core.models.conditions import Conditions
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.numerics.kernel import trace
from stl_agc_sim.fleet import Fleet
from stl_agc_sim.native.program import build, over_lanes, text
from stl_agc_sim.plant import Plant, own_rates
from stl_agc_sim.squad import Squad
from stl_agc_sim.tape import Tape

WORTHWHILE = 10_000_000
"""Agent-steps from which a run repays the compiler's time."""
_PAUSE = 200
"""Ticks left to the Python loop after the compiled one got hardly anywhere."""


class NativeLoop:
    """For agents that are all alike, coupled by consensus alone, in ideal conditions."""

    def __init__(self, plant: Plant, squad: Squad, matrix: Any) -> None:
        self._plant, self._squad = plant, squad
        self._lanes = plant.layout.blocks[0].lanes
        self._matrix = (matrix.indptr.astype(np.intc), matrix.indices.astype(np.intc), matrix.data)
        self._libraries: dict[Hashable, ctypes.CDLL | None] = {}
        self._next_try = 0.0

    @classmethod
    def of(cls, plant: Plant, fleet: Fleet) -> NativeLoop | None:
        """Return the loop for this run, if it is of that kind and long enough."""
        scenario, squad, matrix = plant.scenario, fleet.only_squad, plant.network.matrix
        ideal = scenario.conditions == Conditions() and not (scenario.faults or scenario.physics)
        long = scenario.ticks * plant.layout.blocks[0].lanes >= WORTHWHILE
        if squad is None or matrix is None or plant.adaptive or not (ideal and long):
            return None
        return cls(plant, squad, matrix)

    def advance(self, tape: Tape) -> int:
        """Run and record ticks up to the next one that needs Python. Return how many."""
        plant, scenario = self._plant, self._plant.scenario
        offer = self._squad.recurrence() if plant.tick >= self._next_try else None
        if offer is None:
            return 0
        recurrence, code, until = offer
        if code not in self._libraries:
            self._libraries[code] = build(self._source(recurrence))
        library, rows = self._libraries[code], tape.free_rows()
        if library is None:
            self._next_try = math.inf
            return 0
        end = math.floor(min(scenario.ticks, until * scenario.rate))
        states, memory = plant.states.copy(), self._packed(recurrence.memory)
        memories = (memory, np.empty_like(memory))
        arrays = (
            states,
            self._packed(recurrence.fixed),
            *memories,
            *self._matrix,
            np.empty(3 * len(states)),
            rows,
        )
        library.advance.restype = ctypes.c_long
        done: int = library.advance(
            ctypes.c_long(plant.tick),
            ctypes.c_long(max(0, min(len(rows), end - plant.tick))),
            ctypes.c_double(scenario.rate),
            ctypes.c_long(plant.substeps),
            ctypes.c_long(2 if plant.gentle else 4),
            *(ctypes.c_void_p(array.ctypes.data) for array in arrays),
        )
        if done < min(len(rows), _PAUSE):
            self._next_try = plant.tick + _PAUSE
        if done:
            plant.states, plant.tick = states, plant.tick + done
            self._squad.resume((plant.tick - 1) / scenario.rate, list(memories[done % 2]))
            tape.advance(done)
        return done

    def _packed(self, rows: Vector) -> Array:
        return np.array([np.broadcast_to(row, self._lanes) for row in rows], dtype=float)

    def _source(self, recurrence: Recurrence) -> str:
        model = self._plant.layout.blocks[0].model
        n, m = len(model.states), len(model.inputs)
        sizes = (None, n, len(recurrence.fixed), len(recurrence.memory))
        (t, x, fixed, memory), (u, kept, room), steps = trace(recurrence.step, *sizes)
        finite = "".join(f" + ({text(value)} - {text(value)})" for value in u)
        law = over_lanes(
            {"x": x, "fixed": fixed, "memory": memory},
            steps,
            {"u": u, "spare": kept},
            f"stuck += {text(room)}{finite} > 0 ? 0.0 : 1.0;",
        )
        (x, u), k, steps = trace(partial(own_rates, model), n, m)
        given, filled = "const double *restrict", "double *restrict"
        return f"""
enum {{ LANES = {self._lanes}, STATES = {n}, INPUTS = {m} }};
static int law(double {t.name}, {given} x, {given} fixed, {given} memory,
{filled} u, {filled} spare) {{
double stuck = 0;
#pragma omp simd reduction(+:stuck)
{law}
return stuck > 0;
}}
static void rates({given} x, {given} u, {filled} k) {{
{over_lanes({"x": x, "u": u}, steps, {"k": k})}
}}
{Path(__file__).with_suffix(".c").read_text(encoding="utf-8")}"""
