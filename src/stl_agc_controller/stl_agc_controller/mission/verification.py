"""A controller's own check of the plan that the start signal gave it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from stl_agc_core.contracts.tube import Tube
from stl_agc_core.errors import TaskError
from stl_agc_core.models import WheeledModel
from stl_agc_core.planning.plan import Plan
from stl_agc_core.planning.solving import TOLERANCE, path_of
from stl_agc_core.planning.team import free_states, own_steps
from stl_agc_core.proof.implication import Evidence
from stl_agc_core.proof.limits import keep_apart, keeps_clear
from stl_agc_core.safety.margins import robots_of
from stl_agc_core.scenario.links import naming
from stl_agc_core.scenario.spec import Scenario

_SLACK = 1e-3
"""Metres by which two paths may touch their separation, as those of a tight mission do."""


def verify(scenario: Scenario, name: str, plans: Mapping[str, Plan]) -> None:
    """Raise `TaskError` unless the agent's path meets its task and the safety limits.

    `plans` are its own and those of `heard_by`. Paths are verified, not tubes: a tube is never
    narrower than the loop's error, though a tight task may be. A plan that says that it fails, as
    after a forced start, claims nothing.
    """
    if fault := next(_faults(scenario, name, plans), None):
        raise TaskError(
            f"the plan that came with the start {fault}",
            "Run one release of stl-agc on every computer, and start again.",
        )


def _faults(scenario: Scenario, name: str, plans: Mapping[str, Plan]) -> Iterator[str]:
    paths = {other: path_of(plan.path) for other, plan in plans.items() if not plan.failure}
    steps, model = own_steps(scenario, name), scenario.agents[name].model
    theirs = [step for reader in naming(scenario, name) for step in own_steps(scenario, reader)]
    if name not in paths:
        return
    tube = plans[name].contract.tube
    if tube and (tube.free > np.array(free_states(scenario, name, [*steps, *theirs]))).any():
        yield "leaves a state free that a task or a limit reads"
    tubes: dict[str | None, Tube] = {**paths}  # type: ignore[dict-item]
    evidence = Evidence(tubes, scenario.period, tolerance=TOLERANCE)
    for step in steps:
        if step.agents <= paths.keys() and not evidence.implies(step.formula, step.start):
            yield f"does not meet {step.words}"
    if not (tube and isinstance(model, WheeledModel)):
        return
    # A robot that begins too near something is held to the limit once it has got clear.
    path, floor, separation = paths[name], scenario.safety.floor, scenario.safety.separation
    if floor and (clear := floor.clearance(path.points[:, :2]) > model.footprint).any():  # noqa: SIM102
        if not keeps_clear(path, floor, model.footprint, float(path.times[clear.argmax()])):
            yield "takes it into an obstacle, or out of the arena"
    for other in robots_of(scenario) if separation else ():
        if other != name and other in paths and not _apart(path, paths[other], separation or 0.0):
            yield f"takes it nearer to {other} than the separation of {separation:g} m"


def _apart(one: Tube, other: Tube, separation: float) -> bool:
    times = np.union1d(one.times, other.times)
    apart = np.hypot(*(one.centers(times)[:, :2] - other.centers(times)[:, :2]).T) >= separation
    since = float(times[apart.argmax()])
    return not apart.any() or keep_apart(one, other, separation - _SLACK, since)
