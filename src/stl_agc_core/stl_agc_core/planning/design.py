"""Every agent's first plan, from the starts that the scenario declares."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property

import numpy as np

from stl_agc_core.contracts.contract import Contract
from stl_agc_core.contracts.tube import Tube
from stl_agc_core.planning.congruence import moved, shape_of
from stl_agc_core.planning.mover import Mover
from stl_agc_core.planning.pace import IN_TRAFFIC
from stl_agc_core.planning.plan import Plan
from stl_agc_core.planning.reserves import harder, is_upset, narrowed, tolerated_widths
from stl_agc_core.planning.team import Team
from stl_agc_core.planning.track import Track
from stl_agc_core.safety.margins import robots_of
from stl_agc_core.scenario.spec import Scenario

_OVERLOADED = 0.88
"""The load, coupling included, at which a plan that left the coupling out is made anew."""
_BUSY = 0.5
"""The load, coupling included, from which a plan with more in hand is worth a try."""
_MOST_CALMED = 10
"""The size of a fleet up to which that is tried."""


def design_plans(scenario: Scenario) -> dict[str, Plan]:
    """Return each agent's plan; raise `TaskError` for a task that cannot be enforced."""
    scenario.require_runnable()
    designer = Designer(scenario)
    return {name: designer.plan(name) for name in scenario.agents}


def design_contracts(scenario: Scenario) -> dict[str, Contract]:
    """Return each agent's contract."""
    return {name: plan.contract for name, plan in design_plans(scenario).items()}


class Designer:
    """Plans only what is asked for, and agents alike only once."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._drafts: dict[Hashable, dict[str, Plan]] = {}
        self._finals: dict[Hashable, dict[str, Plan]] = {}
        self._considerate: dict[Hashable, Tube] = {}

    @cached_property
    def _teams(self) -> dict[str, tuple[str, ...]]:
        agents = self._scenario.agents
        links = [robots_of(self._scenario)] if self._scenario.safety.separation else []
        links += [[name, *readers] for name, readers in self._scenario.readers.items()]
        teams: dict[str, set[str]] = {}
        for link in links:
            team = set(link).union(*(teams.get(name, ()) for name in link))
            teams |= dict.fromkeys(team, team)
        order = {name: index for index, name in enumerate(agents)}
        listed = {id(team): team for team in teams.values()}
        sorted_teams = {
            key: tuple(sorted(team, key=order.__getitem__)) for key, team in listed.items()
        }
        return {name: sorted_teams[id(team)] for name, team in teams.items()}

    def team_of(self, name: str) -> tuple[str, ...]:
        """Return the agents that a formula or `separation` links to one, and that one."""
        return self._teams.get(name, (name,))

    def situation(self, name: str) -> Hashable:
        """Return all that an agent's plan depends on, so that agents alike can share one."""
        team = self.team_of(name)
        if team[1:]:
            return team
        neighbors = self._scenario.agents[name].neighbors
        return self._kind(name), *(
            (self._kind(n), n * bool(self.team_of(n)[1:])) for n in neighbors
        )

    def plan(self, name: str) -> Plan:
        """Return one agent's plan."""
        key = self.situation(name)
        if key not in self._finals:
            self._finals[key] = self._against_coupling(self.team_of(name))
        plan = self._of(name, self._finals[key])
        if not (plan.contract.tube and (widest := self._widest.get(name))):
            return plan
        if (shared := (id(plan.path), widest)) not in self._considerate:
            self._considerate[shared] = narrowed(self._scenario, name, plan.path, widest)
        tube = self._considerate[shared]
        return replace(plan, path=tube, contract=replace(plan.contract, tube=tube))

    @cached_property
    def _widest(self) -> dict[str, tuple[float, ...]]:
        return tolerated_widths(self._scenario)

    def _kind(self, name: str) -> Hashable:
        agent, team = self._scenario.agents[name], self.team_of(name)
        # Not the task's text: `a.x` is a local state for a alone. Tasks alike share one formula.
        alike = (agent.model, agent.start, id(agent.task.formula), agent.funnel, agent.coupling)
        return team if team[1:] else (*alike, len(agent.neighbors))

    def _of(self, name: str, plans: dict[str, Plan]) -> Plan:
        if name in plans:
            return plans[name]
        (plan,) = plans.values()
        neighbors = self._scenario.agents[name].neighbors
        return replace(plan, contract=replace(plan.contract, agent=name, assumes=neighbors))

    def _draft(self, name: str) -> Plan:
        """Return an agent's plan as if nothing pulled at it."""
        if (key := self._kind(name)) not in self._drafts:
            twin, agents = self._twins.get(name), self._scenario.agents
            if twin and not (plan := self._draft(twin)).failure:
                self._drafts[key] = {twin: moved(plan, agents[twin].start, agents[name].start)}
            else:
                self._drafts[key] = Team(self._scenario, self.team_of(name)).plans()
        return self._of(name, self._drafts[key])

    @cached_property
    def _twins(self) -> dict[str, str]:
        """For a robot, the first that has the same mission in another place."""
        firsts: dict[Hashable, str] = {}
        twins = {}
        for name, agent in self._scenario.agents.items():
            if not self.team_of(name)[1:] and (shape := shape_of(self._scenario, agent)):
                first = firsts.setdefault(shape, name)
                if self._kind(first) != self._kind(name):
                    twins[name] = first
        return twins

    def _against_coupling(self, team: tuple[str, ...]) -> dict[str, Plan]:
        scenario, drafts = self._scenario, {name: self._draft(name) for name in team}
        pulling = {n: self._draft(n).path for name in team for n in scenario.agents[name].neighbors}
        busy = all(draft.pace == IN_TRAFFIC[0] for draft in drafts.values())
        for name, draft in drafts.items() if pulling and scenario.law != "paper" else ():
            tube, neighbors = draft.path, scenario.agents[name].neighbors
            tracks = {
                other: Track(pulling[other].times, pulling[other].points) for other in neighbors
            }
            mover = Mover(scenario, name, tuple(tube.free.tolist()), tracks)
            times = np.unique(np.concatenate([tube.times, *(t.times for t in tracks.values())]))
            with np.errstate(all="ignore"):
                load = mover.load(times, tube.centers(times), tube.velocities_at(times)).max()
            if neighbors and (draft.failure or load > _OVERLOADED):
                return Team(scenario, team, pulling).plans()
            busy |= bool(neighbors) and load > _BUSY
        sound = not any(draft.failure for draft in drafts.values()) and scenario.law != "paper"
        if busy and sound and is_upset(scenario) and len(scenario.agents) <= _MOST_CALMED:
            calmer = Team(self._harder, team, pulling).plans()
            if all(p.pace and p.pace.share < 0.9 and not p.failure for p in calmer.values()):
                return calmer
        return drafts

    @cached_property
    def _harder(self) -> Scenario:
        return harder(self._scenario)
