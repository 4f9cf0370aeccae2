"""Warnings whatever the verdict: units, the model, bodies, and what the design added."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np

from stl_agc_core.checking.assessment import Finding
from stl_agc_core.models import WheeledModel
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.planning.plan import Plan
from stl_agc_core.safety.margins import margins_of, robots_of
from stl_agc_core.scenario.spec import Agent, Scenario

_MOST_PATHS = 100
"""Robots up to which their whole paths are compared, and not only the ends."""


def agent_remarks(scenario: Scenario, agent: Agent, plan: Plan) -> Iterator[Finding]:
    """Yield the warnings about one agent."""
    name, model = agent.name, agent.model
    for remark in plan.remarks:
        own = (
            "Write your own bound" if "bound" in remark.rpartition("`")[2] else "Scale the margins"
        )
        yield Finding(name, "task", "warning", "proved", remark, f"{own} to choose it yourself.")
    for index in model.angles:
        for what, value, most in (
            ("start heading", agent.start[index], math.tau),
            ("heading noise", scenario.conditions.heading_noise, 0.2),
        ):
            if abs(value) > most:
                text = f"its {what} of {value:g} is read as radians"
                remedy = f"For degrees, write `{value:g} deg`."
                yield Finding(name, "units", "warning", "proved", text, remedy)
    if agent.pose.through_tf:
        text = "if its poses come from a localiser, nothing here allows for that one's corrections"
        remedy = "Leave goals and limits more room than the localiser's error."
        yield Finding(name, "composition", "warning", "proved", text, remedy)
    if not isinstance(model, WheeledModel):
        yield from _singular(agent, plan)
    elif (
        scenario.safety.filters and margins_of(scenario, name).cruise < model.sure_speed < math.inf
    ):
        speed = margins_of(scenario, name).speed
        text = (
            f"safety holds it to {speed:.3g} m/s of its {model.sure_speed:.3g} m/s, as it would "
            "pass too much of the distance to keep before it could react"
        )
        remedy = "Raise the rate or the acceleration, cut the delay, or keep more distance."
        yield Finding(name, "safety", "warning", "proved", text, remedy, {"speed": speed})


def _singular(agent: Agent, plan: Plan) -> Iterator[Finding]:
    """Look along the path for a state whose inputs cannot move it every way."""
    path = plan.path
    states = path.centers(np.linspace(path.times[0], path.times[-1], 33)).tolist()
    with np.errstate(all="ignore"):
        matrices = np.array([agent.model.input_matrix(state) for state in states], dtype=float)
    bad = ~np.isfinite(matrices).all(axis=(1, 2))
    matrices[bad] = 0.0
    rows = np.linalg.norm(matrices, axis=2, keepdims=True)
    bad |= np.linalg.matrix_rank(matrices / np.maximum(rows, 1e-300)) < len(agent.start)
    if matrices.shape[1] == matrices.shape[2]:  # a change of sign hides a singular point
        signs = np.sign(np.linalg.det(matrices))
        bad |= signs != signs[0]
    if bad.any():
        where = ", ".join(f"{value:.4g}" for value in states[int(bad.argmax())])
        text = f"near ({where}) g g^T is singular or undefined, so no theorem applies"
        remedy = "Give every state an input of its own, and keep the goal away from that state."
        yield Finding(agent.name, "model", "warning", "simulated", text, remedy)


def body_remarks(scenario: Scenario, plans: Mapping[str, Plan]) -> Iterator[Finding]:
    """Warn, once for the fleet, if robots that nothing keeps far enough apart would touch."""
    names, separation = robots_of(scenario), scenario.safety.separation
    if len(names) < 2:
        return
    models = (scenario.agents[name].model for name in names)
    bodies = np.array([model.footprint for model in models if isinstance(model, WheeledModel)])
    if separation:
        one, other = np.argsort(bodies, kind="stable")[-2:]
        if (needed := float(bodies[one] + bodies[other])) > separation + 1e-9:
            text = (
                f"the separation of {separation:g} m lets real bodies collide: those of "
                f"{names[one]} and {names[other]} touch at {needed:.3g} m"
            )
            remedy = f"Ask for more than {needed:.3g} m."
            yield Finding(None, "safety", "warning", "proved", text, remedy, {"needed": needed})
        return
    paths = [plans[name].path for name in names]
    moments = {
        "starts": np.array([[scenario.agents[name].start[:2] for name in names]]),
        "goals": np.array([[path.points[-1, :2] for path in paths]]),
    }
    found = [f for what, at in moments.items() for f in _touching(names, bodies, what, at)]
    if not found and len(names) <= _MOST_PATHS:
        times = np.linspace(0.0, max(path.times[-1] for path in paths), 200)
        along = np.stack([path.centers(times)[:, :2] for path in paths], axis=1)
        found += _touching(names, bodies, "paths", along)
    yield from found


def _touching(names: list[str], bodies: Array, what: str, points: Array) -> Iterator[Finding]:
    """Find the deepest overlap, given the robots' positions at some instants."""
    if len(names) <= _MOST_PATHS:
        one, other = np.triu_indices(len(names), 1)
    else:
        from scipy.spatial import cKDTree

        one, nearest = np.arange(len(names)), cKDTree(points[0]).query(points[0], 2)[1]
        other = np.where(nearest[:, 0] == one, nearest[:, 1], nearest[:, 0])
    distances = np.linalg.norm(points[:, one] - points[:, other], axis=2).min(axis=0)
    worst = int((distances - bodies[one] - bodies[other]).argmin())
    distance, needed = float(distances[worst]), float(bodies[one[worst]] + bodies[other[worst]])
    if distance < needed - 1e-9:
        pair = f"{names[one[worst]]} and {names[other[worst]]}"
        text = (
            f"real bodies would collide: the {what} of {pair} "
            f"overlap, as they lie {distance:.3g} m apart and the bodies touch at {needed:.3g} m"
        )
        apart = f"move the {what} apart and " * (what != "paths")
        remedy = f"For real robots, {apart}set `safety.separation`."
        numbers = {"distance": distance, "needed": needed}
        yield Finding(None, "safety", "warning", "proved", text, remedy, numbers)
