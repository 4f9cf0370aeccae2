"""The closed loop in one process, as fast as it goes."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from stl_agc_core.contracts.contract import Contract
from stl_agc_core.judging.recording import AgentRecord, Recording
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.planning.design import design_plans
from stl_agc_core.planning.plan import Plan
from stl_agc_core.scenario.spec import Scenario
from stl_agc_sim.fleet import Fleet
from stl_agc_sim.guards import Guards
from stl_agc_sim.native.loop import NativeLoop
from stl_agc_sim.physics.choice import plant_type
from stl_agc_sim.plant import Plant
from stl_agc_sim.sensors import Sensors
from stl_agc_sim.tape import Tape

_LANES = 1000
"""About how many agents of different runs are simulated side by side."""

Progress = Callable[[float], None]


def simulate(
    scenario: Scenario, seed: int | None = None, progress: Progress | None = None
) -> Recording:
    """Run the scenario once. `progress` is told the share done, now and then."""
    return next(simulate_runs(scenario, [scenario.seed if seed is None else seed], progress))


def simulate_runs(
    scenario: Scenario,
    seeds: Sequence[int],
    progress: Progress | None = None,
    plans: Mapping[str, Plan] | None = None,
    weaker: float = 0.0,
    weakest: bool = False,
) -> Iterator[Recording]:
    """Run the scenario once per seed. `plans` are its `design_plans`, if the caller has them.

    Every input loses the share `weaker` of the gain that the seed draws, or of its `weakest`.
    """
    make_plant = plant_type(scenario)
    plans = plans or design_plans(scenario)
    together = 1 if scenario.safety.filters else max(1, _LANES // len(scenario.agents))
    together = 1 if scenario.physics else together
    for first in range(0, len(seeds), together):
        batch = list(seeds[first : first + together])
        plant = make_plant(scenario, len(batch))
        sensors = Sensors(plant, batch)
        if weakest or (weaker and plant.gains is None):
            plant.gains = np.full(len(plant.inputs), 1 - scenario.conditions.gain_error)
        if plant.gains is not None:
            plant.gains = plant.gains - weaker
        sensors.measure()
        fleet = Fleet(plant, sensors, plans)
        tape = Tape(scenario.ticks + 1, _order(plant))
        guards = Guards(plant, sensors)
        for share in _close_loop(plant, sensors, fleet, guards, tape):
            if progress:
                progress((first + len(batch) * share) / len(seeds))
        times = np.arange(scenario.ticks + 1) / scenario.rate
        for run, (seed, replanners) in enumerate(zip(batch, fleet.replanners, strict=True)):
            stops = guards.stops[run]
            # What a law goes on to plan for a robot that its guard has stopped does not count.
            ends = defaultdict(lambda: math.inf, {name: stop.time for name, stop in stops.items()})
            events = [e for r in replanners.values() for e in r.events if e.time <= ends[e.agent]]
            events = sorted([*events, *stops.values(), *plant.contacts[run]], key=lambda e: e.time)
            contracts = {
                name: tuple(c for c in replanner.contracts if c.issued <= ends[name])
                for name, replanner in replanners.items()
            }
            records = _Records(scenario, times, tape, run, contracts)
            yield Recording(replace(scenario, seed=seed), records, "simulation", tuple(events))


def _close_loop(
    plant: Plant, sensors: Sensors, fleet: Fleet, guards: Guards, tape: Tape
) -> Iterator[float]:
    """Run every tick, and yield the share done now and then."""
    ticks, native = plant.scenario.ticks, plant.gains is None and NativeLoop.of(plant, fleet)
    with np.errstate(all="ignore"):
        for turn in itertools.count():
            fleet.step()
            guards.step()
            tape.append(plant.states, plant.inputs)
            if plant.tick == ticks:
                return
            plant.step()
            if (native and native.advance(tape)) or turn % 200 == 0:
                yield plant.tick / ticks
            sensors.measure()


def _order(plant: Plant) -> np.ndarray:
    """Return the tape's order: run by run, agent by agent, states and then inputs."""
    layout = plant.layout
    parts = [
        part
        for name in plant.scenario.agents
        for part in (layout.states_of(name), layout.state_count + layout.inputs_of(name))
    ]
    return np.hstack(parts).ravel()


class _Records(Mapping[str, AgentRecord]):
    """One run's agents, read from the tape when asked for."""

    def __init__(
        self,
        scenario: Scenario,
        times: Array,
        tape: Tape,
        run: int,
        contracts: Mapping[str, tuple[Contract, ...]],
    ) -> None:
        self._agents, self._times, self._tape = scenario.agents, times, tape
        self._contracts = contracts
        sizes = [len(a.model.states) + len(a.model.inputs) for a in scenario.agents.values()]
        firsts = run * sum(sizes) + np.cumsum([0, *sizes[:-1]])
        self._places = dict(
            zip(scenario.agents, zip(firsts.tolist(), sizes, strict=True), strict=True)
        )

    def __getitem__(self, name: str) -> AgentRecord:
        model, signals = self._agents[name].model, self._tape.signals(*self._places[name])
        count = len(model.states)
        return AgentRecord(
            Trace(self._times, model.states, signals[:count].T),
            Trace(self._times, model.inputs, signals[count:].T),
            self._contracts[name],
        )

    def __contains__(self, name: object) -> bool:
        return name in self._agents

    def __iter__(self) -> Iterator[str]:
        return iter(self._agents)

    def __len__(self) -> int:
        return len(self._agents)
