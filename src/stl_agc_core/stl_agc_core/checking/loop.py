"""Rate, delay and noise against the task's tolerance."""

from __future__ import annotations

import math

import numpy as np

from stl_agc_core.checking.assessment import Finding
from stl_agc_core.contracts.contract import Leg
from stl_agc_core.control.reference import floor_of, room_needed
from stl_agc_core.planning.legs import drop_in_rho, noise_in_rho
from stl_agc_core.planning.planner import Plan, Planner
from stl_agc_core.planning.schedule import Stop
from stl_agc_core.scenario.coupling import consensus_gain


def loop_finding(planner: Planner, plan: Plan) -> Finding:
    """Return the worst of the legs."""
    examine = _paper if planner.scenario.law == "paper" else _sampled
    findings = [
        examine(planner, stop, leg)
        for stop, leg in zip(plan.stops, plan.contract.legs, strict=True)
    ]
    return max(findings, key=lambda finding: finding.numbers["share"])


def _sampled(planner: Planner, stop: Stop, leg: Leg) -> Finding:
    """Apply the invariance bound, with three standard deviations for the estimate's error."""
    scenario, agent, response = planner.scenario, planner.agent, planner.response
    conditions = scenario.conditions
    # The variance of a critically damped filter's output is about 1.25 T / tau of its input's.
    smoothing = math.sqrt(
        min(1.0, 1.25 * scenario.period / max(1 - conditions.loss, 1e-3) / response)
    )
    error = 3 * smoothing * noise_in_rho(scenario, agent, leg.goal)
    # The observer trails a drift that changes steadily by 2 tau times its rate of change.
    change = np.subtract(
        planner.expected_pull(stop.trip.target, 1.0), planner.expected_pull(stop.trip.target, 0.0)
    )
    own = (
        consensus_gain(agent)
        * len(agent.neighbors)
        * np.subtract(stop.trip.target, stop.trip.origin)
    )
    rate = (np.abs(change) + np.abs(own)) / max(leg.arrive - leg.begin, 10 * response)
    drift = drop_in_rho(leg.goal, (2 * response * rate).tolist())
    needed = room_needed(error, drift, response, conditions.delay)
    room = 1 - leg.funnel.rho_max + leg.funnel.gamma_inf - floor_of(leg.funnel)
    share = needed / room
    numbers = {"share": share, "response_time": response, "noise": 3 * error / room}
    text = (
        f"at {scenario.rate:g} Hz and {conditions.delay * 1000:g} ms of delay the law responds in "
        f"{response:.3g} s; noise takes {3 * error / room:.0%} of the funnel's final room, and "
        f"changing coupling {share - 3 * error / room:.0%}"
    )
    if share < 1:
        return Finding(agent.name, "loop", "ok", "bounded", text, numbers=numbers)
    mend = "the noise" if 6 * error > needed else "the delay and the period"
    remedy = f"To be sure, widen the goal {math.ceil(10 * share) / 10:g} times or cut {mend}."
    return Finding(agent.name, "loop", "warning", "bounded", text, remedy, numbers)


def _paper(planner: Planner, stop: Stop, leg: Leg) -> Finding:
    """Linearise mid-funnel, where the loop's gain is least: 16 |g^T grad(rho)|^2 / gamma^2."""
    scenario, agent, goal = planner.scenario, planner.agent, leg.goal
    way = np.subtract(stop.trip.origin, stop.trip.target)
    way = way if way.any() else np.ones(len(way))
    way[list(agent.model.angles)] *= 0 if way[:2].any() and agent.model.angles else 1
    level = leg.funnel.rho_max - leg.funnel.gamma_inf / 2
    distance = float(goal.reach(level, way[None, :])[0])
    state = np.array(goal.aim) + (distance * way if distance < math.inf else 0.0)
    steps = 1e-7 * np.eye(len(way))
    gradient = [
        (goal.rho((state + s).tolist()) - goal.rho((state - s).tolist())) / 2e-7 for s in steps
    ]
    grip = np.array(agent.model.transposed(state.tolist(), gradient), dtype=float)
    gain = 16 * float(grip @ grip) / leg.funnel.gamma_inf**2
    late = scenario.conditions.delay + scenario.conditions.motor_lag
    share = gain * (scenario.period / 2 + late)
    text = (
        f"the paper's law has a loop gain of at least {gain:.3g} /s in its final funnel, which "
        f"takes {share:.0%} of what {scenario.rate:g} Hz and a latency of {late:g} s allow"
    )
    numbers = {"share": share, "gain": gain}
    if share < 1:
        return Finding(agent.name, "loop", "ok", "bounded", text, numbers=numbers)
    remedy = f"Use `law: sampled`, or keep period / 2 + delay + lag below {1000 / gain:.3g} ms."
    return Finding(agent.name, "loop", "warning", "bounded", text, remedy, numbers)
