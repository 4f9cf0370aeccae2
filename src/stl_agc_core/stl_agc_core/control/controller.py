"""One agent's controller, for nodes and simulations: a law, and a replanner that feeds it legs."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from stl_agc_core.contracts.contract import Contract
from stl_agc_core.contracts.events import Event
from stl_agc_core.control.filtering import Filtering
from stl_agc_core.control.paper import PaperLaw, Structure
from stl_agc_core.control.replanner import Replanner, Span
from stl_agc_core.control.sampled import SampledLaw
from stl_agc_core.control.step import Loop
from stl_agc_core.formula.values import wrap
from stl_agc_core.planning.planner import Plan, Planner, State
from stl_agc_core.safety.constraint import Others
from stl_agc_core.scenario.spec import Scenario, Task


class Step(NamedTuple):
    """What one tick gives."""

    input: Sequence[float]
    margin: float
    """The height above the funnel's lower edge."""
    phase: str
    """approaching, holding, done, recovering, too_late, yielding or stopped."""


def replanner_from(
    planner: Planner, start: Sequence[float], declared: Plan | None = None
) -> tuple[Replanner, State]:
    """Return a replanner for the measured start, and the state that it designed from.

    That is the declared start, whose plan may be given, where only noise tells the two apart.
    """
    agent = planner.agent
    measured = tuple(
        float(wrap(value, expected)) if index in agent.model.angles else float(value)
        for index, (value, expected) in enumerate(zip(start, agent.start, strict=True))
    )
    noise = agent.model.noise(planner.scenario.conditions)
    if all(
        abs(a - b) <= 5 * s + 1e-12 for a, b, s in zip(measured, agent.start, noise, strict=True)
    ):
        return Replanner(planner, declared or planner.first_plan(agent.start)), agent.start
    return Replanner(planner, planner.first_plan(measured)), measured


class Controller:
    """Meets one agent's task from the time and the agent's own state."""

    def __init__(
        self,
        scenario: Scenario,
        name: str,
        start: Sequence[float],
        at: float = 0.0,
        plans: Mapping[str, Plan] | None = None,
    ) -> None:
        """Design from the state measured at mission time `at`; raise `TaskError` if that fails.

        `plans` are those of the declared starts, where the caller has them already.
        """
        planner = Planner(scenario, name)
        agent, plans = planner.agent, plans or {}
        self.replanner, state = replanner_from(
            planner, agent.start if at > 0 else start, plans.get(name)
        )
        if at > 0:
            state = tuple(map(float, start))
            self.replanner.rejoin(at, state)
        self._timeout = scenario.pose_timeout(agent)
        self._neighbors: dict[str, Contract] = {}
        self._filtering = None
        self.law: SampledLaw | PaperLaw
        if scenario.law == "paper":
            self.law = PaperLaw(Structure.of(scenario, agent), at, state)
            for other in agent.neighbors:
                plan = plans.get(other) or Planner(scenario, other).first_plan(
                    scenario.agents[other].start
                )
                self._neighbors[other] = plan.contract
        else:
            self.law = SampledLaw(
                Loop.of(planner), at, state, SampledLaw.priors_of(self.replanner, at, state)
            )
            self._filtering = Filtering.of(self.replanner)
        self._load(at)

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
        law, replanner, filtering = self.law, self.replanner, self._filtering
        if t >= self._next_change:
            self._load(t)
        fresh = True
        if state is None or not math.isfinite(sum(state)):
            state, fresh = law.estimate, False
        safe = filtering and filtering.at(t, others)
        inputs, margin = law.step(t, state, age, fresh, safe)
        if not fresh and t - law.heard > self._timeout:
            return Step(inputs, margin, "stopped")
        if not math.isfinite(sum(inputs)):  # a user's model that is undefined here
            return self.halt(t)
        if margin < self._repair_below and fresh:
            replanner.repair(t, tuple(law.estimate), self._inside)
            self._load(t)
        if replanner.too_late:
            phase = "too_late"
        elif filtering and filtering.active:
            phase = "yielding"
        elif margin < 0:
            phase = "recovering"
        else:
            phase = "approaching" if t < self._arrive else "holding" if t < self._done else "done"
        return Step(inputs, margin, phase)

    def halt(self, t: float) -> Step:
        """Let a tick pass in which the agent stands still. The next `step` resumes."""
        if t >= self._next_change:
            self._load(t)
        return Step(*self.law.step(t, self.law.estimate, 0.0, False, None, True), "stopped")

    def hear(self, contract: Contract) -> None:
        """Take note of a neighbour's contract, whose funnel the paper's h(d(t)) needs."""
        if contract.agent in self._neighbors:
            self._neighbors[contract.agent] = contract
            self._next_change = -math.inf

    def take_events(self) -> list[Event]:
        """Return the events since the last call."""
        events, self.replanner.events = self.replanner.events, []
        return events

    def add_task(self, identifier: str, task: Task, t: float, replace: bool = False) -> float:
        """Take on a task whose clock starts at t and return when it will be done.

        Raise `TaskError`, and change nothing, if it cannot be met.
        """
        state = tuple(self.law.estimate)
        done = self.replanner.add_task(identifier, task, t, state, self._inside, replace)
        self._load(t)
        return done

    def cancel_task(self, identifier: str, t: float) -> None:
        """Drop a task that `add_task` took on."""
        self.replanner.cancel_task(identifier, t, tuple(self.law.estimate), self._inside)
        self._load(t)

    @property
    def _inside(self) -> Span:
        return self.law.inside

    def _load(self, t: float) -> None:
        self.law.settings, self._next_change = leg_settings(
            self.replanner, t, self.law.estimate, self._inside, list(self._neighbors.values())
        )
        leg = self.replanner.leg
        self.law.goal = leg.goal
        self._arrive, self._repair_below = leg.arrive, self.replanner.repair_below
        self._done = leg.until if self.replanner.hand_over == math.inf else math.inf


def leg_settings(
    replanner: Replanner,
    t: float,
    state: Sequence[float],
    inside: Span,
    neighbors: Sequence[Contract],
) -> tuple[tuple[float, ...], float]:
    """Bring the replanner up to time t. Return the law's settings, and until when they stand."""
    change = replanner.update(t, tuple(state), inside)
    if replanner.planner.scenario.law != "paper":
        return SampledLaw.settings_of(replanner, t, state), change
    later = [leg.begin for contract in neighbors for leg in contract.legs if leg.begin > t]
    settings = PaperLaw.settings_of(replanner.leg, [contract.leg_at(t) for contract in neighbors])
    return settings, min([change, *later])
