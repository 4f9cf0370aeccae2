"""Planning during a mission, which on the wall clock must not hold the control loop up."""

from __future__ import annotations

import copy
import math
from collections import deque
from collections.abc import Sequence
from concurrent import futures
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from stl_agc_controller.loop.attempt import LEAD, Attempt
from stl_agc_core.contracts.contract import Contract
from stl_agc_core.control.controller import Controller, Decision, Step
from stl_agc_core.control.replanner import Estimate, Replanner
from stl_agc_core.control.stalls import Stalls
from stl_agc_core.safety.constraint import Others
from stl_agc_ros.background import in_background

T = TypeVar("T")


@dataclass
class _Job:
    """A decision under way, on a copy of the replanner."""

    decision: Decision
    answer: futures.Future[Any] | None
    """For whoever asked; None for a repair or review, which the law asks for as long as it must."""
    twin: Replanner
    attempt: Attempt[object]
    heard: list[Contract] = field(default_factory=list)
    """The contracts that have come since the copy was made."""


class Replanning:
    """Steps a controller, and takes its decisions: at once in lock-step, and else in a thread.

    A thread plans for an instant a little ahead. Until then an agent inside its tube follows it,
    and one outside stands. A plan that comes too late to be joined is made again, further ahead.
    """

    def __init__(self, controller: Controller, real_time: bool) -> None:
        self.controller, self._real_time = controller, real_time
        self._scenario = controller.replanner.scenario
        self._wanted: Decision | None = None
        self._asked: deque[tuple[Decision, futures.Future[Any]]] = deque()
        self._job: _Job | None = None
        self.standing = False
        """Whether the agent stands until it has a new plan."""
        if real_time:
            controller.defer = self._want

    def hear(self, contract: Contract) -> None:
        """Take another agent's contract, also of one that only a new task names."""
        unknown = replace(contract, issued=-math.inf)
        self.controller.replanner.heard.setdefault(contract.agent, unknown)
        self.controller.hear(contract)
        if self._job:
            self._job.heard.append(contract)

    def ask(self, decision: Decision, t: float) -> futures.Future[Any]:
        """Return the future of a decision's result, which comes when it takes effect."""
        controller = self.controller
        if self._real_time:
            self._asked.append((decision, futures.Future()))
            return self._asked[-1][1]
        answer = in_background(
            lambda: decision(controller.replanner, t, controller.estimate(t)), wait=True
        )
        controller.reload(t)
        return answer

    def step(
        self, t: float, state: Sequence[float] | None, age: float, others: Others | None
    ) -> Step:
        """Return the input for this tick."""
        self._settle(t)
        if self.standing:
            return self.controller.halt(t, state, age)._replace(phase="recovering")
        self._wanted = None
        step = self.controller.step(t, state, age, others)
        if self._job or self._wanted or self._asked:
            self.standing = step.margin < 0 and self.controller.contract.tube is not None
            if not self._job:
                self._begin_next(t)
        return step

    def halt(self, t: float) -> None:
        """Let a tick pass in which the agent is stopped, and so promises nothing new."""
        self.controller.halt(t)
        if self._job:
            self._job.attempt.done(t)

    def _want(self, decision: Decision) -> None:
        self._wanted = decision

    def _begin_next(self, t: float) -> None:
        decision, answer = (self._wanted, None) if self._wanted else self._asked.popleft()
        job = self._begin(decision, answer, t, LEAD, 1)
        if self.standing:  # a stuck agent's look around is quick, and need not interrupt it
            futures.wait([job.attempt.result], self._scenario.period / 4)
            self._settle(t)

    def _begin(
        self,
        decision: Decision,
        answer: futures.Future[Any] | None,
        t: float,
        lead: float,
        number: int,
    ) -> _Job:
        replanner = self.controller.replanner
        twin, strays = _forked(replanner), replanner.strays()
        twin.events, twin.strays = [], lambda: strays
        at = t + lead if replanner.plan.contract.tube else t  # a funnel says little of the future
        own = self._expected(t, at)
        attempt = Attempt(in_background(lambda: decision(twin, at, own)), t, at, number)
        self._job = _Job(decision, answer, twin, attempt)
        return self._job

    def _expected(self, t: float, at: float) -> Estimate:
        """Return what the law will know of its agent at a later instant."""
        now, path = self.controller.estimate(t), self.controller.replanner.plan.path
        if self.standing:
            coasting = self._scenario.period + self._scenario.conditions.motor_lag
            state = np.add(now.state, coasting * np.array(now.velocity))
            return Estimate(state.tolist(), [0.0] * len(state), now.inside)
        before, after = path.centers(np.array([t, at]))
        velocity = path.velocities_at(np.array([at]))[0]
        return Estimate(np.add(now.state, after - before).tolist(), velocity.tolist(), at)

    def _settle(self, t: float) -> None:
        """Put the decision under way into effect, or take it again, if its time has come."""
        job = self._job
        if not (job and job.attempt.done(t)):
            return
        attempt, answer, plan = job.attempt, job.answer, job.twin.plan
        error = attempt.result.exception()
        dropped = error or (answer and answer.cancelled())
        if not dropped and plan is not self.controller.replanner.plan:
            if t < attempt.at:
                return
            if not attempt.serves(plan.contract, t, self.controller.estimate(t).state):
                self._begin(job.decision, answer, t, attempt.next_lead, attempt.number + 1)
                return
        self._job, self.standing = None, False
        if not dropped:
            self._adopt(job, t)
        if answer is None:
            attempt.result.result()  # an error in a repair stops the agent
        elif error and not answer.cancelled():
            answer.set_exception(error)
        elif not dropped:
            answer.set_result(attempt.result.result())

    def _adopt(self, job: _Job, t: float) -> None:
        replanner, twin = self.controller.replanner, job.twin
        twin.events, twin.strays = [*replanner.events, *twin.events], replanner.strays
        vars(replanner).update(vars(twin))  # the filter holds on to this very object
        for contract in job.heard:
            self.hear(contract)
        self.controller.reload(t)


def _forked(original: T) -> T:
    """Return a copy that shares only what never changes: the scenario, plans and tubes."""
    twin = copy.copy(original)
    for key, value in vars(original).items():
        if isinstance(value, list | dict | set | deque):
            setattr(twin, key, value.copy())
        elif isinstance(value, Stalls):
            setattr(twin, key, _forked(value))
    return twin
