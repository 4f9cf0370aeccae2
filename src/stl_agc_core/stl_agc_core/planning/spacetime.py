"""A robot's leg among things that move: a search over the cells that it can be in at each step."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from stl_agc_core.numerics.arrays import Array
from stl_agc_core.planning.agenda import Hold
from stl_agc_core.planning.grid import STRIDE, Cells, Grid, cells_of, grid_over, snapped
from stl_agc_core.planning.nonholonomic import CATCHING_UP, Steering, reads_heading
from stl_agc_core.planning.pace import Pace
from stl_agc_core.planning.sets import Clear, Set
from stl_agc_core.planning.track import Track
from stl_agc_core.planning.world import Tracks, World

_FORESIGHT = 40
"""Steps for which a robot must still have somewhere to be after a visit."""
_MOST_STEPS = 8000
_ROUGH = 2500
"""Points at which a rough look is taken."""
_ESCAPE = 4.0
"""Seconds in which a robot that starts too near to another gets clear."""


class SpaceTime:
    """One leg of one robot, from the end of its track."""

    def __init__(
        self, world: World, pace: Pace, name: str, tracks: Tracks, holds: Sequence[Hold], to: Array
    ) -> None:
        """`to` is the joint state, as one row, that the robot would go to if nothing moved."""
        self._world, self._pace, self._tracks, self._name = world, pace, tracks, name
        self._mover, self._span = world.movers[name], world.space.spans[name]
        self._plane = [self._span.start, self._span.start + 1]
        self._holds = [hold for hold in holds if hold.set.reads[self._plane].any()]
        self._now, self._traffic = tracks[name].end, world.traffic
        self._ends = np.vstack([world.state(tracks, self._now), to])
        self._grid, self._usable = self._grid_and_cells()
        cell, robot = self._grid.cell[0], self._mover.robot
        assert robot
        speed = pace.share * min(self._mover.cruise, 20 * STRIDE * cell)
        self._gap = world.gap(name, pace) if self._traffic else 0.0
        self._level = world.clearance(pace._replace(clearance=pace.clearance / 3))
        self._ramp = 0.0
        """Seconds over which a base with limited acceleration spreads a change of velocity."""
        self._steering = None if robot.holonomic else Steering(self._mover, pace)
        self._facing = [hold for hold in holds if reads_heading(self._mover, [hold.set])]
        self._least_gap, self._corner, ready = self._gap, 0.0, self._now
        if self._steering:  # it stops to turn, and is that much early or late at a corner
            speed *= CATCHING_UP
            self._corner = self._steering.corner(speed)
            self._gap += speed * self._corner / 2
            held = (h.closes for h in self._facing if h.level is not None and h.closes < math.inf)
            ready = max([ready, *held]) + self._corner
        elif robot.max_acceleration < math.inf:
            cut = 0.1 * self._mover.unit[0] + cell
            speed = min(speed, math.sqrt(2 * robot.max_acceleration * cut))
            self._ramp, self._gap = (
                2 * speed / (pace.share * robot.max_acceleration),
                self._gap + cut,
            )
            self._level = 0.25 + cut / self._mover.unit[0]
        self._step = STRIDE * cell / speed
        self._first = math.ceil((ready + self._ramp / 2) / self._step + 0.3)
        self._spots = [self._grid.index(end[self._plane]) for end in self._ends]
        self._masks: dict[tuple[int, bytes], Cells] = {}
        self._still_goal: Cells | None = None
        self._nowhere = (self._ends[1], 0.0)
        """A joint state, and by how many units the goal then fell short of having a point."""
        self._frees: dict[int, Cells] = {}
        if name in world.floors:
            self._usable &= self._inside(world.floors[name], self._level, 0)
        self._start_gap = math.inf
        if self._traffic:
            self._start_gap = float(
                self._traffic.gaps_at(self._now, self._ends[:1, self._plane])[0]
            )

    def _grid_and_cells(self) -> tuple[Grid, Cells]:
        if self._traffic:
            return self._traffic.table.grid, self._traffic.table.usable
        points = [self._ends[:, self._plane]]
        for name in self._world.given:
            points += [self._tracks[name].points[:, :2]] * (self._tracks[name].points.shape[1] > 1)
        low, high = np.vstack(points).min(axis=0), np.vstack(points).max(axis=0)
        spread = max(0.35 * (high - low).max(), 1.5)
        bounds = self._world.scenario.safety.floor.bounds or snapped(low - spread, high + spread)
        cell = math.sqrt((bounds[1] - bounds[0]) * (bounds[3] - bounds[2]) / 16_000)
        grid = grid_over(bounds, (cell, cell))
        return grid, grid.inner

    def to_goal(
        self, goal: Sequence[Set], level: float, earliest: float, latest: float, dwell: float
    ) -> Track | None:
        """Return a leg that is `level` deep in the goal for `dwell` seconds, as soon as may be."""
        faces = reads_heading(self._mover, [*goal, *(hold.set for hold in self._facing)])
        finish = self._corner * (2 if faces else 0.5)  # for a last turn, and lateness before it
        earliest, latest, dwell = earliest - finish, latest - finish, dwell + finish
        stay, wait = math.ceil(dwell / self._step), 0
        latest = min(latest - self._ramp / 2, 2 * self._world.scenario.duration + self._now)
        fronts = [1 << self._spots[0]]
        for k in range(
            self._first, min(math.floor(latest / self._step) + 1, self._first + _MOST_STEPS)
        ):
            arrived = fronts[-1] if (k + 1) * self._step > earliest and k >= wait else 0
            if arrived and (arrived := arrived & self._goal(goal, level, k)):
                ahead = [arrived]
                held = max(stay + 1, math.ceil((earliest + dwell) / self._step) - k)
                while ahead[-1] and len(ahead) <= held + _FORESIGHT:
                    later = k + len(ahead)
                    cells = self._grid.grown(ahead[-1]) & self._free(later, entered_only=True)
                    ahead.append(
                        cells & self._goal(goal, level, later) if len(ahead) <= held else cells
                    )
                if ahead[-1]:
                    spot = self._back(ahead, self._spots[1], self._spots[1])[0]
                    return self._track(self._back(fronts, spot, self._spots[0]), faces)
                wait = k + 1 + len(ahead) // 8
            fronts.append(self._grid.grown(fronts[-1]) & self._free(k + 1))
            if not fronts[-1]:
                break
        return None

    def parked(self, end: float) -> Track | None:
        """Return a leg that only makes way, and keeps to the holds, until the end."""
        fronts = [1 << self._spots[0]]
        for k in range(self._first, min(math.ceil(end / self._step), self._first + _MOST_STEPS)):
            fronts.append(self._grid.grown(fronts[-1]) & self._free(k + 1))
            if not fronts[-1]:
                return None
        return self._track(self._back(fronts, self._spots[0], self._spots[0]))

    def _back(self, fronts: list[Cells], near: int, towards: int) -> list[int]:
        path = [self._grid.nearest(fronts[-1], near)]
        for front in reversed(fronts[:-1]):
            path.append(self._grid.step_back(path[-1], front, towards))
        return path[::-1]

    def _goal(self, goal: Sequence[Set], level: float, k: int) -> Cells:
        if self._still_goal is not None:
            return self._still_goal
        if self._world.given and self._is_nowhere(goal, k):
            return 0
        cells = self._grid.inner
        for part in goal:
            cells &= self._inside(part, level, k, 1)
        self._still_goal = None if self._world.given else cells
        return cells

    def _is_nowhere(self, goal: Sequence[Set], k: int) -> bool:
        """Return whether a rough look shows a goal that moves with others to be empty at a step."""
        world, grid = self._world, self._grid
        given = world.space.mask(world.given) > 0
        state = np.where(given, world.state(self._tracks, k * self._step)[0], self._ends[1])
        then, lack = self._nowhere
        if lack > 0 and 2 * np.abs((state - then) / world.space.unit).max() < lack:
            return True
        stride = math.ceil(math.sqrt(grid.width * grid.height / _ROUGH))
        rows, columns = np.arange(0, grid.height, stride), np.arange(0, grid.width, stride)
        states = np.tile(state, (len(rows) * len(columns), 1))
        states[:, self._plane] = grid.positions((rows[:, None] * grid.width + columns).ravel())
        deepest = np.min([part.depth(states) for part in goal], axis=0).max()
        self._nowhere = state, -deepest - 1.5 * stride * grid.cell[0] / self._mover.unit[0]
        return bool(self._nowhere[1] > 0)

    def _inside(self, whole: Set, level: float, k: int, end: int = 0) -> Cells:
        """Return the cells that lie `level` deep in a set at a step; less will do near an end."""
        world, grid, state = self._world, self._grid, self._ends[end].copy()
        moves = bool(whole.agents & world.given)
        if moves:
            given = world.space.mask(world.given) > 0
            state[given] = world.state(self._tracks, k * self._step)[0, given]
        key = (id(whole), (state * whole.reads).tobytes())
        if key not in self._masks:
            parts = [part for part in whole.parts if part.reads[self._plane].any()]
            at_ends = np.tile(state, (2, 1))
            at_ends[:, self._plane] = self._ends[:, self._plane]
            flags, size = np.ones(len(grid.centers), bool), grid.cell[0] / self._mover.unit[0]
            for part in parts:
                depths = (grid.depths if moves else self._fixed)(part, state, self._plane)
                thick = isinstance(part, Clear) or bool(end)  # or else no step may jump over it
                asked = level if thick else max(level, STRIDE * size / 2)
                deep = depths >= asked
                for spot, depth in zip(self._spots, part.depth(at_ends).tolist(), strict=True):
                    if depth >= (-math.inf if isinstance(part, Clear) else level / 2):
                        near = grid.around(spot, min(math.ceil(2 * (asked - depth) / size), 15))
                        deep[near] |= depths[near] >= depth - 1e-6
                        deep[spot] = True
                flags &= deep
            self._masks[key] = cells_of(flags)
        return self._masks[key]

    def _fixed(self, part: Set, state: Array, plane: list[int]) -> Array:
        return self._world.router.depths(part, self._grid, state, plane)

    def _level_in(self, hold: Hold) -> float:
        return min(self._level, self._level if hold.level is None else hold.level)

    def _free(self, k: int, entered_only: bool = False) -> Cells:
        t, slack = k * self._step, self._step + self._ramp / 2
        if k not in self._frees:
            self._frees[k] = self._clear_of_traffic(t)
        cells = self._frees[k]
        for hold in self._holds:
            if hold.opens - slack < t < hold.closes + slack and not (
                entered_only and hold.level is None
            ):
                cells &= self._inside(hold.set, self._level_in(hold), k)
        return cells

    def _clear_of_traffic(self, t: float) -> Cells:
        grid, traffic = self._grid, self._traffic
        if traffic is None:
            return self._usable
        blocked = traffic.blocked(t, self._step, self._gap)
        if blocked >> self._spots[0] & 1 or blocked >> self._spots[1] & 1:
            gaps = traffic.gaps_at(t, self._ends[:, self._plane]).tolist()
            for spot, gap in zip(self._spots, gaps, strict=True):
                if gap >= min(self._gap, self._start_gap - 1e-6) and blocked >> spot & 1:
                    blocked ^= 1 << spot
            if self._start_gap < self._gap + grid.cell[0] and t < self._now + _ESCAPE:
                reach = math.ceil(2 * (self._gap - self._start_gap) / grid.cell[0]) + 3
                near = grid.around(self._spots[0], min(reach, 20))
                flags = np.zeros(len(grid.centers), bool)
                flags[near] = traffic.gaps_at(t, grid.positions(near)) >= min(
                    self._start_gap, self._gap
                )
                blocked &= ~cells_of(flags)
        return (self._usable | blocked) ^ blocked

    def _track(self, path: list[int], faces: bool = False) -> Track | None:
        cells, ends = np.array(path), self._ends[:, self._span]
        points = np.tile(ends[0], (len(path) + 1, 1))
        points[1:, :2] = self._grid.positions(cells)
        for spot, end in zip(self._spots[::-1], ends[::-1], strict=True):
            there = np.append(False, cells == spot)
            if there.any() and np.abs(points[there][0, :2] - end[:2]).max() > self._grid.cell[0]:
                return None  # that end lies off the grid
            points[there, :2] = end[:2]
        times = np.append(self._now, self._step * (self._first + np.arange(len(path))))
        track = self._straightened(Track(times, points))
        if self._steering:
            return self._if_clear(
                self._steering.punctual(track, ends[1, 2] if faces else None), track
            )
        if self._ramp:
            tube = track.smoothed(self._mover.model.signature, self._ramp, self._now, track.end)
            step = self._mover.window(self._pace)
            times = self._now + step * np.arange((tube.times[-1] - self._now) // step + 2)
            track = Track(times, tube.centers(times))
        return self._turning(track, ends[1, 2] - ends[0, 2])

    def _if_clear(self, steered: Track, track: Track) -> Track | None:
        """Return the steered track, unless its turns have brought it nearer to the traffic."""
        if self._traffic is None:
            return steered
        gaps = [self._traffic.gaps(t, self._now, steered.end)[1].min() for t in (steered, track)]
        return steered if gaps[0] >= min(0.95 * self._least_gap, gaps[1] - 1e-3) else None

    def _straightened(self, track: Track) -> Track:
        """Replace stretches of the cells' zigzag by straight lines, wherever those are as safe."""
        track = track.thinned(np.array([1e-9]))
        kept, last = [0], len(track.times) - 1
        while kept[-1] < last:
            first = kept[-1]
            good, bad = first + 1, last + 1
            while bad - good > 1:
                tried = min(first + 2 * (good - first), last) if bad > last else (good + bad) // 2
                line = Track(track.times[[first, tried]], track.points[[first, tried]])
                good, bad = (tried, bad) if self._is_safe(line) else (good, tried)
            kept.append(good)
        return Track(track.times[kept], track.points[kept])

    def _is_safe(self, line: Track) -> bool:
        world, begin = self._world, float(line.times[0])
        if self._traffic and self._traffic.gaps(line, begin, line.end)[1].min() < self._gap:
            return False
        tracks = {**self._tracks, self._name: line}
        if floor := world.floors.get(self._name):
            times = world.instants(tracks, floor.agents, begin, line.end, 0.1)
            if floor.depth(world.states(tracks, times)).min() < 0.9 * self._level:
                return False
        return all(
            world.first_slip(tracks, hold, begin, line.end, 0.9 * self._level_in(hold)) is None
            for hold in self._holds
        )

    def _turning(self, track: Track, turn: float) -> Track:
        """Spread the turn over the leg where the wheels have speed to spare, and end with it."""
        mover = self._mover
        if abs(turn) < 1e-9:
            return track
        assert mover.robot
        spin = min(mover.top[2], math.sqrt(mover.robot.max_turn_acceleration * 0.1), 20.0)
        seconds = np.diff(track.times)
        speeds = np.linalg.norm(np.diff(track.points[:, :2], axis=0), axis=1) / seconds
        spare = np.maximum((1 + self._pace.share) / 2 - speeds / mover.cruise, 0.0) * spin * seconds
        done = np.append(0.0, spare.cumsum()) / max(spare.sum(), abs(turn))
        points = track.points.copy()
        points[:, 2] += turn * done
        if done[-1] > 1 - 1e-9:
            return Track(track.times, points)
        rest = turn * (1 - done[-1])
        later = track.end + abs(rest) / (spin * self._pace.share)
        last = points[-1] + [0.0, 0.0, rest]
        return Track(np.append(track.times, later), np.vstack([points, last]))
