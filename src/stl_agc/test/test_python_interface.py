"""The public package. What is pinned here is promised to users: add to it, and change nothing."""

import dataclasses
import inspect
import json
import math
import subprocess
import sys
import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binomtest

import stl_agc

OVERRIDES = "* law=None rate=None duration=None seed=None"
FUNCTIONS = {
    "load_scenario": "source **overrides",
    "scenario_from_text": "text name='scenario' **overrides",
    "scenario_from_dict": "mapping name='scenario' **overrides",
    "shipped_scenarios": "",
    "check": f"scenario {OVERRIDES}",
    "simulate": f"scenario {OVERRIDES} runs=None",
    "evaluate": "formula times signals * start=None max_gap=inf",
    "analyze": "bag scenario=None * topic=None task=None frame=None max_gap=None "
    "body=None within=None up=None",
}
TYPES = {
    "Scenario": "name rate duration law seed agents text",
    "Result": "verdict outcome scenario runs states inputs summary save",
    "Outcome": "verdict agents first_breach monitors safety least_separation events notes",
    "AgentOutcome": "verdict task left_funnel breaches passed_upper_edge least_margin peak_input "
    "chatter assigned",
    "Evaluation": "verdict robustness lower upper time predicate margins",
    "Breach": "agent time",
    "Event": "time agent kind text",
    "Trace": "times names values",
    "Runs": "count met share_met interval undecided left_funnel first_seed worst_seed "
    "failed_seeds peak_input chatter",
    "Assessment": "verdict findings certified risk",
    "Finding": "agent topic status basis text remedy numbers place",
}
ERRORS = ["StlAgcError", "ScenarioError", "FormulaError", "TaskError", "BagError", "RunError"]
ROVER = {
    "rate": 10,
    "conditions": {"position_noise": 0.005},
    "agents": {"rover": {"start": [0, 0, 0], "task": "G[4,5] norm(p - [0.5, 0]) <= 0.1"}},
}


def test_the_surface():
    assert sorted(stl_agc.__all__) == sorted([*FUNCTIONS, *TYPES, *ERRORS, "__version__"])
    for name, expected in FUNCTIONS.items():
        parameters = inspect.signature(getattr(stl_agc, name)).parameters.values()
        bare = inspect.Signature([p.replace(annotation=p.empty) for p in parameters])
        assert str(bare)[1:-1].replace(",", "") == expected
    for name, members in TYPES.items():
        kind = getattr(stl_agc, name)
        assert set(members.split()) <= {*dir(kind), *(f.name for f in dataclasses.fields(kind))}
    assert all(issubclass(getattr(stl_agc, name), stl_agc.StlAgcError) for name in ERRORS)
    assert Path(stl_agc.__file__).with_name("py.typed").is_file()


def test_the_version_is_the_packages():
    manifest = ET.parse(Path(__file__).parents[1] / "package.xml")
    assert stl_agc.__version__ == manifest.findtext("version")


def test_loading_a_scenario_imports_nothing_heavy():
    code = "import sys, stl_agc; stl_agc.load_scenario('five_robots'); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"rclpy", "scipy", "sympy", "matplotlib", "rosbags", "jsonschema"} & set(modules)


def test_a_simulations_robustness_is_that_of_its_states(tmp_path):
    result = stl_agc.simulate(ROVER, seed=4)
    states = result.states("rover")
    held = states.values[states.times >= 4 - 1e-9]
    by_hand = 0.1 - np.hypot(held[:, 0] - 0.5, held[:, 1]).max()
    assert result.outcome.agents["rover"].task.robustness == pytest.approx(by_hand)
    assert result.inputs("rover").names == ("u1", "u2", "u3")
    with pytest.raises(stl_agc.StlAgcError, match="Did you mean `rover`"):
        result.states("rovre")
    saved = json.loads((result.save(tmp_path / "out") / "summary.json").read_text())
    assert saved == result.summary() and saved["seed"] == 4


def test_many_runs_keep_the_worst_one_and_its_seed():
    result = stl_agc.simulate(ROVER, seed=10, runs=4)
    alone = {s: stl_agc.simulate(ROVER, seed=s).outcome.agents["rover"] for s in range(10, 14)}
    worst = min(alone, key=lambda seed: alone[seed].task.robustness)
    assert (result.runs.count, result.runs.met, result.runs.worst_seed) == (4, 4, worst)
    assert result.runs.peak_input == pytest.approx(max(run.peak_input for run in alone.values()))
    assert stl_agc.scenario_from_text(result.scenario.text).seed == worst
    robustness = result.outcome.agents["rover"].task.robustness
    assert robustness == pytest.approx(alone[worst].task.robustness)


def test_one_missed_run_makes_the_verdict():
    scenario = stl_agc.scenario_from_dict(ROVER)
    values = [stl_agc.simulate(scenario, seed=seed).states("rover").values for seed in range(3)]
    ends = [float(states[-1, 1]) for states in values]
    bar = sum(sorted(ends)[:2]) / 2
    result = stl_agc.simulate({**ROVER, "monitors": {"m": f"G[5,5] rover.y > {bar}"}}, runs=3)
    assert (result.verdict, result.runs.met) == ("violated", 2)
    assert result.runs.failed_seeds == (result.runs.worst_seed,) == (np.argmin(ends),)


@pytest.mark.parametrize(("met", "count"), [(0, 1), (1, 1), (7, 10), (200, 200), (0, 50)])
def test_the_interval_is_clopper_pearsons(met, count):
    runs = stl_agc.Runs(count, met, 0, 0, 0, 0, (), None, None)
    assert runs.interval == pytest.approx(tuple(binomtest(met, count).proportion_ci(0.95, "exact")))


def test_evaluate_starts_at_the_first_sample_and_knows_headings():
    times = [100, 101, 102, 103]
    assert stl_agc.evaluate("F[0,1] v >= 1", times, {"v": [0, 3, 9, 0]}).robustness == 2
    assert stl_agc.evaluate("F[0,1] v >= 1", times, {"v": [0, 3, 9, 0]}, start=101).robustness == 8
    headings = {"theta": np.radians([175, -175, 178, 540])}
    turned = stl_agc.evaluate("G[0,3] abs(deg(theta) + 180) <= 7.5", times, headings)
    assert turned.robustness == pytest.approx(2.5)


@pytest.mark.parametrize("hole", [[1, math.nan, 1], [1, None, 1], np.ma.masked_equal([1, 2, 1], 2)])
def test_a_missing_sample_is_never_a_success(hole):
    assert stl_agc.evaluate("G[0,2] v > 0", [0, 1, 2], {"v": hole}).verdict == "undecided"


@pytest.mark.parametrize(
    ("times", "signals", "words"),
    [
        ([0, 0], {"v": [1, 1]}, "strictly increasing"),
        ([], {"v": []}, "at least one"),
        ([0, 1], {"v": [1]}, "1 samples, but `times` has 2"),
        ([0, 1], {"v": [[1, 2], [3, 4]]}, "one-dimensional"),
        ([0, 1], {"v": ["a", "b"]}, "not an array of numbers"),
        (np.array([0, 1], "timedelta64[ms]"), {"v": [1, 1]}, "give times in seconds"),
        (np.array([0, 1], "datetime64[ns]"), {"v": [1, 1]}, "give times in seconds"),
        ([0, 1], {"v": np.array([1, 1j])}, "not real numbers"),
        ([0, 1], {"w": [1, 1]}, "`v` is not a known state"),
    ],
)
def test_evaluate_refuses_bad_arrays(times, signals, words):
    with pytest.raises(stl_agc.StlAgcError, match=words):
        stl_agc.evaluate("v > 0", times, signals)


def test_analyze_wants_a_scenario_or_a_stream():
    with pytest.raises(stl_agc.BagError, match="both `topic` and `task`"):
        stl_agc.analyze("bag", topic="/pose")


def test_evaluate_reads_fields_flags_rates_and_open_windows():
    t = [0, 1, 2, 3]
    signals = {"x": [0, 1, 3, 6], "y": [0] * 4, "twist.linear.x": [4] * 4, "ok": [True] * 4}
    result = stl_agc.evaluate("always (ok and speed <= twist.linear.x - 0.75)", t, signals)
    assert result.robustness == 0.25 and "end of the samples, at 3 s" in result.notes[0]
    assert stl_agc.evaluate("historically x >= -1", t, signals, start=2).robustness == 1
    with pytest.raises(stl_agc.FormulaError, match="not a condition"):
        stl_agc.evaluate("always x", t, signals)


def test_evaluate_does_not_take_other_units_for_seconds():
    for times in ([1.7e18, 1.7e18 + 1e8, 1.7e18 + 2e8], [0, 1e8, 2e8]):
        with pytest.raises(stl_agc.StlAgcError, match="not seconds"):
            stl_agc.evaluate("G[0,10] x <= 1", times, {"x": [0, 5, 5]})
    with pytest.warns(UserWarning, match="in seconds"):
        stl_agc.evaluate("G[0,10] x <= 1", [0, 100, 200], {"x": [0, 5, 5]})
