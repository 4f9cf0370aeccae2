"""A task that is given during a mission reads as one of the scenario does."""

from stl_agc_core.formula.parts import agents_in
from stl_agc_core.formula.syntax import horizon
from stl_agc_core.scenario.loader import load_scenario
from stl_agc_core.scenario.run_time_tasks import parse_task


def test_it_names_regions_and_agents_and_an_open_window_ends_with_the_mission():
    scenario = load_scenario("formation")
    task = parse_task(scenario, "left", "F (left.p in dock and x <= right.x)", 10.0)
    assert agents_in(task.formula) == {None, "right"}
    assert horizon(task.formula) == scenario.duration - 10
