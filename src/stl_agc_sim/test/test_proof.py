"""The proof against the real law, and against attempts to break it."""

import numpy as np
import pytest
from adversary import attacked, certified, spoilt

from stl_agc_core.planning.design import design_plans
from stl_agc_core.scenario.loader import load_scenario, scenario_from_dict
from stl_agc_sim.batch import simulate_runs
from stl_agc_sim.check import check
from stl_agc_sim.plant import Plant
from stl_agc_sim.sensors import Sensors


def finding(assessment, topic, agent):
    return next(f for f in assessment.findings if (f.topic, f.agent) == (topic, agent))


@pytest.mark.parametrize("name", ["five_robots_tight", "rooms_1000", "swap", "warehouse_patrol"])
def test_a_certified_mission_is_not_rehearsed(name):
    assessment = check(load_scenario(name))
    assert (assessment.verdict, assessment.certified) == ("feasible", True)
    assert assessment.risk <= 1e-3
    assert all(found.topic != "rehearsal" for found in assessment.findings)


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4])
def test_neither_half_of_a_proof_can_be_broken(seed):
    scenario, plans = next(filter(None, map(certified, range(seed, 50, 5))))
    of_bound, of_tube = attacked(scenario, plans, "a1", tries=1)
    assert 0.05 < of_bound <= 1
    assert of_tube < 1
    outcomes = [spoilt(scenario, plans, attempt) for attempt in range(9)]
    assert (True, True) in outcomes
    assert (True, False) not in outcomes


def pair(coupling, **more):
    agents = {
        "a": {"start": [0, 1, 0], "task": "G[0,2] (abs(x) <= 0.1) and G[7,9] (abs(x - 2) <= 0.1)"},
        "b": {"start": [0, 0, 0], "task": "G[0,9] (norm(p) <= 0.02)"},
    }
    agents["b"] |= {"neighbors": ["a"], "coupling": coupling}
    defaults = {"model": {"max_speed": 1}}
    return scenario_from_dict({"rate": 20, "defaults": defaults, "agents": agents, **more})


def test_the_room_is_accounted_for_and_a_shortfall_names_its_cause():
    assessment = check(pair(0.02))
    numbers = dict(finding(assessment, "loop", "b").numbers)
    share, _, _ = (numbers.pop(key) for key in ("share", "width", "time"))
    assert (assessment.certified, assessment.risk) == (True, 0)
    assert sum(numbers.values()) == pytest.approx(share, rel=0.02)
    assessment = check(pair(0.1, conditions={"delay": 0.3}))
    assert (assessment.certified, assessment.risk) == (False, None)
    assert "cut the coupling" in finding(assessment, "loop", "b").remedy


@pytest.mark.parametrize(
    "more",
    [
        {"faults": [{"type": "push", "agent": "a", "at": 3, "by": [0.01, 0, 0]}]},
        {"monitors": {"far": "G[0,9] (norm(a.p - b.p) >= 1.5)"}},
        {"monitors": {"slow": "G[0,9] (a.speed <= 2)"}},
        {"monitors": {"late": "G[0,20] (b.x <= 1)"}, "duration": 9},
    ],
)
def test_what_the_proof_does_not_cover_is_not_certified(more):
    assert not check(pair(0.02, **more)).certified


@pytest.mark.parametrize(("deadline", "verdict"), [(3.25, "unknown"), (3.5, "feasible")])
def test_a_mission_that_slightly_weak_wheels_would_miss_is_unknown(deadline, verdict):
    task = f"G[{deadline},6] (norm(p - [1, 0]) <= 0.05)"
    agents = {"a": {"model": {"max_speed": 0.3}, "start": [0, 0, 0], "task": task}}
    assert check(scenario_from_dict({"rate": 50, "agents": agents})).verdict == verdict


def test_each_input_has_its_own_gain_which_only_the_seed_decides():
    scenario = pair(0.0, conditions={"gain_error": "20 %"})
    alone, together = Plant(scenario), Plant(scenario, 2)
    Sensors(alone, 7), Sensors(together, [3, 7])
    gains = alone.gains[alone.layout.inputs_of("a")[0]]
    assert gains.tolist() == together.gains[together.layout.inputs_of("a")[1]].tolist()
    assert len({*together.gains}) == 12
    assert 0.1 < np.abs(together.gains - 1).max() <= 0.2
    alone.command("a", [1.0, 1.0, 1.0])
    alone.step()
    turn = scenario.agents["a"].model.twist(gains.tolist())[2] * scenario.period
    assert alone.state("a")[2] == pytest.approx(turn)
    first, second = (run.agents["a"].states.values for run in simulate_runs(scenario, [3, 7]))
    assert np.abs(first - second).max() > 1e-3


@pytest.mark.parametrize("seed", range(3))
def test_a_fast_turn_with_unequal_wheels_keeps_its_bound(seed):
    conditions = {"delay": 0.06, "motor_lag": 0.05, "loss": 0.1, "gain_error": 0.05}
    task = "F[0,8] (norm(p - [1, 0]) <= 0.2) and G[15,16] (norm(p - [1, 1]) <= 0.1 and theta >= 1)"
    agents = {"a": {"model": {"max_speed": 0.5}, "start": [0, 0, 0], "task": task}}
    scenario = scenario_from_dict({"conditions": conditions, "agents": agents})
    plans = design_plans(scenario)
    assert check(scenario, plans).certified
    assert 0.15 < attacked(scenario, plans, "a", 2, seed)[0] <= 1
