"""The input budget: what keeping the funnel takes against the worst coupling, and what there is."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from stl_agc_core.checking.assessment import Finding
from stl_agc_core.contracts.contract import Contract, Leg
from stl_agc_core.contracts.funnel import excess
from stl_agc_core.models import RoomModel
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.planning.legs import corners, extents
from stl_agc_core.planning.planner import Plan, Planner
from stl_agc_core.planning.schedule import Stop
from stl_agc_core.planning.travel import demand_of
from stl_agc_core.scenario.coupling import pull_on

_MOMENTS = (0.0, 0.1, 0.25, 0.5, 0.75, 1.0)
"""The shares of each leg's approach at which the budget is drawn up."""


class Demand(NamedTuple):
    """The range of the inputs needed, and the greatest share of their limits."""

    low: float
    high: float
    load: float


def budget_finding(planner: Planner, plan: Plan, contracts: Mapping[str, Contract]) -> Finding:
    """Compare the input needed with the input available."""
    agent = planner.agent
    worst = _merge(
        [
            _leg_demand(planner, stop, leg, contracts)
            for stop, leg in zip(plan.stops, plan.contract.legs, strict=True)
        ]
    )
    if not math.isfinite(worst.high - worst.low):
        text = "no finite input keeps the funnel, as the model is singular or undefined on the way"
        remedy = "Give every state an input of its own, and stay where the model is defined."
        return Finding(agent.name, "input", "warning", "bounded", text, remedy)
    resting = _merge([_resting_demand(planner, stop) for stop in plan.stops])
    lowest = max(low for low, _ in agent.model.input_limits)
    highest = min(high for _, high in agent.model.input_limits)
    numbers = {
        "needed_low": worst.low,
        "needed_high": worst.high,
        "available_low": lowest,
        "available_high": highest,
        "load": worst.load,
    }
    available = (
        "they are unlimited"
        if highest == -lowest == math.inf
        else f"{lowest:.4g} to {highest:.4g} is available"
    )
    against = (
        " against the worst coupling that its neighbours' contracts allow"
        if agent.neighbors
        else ""
    )
    text = f"keeping the funnel{against} takes inputs of {worst.low:.3g} to {worst.high:.3g}"
    text += f"; {available}"
    if worst.load <= 1:
        return Finding(agent.name, "input", "ok", "bounded", text, numbers=numbers)
    if isinstance(agent.model, RoomModel):
        text += _in_heat(worst, lowest, highest)
    elif lowest <= worst.low and worst.high <= highest:
        text += f", but the body's speed limits would be passed {worst.load:.3g} times"
    widen = f"Widen the limits to {min(worst.low, lowest):.3g} to {max(worst.high, highest):.3g}"
    if resting.load <= 1:
        remedy = f"{widen}, or allow more time, to be safe whatever the neighbours do."
        return Finding(agent.name, "input", "warning", "bounded", text, remedy, numbers)
    numbers |= {"holding_low": resting.low, "holding_high": resting.high}
    most = max(resting.low, resting.high, key=lambda u: max(u - highest, lowest - u))
    text += f". Even at rest in its goal, with its neighbours in theirs, it needs {most:.3g}"
    remedy = f"{widen}, or bring its goal and its neighbours' closer together."
    return Finding(agent.name, "input", "failure", "bounded", text, remedy, numbers)


def _in_heat(worst: Demand, lowest: float, highest: float) -> str:
    needs = [f"heating of {worst.high:.3g}"] if worst.high > highest else []
    needs += [f"cooling of {-worst.low:.3g}"] if worst.low < min(lowest, 0.0) else []
    return f": that is {' and '.join(needs)} times the heater's full power" if needs else ""


def _merge(demands: list[Demand]) -> Demand:
    lows, highs, loads = zip(*demands, strict=True)
    return Demand(min(lows), max(highs), max(loads))


def _demand(
    planner: Planner, state: list[float], way: list[float], speed: float, pull: object
) -> Demand:
    inputs, load = demand_of(planner.agent.model)(state, way, speed, pull)
    if not math.isfinite(sum(inputs)):
        return Demand(-math.inf, math.inf, math.inf)
    return Demand(min(inputs) + 0.0, max(inputs) + 0.0, load)


def _resting_demand(planner: Planner, stop: Stop) -> Demand:
    aim = list(stop.trip.target)
    return _demand(planner, aim, aim, 0.0, planner.expected_pull(aim, 1.0))


def _leg_demand(
    planner: Planner, stop: Stop, leg: Leg, contracts: Mapping[str, Contract]
) -> Demand:
    """Follow the funnel's lower edge along the straight way, and then rest at the aim."""
    funnel, goal, trip = leg.funnel, leg.goal, stop.trip
    times = np.array(
        [*(leg.begin + share * (leg.arrive - leg.begin) for share in _MOMENTS), leg.until]
    )
    way = np.subtract(trip.target, trip.origin)
    peak = goal.rho(goal.aim)
    climb = max(peak - goal.rho(trip.origin), 1e-9)
    above, rates = excess(times - leg.begin - funnel.ramp, funnel.knee, funnel.decay)
    behind = (peak - funnel.rho_max + funnel.gamma_inf + above) / climb
    # While the edge is still below the start, the agent can wait for it; it then meets its rate.
    meeting = (
        excess(
            funnel.time_of(climb - peak + funnel.rho_max - funnel.gamma_inf) - funnel.ramp,
            funnel.knee,
            funnel.decay,
        )[1]
        if funnel.top_rate
        else 0.0
    )
    speeds = np.minimum(rates, meeting) / climb
    behind[-1] = speeds[-1] = 0.0
    states = np.array(trip.target) - np.minimum(behind, 1.0)[:, None] * way
    lows, highs = _pull_range(planner, states, times, contracts)
    return _merge(
        [
            _demand(planner, state, way.tolist(), speed, pull)
            for state, speed, low, high in zip(
                states.tolist(), speeds.tolist(), lows.tolist(), highs.tolist(), strict=True
            )
            for pull in (corners(list(zip(low, high, strict=True))) if low != high else [low])
        ]
    )


def _pull_range(
    planner: Planner, states: Array, times: Array, contracts: Mapping[str, Contract]
) -> tuple[Array, Array]:
    """Return the least and greatest coupling, one row per time, over the neighbours' funnels.

    Each neighbour's state is moved to both ends of its range in turn. That is exact where h is a
    sum of monotone terms in single states, as consensus is.
    """
    scenario, agent = planner.scenario, planner.agent
    boxes = {name: _boxes(planner, name, contracts[name], times) for name in agent.neighbors}
    placed = {name: list(box.mean(axis=2).T) for name, box in boxes.items()}
    placed[agent.name] = list(states.T)

    def pull(**moved: list[Array]) -> Array:
        rows = pull_on(scenario, agent, placed | moved, np)
        return np.column_stack([np.broadcast_to(row, times.shape) for row in rows])

    middle = pull()
    lows, highs = middle.copy(), middle.copy()
    for name, box in boxes.items():
        for i in range(box.shape[1]):
            before, after = placed[name][:i], placed[name][i + 1 :]
            ends = [pull(**{name: [*before, end, *after]}) for end in box[:, i].T]
            lows += np.min([middle, *ends], axis=0) - middle
            highs += np.max([middle, *ends], axis=0) - middle
    return lows, highs


def _boxes(planner: Planner, name: str, contract: Contract, times: Array) -> Array:
    """Return, by time and state, the two ends of what a neighbour's contract allows."""
    neighbor = planner.scenario.agents[name]
    boxes = np.empty((len(times), len(neighbor.start), 2))
    in_force = [contract.leg_at(t) for t in times]
    for leg in {id(leg): leg for leg in in_force}.values():
        during = np.array([other is leg for other in in_force])
        levels = leg.funnel.lower_edge(times[during] - leg.begin)
        turns = np.subtract(leg.goal.aim_from(neighbor.start), leg.goal.aim)
        boxes[during] = extents(planner.scenario, neighbor, leg.goal, levels) + turns[:, None]
    return boxes
