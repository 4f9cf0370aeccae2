"""Whether the paper's law has more gain than its loop's rate, delay and lag allow."""

from __future__ import annotations

import math

import numpy as np

from stl_agc_core.checking.assessment import Finding
from stl_agc_core.contracts.contract import Contract, Leg
from stl_agc_core.scenario.spec import Agent, Scenario


def paper_loop_finding(scenario: Scenario, agent: Agent, contract: Contract) -> Finding:
    """Return the worst of the legs."""
    origins = [agent.start, *(leg.goal.aim for leg in contract.legs)]
    gain = max(
        _gain(agent, leg, origin) for leg, origin in zip(contract.legs, origins, strict=False)
    )
    late = scenario.conditions.delay + scenario.conditions.motor_lag
    share = gain * (scenario.period / 2 + late)
    text = (
        f"the paper's law has a loop gain of about {gain:.3g} /s in its final funnel, which takes "
        f"{share:.0%} of what {scenario.rate:g} Hz and a latency of {late:g} s allow"
    )
    numbers = {"share": share, "gain": gain}
    if share < 1:
        return Finding(agent.name, "loop", "ok", "simulated", text, numbers=numbers)
    remedy = f"Use `law: sampled`, or keep period / 2 + delay + lag below {1000 / gain:.3g} ms."
    return Finding(agent.name, "loop", "warning", "simulated", text, remedy, numbers)


def _gain(agent: Agent, leg: Leg, origin: tuple[float, ...]) -> float:
    """Linearise mid-funnel, where the loop's gain is least: 16 |g^T grad(rho)|^2 / gamma^2."""
    goal = leg.goal
    way = np.subtract(origin, goal.aim_from(origin))
    way = way if way.any() else np.ones(len(way))
    way[list(agent.model.angles)] *= 0 if way[:2].any() and agent.model.angles else 1
    level = leg.funnel.rho_max - leg.funnel.gamma_inf / 2
    distance = float(goal.reach(level, way[None, :])[0])
    state = np.array(goal.aim) + (distance * way if distance < math.inf else 0.0)
    gradient = [
        (goal.rho((state + step).tolist()) - goal.rho((state - step).tolist())) / 2e-7
        for step in 1e-7 * np.eye(len(way))
    ]
    grip = np.array(agent.model.transposed(state.tolist(), gradient), dtype=float)
    return float(np.nan_to_num(16 * grip @ grip / leg.funnel.gamma_inf**2, posinf=1e300))
