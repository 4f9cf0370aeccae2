"""The plans of agents that a formula or `separation` links, or of one agent alone."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from stl_agc_core.contracts.contract import Contract
from stl_agc_core.contracts.tube import Tube, groups_of
from stl_agc_core.errors import TaskError
from stl_agc_core.formula.parts import is_timeless, predicates_in
from stl_agc_core.formula.syntax import (
    Always,
    Binary,
    Call,
    Eventually,
    Number,
    Predicate,
    State,
    horizon,
    states_in,
)
from stl_agc_core.planning.agenda import Hold
from stl_agc_core.planning.coasting import coasting
from stl_agc_core.planning.contradictions import refuse_contradictions
from stl_agc_core.planning.effort import SALVAGE_TIME_LIMIT, TIME_LIMIT, TIME_PER_AGENT, Effort
from stl_agc_core.planning.mover import Mover
from stl_agc_core.planning.normal_form import Step, is_keep_out, steps_of
from stl_agc_core.planning.pace import IN_TRAFFIC, PACES, UNEQUAL, Pace
from stl_agc_core.planning.paper.legs import paper_plan, refuse_beyond_paper
from stl_agc_core.planning.plan import Plan
from stl_agc_core.planning.solving import Problem, Solved
from stl_agc_core.planning.track import Track
from stl_agc_core.planning.turns import Turns
from stl_agc_core.planning.widths import Surroundings, widened
from stl_agc_core.planning.world import World
from stl_agc_core.proof.implication import Evidence
from stl_agc_core.scenario.links import assumed_by
from stl_agc_core.scenario.spec import Scenario


def own_steps(scenario: Scenario, name: str) -> list[Step]:
    """Return the steps of an agent's task, with the deadline that `funnel.t_star` fixes."""
    agent = scenario.agents[name]
    try:
        steps = steps_of(agent.task.formula, name)
        if scenario.law == "paper":
            refuse_beyond_paper(scenario, steps)
        return steps if agent.funnel.t_star is None else [_pinned(steps, agent.funnel.t_star)]
    except TaskError as error:
        raise TaskError(f"{name}: {error.cause}", error.remedy, agent.task.place) from None


def _pinned(steps: list[Step], t_star: float) -> Step:
    formula, first, last, dwell = steps[0].formula, 0.0, 0.0, 0.0
    if isinstance(formula, Eventually):
        first, last, formula = formula.start, formula.end, formula.operand
    if isinstance(formula, Always):
        first, last, dwell = (
            first + formula.start,
            last + formula.start,
            formula.end - formula.start,
        )
        formula = formula.operand
    if len(steps) > 1 or not is_timeless(formula):
        raise TaskError("t_star applies to a task of one step only", "Leave it out.")
    if not first <= t_star <= last:
        raise TaskError(
            f"t_star = {t_star:g} s must lie between {first:g} and {last:g} s",
            "Change it, or leave it to the design.",
        )
    return steps[0]._replace(formula=Always(t_star, t_star + dwell, formula))


def free_states(scenario: Scenario, name: str, steps: Collection[Step]) -> tuple[bool, ...]:
    """Return, per state of an agent, whether no step and no safety limit reads it."""
    signature = scenario.agents[name].model.signature
    read = {
        state.name
        for step in steps
        if name in step.agents
        for predicate in predicates_in(step.formula)
        for state in states_in(predicate.margin)
        if state.agent == name
    }
    read |= set(signature.vectors.get("p", ()) if scenario.safety.filters else ())
    used = [group for group in groups_of(signature) if read & {signature.states[i] for i in group}]
    return tuple(bool(used) and all(i not in g for g in used) for i in range(len(signature.states)))


def done_at(name: str, solved: Solved) -> float:
    """Return when an agent has held its last goal long enough."""
    holds = (h for h in solved.solution.holds if name in h.set.agents and h.end < math.inf)
    return max((hold.end for hold in holds if not is_keep_out(hold.formula)), default=0.0)


class Team:
    """Plans from the starts that the scenario declares."""

    def __init__(
        self, scenario: Scenario, names: Sequence[str], pulling: Mapping[str, Tube] | None = None
    ) -> None:
        """With `pulling`, the paths of the agents' in-neighbours, their coupling is allowed for."""
        self._scenario = scenario
        self._steps = [step for name in names for step in own_steps(scenario, name)]
        tracks = {name: Track.along(path) for name, path in (pulling or {}).items()}
        self.movers = {
            name: Mover(
                scenario,
                name,
                free_states(scenario, name, self._steps),
                {other: tracks[other] for other in scenario.agents[name].neighbors if tracks},
            )
            for name in names
        }
        robots = sum(bool(mover.robot) for mover in self.movers.values())
        self._crowded = bool(scenario.safety.separation) and robots > 1
        unequal = robots and scenario.conditions.gain_error and scenario.law != "paper"
        self._paces: Sequence[Pace] = IN_TRAFFIC if self._crowded else UNEQUAL if unequal else PACES
        self._effort = Effort(TIME_LIMIT + TIME_PER_AGENT * (len(names) - 1))
        self._failures: dict[str, str] = {}

    def plans(self) -> dict[str, Plan]:
        """Return each agent's plan; raise `TaskError` for a task that contradicts itself."""
        with np.errstate(all="ignore"):
            fixed = {
                name: solved
                for name, mover in self.movers.items()
                if (solved := coasting(mover, [s for s in self._steps if s.agents == {name}]))
            }
            parties = self._parties(fixed)
            joint, sketches = any(party[1:] for party in parties), self._sketches(parties, fixed)
            if self._scenario.law == "paper":
                return {name: paper_plan(solved, 0.0) for name, solved in sketches.items()}
            if len(self.movers) - len(fixed) < 2 and not self._crowded:
                return self._with_tubes(sketches)
            may_retry = joint and not self._failures
            settled = self._in_turn(sketches, fixed, joint)
            if self._failures and may_retry:
                settled = self._from_other_sketches(sketches, parties, fixed) or settled
            return self._with_tubes(settled)

    def _sketches(self, parties: list[list[str]], fixed: dict[str, Solved]) -> dict[str, Solved]:
        sketches = dict(fixed)
        for party in parties:
            sketches |= dict.fromkeys(party, self._sketch(party, fixed))
        return sketches

    def _from_other_sketches(
        self, sketches: dict[str, Solved], parties: list[list[str]], fixed: dict[str, Solved]
    ) -> dict[str, Solved] | None:
        """Try the turns again, from sketches that leave speed to dodge with, or else time."""
        easiest = min(sketches[party[0]].solution.pace.share for party in parties if party[1:])
        slower = (PACES[0], *self._paces) * (easiest == IN_TRAFFIC[0].share)
        brisker, failures = tuple(p for p in self._paces if p.share > easiest), self._failures
        for paces in filter(None, (slower, brisker)):
            if self._effort.spent:
                break
            self._paces, self._failures = paces, {}
            sketches = self._sketches(parties, fixed)
            settled = None if self._failures else self._in_turn(sketches, fixed, True)
            if not self._failures:
                return settled
        self._failures = failures
        return None

    def _is_apart(self, step: Step, fixed: Collection[str]) -> bool:
        """Return whether a step only keeps agents apart, which the turns see to."""
        formula = step.formula
        several = len(step.agents.difference(fixed)) > 1
        return several and isinstance(formula, Always) and is_keep_out(formula.operand)

    def _parties(self, fixed: Collection[str]) -> list[list[str]]:
        """Return the groups of agents that must act together."""
        parties = {name: {name} for name in self.movers if name not in fixed}
        for step in self._steps:
            if not self._is_apart(step, fixed):
                joined = set().union(*(parties[name] for name in step.agents.difference(fixed)))
                parties |= dict.fromkeys(joined, joined)
        firsts = {min(party): party for party in parties.values()}
        return [[name for name in self.movers if name in party] for party in firsts.values()]

    def _sketch(self, party: list[str], fixed: Mapping[str, Solved]) -> Solved:
        """Return a party's tracks as if nobody else were on the floor."""
        ours = [
            step
            for step in self._steps
            if step.agents & {*party} and step.agents <= {*party, *fixed}
        ]
        steps = [step for step in ours if not self._is_apart(step, fixed)]
        given = {name for step in steps for name in step.agents if name in fixed}
        world = World([self.movers[name] for name in party], given)
        world.apart = [
            world.space.set_of(formula)
            for formula in (
                *(
                    s.formula.operand
                    for s in ours
                    if s not in steps and isinstance(s.formula, Always)
                ),
                *self._separations(party),
            )
        ]
        tracks = {name: fixed[name].solution.tracks[name] for name in given}
        tracks |= {n: Track.standing(0.0, np.array(self._scenario.agents[n].start)) for n in party}
        problem = Problem(world, steps, tracks, {name: fixed[name].paths[name] for name in given})
        self._effort.doing = ", ".join(party[:3]) + ", ..." * bool(party[3:])
        refuse_contradictions(problem, at_start=True)
        if solved := problem.solve(self._paces, self._effort):
            return solved
        refuse_contradictions(problem, at_start=False)
        if solved := problem.solve(self._paces[-3:], self._effort, 8, 3 if party[1:] else 7):
            return solved
        if self._scenario.law == "paper":  # its funnels keep the deadlines whatever the inputs
            ideal = [Mover(self._scenario, n, self.movers[n].free, limited=False) for n in party]
            if solved := replace(problem, world=World(ideal)).solve(PACES, self._effort, 8, 3):
                return solved
            worst = problem.misses.most_common(1)[0][0].words if problem.misses else "its steps"
            raise TaskError(
                f"{party[0]}: no order of the task's steps was found that fits {worst}",
                "Leave time to travel between steps whose goals do not overlap.",
                self._scenario.agents[party[0]].task.place,
            )
        missed = (step for step, _ in problem.misses.most_common(2))
        hardest = " and ".join(f"{step.owner}'s " * bool(party[1:]) + step.words for step in missed)
        text = self._tried(f"at up to {self._paces[-1].share:.0%} of the inputs' speed")
        effort = Effort(SALVAGE_TIME_LIMIT)
        effort.doing = f"what is left for {self._effort.doing}"
        salvaged = problem.salvage(effort)
        decided = all(horizon(step.formula) <= self._scenario.duration for step in steps)
        if lucky := salvaged and decided and not party[1:] and problem.accepted(salvaged.solution):
            return lucky
        text += f"; most ended at {hardest}" * bool(hardest)
        self._failures |= dict.fromkeys(party, text)
        return salvaged or problem.standing()

    def _tried(self, how: str) -> str:
        effort = self._effort
        limit = f", and then reached its limit of {effort.seconds:.0f} s" if effort.spent else ""
        return f"the search found no plan: it took {effort.legs} steps, {how}{limit}"

    def _separations(self, party: list[str]) -> list[Predicate]:
        robots = [name for name in party if self.movers[name].robot and self._crowded]
        return [
            Predicate(
                Binary("-", Call("norm", offsets), Number(self._scenario.safety.separation or 0))
            )
            for index, one in enumerate(robots)
            for other in robots[:index]
            for offsets in (tuple(Binary("-", State(s, one), State(s, other)) for s in "xy"),)
        ]

    def _in_turn(
        self, sketches: dict[str, Solved], fixed: dict[str, Solved], joint: bool
    ) -> dict[str, Solved]:
        turns = Turns(self.movers, self._steps, sketches, fixed, self._paces, self._effort)
        alone = [name for name in self._failures if len(sketches[name].paths) == 1]
        rounds = 1 if alone else 12
        if (not self._failures and turns.solve(6 if joint else rounds)) or (
            (joint or alone) and turns.solve(rounds, loosely=True)
        ):
            self._failures.clear()
            return turns.settled
        text = self._tried(f"with the agents taking turns in {turns.rounds} orders")
        self._failures = {
            name: self._failures.get(name) or f"{text}; in the last, the others left {name} no way"
            for name in turns.salvage()
        }
        return turns.settled

    def _with_tubes(self, settled: Mapping[str, Solved]) -> dict[str, Plan]:
        scenario = self._scenario
        paths = {name: solved.paths[name] for name, solved in settled.items()}
        robots = [name for name, mover in self.movers.items() if mover.robot and self._crowded]
        holds: dict[str, list[tuple[World, Hold]]] = {name: [] for name in settled}
        for solved in {id(solved): solved for solved in settled.values()}.values():
            for hold in solved.solution.holds:
                if all(settled[n] is solved for n in solved.world.planned(hold.set.agents)):
                    for name in hold.set.agents.intersection(holds):
                        holds[name].append((solved.world, hold))
        for step in self._steps:
            if isinstance(step.formula, Always) and self._is_apart(step, ()):
                world = World([self.movers[name] for name in sorted(step.agents)])
                held, window = step.formula.operand, (step.formula.start, step.formula.end)
                hold = Hold(step, held, world.space.set_of(held), *window, 0.0)
                for name in step.agents:
                    holds[name].append((world, hold))

        def tube_of(name: str, caution: float) -> Tube:
            near = [paths[other] for other in robots if other != name and name in robots]
            try:
                return widened(self.movers[name], Surroundings(holds[name], paths, near), caution)
            except TaskError as error:
                place = scenario.agents[name].task.place
                raise TaskError(f"{name}: {error.cause}", error.remedy, place) from None

        tubes: dict[str | None, Tube] = {name: tube_of(name, 1.0) for name in settled}
        for caution in (0.8, 0.63, 0.48, 0.35):  # a depth is an estimate where a set is curved
            evidence = Evidence(tubes, scenario.period)
            failed = (step for step in self._steps if not evidence.implies(step.formula))
            if not (doubtful := {n for step in failed for n in step.agents} - {*self._failures}):
                break
            tubes |= {name: tube_of(name, caution) for name in doubtful}
        return {
            name: Plan(
                Contract(name, 0.0, assumes=assumed_by(scenario, name), tube=tubes[name]),
                tubes[name],
                done_at(name, settled[name]),
                settled[name].solution.pace,
                self._failures.get(name, ""),
            )
            for name in self.movers
        }
