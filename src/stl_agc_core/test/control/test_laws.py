"""The paper's law against a transcription, and the sampled law against its invariance bound."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stl_agc_core.control.controller import Controller
from stl_agc_core.control.reference import reference_for, room_needed, wanted_velocity
from stl_agc_core.numerics.kernel import compile_kernel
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
    model = scenario.agents["robot_1"].model
    controller = Controller(scenario, "robot_1", scenario.agents["robot_1"].start)
    for tick in range(6900, 7600):
        step = controller.step(tick / 100, state)
        state = (state + 0.01 * np.array(model.velocity_from(state, step.input))).tolist()
    assert math.dist(state[:2], (0.7, 0.6)) < 0.05
    assert abs(math.remainder(state[2], math.tau)) < math.radians(7.5)


def worst_excess(period, delay_ticks, response, error, drift):
    """Return the most that D passes R, with pose error and drift both working against the agent.

    The goal is a unit disc, so that lengths are in units of rho.
    """
    robot = {"model": {"type": "omni"}, "start": [30, 0, 0], "task": "G[20,25] (norm(p) <= 1)"}
    scenario = scenario_from_dict(
        {"version": 1, "agents": {"r": robot}, "law": "sampled", "rate": 50}
    )
    (leg,) = design_contracts(scenario)["r"].legs
    reference = reference_for(leg, 0.0, leg.goal.rho((30.0, 0.0, 0.0)), response)
    scale, (aim_x, aim_y, _) = leg.goal.weights[0], leg.goal.aim
    law = compile_kernel(
        lambda t, rho, x: wanted_velocity(
            t, rho, [aim_x - x[0], aim_y - x[1]], reference, response
        ),
        None,
        None,
        2,
    )
    x, excess, margin = np.array([30.0, 0.0]), -math.inf, math.inf
    for tick in range(round(40 / period)):
        t, outwards = tick * period, x / np.linalg.norm(x) / scale
        # The predictor knows the commands of the delay, but not the drift during it.
        seen = x - (error + drift * delay_ticks * period) * outwards
        x = x + period * (np.array(law(t, leg.goal.rho((*seen, 0.0)), seen)) + drift * outwards)
        rho = leg.goal.rho((*x, 0.0))
        excess = max(excess, 1 - rho - reference.at(t + period)[0])
        margin = min(margin, rho - leg.funnel.lower_edge(t + period))
    return excess, margin, 0.95 * leg.funnel.gamma_inf


@settings(max_examples=15)
@given(
    st.floats(0.05, 0.2), st.integers(0, 4), st.floats(1, 6), st.floats(0, 0.1), st.floats(0, 0.2)
)
def test_the_invariance_bound_holds_against_an_adversary(
    period, delay_ticks, periods, error, drift
):
    response = periods * period
    excess, margin, room = worst_excess(period, delay_ticks, response, error, drift)
    bound = room_needed(error, drift, response, delay_ticks * period)
    assert excess <= bound + 1e-9
    assert margin > 0 or bound >= room


def test_the_bound_is_tight_for_drift_alone():
    assert worst_excess(0.05, 0, 0.5, 0.0, 1.0)[0] == pytest.approx(
        room_needed(0, 1.0, 0.5, 0), rel=0.02
    )
    assert worst_excess(0.05, 0, 0.5, 0.0, 2.0)[1] < 0
