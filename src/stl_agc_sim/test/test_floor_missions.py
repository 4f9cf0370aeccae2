"""The shipped missions on floors are met."""

import pytest

from stl_agc_core.judging.judge import judge
from stl_agc_core.scenario.loader import load_scenario
from stl_agc_sim.batch import simulate


@pytest.mark.parametrize(("name", "wall"), [("delivery", "map"), ("door_puzzle", "arena")])
def test_the_task_is_met_inside_the_tube_and_clear_of_the_walls(name, wall):
    outcome = judge(simulate(load_scenario(name)))
    assert (outcome.verdict, set(outcome.safety)) == ("satisfied", {"obstacles", wall})
    assert not any(agent.left_funnel for agent in outcome.agents.values())
