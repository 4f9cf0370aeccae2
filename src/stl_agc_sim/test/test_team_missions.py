"""The shipped missions of teams are met."""

import pytest

from stl_agc_core.judging.judge import judge
from stl_agc_core.scenario.loader import load_scenario
from stl_agc_sim.batch import simulate


@pytest.mark.parametrize("name", ["formation", "rendezvous", "stations"])
def test_all_meet_their_tasks_inside_their_tubes_with_the_filter_idle(name):
    recording = simulate(load_scenario(name))
    outcome = judge(recording)
    assert (outcome.verdict, recording.events) == ("satisfied", ())
    assert not any(agent.left_funnel for agent in outcome.agents.values())
