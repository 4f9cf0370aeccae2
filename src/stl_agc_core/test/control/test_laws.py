"""The paper's law against a transcription, and the sampled law against its path."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stl_agc_core.control.controller import Controller
from stl_agc_core.planning.design import design_contracts
from stl_agc_core.scenario.loader import load_scenario, scenario_from_dict

FIVE = load_scenario("five_robots")
CONTRACTS = design_contracts(FIVE)


@settings(max_examples=25)
@given(st.floats(0, 70), st.floats(0.1, 0.9), st.floats(-math.pi, math.pi), st.floats(-0.3, 0.3))
def test_the_papers_law_is_the_published_formula(t, depth, bearing, turn):
    (leg,), (next_leg,) = CONTRACTS["robot_1"].legs, CONTRACTS["robot_2"].legs
    gamma, direction = leg.funnel.width(t), np.array([[math.cos(bearing), math.sin(bearing), turn]])
    x = leg.goal.aim + leg.goal.reach(leg.funnel.rho_max - depth * gamma, direction) * direction[0]

    def rho(x):
        distance = math.hypot(x[0] - 0.7, x[1] - 0.6, 0.0005)
        margins = np.array([0.05 - distance, 7.5 - math.degrees(x[2]), 7.5 + math.degrees(x[2])])
        return -math.log(np.exp(-margins).sum())

    gradient = np.array([(rho(x + step) - rho(x - step)) / 2e-7 for step in 1e-7 * np.eye(3)])
    e = (rho(x) - leg.funnel.rho_max) / gamma
    epsilon, jacobian = math.log(-(e + 1) / e), -1 / (gamma * e * (1 + e))
    g = np.array(FIVE.agents["robot_1"].model.input_matrix(x.tolist()))
    h = 0.1 * next_leg.funnel.width(t) * np.ones(3)
    expected = -g.T @ gradient * jacobian * epsilon - g.T @ h
    controller = Controller(FIVE, "robot_1", FIVE.agents["robot_1"].start)
    assert controller.step(t, x.tolist()).input == pytest.approx(expected, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize("law", ["paper", "sampled"])
@pytest.mark.parametrize("state", [(0.7, 0.6, 0.0), (50.0, -80.0, 3.0), (0.7, 0.6, math.pi)])
def test_outside_its_funnel_a_law_is_finite_and_comes_back(law, state):
    scenario = load_scenario("five_robots", law=law)
    if law == "sampled":  # it would cancel a coupling that this loop does not have
        alone = replace(scenario.agents["robot_1"], neighbors=())
        scenario = replace(scenario, agents={"robot_1": alone})
    model = scenario.agents["robot_1"].model
    controller = Controller(scenario, "robot_1", scenario.agents["robot_1"].start)
    for tick in range(6900, 7600 if law == "paper" else 12000):
        step = controller.step(tick / 100, state)
        state = (state + 0.01 * np.array(model.velocity_from(state, step.input))).tolist()
    assert math.dist(state[:2], (0.7, 0.6)) < 0.05
    assert abs(math.remainder(state[2], math.tau)) < math.radians(7.5)


@pytest.mark.parametrize("rate", [10, 50])
def test_in_an_ideal_loop_the_sampled_law_stays_on_its_path(rate):
    task = "F[0,9] (norm(p - [1, 0]) <= 0.1) and G[15,16] (norm(p - [1, 1]) <= 0.1)"
    robot = {"model": {"max_speed": 0.4}, "start": [0, 0, 1], "task": task}
    scenario = scenario_from_dict({"version": 1, "rate": rate, "agents": {"r": robot}})
    controller, model, state = (
        Controller(scenario, "r", (0, 0, 1)),
        scenario.agents["r"].model,
        [0, 0, 1],
    )
    for t in np.arange(scenario.ticks) / rate:
        assert state == pytest.approx(controller.contract.tube.centers(np.array([t]))[0], abs=1e-6)
        velocity = model.velocity_from(state, controller.step(t, state).input)
        state = [x + v / rate for x, v in zip(state, velocity, strict=True)]


def test_an_error_from_the_path_decays_with_the_response_time():
    robot = {"start": [0, 0, 0], "task": "G[0,9] (norm(p) <= 1)"}
    scenario = scenario_from_dict({"version": 1, "rate": 100, "agents": {"r": robot}})
    controller, model, state = (
        Controller(scenario, "r", (0, 0, 0)),
        scenario.agents["r"].model,
        [0.3, 0, 0],
    )
    for tick in range(1, 31):
        velocity = model.velocity_from(state, controller.step(tick / 100, state).input)
        state = [x + v / 100 for x, v in zip(state, velocity, strict=True)]
    assert state[0] == pytest.approx(0.3 / math.e, rel=0.15)
