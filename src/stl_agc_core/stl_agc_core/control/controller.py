"""One agent's controller, for nodes and simulations: a law, and a replanner that feeds it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from stl_agc_core.contracts.contract import Contract
from stl_agc_core.contracts.events import Event
from stl_agc_core.control.filtering import Filtering
from stl_agc_core.control.paper import PaperLaw
from stl_agc_core.control.reference import Reference, reference_for
from stl_agc_core.control.replanner import Estimate, Replanner
from stl_agc_core.control.sampled import SampledLaw, tuning_for
from stl_agc_core.control.step import Loop, Memory
from stl_agc_core.control.structure import Structure
from stl_agc_core.formula.values import wrap
from stl_agc_core.models import WheeledModel
from stl_agc_core.numerics.packing import packed
from stl_agc_core.planning.design import Designer
from stl_agc_core.planning.mover import Mover
from stl_agc_core.planning.plan import Plan
from stl_agc_core.safety.constraint import Others
from stl_agc_core.scenario.coupling import consensus_gain, links
from stl_agc_core.scenario.links import heard_by
from stl_agc_core.scenario.spec import Scenario, Task

State = tuple[float, ...]
Decision = Callable[[Replanner, float, Estimate], object]
"""A call of the replanner, which may plan, for an instant and the agent's state then."""


class Step(NamedTuple):
    """What one tick gives."""

    input: Sequence[float]
    margin: float
    """The height above the guarantee's lower edge."""
    phase: str
    """approaching, holding, done, recovering, too_late, yielding or stopped."""


def replanner_from(
    scenario: Scenario, name: str, start: Sequence[float], plans: Mapping[str, Plan] | None = None
) -> tuple[Replanner, State]:
    """Return a replanner for the measured start, and the state to begin from.

    That is the declared start where only noise tells the two apart. `plans` are those that the
    mission's start has settled, if any; they stand if they cover the start, and a team's always.
    """
    agent, plans = scenario.agents[name], plans or {}
    measured = tuple(
        float(wrap(value, expected)) if index in agent.model.angles else float(value)
        for index, (value, expected) in enumerate(zip(start, agent.start, strict=True))
    )
    noise, designer = agent.model.noise(scenario.conditions), Designer(scenario)
    if all(
        abs(a - b) <= 5 * s + 1e-12 for a, b, s in zip(measured, agent.start, noise, strict=True)
    ):
        measured, plan = agent.start, plans.get(name) or designer.plan(name)
    elif designer.team_of(name)[1:] or (
        name in plans and plans[name].contract.margin(0.0, measured) > 0.5
    ):
        plan = plans.get(name) or designer.plan(name)
    else:
        plan = Designer(scenario.with_starts({name: measured})).plan(name)
    heard = {n: (plans.get(n) or designer.plan(n)).contract for n in heard_by(scenario, name)}
    return Replanner(scenario, name, plan, heard), measured


def loop_of(replanner: Replanner) -> tuple[Loop, tuple[float, ...]]:
    """Return the sampled law's loop for the plan in force, and its packed tuning."""
    scenario, tube = replanner.scenario, replanner.plan.path
    mover = Mover(scenario, replanner.name, tuple(tube.free.tolist()))
    return Loop.of(scenario, mover.agent, mover.free), packed(tuning_for(mover, tube))


def reference_of(replanner: Replanner) -> Reference:
    """Return what the sampled law follows under the contracts in force."""
    scenario = replanner.scenario
    agent = scenario.agents[replanner.name]
    neighbors = tuple(filter(None, (replanner.heard[other].tube for other in agent.neighbors)))
    coupled = consensus_gain(agent) or links(scenario, agent)
    return reference_for(
        Structure.of(scenario, agent), replanner.plan.path, neighbors if coupled else ()
    )


def paper_settings(replanner: Replanner, t: float) -> tuple[tuple[float, ...], float]:
    """Return the paper's law's settings at time t, and until when they stand."""
    neighbors = replanner.scenario.agents[replanner.name].neighbors
    contracts = [replanner.plan.contract, *(replanner.heard[other] for other in neighbors)]
    own, *theirs = (contract.leg_at(t) for contract in contracts)
    later = (leg.begin for contract in contracts for leg in contract.legs if leg.begin > t)
    return PaperLaw.settings_of(own, theirs), min(later, default=math.inf)


def estimate_of(memory: Memory, lane: int | None = None) -> Estimate:
    """Return what the sampled law knows of its agent, or of one of its lanes."""

    def number(value: float) -> float:
        return float(np.asarray(value)[lane] if np.ndim(value) else value)

    rates = zip(memory.odometer.rate, memory.belief.drift, strict=True)
    velocity = [number(rate) + number(drift) for rate, drift in rates]
    return Estimate(tuple(map(number, memory.estimate)), velocity, number(memory.inside))


class Controller:
    """Meets one agent's task from the time, the agent's own state and the contracts."""

    def __init__(
        self,
        scenario: Scenario,
        name: str,
        start: Sequence[float],
        at: float = 0.0,
        plans: Mapping[str, Plan] | None = None,
        heard: Sequence[Contract] = (),
    ) -> None:
        """Design from the state measured at mission time `at`; raise `TaskError` if that fails.

        `heard` are the other agents' contracts that have come so far, in order.
        """
        agent = scenario.agents[name]
        self.replanner, state = replanner_from(
            scenario, name, agent.start if at > 0 else start, plans
        )
        for contract in heard:
            self.replanner.hear(contract)
        if at > 0:
            state = tuple(map(float, start))
            self.replanner.catch_up()
            self.replanner.rejoin(at, state)
        self._timeout = scenario.pose_timeout(agent)
        self._next_change, self._pose = at, start
        self.defer: Callable[[Decision], None] | None = None
        """If set, it is handed each repair and review, which a real-time loop cannot wait for."""
        self._filtering: Filtering | None = None
        self._plan, self._reference = self.replanner.plan, Reference([], [], [])
        self.law: SampledLaw | PaperLaw
        if scenario.law == "paper":
            self.law = PaperLaw(Structure.of(scenario, agent), at, state)
        else:
            loop, tuning = loop_of(self.replanner)
            self.law = SampledLaw(loop, at, state, tuning)
            if scenario.safety.filters and isinstance(agent.model, WheeledModel):
                self._filtering = Filtering(self.replanner)
                self.replanner.strays = self._filtering.strays
        self._load(at, anew=True)

    @property
    def contract(self) -> Contract:
        """The contract in force: a new object after each repair or change of task."""
        return self.replanner.plan.contract

    def step(
        self,
        t: float,
        state: Sequence[float] | None,
        age: float = 0.0,
        others: Others | None = None,
    ) -> Step:
        """Return the input for mission time t.

        `state` is the agent's own, measured `age` seconds ago, or None if none came since the last
        step. After the scenario's pose time-out without one, the input is the model's rest input.
        Only `safety.separation` reads `others`.
        """
        law, filtering = self.law, self._filtering
        if t >= self._next_change:
            self._load(t)
        fresh = True
        if state is None or not math.isfinite(sum(state)):
            state, fresh = law.estimate, False
        else:
            self._pose = state
        inputs, margin = law.step(t, state, age, fresh, filtering and filtering.at(t, others))
        if not fresh and t - law.heard > self._timeout:
            return Step(inputs, margin, "stopped")
        if not math.isfinite(sum(inputs)):  # a user's model that is undefined here
            return self.halt(t)
        if margin < 0 and fresh and self.replanner.repairs:
            held_up = filtering is not None and t - filtering.last_active < 1.0
            if self._decide(t, lambda replanner, at, own: replanner.repair(at, own, held_up)):
                self._load(t, anew=True)
        if self.replanner.too_late:
            return Step(inputs, margin, "too_late")
        if filtering and filtering.active:
            return Step(inputs, margin, "yielding")
        return Step(inputs, margin, "recovering" if margin < 0 else self._phase)

    def halt(self, t: float, state: Sequence[float] | None = None, age: float = 0.0) -> Step:
        """Let a tick pass in which the agent stands still. The next `step` resumes."""
        if t >= self._next_change:
            self._load(t, halted=True)
        pose = self.law.estimate if state is None else state
        return Step(*self.law.step(t, pose, age, state is not None, None, True), "stopped")

    def shift(self, by: Sequence[float]) -> None:
        """Take note that the next state differs by this much through a localiser's correction."""
        if isinstance(self.law, SampledLaw):
            self.law.shift(by)

    def hear(self, contract: Contract) -> None:
        """Take note of another agent's contract."""
        self.replanner.hear(contract)
        self._next_change = min(self._next_change, self.replanner.next_review)

    def take_events(self) -> list[Event]:
        """Return the events since the last call."""
        events, self.replanner.events = self.replanner.events, []
        return events

    def add_task(self, identifier: str, task: Task, t: float, replace: bool = False) -> float:
        """Take on a task whose clock starts at t and return when it will be done.

        Raise `TaskError`, and change nothing, if it cannot be met.
        """
        done = self.replanner.add_task(identifier, task, t, self.estimate(t), replace)
        self._load(t, anew=True)
        return done

    def cancel_task(self, identifier: str, t: float) -> None:
        """Drop a task that `add_task` took on."""
        self.replanner.cancel_task(identifier, t, self.estimate(t))
        self._load(t, anew=True)

    def reload(self, t: float) -> None:
        """Follow what the replanner has decided outside a step."""
        self._load(t, anew=True, halted=True)

    def _decide(self, t: float, decision: Decision) -> bool:
        """Return whether the decision has been taken now."""
        if self.defer:
            self.defer(decision)
        else:
            decision(self.replanner, t, self.estimate(t))
        return not self.defer

    def estimate(self, t: float) -> Estimate:
        """Return what the law knows of its agent."""
        if isinstance(self.law, SampledLaw):
            return estimate_of(self.law.memory)._replace(pose=self._pose)
        return Estimate(self.law.estimate, [0.0] * len(self.law.estimate), t)

    def _load(self, t: float, anew: bool = False, halted: bool = False) -> None:
        """Bring the law's settings up to time t. An agent that is stopped promises nothing new."""
        replanner, law = self.replanner, self.law
        if t >= replanner.next_review and not halted and t - law.heard <= self._timeout:
            anew |= self._decide(t, Replanner.review)
        plan = replanner.plan
        if isinstance(law, SampledLaw):
            if anew:
                self._reference = reference_of(replanner)
                if plan is not self._plan:
                    law.retune(*loop_of(replanner))
            law.settings, change = self._reference.at(t)
            moving = self._reference.moves_at(t)
        else:
            leg = plan.contract.leg_at(t)
            (law.settings, change), law.shape = paper_settings(replanner, t), leg.goal.shape
            moving = t < leg.arrive
            change = min(change, leg.arrive) if moving else change
        self._plan = plan
        self._phase = "approaching" if moving else "holding" if t < plan.done else "done"
        self._next_change = min(
            change, replanner.next_review, plan.done if t < plan.done else math.inf
        )
