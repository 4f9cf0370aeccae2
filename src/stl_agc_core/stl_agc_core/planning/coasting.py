"""An agent whose drift is stronger than its inputs, such as a target, goes where it drifts."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from stl_agc_core.numerics.arrays import Array
from stl_agc_core.planning.agenda import Expander, Hold
from stl_agc_core.planning.mover import Mover
from stl_agc_core.planning.normal_form import Step
from stl_agc_core.planning.pace import PACES
from stl_agc_core.planning.search import Solution
from stl_agc_core.planning.solving import Problem, Solved
from stl_agc_core.planning.track import Track
from stl_agc_core.planning.world import World

_MOST_POINTS, _MOST_STEPS = 5000, 100_000


def coasting(mover: Mover, steps: Sequence[Step]) -> Solved | None:
    """Return the motion at the rest input, if the agent cannot stand and it meets the steps."""
    model, scenario, start = mover.model, mover.scenario, np.array([mover.agent.start])
    if mover.robot or mover.agent.neighbors or scenario.law == "paper":
        return None
    if mover.load(np.zeros(1), start, 0 * start)[0] <= 1:
        return None
    from scipy.integrate import LSODA

    def rate(_: float, state: Array) -> Array:
        values = state.tolist()
        return np.add(model.drift(values), model.velocity_from(values, model.rest_input))

    end = scenario.duration + 10 * mover.response
    times = np.linspace(0.0, end, min(scenario.ticks + 2, _MOST_POINTS))
    solver, points = LSODA(rate, 0.0, start[0], end, rtol=1e-9, atol=1e-12), [start[0]]
    for _ in range(_MOST_STEPS):
        if solver.step() or not np.abs(solver.y).max() < 1e9:  # it has run away
            return None
        points += list(
            solver.dense_output()(times[len(points) : times.searchsorted(solver.t, "right")]).T
        )
        if solver.status == "finished":
            break
    else:
        return None
    world, track = World([mover]), Track(times, np.array(points)).thinned(mover.error / 8)
    expander = Expander(world.space, 0.0, scenario.period, None, True)
    items = (item for step in steps for item in expander.items(step, step.formula, 0, 0) or ())
    holds = tuple(item for item in items if isinstance(item, Hold))
    # It is under way at time 0, so its path must begin before that.
    early = Track(np.array([-1.0]), start - rate(0.0, start[0])).then(track)
    solution = Solution({mover.name: early}, holds, (), PACES[2])
    return Problem(world, steps, solution.tracks).accepted(solution)
