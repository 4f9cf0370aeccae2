"""The rare decisions around a law: a repair, an answer to another's new contract, a new task."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stl_agc_core.contracts.contract import Contract
from stl_agc_core.contracts.events import Event
from stl_agc_core.contracts.tube import Tube
from stl_agc_core.control.encounters import Encounter
from stl_agc_core.control.stalls import Stalls
from stl_agc_core.control.unicycle import rests_beside
from stl_agc_core.errors import TaskError
from stl_agc_core.planning.normal_form import Step, steps_of
from stl_agc_core.planning.paper.legs import refuse_beyond_paper
from stl_agc_core.planning.plan import Plan
from stl_agc_core.planning.repair import Repair, Situation, return_to
from stl_agc_core.planning.solving import TOLERANCE, path_of, stitched
from stl_agc_core.planning.team import own_steps
from stl_agc_core.planning.track import Track
from stl_agc_core.planning.tuning import response_time, sideways_slack
from stl_agc_core.proof.implication import Evidence
from stl_agc_core.safety.margins import robots_of
from stl_agc_core.scenario.links import naming
from stl_agc_core.scenario.spec import Scenario, Task

HEARING = 3
"""Ticks after which another's contract counts, so that a run does not hang on a message's luck."""
_MOST_ANSWERS = 6
"""How often in a row an agent that is too late follows others' new contracts."""
_INSIST_EVERY = 3.0
"""Seconds between two plans that others must make way for."""

_TRY_EVERY = 1.0

Strays = Mapping[str, tuple[float, float, float]]


class Estimate(NamedTuple):
    """What the law knows of its agent."""

    state: Sequence[float]
    velocity: Sequence[float]
    inside: float
    """When it was last inside its guarantee."""
    pose: Sequence[float] = ()
    """The newest measurement. In a stall the estimate runs ahead of it."""


class Replanner:
    """Keeps one agent's plan up to date, from its own state and the others' contracts."""

    def __init__(
        self, scenario: Scenario, name: str, plan: Plan, heard: Mapping[str, Contract]
    ) -> None:
        self.scenario, self.name, self.plan = scenario, name, plan
        self.heard = dict(heard)
        """The contract in force of each agent that moves this one, shares a task or the floor."""
        self.contracts = [plan.contract]
        self.events: list[Event] = []
        self.too_late = False
        """Whether a step has been given up for lost."""
        self._next_glance = math.inf if scenario.agents[name].model.holonomic else scenario.period
        self.next_review = self._next_glance
        """When `review` is next due."""
        self.strays: Callable[[], Strays] = dict
        """Gives the robots nearby that are outside their tubes."""
        self._tubes = {other: c.tube for other, c in heard.items() if c.tube}
        self._inbox: list[Contract] = []
        self._stalls = Stalls(scenario, name)
        self._past: Tube | None = None
        self._next_try = math.inf
        """When an agent that waits for a way next looks for one."""
        self._forgets, self._answers, self._insisted = False, 0, -math.inf
        for remark in plan.remarks:
            self.report(plan.contract.issued, "design", remark)
        if plan.failure:
            self._give_up(plan.contract.issued, plan.failure)

    @cached_property
    def _steps(self) -> list[Step]:
        """The agent's own steps, and those of others that read it."""
        owners = (self.name, *naming(self.scenario, self.name))
        steps = (step for owner in owners for step in own_steps(self.scenario, owner))
        return [step for step in steps if step.owner == self.name or self.name in step.agents]

    @property
    def repairs(self) -> bool:
        """Whether leaving the tube calls for `repair` at once."""
        return self.scenario.law != "paper" and not self._stalls

    def tube_of(self, other: str) -> Tube | None:
        """Return another agent's tube: that of each of its contracts in turn."""
        return self._tubes.get(other)

    def report(self, t: float, kind: str, text: str) -> None:
        """Note an event."""
        self.events.append(Event(t, self.name, kind, text))

    def hear(self, contract: Contract) -> None:
        """Take another agent's contract, which counts from the next `review` that it is due at."""
        known = self.heard.get(contract.agent)
        if known is not None and contract.issued >= known.issued and contract != known:
            self._inbox.append(contract)
            self.next_review = min(self.next_review, self._counts_from(contract))

    def _counts_from(self, contract: Contract) -> float:
        return contract.issued and contract.issued + (HEARING - 0.5) * self.scenario.period

    def catch_up(self, t: float = math.inf) -> list[Contract]:
        """Put in force the contracts that count by time t, and return them."""
        due = [contract for contract in self._inbox if self._counts_from(contract) <= t]
        self._inbox = [contract for contract in self._inbox if self._counts_from(contract) > t]
        for contract in due:
            other, before = contract.agent, self._tubes.get(contract.agent)
            self.heard[other] = contract
            if tube := contract.tube:
                self._tubes[other] = stitched(before, contract.issued, tube) if before else tube
        return due

    def review(self, t: float, estimate: Estimate) -> None:
        """Answer the contracts that have come, and look whether a stuck agent moves again."""
        due = self.catch_up(t)
        if cause := next((c.agent for c in due if c.tube and self._is_upset_by(c, t)), None):
            self._answers = self._answers + 1 if self.too_late else 0
            if self._answers <= _MOST_ANSWERS and self.repairs:
                self._plan_anew(t, estimate, "replan", f"{cause} has a new contract", False)
        if self.repairs and t >= self._next_try:
            self._plan_anew(t, estimate, "replan", "a way has cleared", True)
        if not self.repairs and self.scenario.law != "paper" and t >= self._stalls.next_look:
            if self._stalls.has_ended(t, estimate.pose or estimate.state, self.plan.path):
                self._plan_anew(t, estimate, "repair", "it moves again", True)
            elif not self.too_late and self._stalls.time_to_ask(t):
                repair = self._repair(t, estimate, self._steps)
                if not repair.is_possible_alone():
                    self._give_up(t, self._why_not(repair))
        look = self._stalls.next_look if self._stalls else self._next_try
        if t >= self._next_glance:
            self._glance_sideways(t, estimate)
        self.next_review = min([look, self._next_glance, *map(self._counts_from, self._inbox)])

    def _glance_sideways(self, t: float, estimate: Estimate) -> None:
        """Plan anew if the base rests beside its path, and cannot move sideways to get back."""
        agent, path = self.scenario.agents[self.name], self.plan.path
        response, slack = response_time(self.scenario, agent), sideways_slack(self.scenario, agent)
        self._next_glance = t + response
        if self.repairs and not self.too_late and rests_beside(path, t, estimate.state, slack):
            repair = self._repair(t, estimate, self._steps)
            if plan := repair.in_time() if repair.complete else None:
                self.report(t, "replan", "it stood beside its path, and cannot move sideways")
                self._adopt(plan, repair.past)
            else:
                self._next_glance = t + 10 * response

    def _is_upset_by(self, contract: Contract, t: float) -> bool:
        """Return whether this agent's plan no longer works beside another's new contract."""
        scenario, other, mine = self.scenario, contract.agent, self.plan.contract
        both = {self.name, other} <= set(robots_of(scenario) if scenario.safety.separation else ())
        # Of two that collide the earlier gives way: the later one had no way round it.
        earlier = (mine.issued, self.name) < (contract.issued, other)
        if (
            both
            and earlier
            and Encounter(scenario, self.name, self.plan.path, self._tubes[other], t).collides
        ):
            return True
        steps = [s for s in self._steps if s.owner == self.name and other in s.agents]
        steps = [step for step in steps if step.agents <= {self.name, *self._tubes}]
        tubes: dict[str | None, Tube] = {
            n: path_of(self._tubes[n]) for s in steps for n in s.agents - {self.name}
        }
        path = path_of(self.plan.path)
        tubes[self.name] = stitched(self._past, mine.issued, path) if self._past else path
        evidence = Evidence(tubes, scenario.period, tolerance=TOLERANCE)
        return not all(evidence.implies(step.formula, step.start) for step in steps)

    def repair(self, t: float, estimate: Estimate, held_up: bool = False) -> None:
        """Answer a fall out of the tube with a new contract or, if that is in vain, say so."""
        if self._stalls.is_stuck(t, estimate.pose or estimate.state, self.plan.path, held_up):
            # A new contract would only tell the others, falsely, that all is well again.
            self.report(t, "stuck", "it gains no ground, so its contract stays broken")
            self.next_review = min(self.next_review, self._stalls.next_look)
        else:
            self._plan_anew(t, estimate, "repair", "it left its tube", True)

    def rejoin(self, t: float, state: Sequence[float]) -> None:
        """Take up the mission part-way through, knowing nothing of what was done before."""
        self._forgets, self._past = True, self._standing(t, t, state)
        estimate = Estimate(state, [0.0] * len(state), t)
        repair = self._repair(t, estimate, self._steps, self._past)
        plan = self._way_back(t, estimate, self._past) or repair.in_time(insisting=True)
        self._adopt(plan or self._salvaged(t, repair), self._past)
        del self.contracts[:-1]

    def add_task(
        self, identifier: str, task: Task, t: float, estimate: Estimate, instead: bool
    ) -> float:
        """Fit a task in and return when it will be done, or raise `TaskError` and leave all be."""
        scenario, new = self.scenario, steps_of(task.formula, self.name, t, identifier)
        if scenario.law == "paper":
            refuse_beyond_paper(scenario, new)
        kept = [step for step in self._steps if not (instead and step.owner == self.name)]
        repair = self._repair(t, estimate, [*kept, *new], forgets=self.too_late and not instead)
        plan = repair.in_time(roomy=True) if repair.complete else None
        if plan is None:
            alone = self._repair(t, estimate, new)
            alone.refuse_contradictions()
            if kept and alone.in_time(roomy=True):
                cause = f"beside the agent's other tasks, {self._why_not(repair)}"
                raise TaskError(cause, "Let it replace them, or give it a later window.")
            raise TaskError(self._why_not(alone), alone.remedy())
        done = repair.done_with(identifier)
        if done > scenario.duration + 2 * scenario.period + scenario.conditions.delay:
            raise TaskError(
                f"the task would be done at {done:.1f} s, but the mission ends at "
                f"{scenario.duration:g} s",
                "Shorten the task, or give the scenario a longer `duration`.",
            )
        self._steps, self.too_late = [*kept, *new], self.too_late and not instead
        self._adopt(plan, repair.past)
        return done

    def cancel_task(self, identifier: str, t: float, estimate: Estimate) -> None:
        """Drop a task's steps. With none left, stay here."""
        self._steps = [step for step in self._steps if step.task != identifier]
        repair = self._repair(t, estimate, self._steps)
        self._adopt(repair.in_time() or self._salvaged(t, repair), repair.past)

    def _plan_anew(self, t: float, estimate: Estimate, kind: str, why: str, own: bool) -> None:
        repair = self._repair(t, estimate, self._steps)
        insisting = own and t >= self._insisted + _INSIST_EVERY
        plan = self._way_back(t, estimate, repair.past) if own else None
        plan = plan or (repair.in_time(insisting) if repair.complete else None)
        self._insisted = t if repair.insisted else self._insisted
        if plan:
            rest = f"is done by {plan.done:.1f} s" if plan.done > t else "has nothing left to do"
            self.report(t, kind, f"{why}; its new plan {rest}")
        elif repair.complete and repair.has_traffic and repair.is_possible_alone():
            if not self._next_try < math.inf:
                self.report(t, kind, f"{why}; it waits for other robots to clear a way")
            self._adopt(replace(repair.waiting(), done=self.plan.done), repair.past)
            self._next_try = t + _TRY_EVERY
            self.next_review = min(self.next_review, self._next_try)
            return
        elif own and t >= self.plan.done:
            self._give_up(t, self._why_not(repair))
            plan = self._way_back(t, estimate, repair.past)
        self._adopt(plan or self._salvaged(t, repair), repair.past)

    def _way_back(self, t: float, estimate: Estimate, past: Tube) -> Plan | None:
        """Return a plan back to where the last one ended, if nothing else is left to do."""
        if t < self.plan.done or self._next_try < math.inf:
            return None
        back = return_to(self.name, self.plan.path, t)
        repair = self._repair(t, estimate, [*self._steps, back], past)
        plan = repair.in_time() if repair.complete else None
        return replace(plan, done=self.plan.done) if plan and repair.only_does(back) else None

    def _salvaged(self, t: float, repair: Repair) -> Plan:
        plan = repair.salvage(self._why_not(repair))
        if plan.failure:
            self._give_up(t, plan.failure)
        return plan

    def _why_not(self, repair: Repair) -> str:
        if not repair.complete:
            return "an agent that the task names has no contract"
        return f"no way was found to meet {repair.hardest or 'it'} within the input limits"

    def _repair(
        self,
        t: float,
        estimate: Estimate,
        steps: Sequence[Step],
        past: Tube | None = None,
        forgets: bool | None = None,
    ) -> Repair:
        if past is None:  # whatever moved the agent has only now shown in a pose
            issued = self.plan.contract.issued
            left = max(estimate.inside - self.scenario.conditions.delay, issued)
            path = path_of(self.plan.path)
            past = stitched(self._past, issued, path) if self._past else path
            past = stitched(past, left, self._standing(left, t, estimate.state))
        situation = Situation(
            t, estimate.state, estimate.velocity, past, self._tubes, self.strays()
        )
        lost = self.too_late if forgets is None else forgets
        return Repair(self.scenario, self.name, steps, situation, self._forgets or lost)

    def _standing(self, begin: float, end: float, state: Sequence[float]) -> Tube:
        track = Track.standing(begin, np.array(state))
        return track.smoothed(self.scenario.agents[self.name].model.signature, 1e-6, begin, end)

    def _adopt(self, plan: Plan, past: Tube) -> None:
        self.plan, self._past, self._next_try = plan, past, math.inf
        self.contracts.append(plan.contract)

    def _give_up(self, t: float, reason: str) -> None:
        if not self.too_late:
            self.too_late = True
            self.report(t, "too_late", f"the task can no longer be met: {reason}")
