import math
from collections.abc import Mapping
from dataclasses import replace
from io import BytesIO

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stl_agc_core.contracts.contract import Contract, Leg
from stl_agc_core.contracts.events import Event
from stl_agc_core.contracts.funnel import Funnel
from stl_agc_core.contracts.goal import Goal
from stl_agc_core.formula.parser import parse_expression, parse_formula
from stl_agc_core.formula.syntax import PLANAR_POSE
from stl_agc_core.judging import separation
from stl_agc_core.judging.judge import judge
from stl_agc_core.judging.recording import AgentRecord, AssignedTask, Recording
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.scenario.loader import scenario_from_dict
from stl_agc_core.scenario.spec import Task

TIMES = np.arange(101) / 10


def scenario(*names, task="G[0,10] (x <= 5)", neighbors=(), **keys):
    agents = {
        name: {"start": [0, 3 * row, 0], "task": task, "neighbors": dict(neighbors).get(name, [])}
        for row, name in enumerate(names)
    }
    model = {"type": "omni", "body_radius": 0.2, "max_wheel_speed": 50}
    content = {"version": 1, "rate": 10, "duration": 10, "defaults": {"model": model}}
    return scenario_from_dict({**content, "agents": agents, **keys})


def path(x=0.0, y=0.0, times=TIMES):
    columns = [np.broadcast_to(value, times.shape) for value in (x, y, 0.0)]
    return Trace(times, PLANAR_POSE.states, np.column_stack(columns))


def without(trace, begin, end):
    kept = (trace.times <= begin) | (trace.times >= end)
    return Trace(trace.times[kept], trace.names, trace.values[kept])


def promise(reach=1.0, issued=0.0):
    """Promise |x| < reach. The upper edge is at |x| = 0.1."""
    margins = tuple(parse_expression(text, PLANAR_POSE) for text in ("1 - x", "1 + x"))
    goal = Goal(PLANAR_POSE, margins, (1.0, 1.0), (0.0, 0.0, 0.0))
    funnel = Funnel(0.9, reach - 0.1, reach - 0.1, 0.0)
    return Contract("", issued, (Leg(issued, issued, 10.0, goal, funnel),))


def stray(begin, end=99.0, to=2.0):
    return np.where((begin <= TIMES) & (end > TIMES), to, 0.5)


def judged(mission, source="simulation", events=(), **records):
    agents = {
        name: each if isinstance(each, AgentRecord) else AgentRecord(each, None, (promise(),))
        for name, each in records.items()
    }
    return judge(Recording(mission, agents, source, tuple(events)))


def task(text):
    return Task(text, parse_formula(text, PLANAR_POSE))


def test_the_worst_agent_decides():
    outcome = judged(scenario("a", "b"), a=path(0.5), b=path(stray(3, 4, to=7.0), 3))
    assert (outcome.agents["a"].verdict, outcome.agents["a"].task.robustness) == ("satisfied", 4.5)
    assert (outcome.verdict, outcome.agents["b"].task.robustness) == ("violated", -2.0)


def test_an_agent_without_data_is_undecided():
    outcome = judged(scenario("a", "b"), "bag", a=path(0.5))
    assert (outcome.verdict, outcome.agents["b"].verdict) == ("undecided", "undecided")
    assert outcome.least_separation is None


@pytest.mark.parametrize(
    ("source", "keys", "verdict"),
    [
        ("simulation", {}, "satisfied"),
        ("bag", {}, "undecided"),
        ("bag", {"max_gap": 2}, "satisfied"),
    ],
)
def test_gaps_count_everywhere_but_in_a_simulation(source, keys, verdict):
    assert judged(scenario("a", **keys), source, a=without(path(), 3, 4)).verdict == verdict


def test_a_repair_does_not_erase_the_breach():
    record = AgentRecord(path(stray(3)), None, (promise(), promise(3.0, issued=3.0)))
    outcome = judged(scenario("a"), a=record)
    assert outcome.agents["a"].breaches == ((3.0, 3.1),)
    assert outcome.agents["a"].least_margin == pytest.approx(-1.0)
    assert (outcome.first_breach.agent, outcome.first_breach.time) == ("a", 3.0)


def test_passing_the_upper_edge_is_no_breach():
    outcome = judged(scenario("a", "b"), a=path(0.05), b=path(0.5, 3))
    assert [agent.passed_upper_edge for agent in outcome.agents.values()] == [True, False]
    assert outcome.first_breach is None


def test_peak_input_and_chatter():
    inputs = np.column_stack([(-1.0) ** np.arange(101), np.full(101, -4.0)])
    record = AgentRecord(path(), Trace(TIMES, ("u1", "u2"), inputs))
    agent = judged(scenario("a"), a=record).agents["a"]
    assert (agent.peak_input, agent.chatter) == (4.0, pytest.approx(2 * 100 / 10 / 2))


@pytest.mark.parametrize(
    ("neighbors", "a", "b", "blamed"),
    [
        ({"a": ["b"]}, stray(5), stray(4), "b"),
        ({"a": ["b"]}, stray(5), stray(1, 1.1), "b"),
        ({"a": ["b"]}, stray(4, to=4.0), stray(4), "b"),
        ({"a": ["b"], "b": ["a"]}, stray(4), stray(4, to=4.0), "b"),
        ({"a": ["b"]}, stray(3), stray(4), "a"),
    ],
    ids=["dragged along", "long over", "tie", "tie in a cycle", "on its own"],
)
def test_blame(neighbors, a, b, blamed):
    outcome = judged(scenario("a", "b", neighbors=neighbors), a=path(a), b=path(b, 3))
    assert outcome.first_breach.agent == blamed


def test_blame_says_when_a_neighbour_was_unknown():
    mission = scenario("a", "b", neighbors={"a": ["b"]})
    outcome = judged(mission, "bag", a=path(stray(5)), b=without(path(0.5, 3), 2, 6))
    assert outcome.first_breach.agent == "a"
    assert any("unknown whether b kept" in note for note in outcome.notes)


@pytest.mark.parametrize(
    ("assigned", "verdict"),
    [
        (AssignedTask("t", task("G[0,2] (x >= 2)"), 4.0), "satisfied"),
        (AssignedTask("t", task("G[0,2] (x >= 2)"), 1.0), "violated"),
        (AssignedTask("t", task("G[0,20] (x >= 2)"), 4.0), "undecided"),
        (AssignedTask("t", task("G[0,9] (x <= 2)"), 1.0, cancelled=3.0), "satisfied"),
        (AssignedTask("t", task("G[0,9] (x <= 2)"), 1.0, cancelled=5.0), "violated"),
    ],
)
def test_run_time_tasks_count_from_their_acceptance(assigned, verdict):
    record = AgentRecord(path(stray(4, to=3.0)), assigned=(assigned,))
    outcome = judged(scenario("a"), a=record)
    assert outcome.verdict == verdict and "t" in outcome.agents["a"].assigned


@pytest.mark.parametrize(("at", "verdict"), [(3.0, "satisfied"), (5.0, "violated")])
def test_a_replaced_task_counts_only_if_it_had_failed(at, verdict):
    new = AssignedTask("t", task("F[0,4] (x >= 6)"), at, replaces=True)
    record = AgentRecord(path(stray(4, to=7.0)), assigned=(new,))
    assert judged(scenario("a"), a=record).verdict == verdict


def test_giving_up_every_task_is_no_success():
    new = AssignedTask("t", task("F[0,4] (x >= 6)"), 1.0, cancelled=2.0, replaces=True)
    assert judged(scenario("a"), a=AgentRecord(path(), assigned=(new,))).verdict == "undecided"


def test_a_gap_before_a_cancellation_could_hide_a_failure():
    new = AssignedTask("t", task("G[0,9] (x <= 1)"), 1.0, cancelled=6.0)
    record = AgentRecord(without(path(), 3, 5), assigned=(new,))
    assert judged(scenario("a", task="G[0,1] x <= 1"), "bag", a=record).verdict == "undecided"


def test_monitors_read_several_agents():
    mission = scenario("a", "b", monitors={"apart": "G[0,10] (norm(a.p - b.p) >= 4)"})
    outcome = judged(mission, a=path(), b=path(0, 3))
    assert (outcome.verdict, outcome.monitors["apart"].robustness) == ("violated", -1.0)


def test_safety_limits_count_the_whole_body():
    obstacles = [{"center": [0, 1.5], "radius": 1.0}]
    safety = {"separation": 1, "obstacles": obstacles, "arena": {"x": [-1, 2.1], "y": [-1, 4]}}
    outcome = judged(scenario("a", "b", safety=safety), a=path(), b=path(stray(6), 3))
    margins = {name: limit.robustness for name, limit in outcome.safety.items()}
    apart = math.hypot(0.5, 3)
    assert margins == pytest.approx({"separation": apart - 1, "obstacles": 0.3, "arena": -0.1})
    assert (outcome.verdict, outcome.safety["arena"].time) == ("violated", 6.0)
    assert outcome.least_separation == pytest.approx(apart)


@pytest.mark.parametrize("missing", [(3, 4), (-1, 1), (9, 11)])
def test_a_gap_leaves_safety_undecided(missing):
    mission = scenario("a", "b", task="F[0,10] (x <= 5)", safety={"separation": 1})
    outcome = judged(mission, "bag", a=path(), b=without(path(0, 3), *missing))
    assert {agent.verdict for agent in outcome.agents.values()} == {"satisfied"}
    assert outcome.verdict == outcome.safety["separation"].verdict == "undecided"


def test_poses_that_the_agent_distrusted_do_not_count():
    mission = scenario("a", task="F[0,5] G[0,2] (x >= 2)")
    frozen = path(np.where((TIMES >= 2) & (TIMES < 5), 2.0, 1.9 + TIMES / 1000))
    trusted = judged(mission, "hardware", a=frozen)
    assert trusted.verdict == "satisfied" and "repeats exactly" in trusted.notes[0]
    events = [Event(4.2, "a", "pose_lost", "frozen"), Event(5.0, "a", "pose_back", "")]
    assert judged(mission, "hardware", events, a=frozen).verdict == "undecided"


def test_silence_does_not_discredit_the_rest_before_it():
    events = [Event(6.0, "a", "pose_lost", "stale"), Event(6.4, "a", "pose_back", "")]
    resting = without(path(), 6.0, 6.4)
    verdicts = [
        judged(scenario("a", task=text), "hardware", events, a=resting).verdict
        for text in ("G[0,6] (x <= 1)", "G[0,7] (x <= 1)", "G[6.4,9] (x <= 1)")
    ]
    assert verdicts == ["satisfied", "undecided", "satisfied"]


def test_a_jump_is_remarked_on():
    outcome = judged(scenario("a"), "bag", a=path(TIMES / 10 + (TIMES > 5)))
    assert outcome.notes == ("a: the pose jumps 1 time(s), farthest by 1.01 m at 5.10 s.",)


def test_each_record_is_read_once():
    class Lazy(Mapping):
        reads = 0

        def __getitem__(self, name):
            self.reads += 1
            return AgentRecord(path(0, "abc".index(name)))

        __iter__ = __len__ = None

    recording = Recording(scenario("a", "b", "c"), {}, "simulation")
    lazy = Lazy()
    assert judge(replace(recording, agents=lazy)).least_separation == 1.0
    assert lazy.reads == 3


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.sampled_from([2, 7, 60, 150]), st.booleans())
def test_least_separation_agrees_with_brute_force(seed, robots, same_times):
    random = np.random.default_rng(seed)
    grid, held = np.arange(90.0), []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(separation, "BLOCK", 500)
        paths = separation.Paths(BytesIO())
        for _ in range(robots):
            times = grid if same_times else np.unique([0, *random.choice(grid, 40)])
            steps = random.normal(0, 10.0 ** random.integers(-3, 0), (len(times), 2))
            points = random.uniform(0, 10, 2) + steps.cumsum(axis=0)
            points[random.random(len(times)) < 0.1] = np.nan
            paths.add(times, *points.T)
            before = points[times.searchsorted(grid, "right") - 1] @ [1, 1j]
            straight = np.interp(grid, times, points[:, 0] + 1j * points[:, 1])
            held.append(np.where(np.isnan(straight), before, straight))
        closest = paths.closest()
    held = np.array(held)
    first, second = np.triu_indices(robots, 1)
    offsets = held[first] - held[second]
    a, b = offsets[:, :-1], offsets[:, 1:]
    passing = ((a * (b - a).conj()).real < 0) & ((b * (b - a).conj()).real > 0)
    heights = abs((a * b.conj()).imag[passing]) / abs(b - a)[passing]  # of the triangle 0, a, b
    assert closest.distance == pytest.approx(heights.min(initial=np.nanmin(abs(offsets))))
    apart = np.interp(closest.time, grid, held[closest.first] - held[closest.second])
    assert abs(apart) == pytest.approx(closest.distance, abs=1e-9)
