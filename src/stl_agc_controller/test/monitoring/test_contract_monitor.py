"""What an agent concludes about guarantees, and what it keeps for a restart."""

import math
from dataclasses import replace

import pytest

from stl_agc_controller.actuation.consensus import Consensus
from stl_agc_controller.loop.supervisor import Observation, Supervisor
from stl_agc_controller.mission.restart_note import Memory, Note
from stl_agc_controller.mission.start_signal import Mission
from stl_agc_controller.monitoring.contract_monitor import ContractMonitor, GuaranteeMonitor
from stl_agc_core.control.controller import Controller
from stl_agc_core.formula.parser import parse_formula
from stl_agc_core.geometry.poses import Anchor
from stl_agc_core.scenario.loader import scenario_from_dict

HOME, AWAY = (0.0, 0.0, 0.0), (-2.0, 0.0, 0.0)
TASK = "G[30,31] (norm(p - [0.2, 0]) <= 0.1)"
SCENARIO = scenario_from_dict(
    {
        "version": 1,
        "rate": 50,
        "defaults": {"model": {"type": "omni", "max_wheel_speed": 15}, "task": TASK},
        "agents": {
            "a": {"start": list(HOME), "neighbors": ["b"], "coupling": 0.1},
            "b": {"start": [0, 1, 3]},
        },
    }
)
FIRST = Controller(SCENARIO, "a", HOME).contract
SECOND = Controller(SCENARIO, "a", AWAY, at=1.0).contract


def test_a_guarantee_is_unknown_without_a_contract_and_a_fresh_valid_state():
    watch = GuaranteeMonitor(0.25)
    watch.see(0.1, HOME)
    assert watch.report(0.1).standing == "unknown"
    watch.promise(FIRST)
    assert [watch.report(t).standing for t in (0.1, 0.4)] == ["holds", "unknown"]
    watch.see(0.4, None)
    assert watch.report(0.4).standing == "unknown"


@pytest.mark.parametrize("contract_first", [True, False])
@pytest.mark.parametrize(("pushed_at", "breach"), [(1.0, 1.0), (1.02, math.nan)])
def test_the_order_of_arrival_neither_hides_nor_fakes_a_breach(contract_first, pushed_at, breach):
    watch = GuaranteeMonitor(0.25)
    watch.promise(FIRST)
    if contract_first:
        watch.promise(SECOND)
    for t in (pushed_at, 1.04):
        watch.see(t, AWAY)
    watch.promise(SECOND)
    assert watch.report(1.04).standing == ("broken" if breach == 1 else "holds")
    assert watch.report(1.04).standing == "holds"
    assert watch.report(1.04).breached_at == pytest.approx(breach, nan_ok=True)


def test_a_repair_shows_as_a_breach():
    supervisor = Supervisor(SCENARIO, "a")
    for tick in range(50):
        supervisor.step(Observation(tick / 50, HOME if tick < 5 else AWAY, 0.0))
    assert "repair" in [getattr(item, "kind", None) for item in supervisor.news]
    assert supervisor.monitor.own.report(supervisor.t)[::2] == ("broken", pytest.approx(0.1))


def test_a_start_from_which_the_task_is_false_keeps_the_agent_still():
    agent = SCENARIO.agents["a"]
    formula = parse_formula("G[0,5] (norm(p) <= 0.5)", agent.model.signature)
    agent = replace(agent, task=replace(agent.task, formula=formula))
    supervisor = Supervisor(replace(SCENARIO, agents={**SCENARIO.agents, "a": agent}), "a")
    assert not any(supervisor.step(Observation(0.0, AWAY, 0.0)))
    assert supervisor.stop_cause.cause == "no_contract"


def test_a_replaced_task_stops_counting_and_a_failed_one_never_does():
    monitor, signature = ContractMonitor(SCENARIO, "a"), SCENARIO.agents["a"].model.signature
    for identifier, text, verdict in (("1", "x <= 1", "satisfied"), ("2", "x >= 1", "violated")):
        t = 2.0 * int(identifier)
        monitor.assign(identifier, parse_formula(f"G[0,1] ({text})", signature), t, replaces=True)
        for tick in range(20):
            monitor.see("a", t + tick / 10, HOME)
        monitor.release(identifier)
        assert monitor.evaluation().verdict == verdict


def test_the_consensus_term_is_the_papers_within_limits_and_never_undoes_a_stop():
    model, consensus = SCENARIO.agents["a"].model, Consensus(SCENARIO, "a")
    consensus.see("a", 0.0, (0.0, 0.0, math.pi / 2))
    consensus.see("b", 0.0, (0.0, 1.0, -3.0))  # just across the seam from its start
    rest = model.rest_input
    expected = (0.1, 0.0, 0.1 * (math.tau - 3 - math.pi / 2))  # its nose points along y
    assert model.twist(consensus.couple(0.0, rest)) == pytest.approx(expected)
    assert max(map(abs, consensus.couple(0.0, (15.0, -15.0, -15.0)))) <= 15
    assert not any(consensus.couple(0.0, None))
    consensus.see("a", 1.0, HOME)
    assert consensus.couple(1.0, (1.0, 2.0, 3.0)) == pytest.approx((1, 2, 3))  # b is silent
    assert not any(consensus.couple(2.0, (1.0, 2.0, 3.0)))  # so is its own pose


def test_a_note_comes_back_unless_it_is_damaged(tmp_path):
    memory = Memory(str(tmp_path), "a")
    note = Note(Mission("m", 2, 1, "d", "hardware", ("a",)), Anchor(1, 2, 3), True, "lab.yaml")
    assert (memory.recall(), memory.keep(note), memory.recall()) == (None, "", note)
    text = memory.path.read_text()
    for damaged in (text[:40], "[]", text.replace('"boot": "', '"boot": "another ')):
        memory.path.write_text(damaged)
        assert memory.recall() is None
