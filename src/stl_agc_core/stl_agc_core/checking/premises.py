"""The premises of the paper's two theorems, for one agent."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np

from stl_agc_core.checking.assessment import Finding
from stl_agc_core.contracts.contract import Contract
from stl_agc_core.models import OmniModel
from stl_agc_core.planning.legs import corners, extent
from stl_agc_core.planning.planner import Plan, Planner


def premise_findings(planner: Planner, plan: Plan) -> Iterator[Finding]:
    """Yield what the local theorem asks of the task and the model."""
    name, count = planner.agent.name, len(plan.stops)
    goals = "its goal is" if count == 1 else f"the goals of its {count} legs are"
    yield Finding(name, "task", "ok", "proved", f"{goals} concave, bounded and not empty")
    for remark in plan.remarks:
        own = (
            "Write your own bound" if "bound" in remark.rpartition("`")[2] else "Scale the margins"
        )
        yield Finding(name, "task", "warning", "proved", remark, f"{own} to choose it yourself.")
    yield _actuation(planner, plan)
    yield from _likely_degrees(planner)


def _likely_degrees(planner: Planner) -> Iterator[Finding]:
    agent, noise = planner.agent, planner.scenario.conditions.heading_noise
    for index in agent.model.angles:
        for what, value, most in (
            ("start heading", agent.start[index], math.tau),
            ("heading noise", noise, 0.2),
        ):
            if abs(value) > most:
                text = f"its {what} of {value:g} is read as radians"
                yield Finding(
                    agent.name,
                    "units",
                    "warning",
                    "proved",
                    text,
                    f"For degrees, write `{value:g} deg`.",
                )


def _actuation(planner: Planner, plan: Plan) -> Finding:
    agent = planner.agent
    if isinstance(agent.model, OmniModel):
        return Finding(agent.name, "model", "ok", "proved", "g g^T is positive definite everywhere")
    states: list[tuple[float, ...]] = []
    for stop in plan.stops:
        states += map(tuple, np.linspace(stop.trip.origin, stop.trip.target, 33).tolist())
    on_the_way = len(states)
    for stop in plan.stops:
        states += corners(extent(planner.scenario, agent, stop.trip.goal, 0.0))
    matrices = np.array([agent.model.input_matrix(state) for state in states], dtype=float)
    drifts = np.array([agent.model.drift(state) for state in states], dtype=float)
    bad = ~(np.isfinite(matrices).all(axis=(1, 2)) & np.isfinite(drifts).all(axis=1))
    matrices[bad] = 0.0
    rows = np.linalg.norm(matrices, axis=2, keepdims=True)
    bad |= np.linalg.matrix_rank(matrices / np.maximum(rows, 1e-300)) < len(agent.start)
    if matrices.shape[1] == matrices.shape[2]:  # a change of sign hides a singular point
        signs = np.sign(np.linalg.det(matrices[:on_the_way]))
        bad[:on_the_way] |= signs != signs[0]
    if not bad.any():
        text = f"g g^T is positive definite at {len(states)} states on the way and in the goal"
        return Finding(agent.name, "model", "ok", "simulated", text)
    where = ", ".join(f"{value:.4g}" for value in states[int(bad.argmax())])
    return Finding(
        agent.name,
        "model",
        "warning",
        "bounded",
        f"near ({where}) g g^T is singular or the model is undefined, so no theorem applies",
        "Give every state an input of its own, and keep the goal away from that state.",
    )


def composition_finding(
    name: str,
    start: tuple[float, ...],
    neighbors: tuple[str, ...],
    contracts: Mapping[str, Contract],
) -> Finding:
    """Return whether conditions (i) and (iii) of the composition theorem hold for one agent.

    Neither depends on the shape of the graph, so cycles need no special care. Condition (ii), that
    the agent keeps its contract, is what the other findings are about.
    """
    contract = contracts[name]
    margin = contract.margin(0.0, start)
    unbacked = [other for other in contract.assumes if other not in contracts]
    unassumed = [other for other in neighbors if other not in contract.assumes]
    if not margin > 0:
        text = f"it starts {-margin:.3g} below its funnel's lower edge"
        return Finding(name, "composition", "warning", "proved", text, "Raise gamma_0.")
    if unbacked or unassumed:
        text = f"no guarantee covers its coupling to {', '.join([*unbacked, *unassumed])}"
        return Finding(
            name, "composition", "warning", "proved", text, "Give each neighbour a task."
        )
    assumes = "only what its in-neighbours guarantee" if neighbors else "nothing"
    text = f"it starts inside its guarantee, and assumes {assumes}"
    return Finding(name, "composition", "ok", "proved", text, numbers={"margin": margin})
