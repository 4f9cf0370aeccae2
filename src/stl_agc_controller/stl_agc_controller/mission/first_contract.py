"""An agent's first contract in a mission: the start signal's, verified, or else one of its own."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from stl_agc_controller.loop.attempt import LEAD, Attempt
from stl_agc_controller.mission.verification import verify
from stl_agc_controller.stopping.causes import Stop
from stl_agc_core.contracts.contract import Contract
from stl_agc_core.control.controller import Controller
from stl_agc_core.errors import StlAgcError
from stl_agc_core.planning.design import Designer
from stl_agc_core.planning.plan import Plan
from stl_agc_core.scenario.links import heard_by
from stl_agc_core.scenario.spec import Scenario
from stl_agc_ros.background import in_background

PLANNING = Stop("planning", "it is working out its contract")
_REDESIGN = 1.0
"""Seconds between two attempts at a contract: the agent may be put somewhere better meanwhile."""


class GivenPlan(NamedTuple):
    """What a start signal holds for one agent."""

    start: tuple[float, ...]
    plan: Plan


class FirstContract:
    """Makes an agent's controller: at once in lock-step, and else in a thread, before the start."""

    def __init__(
        self,
        scenario: Scenario,
        name: str,
        real_time: bool = False,
        given: Callable[[], Mapping[str, GivenPlan]] | None = None,
    ) -> None:
        """`given` reads the start signal's plans, if it has any, and may raise `StlAgcError`."""
        self._scenario, self._name, self._given = scenario, name, given
        self.real_time = real_time
        self._settled: tuple[Scenario, dict[str, Plan]] | None = None
        self._attempt: Attempt[Controller] | None = None
        self._refusal: Stop | None = None
        self._next_try, self._has_designed = -math.inf, False
        self.has_heard = 0
        """How many of the others' contracts the last controller was made with."""

    def design(
        self, t: float, state: Sequence[float], heard: Sequence[Contract]
    ) -> Controller | Stop | None:
        """Return the controller, or why there is none yet: None if only the start is missing."""
        if t < 0 and not self.real_time:
            return None
        if self._attempt is None and t < self._next_try:
            return self._refusal
        if self._attempt is None:
            # On the wall clock no tick falls on the very start.
            late = t > max(0.1, 2 * self._scenario.period) or self._has_designed
            self._attempt = self._begin(t, t + LEAD * self.real_time if late else 0.0, state, heard)
        attempt = self._attempt
        if not attempt.done(t):
            return self._refusal or PLANNING
        try:
            controller, self._refusal = attempt.result.result(), None
        except Exception as error:
            self._attempt = None
            if not isinstance(error, StlAgcError):
                raise
            self._refusal = Stop("no_contract", str(error))
            self._next_try = t + _REDESIGN if t >= 0 else min(t + _REDESIGN, 0.0)
            return self._refusal
        if t < 0 and not self._given:
            return None  # it promises nothing until it has seen where it stands at the start
        if 0 <= t < attempt.at:
            return PLANNING
        if self.real_time and t >= 0 and not attempt.serves(controller.contract, t, state):
            self._attempt = self._begin(t, t + attempt.next_lead, state, heard, attempt.number + 1)
            return PLANNING
        self._attempt, self._has_designed = None, True
        return controller

    def _begin(
        self,
        t: float,
        at: float,
        state: Sequence[float],
        heard: Sequence[Contract],
        number: int = 1,
    ) -> Attempt[Controller]:
        self.has_heard = len(heard)
        work = partial(self._controller, state, max(at, 0.0), tuple(heard))
        return Attempt(in_background(work, wait=not self.real_time), t, at, number)

    def _controller(
        self, state: Sequence[float], at: float, heard: Sequence[Contract]
    ) -> Controller:
        cold = self.real_time and not self._settled
        scenario, plans = self._settled = self._settled or self._settle()
        controller = Controller(scenario, self._name, state, at, plans, heard)
        if cold:  # a step of a spare one compiles the law, which would hold the first tick up
            known = {**plans, self._name: controller.replanner.plan}
            spare = Controller(scenario, self._name, scenario.agents[self._name].start, 0.0, known)
            spare.defer = lambda decision: None
            spare.step(0.0, state)
        return controller

    def _settle(self) -> tuple[Scenario, dict[str, Plan]]:
        """Return the scenario from the starts that were planned from, and the plans to begin with.

        Without the starter's, a team is planned from the declared starts: alike on every computer.
        """
        given, name = self._given() if self._given else {}, self._name
        scenario = self._scenario.with_starts({other: part.start for other, part in given.items()})
        designer, plans = Designer(scenario), {other: part.plan for other, part in given.items()}
        for other in (name, *heard_by(scenario, name)):
            if other not in plans and (other != name or designer.team_of(name)[1:]):
                plans[other] = designer.plan(other)
        if name in given:
            verify(scenario, name, plans)
        return scenario, plans
