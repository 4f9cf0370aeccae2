"""Whether there is time for each leg, and each funnel takes over from the one before."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

from stl_agc_core.checking.assessment import Finding, Status
from stl_agc_core.formula.syntax import horizon, states_in
from stl_agc_core.models import OmniModel
from stl_agc_core.planning.goals import words_of
from stl_agc_core.planning.legs import worst_hand_over
from stl_agc_core.planning.planner import Plan, Planner
from stl_agc_core.planning.schedule import Stop
from stl_agc_core.planning.travel import NEVER
from stl_agc_core.scenario.coupling import consensus_gain


def time_needed(planner: Planner, stop: Stop) -> float:
    """Return a time that is enough for the leg: the way at the limits, then the law's settling."""
    trip = stop.trip
    if trip.inside:
        return 0.0
    # The last stretch is exponential, from one response time's travel down to the tolerance.
    last = (
        min(planner.response, trip.to_aim) / max(trip.to_aim - trip.to_edge, 1e-12)
        if trip.to_aim
        else 1 - trip.goal.rho(trip.origin)
    )
    settling = planner.response * (2 + math.log(max(last, 1.0)))
    return (
        1.08 * trip.to_edge
        + settling
        + planner.scenario.conditions.delay
        + 2 * planner.scenario.period
    )


def deadline_finding(planner: Planner, plan: Plan) -> Finding:
    """Return the leg with the least time to spare."""
    stop = min(plan.stops, key=lambda stop: stop.pace)
    name, trip = planner.agent.name, stop.trip
    allowed, needed = stop.arrive - stop.begin, time_needed(planner, stop)
    numbers = {"time_allowed": allowed, "time_needed": needed}
    goal = f"`{words_of(stop.stays[0].visit.predicates)}`"
    if trip.to_aim >= NEVER / 10:
        text = f"no way that the inputs can drive leads to {goal}"
        return Finding(
            name, "deadline", "failure", "bounded", text, "Raise the limits, or move the goal."
        )
    if needed <= allowed:
        text = f"its tightest leg takes {needed:.3g} s at the input limits, and has {allowed:.3g} s"
        return Finding(name, "deadline", "ok", "bounded", text, numbers=numbers)
    text = f"it has {allowed:.3g} s to reach {goal}, which takes {needed:.3g} s at the input limits"
    model = planner.agent.model
    if isinstance(model, OmniModel) and model.sure_speed < math.inf and allowed:
        way = math.dist(trip.origin[:2], trip.target[:2])
        turn = math.degrees(abs(trip.target[2] - trip.origin[2]))
        text += (
            f" ({way:.3g} m and {turn:.3g} deg, with wheels good for {model.sure_speed:.3g} m/s)"
        )
    remedy = f"Allow {_rounded_up(needed - allowed):g} s more for it"
    visit, duration = stop.stays[0].visit, planner.scenario.duration
    cut_short = (
        duration - 1e-9 <= visit.latest + visit.dwell < horizon(planner.agent.task.formula) - 1e-9
    )
    if cut_short:
        remedy += " before the mission's `duration` ends"
    spare = allowed - (needed - 1.08 * trip.to_edge)
    if spare > 0.2 * allowed and trip.to_edge:
        power = 2 if trip.inertia else 1  # half the time takes four times the acceleration
        numbers["limit_factor"] = _rounded_up((1.08 * trip.to_edge / spare) ** power)
        remedy += f", or raise the input limits {numbers['limit_factor']:g} times"
    if stop is plan.stops[0] and not cut_short and _surely_too_far(planner, plan):
        return Finding(name, "deadline", "failure", "proved", text, f"{remedy}.", numbers)
    status: Status = "failure" if stop.pace < 1 else "warning"
    return Finding(name, "deadline", status, "bounded", text, f"{remedy}.", numbers)


def _rounded_up(value: float) -> float:
    unit: float = 10.0 ** (math.floor(math.log10(value)) - 2)
    return round(math.ceil(value / unit) * unit, 12)


def _surely_too_far(planner: Planner, plan: Plan) -> bool:
    """Return whether no controller at all could make the first visit, the task's only choice.

    Only the wheels move a robot with no coupling, and never faster than its top speed. A concave
    margin lies below its tangent plane at the start, which bounds the distance from below.
    """
    scenario, agent, stop = planner.scenario, planner.agent, plan.stops[0]
    goal, (x, y, *_) = stop.trip.goal, (*stop.trip.origin, 0.0)
    moved_by_others = (consensus_gain(agent) and agent.neighbors) or scenario.faults
    more_than_needed = plan.remarks or len(stop.owed) > 1 or agent.funnel.t_star is not None
    if moved_by_others or more_than_needed or planner.has_choices or scenario.law == "paper":
        return False
    read = [{state.name for state in states_in(margin)} for margin in goal.predicates]
    if not isinstance(agent.model, OmniModel) or any({"theta"} < names for names in read):
        return False

    def rho(dx: float, dy: float) -> float:
        return goal.rho((x + dx, y + dy, goal.aim[2]))

    step, here = 1e-6, rho(0.0, 0.0)
    slope_x = max(abs(rho(side, 0.0) - here) for side in (step, -step)) / step
    slope_y = max(abs(rho(0.0, side) - here) for side in (step, -step)) / step
    reach = agent.model.top_speed * stop.stays[0].visit.latest
    return -here > 1.001 * math.hypot(slope_x, slope_y) * reach


def hand_over_findings(planner: Planner, plan: Plan) -> Iterator[Finding]:
    """Yield whether each funnel holds all the states that the one before may end in."""
    legs = plan.contract.legs
    margins = {
        leg.begin: worst_hand_over(planner.scenario, planner.agent, before, leg.goal)
        - float(leg.funnel.lower_edge(0.0))
        for before, leg in itertools.pairwise(legs)
        if leg.begin > plan.contract.issued
    }
    name = planner.agent.name
    for time, margin in margins.items():
        if margin < -1e-9:
            yield Finding(
                name,
                "hand-over",
                "warning",
                "bounded",
                f"at {time:.4g} s the next funnel does not hold all of the goal before it, as the "
                "inputs could not close a wider one in time",
                "Allow that leg more time.",
                {"time": time, "margin": margin},
            )
    if margins and min(margins.values()) >= -1e-9:
        text = (
            f"at each of {len(margins)} hand-overs the next funnel holds the whole goal before it"
        )
        yield Finding(
            name, "hand-over", "ok", "bounded", text, numbers={"margin": min(margins.values())}
        )
