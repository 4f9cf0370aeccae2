"""One agent's planner: from its task and its state to a contract, at the start or later."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from stl_agc_core.contracts.contract import Contract
from stl_agc_core.errors import TaskError
from stl_agc_core.planning.goals import goal_for, set_of, weighted, words_of
from stl_agc_core.planning.legs import contract_for
from stl_agc_core.planning.schedule import PACES, Scheduler, Stop, Timing, Trip
from stl_agc_core.planning.travel import NEVER, flat_out_time, travel_time, with_inertia
from stl_agc_core.planning.tuning import response_time
from stl_agc_core.planning.visits import Conjunction, Visit, choices_of
from stl_agc_core.scenario.coupling import pull_on
from stl_agc_core.scenario.spec import FunnelOverrides, Scenario, Task

State = tuple[float, ...]

_AMPLE = 2.0
"""The pace beyond which more time to spare makes no way better than another."""
_ROUNDS = (tuple(p for p in PACES if p >= _AMPLE), *((p,) for p in PACES if p < _AMPLE))
"""Every way is tried at one round's paces before any at the next: hopeless ways cost the most."""


@dataclass(frozen=True)
class Plan:
    """A contract, and the stop behind each of its legs."""

    contract: Contract
    stops: tuple[Stop, ...]

    @property
    def pace(self) -> float:
        """The least, over the stops, of the time allowed over the time needed."""
        return min(stop.pace for stop in self.stops)

    @property
    def remarks(self) -> tuple[str, ...]:
        """What the design added to the task."""
        return tuple(dict.fromkeys(remark for stop in self.stops for remark in stop.trip.remarks))


class Planner:
    """Plans from the agent's own state, and from what the scenario declares of its neighbours."""

    def __init__(self, scenario: Scenario, name: str, aims: dict[str, State] | None = None) -> None:
        """Planners of one scenario may share `aims`, a cache of where each agent heads first."""
        self.scenario, self.agent = scenario, scenario.agents[name]
        self.response = response_time(scenario, self.agent)
        guard = 2 * scenario.period + scenario.conditions.delay
        self._timing = Timing(self.response, guard, 0.85 if scenario.safety.filters else 0.45)
        self._aims = {} if aims is None else aims
        self._trips: dict[tuple[State, Conjunction], Trip] = {}

    @property
    def has_choices(self) -> bool:
        """Whether the agent's task can be met in more than one way."""
        return len(choices_of(self.agent.task.formula)) > 1

    def first_plan(self, start: State) -> Plan:
        """Plan the agent's task from time 0. A plan that lacks time still keeps the deadlines."""
        task, safety = self.agent.task, self.scenario.safety
        if self.scenario.law == "paper" and (safety.separation or safety.obstacles):
            raise TaskError(
                "the paper's law runs as published, and keeps no separation and no obstacles",
                "Use `law: sampled`, or remove them from `safety`.",
                self.agent.place,
            )
        try:
            stops = self.best_way(task, (), 0.0, start)
            return Plan(contract_for(self.scenario, self.agent, stops, self.agent.funnel), stops)
        except TaskError as error:
            cause = f"{self.agent.name}: {error.cause}"
            raise TaskError(cause, error.remedy, task.place) from None

    def best_way(
        self, task: Task, others: tuple[Visit, ...], now: float, state: State, identifier: str = ""
    ) -> tuple[Stop, ...]:
        """Schedule a task whose clock starts now, beside other visits, settling its choices."""
        ways = choices_of(task.formula)
        for paces in _ROUNDS if len(ways) > 1 else (PACES,):
            found, errors = [], []
            for way in ways:
                visits = tuple(replace(v.delayed(now), task=identifier) for v in way)
                try:
                    self._require_true_now(visits, now, state)
                    if not (now or identifier):
                        visits = self._with_fixed_deadline(visits)
                    found.append(self._schedule(others + visits, now, state, paces))
                except TaskError as error:
                    errors.append(error)
            if found:
                return found[0] if len(found) == 1 else max(found, key=_merit)
        raise errors[0]

    def replan(self, visits: tuple[Visit, ...], now: float, state: State) -> Plan:
        """Plan the visits from here, whether or not the inputs can keep the deadlines."""
        return self.plan_of(self._schedule(visits, now, state))

    def recovery(self, visits: tuple[Visit, ...], now: float, state: State) -> Plan | None:
        """Plan the visits from here, or return None if even going flat out would miss one."""
        try:
            stops = self._schedule(visits, now, state)
        except TaskError:
            return None
        for stop in stops:
            due = min(stay.visit.latest for stay in stop.stays)
            if stop.pace < 1:  # a pace counts time kept in hand, so this may still do
                due = min(due, stop.arrive + self._timing.guard)
            elif stop is not stops[0]:
                continue
            if stop.begin + self._flat_out(stop.trip) > due:
                return None
        return self.plan_of(stops)

    def _flat_out(self, trip: Trip) -> float:
        """Return the seconds that the sampled law takes at best, with nothing kept in hand."""
        if trip.inside:
            return 0.0
        in_ticks = -self.scenario.period / math.log1p(-self.scenario.period / self.response)
        share = 1 / (1 - trip.goal.rho(trip.origin))
        seconds = flat_out_time(trip.cruising, trip.inertia, in_ticks, max(1e-12, share))
        return seconds - self.scenario.conditions.motor_lag  # lagging motors brake late

    def plan_of(self, stops: tuple[Stop, ...]) -> Plan:
        """Return the plan for stops after the start, to which the user's overrides do not apply."""
        self._trips.clear()
        return Plan(contract_for(self.scenario, self.agent, stops, FunnelOverrides()), stops)

    def holds(self, predicates: Conjunction, state: State) -> bool:
        """Return whether the conjunction is true of the state."""
        return not predicates or set_of(self.scenario, self.agent, predicates, state).rho(state) > 0

    def time_to(self, predicates: Conjunction, state: State) -> float:
        """Return a comfortable time for the trip from the state into the conjunction."""
        return 2 * self._trip(state, predicates, setting_off=False).to_aim + 6 * self.response

    def expected_pull(self, state: Sequence[float], progress: float) -> list[float]:
        """Return the coupling with the neighbours that far along the way to their first aims."""
        states = {self.agent.name: state}
        for name in self.agent.neighbors:
            start = self.scenario.agents[name].start
            aim = self._first_aim(name) if progress else start
            states[name] = [a + progress * (b - a) for a, b in zip(start, aim, strict=True)]
        return pull_on(self.scenario, self.agent, states)

    def _first_aim(self, name: str) -> State:
        if name not in self._aims:
            agent = self.scenario.agents[name]
            try:
                first = min(choices_of(agent.task.formula)[0], key=lambda visit: visit.latest)
                goal = goal_for(self.scenario, agent, first.predicates, agent.start)[0]
                self._aims[name] = goal.aim_from(agent.start)
            except TaskError:  # that agent's own planner reports it
                self._aims[name] = agent.start
        return self._aims[name]

    def _schedule(
        self, visits: tuple[Visit, ...], now: float, state: State, paces: tuple[float, ...] = PACES
    ) -> tuple[Stop, ...]:
        def trip(origin: State, predicates: Conjunction) -> Trip:
            if (origin, predicates) not in self._trips:
                setting_off = not now and origin == state
                self._trips[origin, predicates] = self._trip(origin, predicates, setting_off)
            return self._trips[origin, predicates]

        visits = tuple(self._within_mission(visit, now) for visit in visits)
        return Scheduler(trip, self._timing).schedule(visits, now, state, paces)

    def _within_mission(self, visit: Visit, now: float) -> Visit:
        """Bring a deadline forward if the mission would end before the visit is complete."""
        latest = self.scenario.duration - visit.dwell
        if (
            visit.gap
            or not max(now + self._timing.guard, visit.earliest) <= latest < visit.latest < math.inf
        ):
            return visit
        return replace(visit, latest=latest)

    def _trip(self, origin: State, predicates: Conjunction, setting_off: bool) -> Trip:
        goal, remarks = goal_for(self.scenario, self.agent, predicates, origin)
        target = goal.aim_from(origin)
        model = self.agent.model
        cruising = travel_time(
            model,
            origin,
            target,
            lambda state, progress: self.expected_pull(state, progress if setting_off else 1.0),
        )
        if self.scenario.safety.filters and "p" in model.signature.vectors:
            cruising = min(NEVER, self._with_detour(cruising, origin, target))
        inertia = model.inertia([to - at for to, at in zip(target, origin, strict=True)])
        seconds = with_inertia(cruising, inertia)
        rho = (weighted(goal) if self.scenario.law == "paper" else goal).rho(origin)
        to_edge = seconds * rho / (rho - 1) if rho < 0 else 0.0
        inside = goal.rho(origin) > 0
        return Trip(origin, target, goal, remarks, seconds, to_edge, inside, cruising, inertia)

    def _with_detour(self, seconds: float, origin: State, target: State) -> float:
        from stl_agc_core.safety.margins import margins_of
        from stl_agc_core.safety.routes import route_length

        cruise = margins_of(self.scenario, self.agent.name).cruise
        route = route_length(self.scenario, self.agent.name, origin, target)
        if route == math.inf:
            return NEVER
        return max(seconds + (route - math.dist(origin[:2], target[:2])) / cruise, route / cruise)

    def _require_true_now(self, visits: tuple[Visit, ...], now: float, state: State) -> None:
        for visit in visits:
            for predicates in (visit.predicates if visit.latest <= now else (), visit.meanwhile):
                if not self.holds(predicates, state):
                    where = ", ".join(f"{value:.4g}" for value in state)
                    rho = set_of(self.scenario, self.agent, predicates, state).rho(state)
                    fails = "has no margin" if rho > -1e-9 else "is false"
                    raise TaskError(
                        f"`{words_of(predicates)}` must hold from time 0, but it {fails} at the "
                        f"start, ({where})",
                        "Start inside it, or let its window begin later, as in G[10,20].",
                    )

    def _with_fixed_deadline(self, visits: tuple[Visit, ...]) -> tuple[Visit, ...]:
        t_star = self.agent.funnel.t_star
        if t_star is None:
            return visits
        if len(visits) > 1 or visits[0].gap:
            raise TaskError("t_star applies to a task of one step only", "Leave it out.")
        (visit,) = visits
        if not visit.earliest <= t_star <= visit.latest:
            raise TaskError(
                f"t_star = {t_star:g} s must lie between {visit.earliest:g} and {visit.latest:g} s",
                "Change it, or leave it to the design.",
            )
        pinned = replace(
            visit, earliest=t_star, latest=min(visit.latest, t_star + self._timing.guard)
        )
        self._require_true_now((replace(pinned, latest=t_star),), 0.0, self.agent.start)
        return (pinned if t_star else replace(pinned, latest=0.0),)


def _merit(stops: tuple[Stop, ...]) -> tuple[float, float, float]:
    """Prefer a way that has time to spare, then the quickest, then the shortest."""
    return (
        min(_AMPLE, *(stop.pace for stop in stops)),
        -sum(stop.trip.to_edge for stop in stops),
        -sum(math.dist(stop.trip.origin, stop.trip.target) for stop in stops),
    )
