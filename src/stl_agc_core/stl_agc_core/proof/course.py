"""One agent's loop when nothing disturbs it, which is known exactly, and what pulls at it."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stl_agc_core.contracts.tube import Tube, groups_of
from stl_agc_core.formula.syntax import State
from stl_agc_core.formula.values import value_of
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.proof.blocks import Blocks, lengths
from stl_agc_core.proof.rates import rates_of
from stl_agc_core.proof.responses import Signal, Timing, convolved, responses_of
from stl_agc_core.scenario.coupling import consensus_gain, consensus_pairs, pull_on
from stl_agc_core.scenario.spec import Agent, Scenario


class Law(NamedTuple):
    """What the agent's controller works with. The arrays of the first four have a row per tick."""

    aims: Array
    velocities: Array
    pulls: Array
    widths: Array
    timings: tuple[Timing, ...]
    """One per group of states."""
    gates: Array
    """Per state, the surprise that counts as a push."""
    most_drifts: Array
    """Per tick and state, the drift that the observer may learn."""


class Course:
    """Its bounds have a row per group of states, and a column per block."""

    def __init__(
        self, scenario: Scenario, agent: Agent, tubes: Mapping[str, Tube], law: Law, blocks: Blocks
    ) -> None:
        """`tubes` are the agent's and its in-neighbours', with no state left free."""
        self.scenario, self.agent, self.tubes, self.law = scenario, agent, tubes, law
        self.blocks, self.tube = blocks, tubes[agent.name]
        self.groups, self.rates = groups_of(self.tube.signature), rates_of(scenario, agent)
        self.path = self.tube.centers(blocks.times)
        self.stiffness = np.abs([[timing.stiffness] for timing in law.timings])
        period, lag = scenario.period, scenario.conditions.motor_lag
        self.commands = law.velocities - law.pulls - self._drift(period / 2 + lag)
        """g u at each tick."""
        motors = responses_of(law.timings[0]).motors
        unaided = law.pulls + self._drift(period / 2)
        excess = convolved(motors, self.commands) + unaided
        excess[:-1] -= np.diff(law.aims, axis=0) / period
        impulses = np.vstack([(agent.start - law.aims[0]) / period, excess[:-1]])
        self.offsets = np.empty(excess.shape)
        """The state less the law's aim, at each tick."""
        for group, timing in zip(self.groups, law.timings, strict=True):
            self.offsets[:, group] = convolved(
                responses_of(timing).tracking[1:], impulses[:, group]
            )
            self.commands[:, group] -= timing.gain * self.offsets[:, group]
        states = law.aims + self.offsets
        self.speeds = self.sized(np.diff(states, axis=0, append=states[-1:]) / period)
        self.driving = self.sized(self.commands)
        self.changes = self.sized(np.diff(self.commands, axis=0, prepend=0.0))
        late = law.timings[0].lag / period * (1 - law.timings[0].remaining)
        self.catching_up = self.sized(self.commands - convolved(motors, self.commands)) / (
            late or 1
        )
        """By how much the motors' speed differs from a new command."""

    def sized(self, vectors: Array) -> Array:
        """Return bounds on vectors that have one row per tick."""
        return self.blocks.greatest(lengths(self.tube, vectors)).T

    def response(self, unmodelled: Array, modelled: Array) -> Array:
        """Return bounds on each `Signal`, given bounds on the two velocities that upset it."""
        rows = [
            self.blocks.filtered(responses.unmodelled, unknown)
            + self.blocks.filtered(responses.modelled, known)
            for responses, unknown, known in zip(
                map(responses_of, self.law.timings), unmodelled, modelled, strict=True
            )
        ]
        return np.stack(rows, axis=1)

    def _drift(self, ahead: float) -> Array:
        if not self.rates.g:
            return np.zeros(self.path.shape)
        states = self.tube.centers(self.blocks.times + ahead)
        columns = {State(name): states[:, k] for k, name in enumerate(self.agent.model.states)}
        rows = (value_of(row, columns.__getitem__) for row in self.rates.f)
        return np.column_stack([np.broadcast_to(row, len(states)) for row in rows])

    @cached_property
    def signals(self) -> Array:
        """Each `Signal`'s size, by group and block. The feedback is counted in `commands`."""
        found = np.zeros((len(Signal), len(self.groups), self.blocks.count))
        found[Signal.ERROR] = self.sized(self.law.aims + self.offsets - self.path)
        found[Signal.SEEN] = self.sized(self.offsets)
        return found

    @cached_property
    def coupling(self) -> Array:
        """How far the consensus may be from the law's guess, with the agent where it seems to be.

        Of a user's own h this holds only the part that is known: that with all on their paths.
        """
        scenario, agent, blocks = self.scenario, self.agent, self.blocks
        found = np.zeros((len(self.groups), blocks.count))
        if not agent.neighbors and not self.law.pulls.any():
            return found
        placed = {name: list(tube.centers(blocks.times).T) for name, tube in self.tubes.items()}
        pulls = pull_on(scenario, agent, placed, np)
        misses = np.column_stack([np.broadcast_to(row, len(self.path)) for row in pulls])
        for group, timing in zip(self.groups, self.law.timings, strict=True):
            misses[:, group] += timing.stiffness * (self.path - self.law.aims)[:, group]
        found += self.sized(misses - self.law.pulls)
        pairs = consensus_pairs(scenario, agent)
        for name in agent.neighbors if pairs else ():
            tube, speeds = self.tubes[name], blocks.speeds(self.tubes[name])
            for row, group in enumerate(self.groups):
                read = {column for own, other, column in pairs if other == name and own in group}
                rooms = [
                    blocks.between(tube.times, tube.widths[:, theirs[0]]) + scenario.period * speed
                    for theirs, speed in zip(groups_of(tube.signature), speeds, strict=True)
                    if read & {*theirs}
                ]
                found[row] += abs(consensus_gain(agent)) * np.sqrt(
                    sum(np.square(room) for room in rooms)
                )
        return found
