"""A controller verifies the plan that comes with the start, and waits for the others' word."""

import time
from dataclasses import replace

import pytest
from formation import AGENTS, formation

from stl_agc_controller.loop.supervisor import Observation, Supervisor
from stl_agc_controller.mission.first_contract import PLANNING, FirstContract, GivenPlan
from stl_agc_controller.mission.verification import verify
from stl_agc_core.errors import TaskError
from stl_agc_core.planning.design import design_plans

SCENARIO = formation()
MEASURED = SCENARIO.with_starts({"leader": (-0.3, 0.1, 0.0), "wing": (-0.4, 0.6, 0.2)})
PLANS = design_plans(MEASURED)
WING = MEASURED.agents["wing"].start


def settled(supervisor, t, state=WING):
    """Tick at one instant until the thread that plans has ended, and return the input."""
    for _ in range(6000):
        inputs = supervisor.step(Observation(t, state, 0.0))
        if supervisor.stop_cause != PLANNING:
            return inputs
        time.sleep(0.01)
    raise AssertionError("it never finished planning")


def wing_with(plans):
    given = {name: GivenPlan(MEASURED.agents[name].start, plan) for name, plan in plans.items()}
    first = FirstContract(SCENARIO, "wing", True, lambda: given)
    return Supervisor(SCENARIO, "wing", first=first, awaited=["leader"])


def shifted(plan, by):
    tube = replace(plan.path, points=plan.path.points + by)
    return replace(plan, path=tube, contract=replace(plan.contract, tube=tube))


def test_it_publishes_the_starters_contract_and_stands_until_it_has_the_others():
    supervisor = wing_with(PLANS)
    settled(supervisor, -0.5)
    assert supervisor.news == [PLANS["wing"].contract]
    assert not any(settled(supervisor, 0.3))
    assert "contract of leader" in supervisor.stop_cause.reason
    supervisor.hear(PLANS["leader"].contract)
    settled(supervisor, 0.34)
    assert supervisor.stop_cause is None


def test_a_restarted_controller_waits_for_nobody(monkeypatch):
    monkeypatch.setattr("stl_agc_controller.mission.first_contract.LEAD", 0.0)
    supervisor = wing_with(PLANS)
    settled(supervisor, 1.0)
    assert supervisor.stop_cause is None
    assert supervisor.replanning.controller.contract.issued == 1.0


def test_a_plan_that_does_not_meet_the_task_is_refused():
    supervisor = wing_with({**PLANS, "leader": shifted(PLANS["leader"], (0.5, 0, 0))})
    for t in (-0.5, 0.0, 2.0):
        assert not any(settled(supervisor, t))
        assert supervisor.stop_cause.cause == "no_contract"
    assert "does not meet `G[4,12]" in supervisor.stop_cause.reason


def test_with_no_plan_given_every_member_makes_the_same_one():
    contracts = {}
    for name, agent in SCENARIO.agents.items():
        supervisor = Supervisor(SCENARIO, name, first=FirstContract(SCENARIO, name, True))
        for t in (-0.5, 0.0):
            settled(supervisor, t, agent.start)
        replanner = supervisor.replanning.controller.replanner
        contracts[name] = {name: replanner.plan.contract, **replanner.heard}
    assert contracts["leader"] == contracts["wing"]


@pytest.mark.parametrize(
    ("safety", "words"),
    [
        ({"obstacles": [{"center": [0.3, 0], "radius": 0.05}]}, "into an obstacle"),
        ({"arena": {"x": [-1, 0.5], "y": [-1, 2]}}, "out of the arena"),
        ({"separation": 0.7}, "nearer to wing than the separation of 0.7 m"),
    ],
)
def test_a_plan_that_breaks_a_safety_limit_is_refused_unless_it_says_that_it_fails(safety, words):
    scenario, plans = formation(AGENTS, safety=safety), design_plans(SCENARIO)
    with pytest.raises(TaskError, match=words):
        verify(scenario, "leader", plans)
    verify(scenario, "leader", {**plans, "leader": replace(plans["leader"], failure="forced")})
