"""One agent's plan from part-way through a mission, around the others' published tubes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stl_agc_core.contracts.contract import Contract
from stl_agc_core.contracts.tube import Tube, groups_of
from stl_agc_core.formula.syntax import And, Eventually, Number
from stl_agc_core.planning.contradictions import refuse_contradictions
from stl_agc_core.planning.effort import REPAIR_TIME_LIMIT, Effort
from stl_agc_core.planning.mover import Mover
from stl_agc_core.planning.normal_form import Step, near_to
from stl_agc_core.planning.pace import HURRIED, IN_TRAFFIC, PACES
from stl_agc_core.planning.paper.legs import paper_plan
from stl_agc_core.planning.plan import Plan
from stl_agc_core.planning.solving import Problem, Solved, path_of
from stl_agc_core.planning.team import done_at, free_states
from stl_agc_core.planning.track import Track
from stl_agc_core.planning.traffic import Traffic
from stl_agc_core.planning.turns import timetable_for
from stl_agc_core.planning.widths import Surroundings, widened
from stl_agc_core.planning.world import World
from stl_agc_core.safety.margins import robots_of
from stl_agc_core.scenario.links import assumed_by
from stl_agc_core.scenario.spec import Scenario

_RETURN_WITHIN = 60.0
_NEAR = 0.9


class Situation(NamedTuple):
    """What an agent knows when it plans again."""

    now: float
    state: Sequence[float]
    velocity: Sequence[float]
    past: Tube
    """Where it has been, as far as it knows."""
    others: Mapping[str, Tube]
    """The other agents' tubes, each stitched from all of that agent's contracts."""
    strays: Mapping[str, tuple[float, float, float]]
    """The robots that are outside their tubes: x, y, and for how long to expect them there."""


def return_to(name: str, tube: Tube, now: float) -> Step:
    """Return the step of going back to where a tube ends, in no hurry."""
    near = [
        near_to(
            name,
            tube.signature,
            group,
            [Number(float(tube.points[-1, i])) for i in group],
            _NEAR * float(tube.widths[:, group[0]].min()),
        )
        for group in groups_of(tube.signature)
        if not tube.free[group[0]]
    ]
    formula = Eventually(0.0, _RETURN_WITHIN, And(tuple(near)))
    return Step(formula, name, frozenset((name,)), now)


class Repair:
    """The ways to go on from one situation."""

    def __init__(
        self, scenario: Scenario, name: str, steps: Sequence[Step], at: Situation, forgiving: bool
    ) -> None:
        """`steps` are the agent's own, and others' that name it. `forgiving` drops past misses."""
        self.past, self._forgiving, self.insisted = at.past, forgiving, False
        self._solved: Solved | None = None
        self._scenario, self._name, self._at = scenario, name, at
        self._steps = [step for step in steps if step.agents <= {name, *at.others}]
        self.complete = all(step in self._steps for step in steps if step.owner == name)
        """Whether it has the contract of every agent that its task names."""
        tracks = {other: Track.along(tube) for other, tube in at.others.items()}
        neighbors = scenario.agents[name].neighbors
        pulling = (
            {other: tracks[other] for other in neighbors} if {*neighbors} <= {*tracks} else None
        )
        self._mover = Mover(scenario, name, free_states(scenario, name, steps), pulling)
        given = {other for step in self._steps for other in step.agents} - {name}
        self._world, self._tracks = World([self._mover], given), {**tracks, name: self._braking()}
        self._paths = {other: path_of(at.others[other]) for other in given} | {name: at.past}
        robots = robots_of(scenario) if scenario.safety.separation and self._mover.robot else []
        self._near = [other for other in robots if other in at.others]
        self._effort = Effort(REPAIR_TIME_LIMIT)
        self.hardest = ""
        """The step at which the last search that failed ended most often."""

    def in_time(self, insisting: bool = False, roomy: bool = False) -> Plan | None:
        """Return a plan that meets the agent's own steps, and if it can the others' too.

        `insisting` allows one through others' tubes, for them to make way. `roomy` allows none
        that leaves nothing in hand.
        """
        own = [step for step in self._steps if step.owner == self._name]
        paces = (IN_TRAFFIC if self._near else PACES)[: -1 if roomy else None]
        with np.errstate(all="ignore"):
            for steps in (self._steps, own) if len(own) < len(self._steps) else (own,):
                for traffic in self._traffics(insisting):
                    self._world.traffic, problem = traffic, self._problem(steps)
                    busy = bool(self._near)
                    some = [paces[0], *paces[1:][-2:]] if busy else paces
                    if solved := problem.solve(
                        some, self._effort, 3 if busy else 8, 0 if busy else 1
                    ):
                        self.insisted = traffic is not None and traffic.kind == "insisting"
                        return self._plan(solved)
                    self.hardest = next((s.words for s, _ in problem.misses.most_common(1)), "")
        return None

    @property
    def has_traffic(self) -> bool:
        """Whether other robots may be in the agent's way."""
        return bool(self._near or self._at.strays)

    def is_possible_alone(self) -> bool:
        """Return whether the agent's own steps could be met if nobody were in its way."""
        self._world.traffic = None
        problem = self._problem([step for step in self._steps if step.owner == self._name])
        with np.errstate(all="ignore"):
            solved = problem.solve(PACES[2:], Effort(REPAIR_TIME_LIMIT), restarts=1)
        self.hardest = next((step.words for step, _ in problem.misses.most_common(1)), "")
        return solved is not None

    def waiting(self) -> Plan:
        """Return a plan that only keeps out of the others' way, or else stands still."""
        self._world.traffic = list(self._traffics(False))[-1]
        problem = self._problem([])
        with np.errstate(all="ignore"):
            solved = problem.solve(IN_TRAFFIC[1:2], Effort(REPAIR_TIME_LIMIT), 1)
            return self._plan(solved or problem.standing())

    def refuse_contradictions(self) -> None:
        """Raise `TaskError` if a step that begins now cannot be met at any speed."""
        problem = self._problem([step for step in self._steps if step.start == self._at.now])
        refuse_contradictions(problem, at_start=True)
        refuse_contradictions(problem, at_start=False)

    def done_with(self, task: str) -> float:
        """Return when the last plan has met a run-time task."""
        assert self._solved
        holds = (hold for hold in self._solved.solution.holds if hold.step.task == task)
        return max((hold.end for hold in holds if hold.end < math.inf), default=self._at.now)

    def only_does(self, step: Step) -> bool:
        """Return whether the last plan goes to no goal but this step's."""
        assert self._solved
        return all(stop.step == step for stop in self._solved.solution.stops)

    def remedy(self) -> str:
        """Return how much more time the steps would need, going by what can be salvaged."""
        self.salvage("")
        assert self._solved
        stops, now = self._solved.solution.stops, self._at.now
        if not stops:
            return "Give it more time or more room."
        return f"Allow {stops[0].due - now + self._mover.response:.3g} s to reach its first goal."

    def salvage(self, failure: str) -> Plan:
        """Return a plan that does what can still be done, whatever the deadlines. It may do all."""
        problem = self._problem([step for step in self._steps if step.owner == self._name])
        with np.errstate(all="ignore"):
            for self._world.traffic in self._traffics(False):  # noqa: B020
                solved = problem.salvage(Effort(REPAIR_TIME_LIMIT))
                if solved:
                    met = self.complete and problem.is_met_by(solved.paths)
                    return replace(self._plan(solved), failure="" if met else failure)
            return replace(self._plan(problem.standing()), failure=failure)

    def _problem(self, steps: Sequence[Step]) -> Problem:
        return Problem(self._world, steps, self._tracks, self._paths, self._at.now, self._forgiving)

    def _braking(self) -> Track:
        """Return how the agent comes to rest, which takes room if its acceleration is limited."""
        mover, (now, state, velocity, *_) = self._mover, self._at
        lag, speed = self._scenario.conditions.motor_lag, np.array(velocity)
        seconds = float(mover.model.inertia(list(velocity))) / HURRIED.share if mover.inert else 0.0
        seconds = max(seconds, 2 * lag * bool(mover.robot))  # lagging motors run on too
        if seconds < self._scenario.period:
            return Track.standing(now, np.array(state))
        times = np.linspace(0.0, seconds, math.ceil(seconds / self._scenario.period) + 1)
        points = state + (times * (1 - times / (2 * seconds)))[:, None] * speed
        return Track(np.array([now - 1.0]), np.array([state - speed])).then(
            Track(now + times, points)
        )

    def _traffics(self, insisting: bool) -> Iterator[Traffic | None]:
        """Yield the others with their whole tubes, then with their paths, then only the strays."""
        at, error = self._at, float(self._mover.error[0])
        strays = {
            n: Track.standing(0.0, np.array([x, y, 0.0])) for n, (x, y, _) in at.strays.items()
        }
        if not (self._near or strays):
            yield None
            return
        tracks = {name: self._tracks[name] for name in (self._name, *self._near)}
        places = np.vstack([at.past.points, tracks[self._name].points])  # the rest of its plan too
        around = {**strays, **tracks, self._name: Track(np.array([at.now]), places)}
        table = timetable_for(self._scenario, around)
        astray = [
            table.occupant(track, 2 * error, [(0.0, at.now + at.strays[name][2])])
            for name, track in strays.items()
        ]
        keeping = [name for name in self._near if name not in strays]
        for whole in (True, False):
            widths = (
                at.others[n].widths_at(table.times)[:, 0] if whole else error for n in keeping
            )
            occupants = [table.occupant(tracks[n], w) for n, w in zip(keeping, widths, strict=True)]
            yield Traffic(table, occupants, astray, str(whole))
        if insisting:
            near = [table.occupant(tracks[n], error, [(0.0, at.now + 1.0)]) for n in keeping]
            yield Traffic(table, near, astray, "insisting")

    def _plan(self, solved: Solved) -> Plan:
        scenario, name, at = self._scenario, self._name, self._at
        self._solved = solved
        if scenario.law == "paper":
            return paper_plan(solved, at.now)
        holds = [(self._world, hold) for hold in solved.solution.holds if name in hold.set.agents]
        near = [at.others[other] for other in self._near if other not in at.strays]
        around = Surroundings(holds, {**self._paths, **solved.paths}, near, taken=True)
        tube = widened(self._mover, around, 0.7 if self._world.given else 1.0)
        contract = Contract(name, at.now, assumes=assumed_by(scenario, name), tube=tube)
        return Plan(contract, tube, done_at(name, solved), solved.solution.pace)
