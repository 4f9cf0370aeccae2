"""Shows the core's watch on the proof's premises what a controller sees and has learnt."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from stl_agc_core.control.controller import Controller
from stl_agc_core.control.sampled import SampledLaw
from stl_agc_core.proof.watch import PremiseWatch
from stl_agc_core.scenario.coupling import consensus_gain, consensus_pairs, links
from stl_agc_core.scenario.spec import Scenario


class Premises:
    """Of one agent."""

    def __init__(self, scenario: Scenario, name: str) -> None:
        agent = scenario.agents[name]
        self._watch, self._gain = PremiseWatch(scenario, name), abs(consensus_gain(agent))
        self._pairs, self._next_look = consensus_pairs(scenario, agent), 0.0
        self._doubt = np.add(
            agent.model.noise(scenario.conditions), 0.01 * np.array(agent.model.spans(agent.start))
        )
        for link in links(scenario, agent):  # a user's own coupling has no simple bound
            self._doubt[link.row] = math.inf

    def broken(
        self, controller: Controller, t: float, state: Sequence[float] | None, age: float
    ) -> list[str]:
        """Take a tick in which the law has driven, and return what is newly found."""
        found, law = self._watch.see(t, state, age), controller.law
        if isinstance(law, SampledLaw) and t >= self._next_look:
            self._next_look, memory = t + law.loop.response / 4, law.memory
            besides = self._doubt / law.loop.response
            for row, name, column in self._pairs:
                tube = controller.replanner.tube_of(name)
                besides[row] += self._gain * (tube.widths[:, column].max() if tube else math.inf)
            command, drift = memory.motors.command, memory.belief.drift
            found += self._watch.see_drift(memory.estimate, command, drift, besides.tolist())
        return found
