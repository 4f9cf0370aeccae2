"""Blame where agents depend on each other by more than `neighbors`, and for missed poses."""

from dataclasses import replace

import numpy as np
import pytest

from stl_agc_core.contracts.contract import Contract, Leg
from stl_agc_core.contracts.events import Event
from stl_agc_core.contracts.funnel import Funnel
from stl_agc_core.contracts.goal import Goal
from stl_agc_core.formula.parser import parse_expression
from stl_agc_core.formula.syntax import PLANAR_POSE
from stl_agc_core.judging.judge import judge
from stl_agc_core.judging.outcome import Breach
from stl_agc_core.judging.recording import AgentRecord, Recording
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.scenario.loader import scenario_from_dict

TIMES = np.arange(201) / 20
GOAL = Goal(PLANAR_POSE, (parse_expression("1 - x", PLANAR_POSE),), (1.0,), (0.0, 0.0, 0.0))
PROMISE = Contract("", 0.0, (Leg(0.0, 0.0, 10.0, GOAL, Funnel(2.0, 2.0, 2.0, 0.0)),))
APART = {"separation": 0.5}
HELD = Event(2.5, "b", "safety", "safety is changing the command")


def record(y, leaves=99.0, to=2.0, gap=(0, 0), assumes=()):
    """A robot that promises x < 1, and goes `to` when it `leaves`."""
    times = TIMES[(gap[0] >= TIMES) | (gap[1] <= TIMES)]
    states = np.column_stack([np.where(times < leaves, times / 100, to), 0 * times + y, 0 * times])
    contract = replace(PROMISE, assumes=assumes)
    return AgentRecord(Trace(times, PLANAR_POSE.states, states), None, (contract,))


def outcome_of(a, b, events=(), source="simulation", **keys):
    agents = {n: {"start": [0, y, 0], "task": "G[0,10] (x <= 5)"} for n, y in (("a", 0), ("b", 3))}
    defaults = {"model": {"type": "omni", "max_wheel_speed": 500}}
    content = {"version": 1, "rate": 20, "duration": 10, "defaults": defaults, "agents": agents}
    scenario = scenario_from_dict({**content, **keys})
    return judge(Recording(scenario, {"a": a, "b": b}, source, tuple(events)))


def lost(agent, at, **more):
    return {"type": "lost_pose", "agent": agent, "at": at, **more}


@pytest.mark.parametrize(
    ("safety", "faults", "events", "blamed"),
    [
        (APART, [lost("a", 2)], [HELD], Breach("a", 2.0)),
        (
            {"stop_together": True},
            [lost("a", 2)],
            [Event(2.3, "b", "stop", "fleet_stopped: a")],
            Breach("a", 2.0),
        ),
        (APART, [lost("a", 2)], [], Breach("b", 6.0)),
        (APART, [lost("a", 2, duration=0.6)], [HELD], Breach("b", 6.0)),
        (APART, [lost("a", 2), lost("b", 1)], [HELD], Breach("b", 6.0)),
        (APART, [lost("a", 7)], [HELD], Breach("b", 6.0)),
        ({"arena": {"x": [-9, 9], "y": [-9, 9]}}, [lost("a", 2)], [HELD], Breach("b", 6.0)),
    ],
    ids=["halted", "stopped together", "not held", "long over", "blind itself", "later", "no link"],
)
def test_a_robot_halted_by_anothers_silence_is_not_the_first_breach(safety, faults, events, blamed):
    outcome = outcome_of(record(0), record(3, leaves=6), events, safety=safety, faults=faults)
    assert outcome.first_breach == blamed


def test_on_hardware_a_gap_in_the_poses_is_such_a_silence():
    silent, halted = record(0, gap=(2, 8)), record(3, leaves=6)
    outcome = outcome_of(silent, halted, [HELD], "hardware", safety=APART)
    assert (outcome.first_breach.agent, outcome.first_breach.time) == ("a", pytest.approx(2))
    assert "a's pose fell silent at 2.00 s" in outcome.notes[-1]
    unheld = outcome_of(silent, halted, [], "hardware", safety=APART)
    assert unheld.first_breach.agent == "b" and "unknown whether a kept" in unheld.notes[-1]


def test_a_tie_is_settled_by_what_the_contracts_assume():
    assert outcome_of(record(0, 4, to=4), record(3, 4)).first_breach.agent == "a"
    follower = record(0, 4, to=4, assumes=("b",))
    assert outcome_of(follower, record(3, 4)).first_breach.agent == "b"


@pytest.mark.parametrize(
    ("complaint", "stop", "gap", "verdict"),
    [
        ("no pose on /a/odom for 0.32 s", "stale_pose", (0, 0), "satisfied"),
        ("no pose on /a/odom for 0.32 s", "stale_pose", (3, 3.35), "undecided"),
        ("no pose on /a/odom for 0.32 s", "pose_jump", (0, 0), "undecided"),
        ("the poses on /a/odom arrive 2.00 s late", "stale_pose", (0, 0), "undecided"),
    ],
    ids=["only missed", "truly silent", "then a jump", "late"],
)
def test_poses_that_a_controller_only_missed_still_count(complaint, stop, gap, verdict):
    events = [
        Event(3.0, "a", "pose_lost", complaint),
        Event(3.32, "a", "stop", f"{stop}: ..."),
        Event(3.45, "a", "pose_back", ""),
    ]
    assert outcome_of(record(0, gap=gap), record(3), events, "hardware").verdict == verdict
