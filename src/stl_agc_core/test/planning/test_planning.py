"""From tasks to contracts: what is refused, and that what is promised implies the task."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stl_agc_core.contracts.contract import Contract
from stl_agc_core.contracts.envelope import legs_around
from stl_agc_core.contracts.message import contract_from, fill_message
from stl_agc_core.errors import TaskError
from stl_agc_core.monitor.offline import evaluate
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.planning.design import design_plans
from stl_agc_core.planning.paper.funnels import Brief, paper_funnel
from stl_agc_core.scenario.loader import scenario_from_dict
from stl_agc_core.scenario.spec import FunnelOverrides

A, B, C = (f"norm(p - {center}) <= 0.1" for center in ([1, 0], [1, 1], [0, 1]))


def scenario_for(task, law="sampled", start=(0, 0, 0), **more):
    robot = {"model": {"type": "omni", "max_wheel_speed": 15}, "start": list(start), "task": task}
    return scenario_from_dict({"version": 1, "rate": 20, "law": law, "agents": {"r": robot | more}})


def plan_for(task, *arguments, **more):
    return design_plans(scenario_for(task, *arguments, **more))["r"]


@given(st.floats(-500, 0.9), st.floats(0.5, 500))
def test_the_papers_funnel_meets_the_papers_conditions(rho_start, t_star):
    funnel = paper_funnel(Brief(rho_start, rho_start, 1.0, t_star), FunnelOverrides())
    assert max(0, rho_start) < funnel.rho_max < 1
    assert funnel.gamma_0 > funnel.rho_max - rho_start
    assert funnel.ramp == 0
    width = (funnel.gamma_0 - funnel.gamma_inf) * math.exp(
        -funnel.decay * t_star
    ) + funnel.gamma_inf
    assert funnel.width(t_star) == pytest.approx(width)
    assert funnel.lower_edge(t_star) == pytest.approx(0.1 * funnel.rho_max)


@pytest.mark.parametrize(
    ("task", "reason"),
    [
        ("F[0,9] (x * y >= 1)", "`x . y >= 1` is neither a convex set"),
        ("F[0,9] (x >= 1 and x <= 0.5)", "contradictory"),
        (f"F[0,9] ({A} and {B})", "contradictory"),
        ("G[5,20] (x >= 1) and G[15,30] (x <= 0)", "contradictory"),
        (f"G[0,9] ({A})", "false at the start"),
        (f"({A}) U[0,9] ({A} and y >= 0)", "false at the start"),
        (f"F[0,30] ({A} and once[0,5] ({B}))", "past operator `once`"),
        (f"F[0,9] ({'abs(' * 40}x{')' * 40} <= 1)", "nests `abs`"),
    ],
)
def test_what_cannot_be_enforced_is_refused_with_its_reason(task, reason):
    with pytest.raises(TaskError, match=reason) as caught:
        plan_for(task)
    assert caught.value.remedy
    assert caught.value.cause.startswith("r: ")


TASKS = [
    f"F[0,20] ({A})",
    f"G[15,20] ({A} and abs(deg(theta) + 180) <= 7.5)",
    "F[0,35] G[30,35] ((x - 1)^2 + (y + 0.5)^2 <= 0.01)",
    "F[0,20] (sqrt((x - 1)^2 + y^2) <= 0.1)",
    "F[0,20] (abs(x - 1) + abs(y) <= 0.2)",
    "F[0,20] (x^2 + x * y + y^2 - 3 * x <= -2.9)",
    "F[0,20] (x + y >= 1)",
    "G[10,20] (x >= 1)",
    "F[0,20] (not (abs(x) <= 1))",
    "F[0,20] (170 <= deg(theta) <= 190)",
    "G[0,20] (abs(x) <= 0.2 and abs(y) <= 5)",
    f"F[0,15] ({A}) and G[30,35] ({B}) and F[40,55] G[0,5] ({C})",
    f"F[0,20] ({A}) and G[20,25] ({B})",
    "F[0,20] ((x - 1)^4 + (y + 1)^4 <= 0.0001) and G[40,45] (y >= (x - 1)^2)",
    f"F[0,60] ({C}) and F[0,20] ({A}) and F[0,40] ({B})",
    f"G[0,60] (x >= -0.5 and y <= 2) and F[0,20] ({A}) and F[30,50] ({B})",
    "G[10,20] (0.5 <= x <= 1) and G[10,30] (0.5 <= y <= 1) and G[11,15] (x <= 0.7)",
    f"(abs(y) <= 0.3) U[5,20] ({A})",
    f"G[0,60] F[0,25] ({A}) and G[0,60] F[0,30] ({B})",
    f"G[0,90] (F[0,15] ({A}) and F[0,50] G[0,2] ({B}) and F[0,80] ({C}))",
    f"G[0,50] F[0,10] ({A}) and G[75,80] ({B})",
    f"G[0,50] F[5,10] ({A})",
    f"F[0,8] (norm(p - [9, 9]) <= 0.1 or {C})",
    f"G[0,9] ({A}) or F[0,20] ({B})",
]


BEYOND_THE_PAPER = [
    "F[0,9] (norm(p) >= 0.5)",
    f"F[0,30] ({A}) and G[0,30] not (0.4 <= x <= 0.6 and abs(y) <= 0.5)",
    f"F[0,30] ({A}) and G[0,30] (norm(p - [0.5, 0]) >= 0.2)",
    f"F[0,40] ({A} and F[8,12] ({B} and F[0,8] ({C})))",
    f"F[0,60] ({A} and F[0,6] ({B})) and G[30,31] (norm(p) <= 0.1) and G[0,32] not ({B})",
    f"(not (0.4 <= x <= 0.6 and abs(y) <= 9)) U[0,30] ({C}) and F[0,30] ({A})",
    f"G[0,12] not (0.4 <= x <= 0.6) and F[0,17] ({A})",
    f"F[0,20] ({A}) and G[0,30] ({A} implies F[0,10] ({B}))",
    f"F[0,20] ({A}) and G[0,30] ({A} implies G[0,3] (x >= 0.5))",
    f"not ((x <= 0.5) U[0,30] (y >= 0.5)) and F[0,30] ({B})",
    f"G[0,40] (abs(y) <= 0.2 or abs(x - 1) <= 0.2) and F[0,40] ({B})",
    f"G[0,20] ((y <= 2) U[0,15] ({A}))",
    f"(F[0,9] ({C})) U[5,30] ({A})",
    f"F[0,30] (F[0,10] ({A}) and F[0,10] ({B}))",
    f"F[0,9] G[0,30] F[0,12] ({A}) and F[20,30] ({B})",
    "G[0,20] (abs(deg(theta) - 90) >= 30) and F[0,20] (abs(deg(theta) - 150) <= 5)",
]


def worst_traces(contract, times):
    """States that jump about on the contract's edge, as badly as it allows."""
    rng = np.random.default_rng(0)
    if contract.tube:
        aims = contract.tube.centers(times)
    else:
        aims = np.array([contract.leg_at(t).goal.aim for t in times])
    for offsets in (rng.standard_normal(aims.shape), *np.repeat(np.eye(3)[:2, None], len(aims), 1)):
        for sign in (3, -3):
            moved = sign * offsets
            for _ in range(150):
                outside = ~(contract.band(times, aims + moved).margin > 0)
                moved[outside] *= 0.9
            assert not outside.any()
            yield Trace(times, ("x", "y", "theta"), aims + moved)


@pytest.mark.parametrize(
    ("task", "law"),
    [
        *((task, law) for task in TASKS for law in ("sampled", "paper")),
        *((task, "sampled") for task in BEYOND_THE_PAPER),
    ],
)
def test_any_trace_that_keeps_the_contract_meets_the_task(task, law):
    scenario = scenario_for(task, law)
    plan = design_plans(scenario)["r"]
    assert not plan.failure
    times = np.arange(0, scenario.ticks + 1) / scenario.rate
    for trace in worst_traces(plan.contract, times):
        assert evaluate(scenario.agents["r"].task.formula, {None: trace}).verdict == "satisfied"


@settings(max_examples=30)
@given(st.floats(-math.pi, math.pi), st.floats(-400, 400))
def test_a_heading_is_reached_the_short_way(start, goal):
    plan = plan_for(f"F[0,20] (abs(deg(theta) - ({goal})) <= 5)", start=(0, 0, start))
    target = plan.path.points[-1, 2]
    assert abs(target - start) <= math.pi + 0.002
    assert math.remainder(target - math.radians(goal), math.tau) == pytest.approx(0, abs=0.002)


def test_a_choice_goes_to_the_nearer_goal():
    plan = plan_for(f"F[0,60] ({B}) or F[0,60] ({A})")
    assert plan.path.points[-1, :2] == pytest.approx((1, 0), abs=0.002)


def test_an_open_goal_gets_a_bound_that_is_reported():
    plan = plan_for("F[0,20] (x >= 1)", "paper")
    assert plan.remarks[0] == "`x >= 1` is open on one side, so the bound x <= 1.2 was added"


def test_the_papers_rho_is_smooth_and_never_above_the_exact_one():
    goal = plan_for(f"F[0,20] ({A} and abs(deg(theta)) <= 7.5)", "paper").contract.legs[0].goal
    states = np.random.default_rng(1).normal((1, 0, 0), 0.1, (500, 3))
    margins = [0.1 - np.hypot(states[:, 0] - 1, states[:, 1])]
    margins += [7.5 - sign * np.degrees(states[:, 2]) for sign in (1, -1)]
    assert (goal.rho_along(states) <= np.min(margins, axis=0)).all()
    smooth = -np.log(np.exp(-np.array(margins)).sum(axis=0))
    assert goal.rho_along(states) == pytest.approx(smooth, abs=1e-3)


def test_overrides_are_used_and_checked():
    fixed = {"rho_max": 0.08, "r": 0.02, "gamma_0": 3, "gamma_inf": 0.05, "t_star": 12}
    leg = plan_for(f"F[0,20] ({A})", "paper", funnel=fixed).contract.legs[0]
    assert (leg.funnel.rho_max, leg.funnel.gamma_0, leg.funnel.gamma_inf) == (0.08, 3, 0.05)
    assert leg.funnel.lower_edge(12.0) == pytest.approx(0.02)
    for name, value in {
        "rho_max": 0.2,
        "r": 0.09,
        "gamma_0": 0.5,
        "gamma_inf": 0.07,
        "t_star": 30,
    }.items():
        with pytest.raises(TaskError, match=f"{name} = .* must lie between"):
            plan_for(f"F[0,20] ({A})", "paper", funnel=fixed | {name: value})


@pytest.mark.parametrize("law", ["sampled", "paper"])
def test_a_contract_survives_its_message(law):
    contract = plan_for(TASKS[15], law).contract
    message = SimpleNamespace(tube=SimpleNamespace(times=[]))

    def part():
        return SimpleNamespace(goal=SimpleNamespace(), funnel=SimpleNamespace())

    fill_message(message, contract, part, part)
    times, states = np.linspace(0, 60, 50), np.random.default_rng(2).normal(size=(50, 3))
    before, after = (
        c.band(times, states) for c in (contract, contract_from(message, contract.signature))
    )
    assert np.array(after) == pytest.approx(np.array(before), abs=1e-12)


def test_a_start_on_the_edge_is_left_inwards():
    plan = plan_for("G[0,9] (x >= 0)")
    assert not plan.failure
    assert plan.path.points[:, 0].min() == 0 < plan.path.points[-1, 0]


@pytest.mark.parametrize(("wall", "x"), [(1.1001, 1.0), (1.0, 0.95)])
def test_a_wall_moves_the_aim_only_if_it_cuts_the_goal(wall, x):
    end = plan_for(f"F[0,20] ({A} and x <= {wall})").path.points[-1]
    assert end[:2] == pytest.approx((x, 0), abs=0.005)


def test_a_shared_task_that_names_one_agent_is_local_for_that_one():
    shared = {"start": [0, 0, 0], "task": "F[0,9] (a.x >= 1)"}
    plans = design_plans(scenario_from_dict({"defaults": shared, "agents": {"a": {}, "b": {}}}))
    assert [plan.contract.assumes for plan in plans.values()] == [(), ("a",)]
    assert plans["a"].path.points[-1, 0] > 1


def test_the_papers_law_refuses_a_keep_out_by_name():
    with pytest.raises(TaskError, match=r"`norm\(p\) >= 0.5` is not concave"):
        plan_for("F[0,9] (norm(p) >= 0.5)", "paper")


def test_a_search_that_gives_up_says_what_it_tried():
    plan = plan_for(f"F[0,2] ({A}) and F[0,60] ({C})")
    assert f"most ended at `F[0,2] ({A})`" in plan.failure
    assert plan.path.points[-1, :2] == pytest.approx((0, 1), abs=0.1)


def test_seventy_waypoints_are_planned():
    spots = np.random.default_rng(3).uniform(-3, 3, (70, 2)).round(2).tolist()
    assert not plan_for(" and ".join(f"F[0,400] (norm(p - {at}) <= 0.1)" for at in spots)).failure


def test_overrides_fix_the_arrival_and_narrow_the_tube():
    tube = plan_for(f"F[0,20] ({A})", funnel={"t_star": 6, "r": 0.6}).contract.tube
    then = np.array([6.0])
    assert math.dist(tube.centers(then)[0, :2], (1, 0)) + tube.widths_at(then)[0, 0] <= 0.4 * 0.1
    with pytest.raises(TaskError, match=r"r = 2 must lie between"):
        plan_for(f"F[0,20] ({A})", funnel={"r": 2})


@pytest.mark.parametrize("task", [TASKS[11], BEYOND_THE_PAPER[2]])
def test_the_funnels_of_a_message_hold_its_tube(task):
    contract, times = plan_for(task).contract, np.linspace(0, 60, 1201)
    around = Contract("r", 0.0, legs_around(contract.tube))
    for trace in worst_traces(contract, times):
        assert around.band(times, trace.values).margin.min() >= 0
