"""What a controller does about its task when it starts, long before a mission."""

from __future__ import annotations

from stl_agc_core.control.controller import Controller
from stl_agc_core.errors import TaskError
from stl_agc_core.planning.design import Designer
from stl_agc_core.planning.paper.legs import refuse_beyond_paper
from stl_agc_core.planning.team import own_steps
from stl_agc_core.scenario.links import heard_by
from stl_agc_core.scenario.spec import Scenario

_FEW_STEPS = 6


def warm_up(scenario: Scenario, name: str) -> None:
    """Raise `TaskError` for a task that cannot be enforced, and try one out that is quick to plan.

    All other planning is the starter's, which does it once for the whole fleet.
    """
    own_steps(scenario, name)
    designer, start = Designer(scenario), scenario.agents[name].start
    if all(
        not designer.team_of(other)[1:] and _is_plain(scenario, other)
        for other in (name, *heard_by(scenario, name))
    ):
        Controller(scenario, name, start).step(0.0, start)


def _is_plain(scenario: Scenario, name: str) -> bool:
    steps = own_steps(scenario, name)
    try:
        refuse_beyond_paper(scenario, steps)
    except TaskError:
        return False
    return len(steps) <= _FEW_STEPS
