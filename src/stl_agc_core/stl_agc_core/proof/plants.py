"""The upsets of a room or of a user's model, from ranges of f, g and h around the path."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from stl_agc_core.contracts.tube import Tube, groups_of
from stl_agc_core.formula.syntax import Expression, Number, states_in
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.proof.blocks import Blocks
from stl_agc_core.proof.course import Course
from stl_agc_core.proof.enclosure import Box, Cells
from stl_agc_core.proof.responses import Signal
from stl_agc_core.proof.upsets import Load, NoProofError, Upset, Upsets

_REHEARSE = "Measure the odds with `stl-agc simulate --runs`."


def _box(tube: Tube, blocks: Blocks, ahead: float, widths: bool) -> Box:
    """Return where a path is in each block, and for some seconds after it."""
    column_of = [k for k, group in enumerate(groups_of(tube.signature)) for _ in group]
    span = blocks.edges[1] + ahead
    half = span / 2 * blocks.coming(blocks.speeds(tube), ahead)[column_of].T
    half[-math.ceil(ahead / blocks.edges[1]) - 1 :] = span / 2 * np.abs(tube.velocities).max(axis=0)
    width = np.column_stack([blocks.between(tube.times, w) for w in tube.widths.T]) * widths
    return Box(tube.centers(blocks.edges[:-1] + span / 2), half, width)


class PlantUpsets(Upsets):
    """For a g that is square and regular, or constant."""

    def __init__(self, course: Course, noise: Array) -> None:
        super().__init__(course, noise)
        model, name = course.agent.model, course.agent.name
        self._constant = not any(states_in(entry) for row in course.rates.g for entry in row)
        if not self._constant and len(model.inputs) != len(model.states):
            text = "the proof covers a g that varies only if it is square"
            raise NoProofError("model", text, _REHEARSE)
        if self.lag and any(model.rest_input):
            text = "the proof covers lagging inputs only if they can rest at zero"
            raise NoProofError("model", text, _REHEARSE)
        limited = np.isfinite(model.input_limits).any()
        if limited and np.isinf(course.law.widths[0]).any() and not _is_diagonal(course):
            text = "the proof covers a state that no task reads only if it has its own input"
            raise NoProofError("model", text, "Give that state a bound in the task.")
        self._own = _box(course.tube, self.blocks, self.period + self.lag, False)
        self._others: dict[str | None, Box] = {
            other: _box(tube, self.blocks, 0.0, True)
            for other, tube in course.tubes.items()
            if other != name and any(map(states_in, course.rates.links))
        }

    def _cells(self, signals: Array, upset: Upset) -> Cells:
        """Return boxes that hold the state within a tick, and every state that the law expects."""
        ahead = (self.period + self.lag) * self.speeds(signals, upset)
        radius = signals[Signal.ERROR] + signals[Signal.MISJUDGED] + ahead
        boxes = {None: self._own._replace(width=radius.T), **self._others}
        signatures = {n: self.course.tubes[n or self.course.agent.name].signature for n in boxes}
        return Cells(signatures, boxes, self.blocks.count)

    def _inputs(self, signals: Array, upset: Upset, cells: Cells) -> tuple[Array, Array, Array]:
        """Return the middle and half-range of each input by block, and the ranges of g."""
        course, model = self.course, self.course.agent.model
        g = np.array([_ranges(cells, row) for row in course.rates.g]).transpose(1, 3, 0, 2)
        high, low = (sign * self.blocks.greatest(sign * course.commands) for sign in (1, -1))
        spread = (high - low) / 2 + (signals[Signal.FEEDBACK] + _spans(cells, course.rates.f)).T
        middle, spread = ((high + low) / 2)[..., None], spread[..., None]
        try:
            if self._constant:
                probes = np.vstack([np.zeros(len(model.states)), np.eye(len(model.states))])
                base, *columns = np.array(
                    [model.input_for(course.agent.start, v) for v in probes.tolist()]
                )
                inverse = (columns - base).T
                if not np.allclose(g[0, 0] @ inverse, probes[1:]):
                    raise np.linalg.LinAlgError
                return base + (inverse @ middle)[..., 0], (np.abs(inverse) @ spread)[..., 0], g
            inverse = np.linalg.inv(g.mean(axis=0))
            doubt = np.abs(inverse) @ ((g[1] - g[0]) / 2)
            if not doubt.sum(axis=2).max() < 1:
                raise np.linalg.LinAlgError
        except (np.linalg.LinAlgError, ZeroDivisionError):
            text = "g may be singular or undefined near its path"
            remedy = "Give every state an input of its own, and keep the goal away from there."
            raise NoProofError("model", text, remedy) from None
        middle = inverse @ middle
        half = np.abs(inverse) @ spread + doubt @ np.abs(middle)
        return middle[..., 0], np.linalg.solve(np.eye(len(model.states)) - doubt, half)[..., 0], g

    def given(self, signals: Array, before: Upset) -> Upset:
        """Return what follows if the signals and the upsets have so far kept within these."""
        rates, cells = self.course.rates, self._cells(signals, before)
        middle, half, g = self._inputs(signals, before, cells)
        motors, drift = self.lasting((np.abs(middle) + half).T), _spans(cells, rates.f)

        def driven(matrix: Array) -> Array:
            return np.asarray(np.einsum("kij,jk->ik", matrix, motors))

        unmodelled = {
            "coupling": self.coupling(signals, self.speeds(signals, before))
            + _spans(cells, rates.links),
            "gain error": self.gain_error * driven(np.abs(g).max(axis=0)),
            "model": drift + driven(g[1] - g[0]),
        }
        modelled = bent = np.zeros(drift.shape)
        if self.lag:  # f and g are cancelled where they will be, by motors that are not there yet
            high, low = (
                self.blocks.recent(v.T, 8 * self.lag + self.period).T for v in (g[1], -g[0])
            )
            moved = high + low + math.exp(-8) * (g[1].max(axis=0) - g[0].min(axis=0))
            earlier = math.exp(-8) * np.ptp(g, axis=(0, 1)) @ motors.max(axis=1)
            bent, modelled = drift, drift + self.lasting(drift) + driven(moved) + earlier[:, None]
        wobble = self.settling(signals, before) + 2 * (sum(unmodelled.values()) + modelled)
        return Upset(unmodelled, modelled, bent, wobble, before.across)

    def load(self, signals: Array, upset: Upset) -> Load:
        """Return the range of the inputs."""
        model = self.course.agent.model
        middle, half, _ = self._inputs(signals, upset, self._cells(signals, upset))
        shares = {}
        for name, u, spread, (low, high) in zip(
            model.inputs, middle.T, half.T, model.input_limits, strict=True
        ):
            ends = np.array([u - spread, u + spread])
            if low < 0 < high:
                share = np.maximum(ends[1] / high, ends[0] / low)
            elif high - low < math.inf:
                share = np.abs(2 * ends - low - high).max(axis=0) / (high - low)
            else:
                share = np.where((ends[0] >= low) & (ends[1] <= high), 0.0, math.inf)
            shares[f"input {name}"] = share
        return self.worst(shares, float((middle - half).min()), float((middle + half).max()))


def _is_diagonal(course: Course) -> bool:
    """Return whether each input drives one state, and may be left at zero."""
    g, limits = course.rates.g, course.agent.model.input_limits
    others = (entry for i, row in enumerate(g) for j, entry in enumerate(row) if i != j)
    idle = all(low < 0 < high for low, high in limits)
    return len(g) == len(limits) and idle and all(entry == Number(0.0) for entry in others)


def _ranges(cells: Cells, expressions: Sequence[Expression]) -> Array:
    """Return the lows and then the highs, each with a row per expression."""
    return np.array([cells.bounds(expression) for expression in expressions]).transpose(1, 0, 2)


def _spans(cells: Cells, expressions: Sequence[Expression]) -> Array:
    low, high = _ranges(cells, expressions)
    return np.asarray(high - low)
