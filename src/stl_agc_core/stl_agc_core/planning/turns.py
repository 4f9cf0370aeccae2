"""Robots that share a floor or a formula take turns to plan, each around those before it.

One that finds no way takes the place of the few that block it, and those plan again. If that leads
nowhere, it is moved to the front and the turns begin again.
"""

from __future__ import annotations

import math
import random
from collections import Counter, deque
from collections.abc import Mapping, Sequence

import numpy as np

from stl_agc_core.contracts.tube import groups_of
from stl_agc_core.formula.syntax import Always, And, State, horizon
from stl_agc_core.planning.agenda import Hold
from stl_agc_core.planning.effort import SALVAGE_TIME_LIMIT, Effort
from stl_agc_core.planning.grid import Bounds
from stl_agc_core.planning.legs import Legs
from stl_agc_core.planning.mover import Mover
from stl_agc_core.planning.normal_form import Step, is_keep_out, near_to
from stl_agc_core.planning.pace import HURRIED, PACES, Pace
from stl_agc_core.planning.solving import Problem, Solved
from stl_agc_core.planning.track import Track
from stl_agc_core.planning.traffic import Occupant, Timetable, Traffic
from stl_agc_core.planning.world import SKETCH, World
from stl_agc_core.safety.margins import margins_of
from stl_agc_core.scenario.spec import Scenario

_MOST_EVICTED = 4
_DAWDLING = Pace(0.45, 0.8, 1.0, 0.6, 1.0)


def timetable_for(scenario: Scenario, tracks: Mapping[str, Track]) -> Timetable:
    """Return a timetable for the floor on which these robots' tracks lie."""
    separation = scenario.safety.separation or 0.0
    points = np.vstack([track.points[:, :2] for track in tracks.values()])
    room = (2 + 0.3 * math.sqrt(len(tracks))) * separation
    (left, bottom), (right, top) = (
        (points.min(axis=0) - room).tolist(),
        (points.max(axis=0) + room).tolist(),
    )
    bounds: Bounds = scenario.safety.floor.bounds or (left, right, bottom, top)
    speed = max(margins_of(scenario, name).speed for name in tracks)
    end = max(scenario.duration, *(track.end for track in tracks.values())) + 1.0
    return Timetable(bounds, separation, speed, end)


class Turns:
    """The turns of one group of linked agents."""

    def __init__(
        self,
        movers: Mapping[str, Mover],
        steps: Sequence[Step],
        sketches: Mapping[str, Solved],
        fixed: Mapping[str, Solved],
        paces: Sequence[Pace],
        effort: Effort,
    ) -> None:
        """The `sketches` ignore who is in whose way. The `fixed` agents take no turn."""
        self._movers, self._steps, self._sketches, self._fixed = movers, steps, sketches, fixed
        self._paces, self._effort = paces, effort
        self._scenario = scenario = next(iter(movers.values())).scenario
        self._worlds: dict[tuple[str, frozenset[str]], World] = {}
        self._robots = [n for n, m in movers.items() if m.robot and scenario.safety.separation]
        self._table: Timetable | None = None
        if len(self._robots) > 1:
            tracks = {name: sketches[name].solution.tracks[name] for name in self._robots}
            self._table = timetable_for(scenario, tracks)
        self._reserved = {name: self._reservation(name) for name in self._robots if self._table}
        self._occupants: dict[tuple[str, bool], tuple[Solved, Occupant]] = {}
        self.settled: dict[str, Solved] = {}
        self.stuck = ""
        """The agent that last found no way."""
        self.rounds = 0
        self._evicted, self._random = Counter[str](), random.Random(0)

    def solve(self, most_rounds: int, loosely: bool = False) -> bool:
        """Return whether all have a way. `loosely` frees each from its team's sketch."""
        order = sorted((n for n in self._movers if n not in self._fixed), key=self._precedence)
        earlier: dict[str, Solved] = {}
        seen: set[tuple[str, ...]] = set()
        for attempt in range(most_rounds):
            self.rounds += 1
            self.settled, self.stuck = dict(self._fixed), ""
            waiting, evictions = deque(order), 4 + 2 * len(order)
            while waiting and not self.stuck:
                name = waiting.popleft()
                self._effort.doing = f"{name}, {len(self.settled) + 1} of {len(self._movers)}"
                if not self._take_turn(name, earlier.get(name), loosely):
                    evicted = self._evict_for(name, loosely) if evictions > 0 else []
                    self.stuck, evictions = "" if evicted else name, evictions - len(evicted)
                    waiting.extendleft(evicted)
            if not self.stuck or self._effort.spent:
                break
            seen.add(tuple(order))
            # What was planned around others is kept for a while: it is likely to fit again.
            earlier = {**earlier, **self.settled} if attempt % 3 < 2 else {}
            order.insert(0, order.pop(order.index(self.stuck)))
            if tuple(order) in seen:
                order = np.random.default_rng(attempt).permutation(order).tolist()
                if len(seen) >= math.factorial(min(len(order), 5)):
                    break
        return not self.stuck

    def _evict_for(self, name: str, loosely: bool) -> list[str]:
        """Plan a robot in place of the few that leave it no way, and return those."""
        if name not in self._reserved:
            return []
        before = self.settled
        rivals = [
            n for n in before if n in self._reserved and not (n in self._fixed or self._shares(n))
        ]
        rivals.sort(
            key=lambda n: self._random.random() - 0.5 * self._evicted[n]
        )  # the last go first
        sketched = self._sketches[name].solution.pace.share
        pace = next(pace for pace in self._paces[-2:] if pace.share >= sketched or not pace.calm)

        def among(kept: list[str]) -> Solved | None:
            self.settled = {
                n: solved for n, solved in before.items() if n in kept or n not in rivals
            }
            return self._problem(name, loosely).solve([pace], self._effort, dead_ends=2)

        kept, evicted, best = list(rivals), list[str](), among([])
        good = 0
        while best and good < len(kept) and len(evicted) <= _MOST_EVICTED:
            bad = len(kept)  # it has a way among the first `good`, and none among the first `bad`
            while bad - good > 1:
                middle = (good + bad) // 2
                if found := among(kept[:middle]):
                    good, best = middle, found
                else:
                    bad = middle
            evicted.append(kept.pop(good))
            if found := among(kept):
                good, best = len(kept), found
        if best is None or good < len(kept) or not evicted:
            self.settled = before
            return []
        self.settled = {n: solved for n, solved in before.items() if n not in evicted} | {
            name: best
        }
        if any(self._evicted[other] for other in evicted):
            self._leave_them_a_start(
                name, {other: before[other] for other in evicted}, pace, loosely
            )
        self._evicted.update([name, *evicted])
        return evicted

    def _leave_them_a_start(
        self, name: str, evicted: Mapping[str, Solved], pace: Pace, loosely: bool
    ) -> None:
        """Plan a robot again around the first part of some evicted ones' tracks, if it can be.

        Two that each block the other when they go first may both get through by going in turns.
        """
        assert self._table
        best, reserved = self.settled.pop(name), dict(self._reserved)
        last = max(self._busy_until(other, solved) for other, solved in evicted.items())
        for share in (1.0, 0.7, 0.45, 0.25, 0.12):
            until = share * last * self._random.uniform(0.8, 1.2)
            for other, solved in evicted.items():
                track, width = solved.solution.tracks[other], float(self._movers[other].error[0])
                self._reserved[other] = self._table.occupant(track, width, [(0, until)])
            if found := self._problem(name, loosely).solve([pace], self._effort, dead_ends=3):
                best = found
                break
        self.settled[name], self._reserved = best, reserved

    def _shares(self, name: str) -> bool:
        return any(len(step.agents) > 1 for step in self._steps if name in step.agents)

    def salvage(self) -> list[str]:
        """Give those who have no way whatever they can do around the others. Return their names."""
        failed, effort = [], Effort(SALVAGE_TIME_LIMIT + 0.2 * len(self._movers))
        for name in [name for name in self._movers if name not in self.settled]:
            if not self._take_turn(name, None, True):
                problem = self._problem(name, True)
                self.settled[name] = problem.salvage(effort) or problem.standing()
                failed.append(name)
        return failed

    def _precedence(self, name: str) -> tuple[float, ...]:
        """Leaders go first, then those with the least time to spare or the nearest deadline."""
        sketch = self._sketches[name].solution
        follows = sum(len(step.agents) > 1 for step in self._steps if step.owner == name)
        length = float(np.abs(np.diff(sketch.tracks[name].points, axis=0)).sum())
        due = min(
            (s.start + horizon(s.formula) for s in self._steps if s.owner == name), default=0.0
        )
        return bool(follows), -sketch.pace.share, due, -length

    def _take_turn(self, name: str, earlier: Solved | None, loosely: bool) -> bool:
        problem, sketch = self._problem(name, loosely), self._sketches[name]
        partners = [other for other in sketch.paths if other in self.settled]
        whole = all(self.settled[other] is sketch for other in partners)
        lost_team = name in self._lost and len(sketch.paths) > 1
        shared = self._shares(name)
        for ready in (sketch if whole and not lost_team else None, None if shared else earlier):
            if ready and self._fits(name, ready, problem):
                self.settled[name] = ready
                return True
        paces = [pace for pace in self._paces if pace.share >= sketch.solution.pace.share]
        paces = paces if shared else [*paces[:1], *paces[1:][-2:]]
        if lost_team:  # the first must dawdle, for those after it to keep up
            paces = [*self._paces] if partners else [_DAWDLING, *self._paces]
        if name not in self._reserved:
            solved = problem.solve(paces or self._paces[-1:], self._effort, restarts=2)
            self.settled |= {name: solved} if solved else {}
            return bool(solved)
        for some in filter(None, (paces[:1], paces[1:])):
            problem.world.traffic = self._traffic(name, True)
            solved = problem.solve(some, self._effort, dead_ends=3) or self._past_parked(
                name, problem, some
            )
            if solved:
                self.settled[name] = solved
                return True
        return False

    def _past_parked(self, name: str, problem: Problem, paces: Sequence[Pace]) -> Solved | None:
        """Return a way for which finished robots make room, with a head start if need be."""
        problem.world.traffic, before = self._traffic(name, False), self.settled
        through = problem.solve(paces, self._effort, dead_ends=3)
        if through is None or self._make_room(name, through):
            return through
        assert self._table
        track, crossing = (
            through.solution.tracks[name],
            self._table.separation / self._movers[name].cruise,
        )
        for delay in (2 * crossing, 6 * crossing):
            later = through.solution._replace(tracks={name: track.delayed(delay)})
            if self._make_room(name, through._replace(solution=later)):
                del self.settled[name]
                problem.world.traffic = self._traffic(name, True)
                if solved := problem.solve(paces, self._effort, dead_ends=3):
                    return solved
                self.settled = before
        return None

    def _fits(self, name: str, ready: Solved, problem: Problem) -> bool:
        if (traffic := problem.world.traffic) is not None:
            gaps = traffic.gaps(ready.solution.tracks[name], 0.0, math.inf)[1]
            asked = 0.95 * ready.world.gap(name, ready.solution.pace)
            if len(ready.paths) > 1:  # to part a robot from its team's sketch costs more
                asked = min(asked, 0.95 * ready.world.gap(name, PACES[-2]))
            if (gaps < np.minimum(np.maximum.accumulate(gaps) - 1e-3, asked)).any():
                return False
        own = {step for step in problem.steps if step.agents == {name}}
        unproved = [step for step in problem.steps if step not in own or name in self._lost]
        rest = Problem(problem.world, unproved, problem.tracks, problem.paths)
        return rest.is_met_by({name: ready.paths[name]})

    @property
    def _lost(self) -> set[str]:
        """The agents whose sketch is only what could be salvaged."""
        return {n for n, sketch in self._sketches.items() if sketch.solution.pace is HURRIED}

    def _problem(self, name: str, loosely: bool) -> Problem:
        """Return an agent's steps with those before it, and its appointments with those after."""
        known = {name, *self.settled}
        steps = [step for step in self._steps if name in step.agents and step.agents <= known]
        sketch = self._sketches[name]
        if not loosely:
            steps += [
                _appointment(self._movers[name], hold)
                for hold in sketch.solution.holds
                if name in hold.set.agents and not hold.step.agents <= known
            ]
        given = frozenset(other for step in steps for other in step.agents) - {name}
        if (name, given) not in self._worlds:
            alone = not given and [*sketch.world.space.spans] == [name]
            self._worlds[name, given] = (
                sketch.world if alone else World([self._movers[name]], given)
            )
        world = self._worlds[name, given]
        world.traffic = self._traffic(name, True) if name in self._reserved else None
        sources = {
            other: (self.settled.get(other, sketch), other.removesuffix(SKETCH)) for other in given
        }
        tracks = {other: solved.solution.tracks[real] for other, (solved, real) in sources.items()}
        paths = {other: solved.paths[real] for other, (solved, real) in sources.items()}
        start = Track.standing(0.0, np.array(self._scenario.agents[name].start))
        return Problem(world, steps, {**tracks, name: start}, paths)

    def _traffic(self, name: str, parked_too: bool) -> Traffic:
        assert self._table
        planned = [
            self._occupant(other, parked_too)
            for other in self.settled
            if other in self._reserved and other != name
        ]
        waiting = [self._reserved[n] for n in self._robots if n != name and n not in self.settled]
        return Traffic(self._table, planned, waiting, "parked" if parked_too else "")

    def _occupant(self, name: str, parked_too: bool) -> Occupant:
        solved, known = self.settled[name], self._occupants.get((name, parked_too))
        if known is None or known[0] is not solved:
            assert self._table
            leaving = 1.3 * self._table.separation / self._movers[name].cruise
            until = math.inf if parked_too else self._busy_until(name, solved) + leaving
            width = float(self._movers[name].error[0])
            known = (
                solved,
                self._table.occupant(solved.solution.tracks[name], width, [(0, until)]),
            )
            self._occupants[name, parked_too] = known
        return known[1]

    def _confining(self, name: str, solved: Solved) -> list[Hold]:
        """Return the holds that leave a robot no room to make way."""
        world, tracks = solved.world, solved.solution.tracks
        room = (self._scenario.safety.separation or 0.0) / self._movers[name].unit[0]
        return [
            hold
            for hold in solved.solution.holds
            if name in hold.set.agents
            and not is_keep_out(hold.formula)
            and hold.set.depths(world.state(tracks, hold.begin))[0, world.space.spans[name].start]
            < room
            and hold.set.depths(world.state(tracks, hold.end))[0, world.space.spans[name].start]
            < room
        ]

    def _busy_until(self, name: str, solved: Solved) -> float:
        if len(solved.world.space.spans) > 1 or name in self._fixed:
            return math.inf
        dues = (
            stop.due + solved.world.guard(solved.solution.pace) for stop in solved.solution.stops
        )
        return max([0.0, *dues, *(hold.closes for hold in self._confining(name, solved))])

    def _reservation(self, name: str) -> Occupant:
        """Return where a robot yet to have its turn must be: at its start, and in fixed goals."""
        assert self._table
        sketch, mover = self._sketches[name], self._movers[name]
        track = sketch.solution.tracks[name]
        leaving = 1.5 * self._table.separation / mover.cruise
        fixed = [
            (hold.begin - hold.pad, hold.closes)
            for hold in self._confining(name, sketch)
            if isinstance(hold.step.formula, Always) and hold.step.formula.operand == hold.formula
        ]
        still = Track.standing(0.0, track.points[0]).then(Track.standing(leaving, track.points[0]))
        later = Track(
            np.append(leaving + 1e-3, track.times[track.times > leaving + 1e-3]), track.points
        )
        later = Track(later.times, track.at(later.times))
        return self._table.occupant(
            still.then(later), float(mover.error[0]), [(0, leaving), *fixed]
        )

    def _make_room(self, name: str, solved: Solved) -> bool:
        """Have robots that had parked in a new track's way leave it. Return whether all could."""
        assert self._table
        before, self.settled = self.settled, {**self.settled, name: solved}
        newcomer = Traffic(self._table, [self._occupant(name, True)])
        for other, parked in before.items():
            if other not in self._reserved:
                continue
            world, solution, track = parked.world, parked.solution, parked.solution.tracks[other]
            since = max(self._busy_until(other, parked), world.guard(solution.pace) + 0.1)
            if since == math.inf or (
                newcomer.gaps(track, since, math.inf)[1].min()
                >= 0.9 * solved.world.gap(name, solved.solution.pace)
            ):
                continue
            world.traffic = self._traffic(other, True)
            cut = {other: track.then(Track.standing(since, track.at(np.array([since]))[0]))}
            holds = [hold for hold in solution.holds if hold.closes > since]
            tracks = Legs(world, solution.pace, False).parked(cut, holds, self._table.end)
            steps = [step for step in self._steps if step.agents == {other}]
            moved = tracks and Problem(world, steps, cut).accepted(solution._replace(tracks=tracks))
            if not moved:
                self.settled = before
                return False
            self.settled[other] = moved
        return True


def _appointment(mover: Mover, hold: Hold) -> Step:
    """Return the step of being where the team's sketch has an agent, while a shared hold lasts."""
    signature, name, span = mover.model.signature, mover.name, hold.set.space.spans[mover.name]
    near = []
    for group in groups_of(signature):
        if hold.set.reads[span][group[0]]:
            sketched = [State(signature.states[index], name + SKETCH) for index in group]
            radius = float(max(hold.level or 0.0, 4 * mover.least) * mover.unit[group[0]])
            near.append(near_to(name, signature, group, sketched, radius))
    # Those who plan later need the partner there for longer than their own margins of time.
    spare = hold.pad + 2 * mover.scenario.period
    begin, end = max(hold.begin - spare, 0.0), max(min(hold.end, 1e9), hold.begin) + spare
    formula = Always(begin, end, And(tuple(near)))
    return Step(formula, name, frozenset((name, name + SKETCH)))
