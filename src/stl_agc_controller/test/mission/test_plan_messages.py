"""Plans come out of a start signal, and out of a restart note, as they went in."""

import pytest

pytest.importorskip("rclpy")

from formation import AGENTS, formation

from stl_agc_controller.mission.plan_messages import given_to, kept_by, messages_of
from stl_agc_controller.mission.restart_note import Memory, Note
from stl_agc_controller.mission.start_signal import Mission
from stl_agc_core.errors import StlAgcError
from stl_agc_core.planning.design import design_plans

pytestmark = pytest.mark.ros

ALONE = {"start": [3, 3, 0], "task": "G[9,10] (norm(p - [3, 3.5]) <= 0.1)"}


@pytest.mark.parametrize(
    ("scenario", "needed"),
    [
        (formation({**AGENTS, "alone": ALONE}), {"leader", "wing"}),
        (formation({"wing": ALONE, "alone": ALONE}, law="paper"), {"wing"}),
    ],
)
def test_an_agent_keeps_the_plans_that_it_needs_to_the_bit(tmp_path, scenario, needed):
    plans, memory = design_plans(scenario), Memory(str(tmp_path), "wing")
    kept = kept_by(scenario, "wing", messages_of(scenario, plans))
    memory.keep(Note(Mission("m", 2, 1, "d", "hardware", plans=kept), None, False, ""))
    given = given_to(scenario, "wing", memory.recall().mission.plans)
    assert given.keys() == needed and len(kept) == len(needed)
    for name, (start, plan) in given.items():
        assert (start, plan.done) == (scenario.agents[name].start, plans[name].done)
        assert (plan.contract, plan.path) == (plans[name].contract, plans[name].path)
        assert plan.path.signature == scenario.agents[name].model.signature


def test_a_plan_with_numbers_missing_is_refused():
    scenario = formation()
    messages = messages_of(scenario, design_plans(scenario))
    messages[0].contract.tube.widths.pop()
    with pytest.raises(StlAgcError, match=r"the plan for leader .* is incomplete"):
        given_to(scenario, "wing", kept_by(scenario, "wing", messages))
