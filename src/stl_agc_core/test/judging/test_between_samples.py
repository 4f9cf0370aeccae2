"""Formulas and limits on the straight path between samples."""

import numpy as np
import pytest

from stl_agc_core.formula.parser import parse_expression, parse_formula
from stl_agc_core.formula.syntax import PLANAR_POSE
from stl_agc_core.formula.values import value_of
from stl_agc_core.geometry.grid import OccupancyGrid
from stl_agc_core.judging.convexity import ticks_settle
from stl_agc_core.judging.judge import judge
from stl_agc_core.judging.ranges import range_of
from stl_agc_core.judging.recording import AgentRecord, Recording
from stl_agc_core.monitor.offline import evaluate
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.scenario.loader import scenario_from_dict
from stl_agc_core.scenario.map_text import map_to_entry

TIMES = np.arange(5.0)
SHEET = {"x": [0.4371, 0.4372], "y": [-1, 1]}


def path(x, y=0.0, times=TIMES):
    return Trace(times, PLANAR_POSE.states, np.column_stack(np.broadcast_arrays(x, y, 0 * times)))


def judged(task="G[0,4] (x <= 99)", source="simulation", paths=None, **keys):
    """By default one robot, which is at x = -2, -1, 0, 1, 2."""
    paths = paths or {"a": path(TIMES - 2)}
    agents = {name: {"task": task, "model": {"body_radius": 0.01}} for name in paths}
    content = {"rate": 1, "max_gap": 1.5, "agents": agents, "regions": {"sheet": SHEET}, **keys}
    records = {name: AgentRecord(trace) for name, trace in paths.items()}
    return judge(Recording(scenario_from_dict(content), records, source))


@pytest.mark.parametrize(
    "task",
    [
        "G[0,4] not (p in sheet)",
        "G[0,4] (x <= 0.3 or x >= 0.301)",
        "G[0,4] (norm(p - [0.3, 0.05]) >= 0.051)",
        "(p not in sheet) U[0,4] (x >= 1.5)",
        "G[0,2.6] (x <= 0.5)",
        "F[1.6,4] (x <= -0.5)",
        "G[0,4] (cos(6.283 * x) >= -0.999)",
    ],
)
def test_what_only_the_samples_meet_is_violated_in_simulation_and_noted_in_a_bag(task):
    simulated, recorded = judged(task), judged(task, "bag")
    assert (simulated.verdict, recorded.verdict) == ("violated", "satisfied")
    assert simulated.agents["a"].task.robustness < 0
    for outcome in (simulated, recorded):
        assert any("not on the straight path between them" in note for note in outcome.notes)


@pytest.mark.parametrize(
    "task",
    [
        "G[0,4] (x >= -2 and not (y > 0))",
        "G[0,4] (norm(p - [-3, 0]) >= 1)",
        "G[0,4] (x <= 0.3 or x >= 0.3)",
        "G[0,4] (norm(p - [0.3, 0.05]) >= 0.05)",
        "G[0,2.5] (x <= 0.5)",
        "G[0,1] F[0,2] (x >= 0)",
    ],
)
def test_touching_a_closed_edge_is_no_failure(task):
    outcome = judged(task)
    assert (outcome.verdict, outcome.notes) == ("satisfied", ())


def test_nothing_is_assumed_of_a_gap():
    gapped = {"a": path(np.array([-2.0, -1, 1, 2]), times=np.array([0.0, 1, 3, 4]))}
    outcome = judged(
        "F[0,4] G[0,0.5] (p not in sheet)", "bag", gapped, safety={"obstacles": ["sheet"]}
    )
    assert outcome.agents["a"].verdict == "satisfied"
    assert outcome.safety["obstacles"].verdict == "undecided"


@pytest.mark.parametrize("times", [TIMES, np.array([0, 0.9, 2.2, 3.1, 4])])
def test_two_robots_that_pass_through_each_other(times):
    paths = {"a": path(TIMES - 2.5), "b": path(2.5 - times, 0.03, times)}
    monitors = {"apart": "G[0,4] (norm(a.p - b.p) >= 0.15)"}
    outcome = judged(paths=paths, monitors=monitors, safety={"separation": 0.15})
    assert outcome.monitors["apart"].verdict == outcome.safety["separation"].verdict == "violated"
    assert (outcome.least_separation, outcome.safety["separation"].time) == pytest.approx(
        (0.03, 2.5)
    )


def test_a_thin_wall_holds_between_samples():
    blocked = np.zeros((10, 600), bool)
    blocked[:, 243] = True
    cells = map_to_entry(OccupancyGrid.of(blocked, 0.01, (-3.0, -0.05, 0.0)))
    safety = judged(safety={"obstacles": ["sheet"], "map": cells}).safety
    assert safety["obstacles"].predicate == "a stays clear of sheet"
    assert (safety["obstacles"].upper, safety["obstacles"].time) == pytest.approx(
        (-0.01, 2.437), abs=2e-3
    )
    assert (safety["map"].upper, safety["map"].time) == pytest.approx((-0.015, 1.435), abs=2e-3)


@pytest.mark.parametrize(
    "text",
    [
        "1 - norm(p - [0.2, 0]) * x",
        "x^2 - y^3 + abs(x)^0.5 + (y + 4)^-2 + 2^x",
        "x / y + sqrt(abs(y)) - log(x^2 + 1)",
        "sin(3 * x) * cos(y) + tanh(x * y) - exp(y) + deg(x * x)",
        "wrap(3 * theta, 1) - depth(p, [0, 0], [1, 0], [0.2, 0.2], [0, 1])",
    ],
)
def test_ranges_hold_every_point_of_a_step(text):
    expression = parse_expression(text, PLANAR_POSE, regions={})
    rng = np.random.default_rng(0)
    starts = rng.uniform(-2, 2, (3, 300))
    ends = starts + rng.normal(0, 0.3, starts.shape)

    def reader(count):
        points = np.linspace(starts, ends, count)
        return lambda state: points[:, PLANAR_POSE.states.index(state.name)]

    (low, high), values = range_of(expression, reader(2)), value_of(expression, reader(101))
    assert (low <= values + 1e-9).all() and (values <= high + 1e-9).all()
    assert np.median((high - low) / np.ptp(values, axis=0)) < 5


def test_random_formulas_agree_with_a_densely_sampled_path():
    rng, dense = np.random.default_rng(1), np.arange(8001) / 2000

    def atom():
        x, y, size = rng.uniform(-1, 1, 3).round(2)
        shapes = [f"norm(p - [{x}, {y}]) <= {abs(size) + 0.5}", f"x + {y} * y >= {size - 0.5}"]
        return f"{rng.choice(['', 'not '])}({rng.choice(shapes)})"

    forms = [
        "G[0,3] {}",
        "G[0,3] ({} or {})",
        "F[0,2] G[0,1] {}",
        "G[0,2] F[0,1] {}",
        "{} U[1,3] {}",
    ]
    overturned = shortcuts = 0
    for _ in range(250):
        task, (x, y) = rng.choice(forms).format(atom(), atom()), rng.uniform(-1.5, 1.5, (2, 5))
        formula = parse_formula(task, PLANAR_POSE)
        if evaluate(formula, {None: path(x, y)}).verdict == "satisfied":
            fine = path(np.interp(dense, TIMES, x), np.interp(dense, TIMES, y), dense)
            truth = evaluate(formula, {None: fine}).verdict
            assert judged(task, paths={"a": path(x, y)}).verdict == truth, task
            overturned += truth == "violated"
            shortcuts += ticks_settle(formula, 1.0, 0.0)
    assert overturned > 10 and shortcuts > 10
