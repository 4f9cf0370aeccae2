"""`check` against what then happens."""

import re

import pytest

from stl_agc_core.judging.judge import judge
from stl_agc_core.planning.design import design_plans
from stl_agc_core.planning.team import Team
from stl_agc_core.scenario.loader import load_scenario, scenario_from_dict, scenario_from_text
from stl_agc_sim.batch import simulate
from stl_agc_sim.check import check

LAB = {
    "delay": 0.06,
    "motor_lag": 0.05,
    "position_noise": 0.002,
    "heading_noise": "0.5 deg",
    "loss": 0.1,
}


def one_robot(task, wheels=15, **more):
    robot = {"model": {"type": "omni", "max_wheel_speed": wheels}, "start": [0, 0, 0], "task": task}
    return scenario_from_dict({"version": 1, "rate": 20, "agents": {"r": robot}, **more})


def finding(assessment, topic):
    return next(found for found in assessment.findings if found.topic == topic)


def test_the_papers_case_is_feasible_but_real_bodies_would_collide():
    assessment = check(load_scenario("five_robots"))
    assert assessment.verdict == "feasible"
    topics = [found.topic for found in assessment.findings if found.agent == "robot_3"]
    assert {"loop", "rehearsal"} <= set(topics)
    assert "would collide" in finding(assessment, "safety").text


def test_a_separation_smaller_than_the_bodies_and_a_heading_in_degrees_are_warned_of():
    agents = {
        name: {"start": [0, y, 90], "task": f"F[0,9] (norm(p - [1, {y}]) <= 0.1)"}
        for name, y in (("a", 0), ("b", 1))
    }
    assessment = check(scenario_from_dict({"safety": {"separation": 0.3}, "agents": agents}))
    assert any("touch at 0.4 m" in found.text for found in assessment.findings)
    assert "90 deg" in finding(assessment, "units").remedy


def test_bounded_valves_are_refused_with_the_heating_and_cooling_needed():
    assessment = check(load_scenario("rooms_bounded"))
    assert assessment.verdict == "infeasible"
    cold, warm = [found for found in assessment.findings if found.topic == "input"][:2]
    assert re.search(r"cooling of [\d.]+ times", cold.text)
    assert re.search(r"heating of [\d.]+ ", warm.text)
    # At rest: alpha_h (50 - T) u = alpha_e (T + 1) + 2 alpha (T - T_neighbour).
    assert warm.numbers["holding_high"] == pytest.approx((0.008 * 30 + 0.1 * 6) / (0.0036 * 21))
    assert cold.numbers["holding_low"] == pytest.approx((0.008 * 24 - 0.1 * 6) / (0.0036 * 27))


@pytest.mark.parametrize("conditions", [{}, LAB])
def test_the_change_that_is_offered_is_enough(conditions):
    def mission(seconds, wheels=15):
        task = f"F[0,{seconds}] (norm(p - [0, 3.1]) <= 0.05)"
        return one_robot(task, wheels, conditions=conditions)

    assessment = check(mission(5))
    found = finding(assessment, "deadline")
    assert (assessment.verdict, found.status, found.basis) == ("infeasible", "failure", "proved")
    assert judge(simulate(mission(5), 99)).verdict == "violated"
    more = float(re.search(r"Allow ([\d.]+) s more", found.remedy)[1])
    assert check(mission(5 + more)).verdict == "feasible"
    assert check(mission(5, 15 * found.numbers["limit_factor"])).verdict == "feasible"


def test_no_plan_and_no_proof_is_unknown_with_what_was_tried():
    assessment = check(one_robot("F[0,8] (norm(p - [0, 3.1]) <= 0.05)"))
    assert assessment.verdict == "unknown"
    assert "the search found no plan" in finding(assessment, "plan").text


def test_a_goal_smaller_than_the_noise_is_not_feasible():
    assessment = check(one_robot("G[10,20] (norm(p - [1, 0]) <= 0.001)", conditions=LAB))
    assert assessment.verdict != "feasible"


def test_the_papers_law_is_warned_against_in_a_slow_loop():
    assessment = check(load_scenario("five_robots_harsh", law="paper"))
    assert assessment.verdict != "feasible"
    assert "law: sampled" in finding(assessment, "loop").remedy


def test_a_mission_that_ends_too_early_is_unknown():
    assessment = check(one_robot("G[10,20] (abs(x - 1) <= 0.1)", duration=15))
    assert assessment.verdict == "unknown"
    assert "duration" in finding(assessment, "rehearsal").remedy


def test_a_mission_missed_only_through_its_scripted_fault_is_unknown():
    assert check(load_scenario("five_robots_fault")).verdict == "unknown"


def test_an_input_matrix_that_vanishes_on_the_way_is_found():
    model = {
        "type": "custom",
        "states": ["q"],
        "f": ["0"],
        "g": [["q - 0.51"]],
        "input_limits": [[-1, 1]],
    }
    agents = {"a": {"model": model, "start": [0], "task": "F[0,20] (abs(q - 1) <= 0.1)"}}
    assessment = check(scenario_from_dict({"version": 1, "rate": 20, "agents": agents}))
    assert assessment.verdict == "infeasible"
    assert "singular" in finding(assessment, "model").text


def test_a_duration_that_cuts_a_trip_short_proves_nothing_of_the_task():
    assessment = check(one_robot("F[0,100] (abs(x - 3) <= 0.1)", duration=5))
    assert assessment.verdict == "unknown"
    assert "`duration`" in finding(assessment, "plan").remedy


@pytest.mark.parametrize("law", ["sampled", "paper"])
@pytest.mark.parametrize(
    "terms",
    [
        {"f": ["1 / q"]},
        {"g": [["1 / q"]]},
        {"h": ["1 / q"]},
    ],
)
def test_a_model_that_is_undefined_at_its_start_is_infeasible(terms, law):
    model = {"type": "custom", "states": ["q"], "g": [[1]], **terms}
    start = [0] * len(model["states"])
    agents = {"a": {"model": model, "start": start, "task": "G[3,4] (abs(q - 1) <= 0.1)"}}
    assessment = check(scenario_from_dict({"rate": 10, "law": law, "agents": agents}))
    assert assessment.verdict == "infeasible"
    assert any("singular" in found.text for found in assessment.findings)
    assert not any(re.search(r"\bnan\b", f.text + f.remedy) for f in assessment.findings)


def test_a_model_with_too_few_inputs_is_beyond_this_law_but_not_impossible():
    model = {"type": "custom", "states": ["q", "v"], "f": ["v", 0], "g": [[0], [1]]}
    agents = {"a": {"model": model, "start": [0, 0], "task": "G[3,4] (abs(q - 1) <= 0.1)"}}
    assessment = check(scenario_from_dict({"rate": 10, "agents": agents}))
    assert assessment.verdict == "unknown"
    assert "singular" in finding(assessment, "model").text


GRID = """
rate: 20
conditions: {delay: 0.06, motor_lag: 0.05, position_noise: 0.002, heading_noise: 0.5 deg, loss: 0.1}
defaults: {model: {max_wheel_speed: 15}, coupling: 0.01}
groups:
  robot:
    count: 200
    topology: grid
    members:
      - start: [$(2*column), $(2*row), 0]
        task: F[0,6] G[0,1] (norm(p - [$(2*column + 0.5), $(2*row)]) <= 0.1 and theta >= 0.8)
agents:
  robot_7: {task: "F[0,DUE] (x >= 12.5)"}
"""


@pytest.mark.parametrize(("due", "verdict"), [(6, "feasible"), (1, "infeasible")])
def test_one_run_can_decide_a_large_fleet_whose_robots_share_a_plan(due, verdict):
    scenario = scenario_from_text(GRID.replace("DUE", str(due)), "grid")
    plans = design_plans(scenario)
    alone = Team(scenario, ["robot_40"]).plans()["robot_40"].path
    assert plans["robot_40"].path.points == pytest.approx(alone.points, abs=1e-6)
    assessment = check(scenario, plans)
    assert assessment.verdict == verdict
    assert {found.numbers["runs"] for found in assessment.findings if "runs" in found.numbers} <= {
        1
    }
