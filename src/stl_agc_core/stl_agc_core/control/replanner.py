"""The rare decisions around a law: the next leg, a repair, a new task."""

from __future__ import annotations

import math

from stl_agc_core.contracts.contract import Leg
from stl_agc_core.contracts.events import Event
from stl_agc_core.contracts.goal import Goal
from stl_agc_core.errors import TaskError
from stl_agc_core.planning import progress
from stl_agc_core.planning.goals import words_of
from stl_agc_core.planning.legs import noise_in_rho
from stl_agc_core.planning.planner import Plan, Planner, State
from stl_agc_core.planning.schedule import Stop
from stl_agc_core.planning.visits import Visit
from stl_agc_core.scenario.spec import Task

_PACE_FOR_A_NEW_TASK = 1.2
_REPAIRS_IN_VAIN = 3

Span = tuple[float, float]
"""When the agent last entered its goal, and when it was last seen inside."""


class Replanner:
    """Keeps one agent's plan up to date. It knows nothing of the other agents' states."""

    def __init__(self, planner: Planner, plan: Plan) -> None:
        self.planner, self.plan = planner, plan
        self.contracts = [plan.contract]
        self.events: list[Event] = []
        self.too_late = False
        """Whether a visit has been given up for lost."""
        self.hurrying = False
        """Whether this leg is beyond repair, so that the agent just gets as near as it can."""
        self._review_at = math.inf
        """When a stuck agent next looks whether it has got going again."""
        self._index = 0
        self._unbroken = True
        self._repairs: list[tuple[float, Goal, float]] = []
        self._advance(plan.contract.issued)
        for remark in plan.remarks:
            self.report(plan.contract.issued, "design", remark)

    @property
    def leg(self) -> Leg:
        """The leg in force."""
        return self.plan.contract.legs[self._index]

    @property
    def stop(self) -> Stop:
        """The stop behind the leg in force."""
        return self.plan.stops[self._index]

    @property
    def hand_over(self) -> float:
        """When the next leg begins."""
        later = self.plan.stops[self._index + 1 : self._index + 2]
        return later[0].begin if later else math.inf

    @property
    def repair_below(self) -> float:
        """The estimated margin that calls for a repair: one that noise alone does not explain."""
        if self.hurrying or self.planner.scenario.law == "paper":
            return -math.inf
        return -1.5 * noise_in_rho(self.planner.scenario, self.planner.agent, self.leg.goal)

    def update(self, t: float, state: State, inside: Span) -> float:
        """Move on to the leg for t, and return when to call again.

        An agent that was stuck or stopped does not hand over: that would skip a visit.
        """
        absent = t >= self.hand_over and self.leg.goal.rho(state) < self.repair_below
        if absent or t >= self._review_at:
            self.repair(t, state, inside)
        if self._review_at < math.inf:
            return self._review_at
        self._advance(t)
        return self.hand_over

    def _advance(self, t: float) -> None:
        while t >= self.hand_over:
            self._index += 1
            self.hurrying, self._unbroken = False, True

    def report(self, t: float, kind: str, text: str) -> None:
        """Note an event."""
        self.events.append(Event(t, self.planner.agent.name, kind, text))

    def repair(self, t: float, state: State, inside: Span) -> None:
        """Answer a fall below the funnel with a new contract or, if none fits, by saying so."""
        owed, self._review_at = self._owed(t, state, inside), math.inf
        missed = [visit for visit in owed if progress.is_missed(self.planner, visit, t, state)]
        if missed:
            self._give_up(t, f"`{words_of(missed[0].predicates)}` did not hold when it had to")
        plan = None
        if not any(stay.visit in missed for stay in self.stop.stays):
            visits = progress.salvage(self.planner, owed, t, state)
            plan = self.planner.recovery(visits or (progress.return_to(self.stop, t),), t, state)
        if plan and not self._is_stuck(t, state):
            self._adopt(plan)
            self.report(
                t, "repair", f"left its funnel; a new one arrives by {self.leg.arrive:.1f} s"
            )
            return
        self.hurrying, self._unbroken = True, False
        if plan:
            self._review_at = t + 2 * self.planner.response
        elif owed:
            due = min(owed, key=lambda visit: visit.latest)
            self._give_up(
                t,
                f"the inputs cannot reach `{words_of(due.predicates)}`, and what follows, in time",
            )

    def rejoin(self, t: float, state: State) -> None:
        """Take up the mission part-way through, knowing nothing of what was done before."""
        visits = progress.salvage(self.planner, self.plan.stops[0].owed, t, state)
        self._settle_for(visits or (progress.return_to(self.plan.stops[-1], t),), t, state)
        del self.contracts[:-1]

    def add_task(
        self, identifier: str, task: Task, t: float, state: State, inside: Span, replace: bool
    ) -> float:
        """Fit a task in and return when it will be done, or raise `TaskError` and leave all be."""
        others = (
            ()
            if replace
            else progress.salvage(self.planner, self._owed(t, state, inside), t, state)
        )
        try:
            stops = self.planner.best_way(task, others, t, state, identifier)
        except TaskError as error:
            if not others:
                raise
            self.planner.best_way(task, (), t, state, identifier)
            remedy = "Let it replace them, or give it a later window."
            raise TaskError(f"beside the agent's other tasks, {error.cause}", remedy) from None
        tightest = min(stops, key=lambda stop: stop.pace)
        if tightest.pace < _PACE_FOR_A_NEW_TASK:
            allowed = tightest.arrive - tightest.begin
            needed = _PACE_FOR_A_NEW_TASK * (tightest.trip.to_edge + self.planner.response)
            raise TaskError(
                f"reaching `{words_of(tightest.stays[0].visit.predicates)}` takes {needed:.3g} s "
                f"within the input limits, but only {allowed:.3g} s are left for it",
                f"Allow {needed - allowed:.3g} s more"
                + (", or let it replace the other tasks." if others else "."),
            )
        done = max(s.until for stop in stops for s in stop.stays if s.visit.task == identifier)
        scenario = self.planner.scenario
        duration = scenario.duration
        if done > duration + 2 * scenario.period + scenario.conditions.delay:
            raise TaskError(
                f"the task would be done at {done:.1f} s, but the mission ends at {duration:g} s",
                "Shorten the task, or give the scenario a longer `duration`.",
            )
        self._adopt(self.planner.plan_of(stops))
        self.too_late = self.too_late and not replace
        return done

    def cancel_task(self, identifier: str, t: float, state: State, inside: Span) -> None:
        """Drop a task's visits. With none left, stay here."""
        others = tuple(visit for visit in self._owed(t, state, inside) if visit.task != identifier)
        visits = progress.salvage(self.planner, others, t, state)
        self._settle_for(visits or (progress.stand_still(self.planner, t, state),), t, state)

    def _is_stuck(self, t: float, state: State) -> bool:
        """Return whether repairs have been getting nowhere, as with dead motors.

        A new contract would then only tell the neighbours, falsely, that all is well again.
        """
        if self._repairs:
            when, goal, rho = self._repairs[-1]
            now = goal.rho(state)
            gaining = now > min(rho + 0.2 * abs(1 - rho), 0.5) or rho <= 0 < now
            if gaining or (self._unbroken and t - when > 20 * self.planner.response):
                self._repairs.clear()
        if len(self._repairs) < _REPAIRS_IN_VAIN:
            self._repairs.append((t, self.leg.goal, self.leg.goal.rho(state)))
            return False
        if self._unbroken:
            self.report(t, "stuck", "it gains no ground, so its contract stays broken")
        return True

    def _settle_for(self, visits: tuple[Visit, ...], t: float, state: State) -> None:
        try:
            plan = self.planner.replan(visits, t, state)
        except TaskError as error:
            self._give_up(t, error.cause)
            plan = self.planner.replan((progress.stand_still(self.planner, t, state),), t, state)
        self._adopt(plan)

    def _owed(self, t: float, state: State, inside: Span) -> tuple[Visit, ...]:
        stop = self.stop
        stay = (max(inside[0], stop.begin), inside[1]) if inside[1] > stop.begin else None
        # A stopped agent falls behind with no repair. The paper's law does not track its stays.
        arrived = inside[1] >= stop.arrive or self.planner.scenario.law == "paper"
        if t >= stop.arrive and self._unbroken and arrived:  # the funnel held, so the goal did
            last_held = max(stop.arrive, t - self.planner.scenario.period)
            stay = (min(stay[0], stop.arrive) if stay else stop.arrive, last_held)
            if t == stop.begin and not self.planner.holds(stop.stays[0].visit.predicates, state):
                stay = None
        if stay:  # whatever pushed the agent has only now shown in a pose
            stay = (stay[0], max(stay[0], stay[1] - self.planner.scenario.conditions.delay))
        return progress.owed_at(self.planner, stop, t, state, stay)

    def _adopt(self, plan: Plan) -> None:
        self.plan, self._index, self.hurrying, self._unbroken = plan, 0, False, True
        self.contracts.append(plan.contract)
        self._review_at = math.inf
        self._advance(plan.contract.issued)

    def _give_up(self, t: float, reason: str) -> None:
        if not self.too_late:
            self.too_late = True
            self.report(t, "too_late", f"the task can no longer be met: {reason}")
