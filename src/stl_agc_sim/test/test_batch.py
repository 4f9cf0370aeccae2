"""Whole missions in the batch loop, judged on exact robustness."""

from dataclasses import replace

import numpy as np
import pytest

from stl_agc_core.judging.judge import judge
from stl_agc_core.scenario.loader import load_scenario, scenario_from_dict
from stl_agc_core.scenario.spec import Fault
from stl_agc_sim import tape
from stl_agc_sim.batch import simulate, simulate_runs

LAB = {
    "delay": 0.06,
    "motor_lag": 0.05,
    "position_noise": 0.002,
    "heading_noise": "0.5 deg",
    "loss": 0.1,
}
A, B, C = (f"norm(p - {center}) <= 0.05" for center in ([1, 0], [1, 1], [0, 1]))


def one_robot(task, model=None, **more):
    robot = {
        "model": {"type": "omni", "max_wheel_speed": 15, **(model or {})},
        "start": [0, 0, 0],
        "task": task,
    }
    return scenario_from_dict(
        {"version": 1, "rate": 20, "conditions": LAB, "agents": {"r": robot}, **more}
    )


def assert_met_inside_funnels(outcome):
    assert outcome.verdict == "satisfied"
    assert not any(agent.left_funnel for agent in outcome.agents.values())


@pytest.mark.parametrize("name", ["five_robots", "rooms_ring", "water_tanks"])
def test_shipped_scenarios_are_met(name):
    assert_met_inside_funnels(judge(simulate(load_scenario(name))))


@pytest.mark.parametrize(("law", "rate"), [("sampled", 1), ("paper", 50)])
def test_the_thousand_rooms_are_met(law, rate):
    assert_met_inside_funnels(judge(simulate(load_scenario("rooms_1000", law=law, rate=rate))))


@pytest.mark.parametrize(("name", "limit"), [("five_robots_tight", 15), ("five_robots_harsh", 12)])
def test_the_tight_goals_hold_in_a_real_loop(name, limit):
    for recording in simulate_runs(load_scenario(name), range(20)):
        outcome = judge(recording)
        assert_met_inside_funnels(outcome)
        assert max(agent.peak_input for agent in outcome.agents.values()) <= limit
        assert max(agent.chatter for agent in outcome.agents.values()) <= 3


@pytest.mark.parametrize("law", ["sampled", "paper"])
def test_lanes_give_what_single_controllers_give(law):
    """With a push and several legs, so that repairs and hand-overs are covered too."""
    push = {"type": "push", "agent": "r", "at": 8, "by": [0, -0.5, 0]}
    conditions = LAB if law == "sampled" else {"loss": 0.05}
    scenario = one_robot(
        f"F[0,20] ({A}) and G[35,36] ({B})", law=law, faults=[push], conditions=conditions
    )
    together = list(simulate_runs(scenario, range(20)))[7].agents["r"]
    alone = simulate(scenario, 7).agents["r"]
    assert together.states.values == pytest.approx(alone.states.values, abs=1e-6)
    assert len(together.contracts) == len(alone.contracts) == (2 if law == "sampled" else 1)


def test_a_run_too_large_for_memory_reads_back_the_same(monkeypatch):
    scenario = load_scenario("rooms_ring")
    whole = simulate(scenario).agents
    monkeypatch.setattr(tape, "_BLOCK_BYTES", 3000)
    monkeypatch.setattr(tape, "_SLAB_BYTES", 15000)
    spooled = simulate(scenario).agents
    for name in reversed(list(scenario.agents)):
        assert np.array_equal(spooled[name].states.values, whole[name].states.values)
        assert np.array_equal(spooled[name].inputs.values, whole[name].inputs.values)


@pytest.mark.parametrize("name", [f"robot_{number}" for number in range(1, 6)])
@pytest.mark.parametrize("scenario_name", ["five_robots", "five_robots_harsh"])
def test_the_robot_with_dead_motors_is_blamed(scenario_name, name):
    scenario = replace(load_scenario(scenario_name), faults=(Fault("dead_motor", name, 5.0),))
    outcome = judge(simulate(scenario))
    assert (outcome.verdict, outcome.first_breach.agent) == ("violated", name)


@pytest.mark.parametrize(
    "task",
    [
        f"F[0,15] ({A}) and G[30,35] ({B}) and F[40,55] G[0,5] ({C} and abs(theta - pi) <= 0.1)",
        f"G[0,40] F[0,20] ({A}) and G[0,40] F[0,25] ({B})",
        f"(abs(y) <= 0.1) U[5,20] ({A})",
        f"G[0,40] (x >= -0.1) and F[0,20] ({C} or {B}) and G[35,40] (x + y >= 3)",
        "G[0,10] (norm(p) <= 0.02 and abs(deg(theta)) <= 3)",
    ],
)
def test_missions_of_several_steps(task):
    assert_met_inside_funnels(judge(simulate(one_robot(task))))


@pytest.mark.parametrize(
    "model",
    [
        {"wheels": 4, "wheel_offset": "45 deg"},
        {"max_speed": 0.15, "max_acceleration": 0.2, "max_turn_acceleration": 1},
        {"min_speed": 0.02, "min_turn_rate": 0.07},
    ],
)
def test_other_bases(model):
    task = f"G[25,30] ({B} and abs(deg(theta) + 170) <= 5)"
    assert_met_inside_funnels(judge(simulate(one_robot(task, model))))


@pytest.mark.parametrize(("length", "time"), [(1e-6, 1e-3), (1.0, 1.0), (1e6, 1e3)])
def test_the_law_needs_no_tuning_for_units(length, time):
    """An unstable plant, in units that differ by twelve orders of magnitude."""
    model = {
        "type": "custom",
        "states": ["q"],
        "f": [f"{0.3 / time} * q"],
        "g": [[length / time]],
        "input_limits": [[-2, 2]],
    }
    task = f"G[{10 * time},{15 * time}] (abs(q - {3 * length}) <= {0.02 * length})"
    agents = {"a": {"model": model, "start": [-length], "task": task}}
    outcome = judge(
        simulate(scenario_from_dict({"version": 1, "rate": 10 / time, "agents": agents}))
    )
    assert_met_inside_funnels(outcome)
    assert outcome.agents["a"].task.lower / length == pytest.approx(0.02, abs=0.0005)


def test_a_repair_leaves_the_breach_on_the_record():
    push = {"type": "push", "agent": "r", "at": 14, "by": [0, 0.5, 0]}
    outcome = judge(simulate(one_robot(f"F[0,30] G[0,5] ({A})", faults=[push])))
    assert (outcome.verdict, outcome.agents["r"].left_funnel) == ("satisfied", True)
    assert (outcome.first_breach.agent, outcome.first_breach.time) == ("r", 14)


def test_a_push_too_late_is_reported_within_a_second():
    push = {"type": "push", "agent": "r", "at": 19, "by": [0, 0.5, 0]}
    outcome = judge(simulate(one_robot(f"G[20,25] ({A})", faults=[push])))
    assert outcome.verdict == "violated"
    assert [event.kind for event in outcome.events if event.time < 20] == ["too_late"]


def test_without_coupling_or_separation_a_neighbour_changes_no_command():
    def inputs(neighbor_start):
        robot = {"model": {"type": "omni"}, "task": f"F[0,9] ({A})"}
        agents = {
            "a": robot | {"start": [0, 0, 0], "neighbors": ["b"]},
            "b": robot | {"start": neighbor_start},
        }
        return (
            simulate(scenario_from_dict({"version": 1, "rate": 20, "agents": agents}))
            .agents["a"]
            .inputs.values
        )

    assert np.array_equal(inputs([0.5, 0, 0]), inputs([3, 3, 1]))


def test_a_stuck_robot_stops_promising_and_recovers_with_its_motors():
    def outcome_with(duration):
        fault = {"type": "dead_motor", "agent": "r", "at": 1, "duration": duration}
        return judge(simulate(one_robot(f"G[40,45] ({A})", faults=[fault])))

    revived, dead = outcome_with(25), outcome_with(99)
    assert (revived.verdict, dead.verdict) == ("satisfied", "violated")
    assert [event.kind for event in dead.events] == ["repair", "repair", "stuck", "too_late"]
    assert 35 < dead.events[-1].time < 40


@pytest.mark.parametrize("together", [False, True])
def test_a_lost_pose_stops_the_others_only_if_asked(together):
    robot = {"start": [0, 0, 0], "task": f"G[9,10] ({A})"}
    fault = {"type": "lost_pose", "agent": "a", "at": 1, "duration": 1}
    settings = {"version": 1, "rate": 20, "safety": {"stop_together": together}, "faults": [fault]}
    recording = simulate(scenario_from_dict(settings | {"agents": {"a": robot, "b": robot}}))
    assert not recording.agents["a"].inputs.values[26:40].any()
    assert recording.agents["b"].inputs.values[26:40].any() != together
    assert judge(recording).verdict == "satisfied"


@pytest.mark.parametrize("limits", [{"max_speed": 1.5}, {}])
def test_a_fast_base_that_speeds_up_slowly_does_not_crawl(limits):
    # Bang-bang takes 2 sqrt(1 m / 0.5 m/s^2) = 2.8 s.
    model = {"max_wheel_speed": "inf", "max_acceleration": 0.5, **limits}
    assert_met_inside_funnels(judge(simulate(one_robot(f"G[7,9] ({A})", model))))


def test_a_dead_band_does_not_stop_a_robot_short_of_a_narrow_goal():
    task = "G[10,15] (norm(p - [1, 0]) <= 0.02 and abs(deg(theta) - 180) <= 3)"
    scenario = one_robot(task, {"min_speed": 0.05, "min_turn_rate": 0.3}, rate=10)
    assert {judge(run).verdict for run in simulate_runs(scenario, range(6))} == {"satisfied"}


@pytest.mark.parametrize("at", [7.9, 8.1, 8.2, 8.3, 8.6, 9.0])
def test_too_late_is_said_exactly_when_the_task_is_missed(at):
    push = {"type": "push", "agent": "r", "at": at, "by": [0, 0.5]}
    scenario = one_robot(f"G[10,11] ({A})", conditions={}, rate=10, faults=[push])
    outcome = judge(simulate(scenario))
    said = [event.time for event in outcome.events if event.kind == "too_late"]
    assert bool(said) == (outcome.verdict == "violated") == (at > 8.35)
    assert all(time <= at + 1 for time in said)


@pytest.mark.parametrize(
    ("fault", "at", "duration", "runs"),
    [("lost_pose", 2, 20, 20), ("dead_motor", 3, 25, 1), ("dead_motor", 8, 12, 1)],
)
def test_a_standstill_across_a_hand_over_skips_no_step(fault, at, duration, runs):
    faults = [{"type": fault, "agent": "r", "at": at, "duration": duration}]
    task = f"F[0,40] G[0,3] ({A}) and G[55,56] ({B})"
    scenario = one_robot(task, conditions={}, rate=10, faults=faults)
    assert judge(next(simulate_runs(scenario, range(runs)))).verdict == "satisfied"


def test_a_stay_that_a_slow_push_cuts_short_begins_anew():
    push = {"type": "push", "agent": "r", "at": 12, "duration": 1.5, "by": [0, 0.9]}
    task = "F[0,30] G[0,8] (norm(p - [1, 0]) <= 0.3)"
    outcome = judge(simulate(one_robot(task, conditions={}, rate=10, faults=[push])))
    assert outcome.verdict == "satisfied"
    assert "too_late" not in {event.kind for event in outcome.events}


def test_a_robot_that_has_just_got_back_into_its_goal_is_not_stuck():
    push = {"type": "push", "agent": "r", "at": 8.1, "by": [-0.6, 0]}
    task = "G[10,11] (norm(p - [1, 0]) <= 0.3)"
    scenario = one_robot(task, {"max_acceleration": 0.2}, conditions={}, faults=[push])
    outcome = judge(simulate(scenario))
    assert outcome.verdict == "satisfied"
    assert {event.kind for event in outcome.events} == {"repair"}
