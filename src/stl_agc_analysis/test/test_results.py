import csv
import io
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up_runs import robots

from stl_agc_analysis import results
from stl_agc_analysis.trajectory import write_trajectory
from stl_agc_core.checking.assessment import Assessment, Finding
from stl_agc_core.errors import RunError
from stl_agc_core.judging.judge import judge
from stl_agc_core.judging.outcome import AgentOutcome, Outcome
from stl_agc_core.judging.recording import AgentRecord, AssignedTask, Recording
from stl_agc_core.monitor.evaluation import Evaluation
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.scenario.loader import load_scenario, scenario_from_dict

ONE = robots(1)


def strict(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def rows_of(recording):
    file = io.BytesIO()
    write_trajectory(file, recording)
    return list(csv.DictReader(io.StringIO(file.getvalue().decode(), newline="")))


def with_record(recording, **changes):
    return replace(recording, agents={"r0": replace(recording.agents["r0"], **changes)})


def test_summary_names_the_failure_and_its_numbers(tmp_path):
    recording = robots(glitches={"r1": 450})
    extra = {"run": {"problems": ["a node died"]}}
    returned = results.write_results(tmp_path, recording, judge(recording), extra=extra)
    assert "a node died" in (tmp_path / "report.html").read_text().partition("</header>")[0]
    written = strict((tmp_path / "summary.json").read_text())
    assert written == returned
    assert (written["version"], written["verdict"], written["run"]) == (1, "violated", extra["run"])
    assert written["first_breach"] == {"agent": "r1", "time": 9.0}
    good, bad = written["agents"]["r0"], written["agents"]["r1"]
    assert good["robustness_bounds"] == pytest.approx([0.2 - math.exp(-8)] * 2)
    assert (good["verdict"], good["left_funnel"], good["peak_input"]) == ("satisfied", False, 1)
    assert (bad["verdict"], bad["left_funnel"], bad["peak_input"]) == ("violated", True, 14.5)
    assert (bad["robustness"], bad["deciding_time"]) == pytest.approx((-2.8, 9))
    assert bad["margins"] == {bad["deciding_predicate"]: pytest.approx(-2.8)}
    assert bad["breaches"] == [pytest.approx([9, 9.02])]


def test_what_is_unknown_or_infinite_is_null():
    task = Evaluation("undecided", -math.inf, np.float64(0.5), margins={"x >= 0": math.nan})
    outcome = Outcome("undecided", {"r0": AgentOutcome("undecided", task, peak_input=math.inf)})
    agent = strict(json.dumps(results.summary(robots(1), outcome)))["agents"]["r0"]
    assert (agent["robustness"], agent["robustness_bounds"]) == (None, [None, 0.5])
    assert (agent["peak_input"], agent["margins"]) == (None, {"x >= 0": None})
    finding = Finding(None, "budget", "failure", "bounded", "no", numbers={"needed": math.inf})
    checked = strict(json.dumps(results.assessment_summary(Assessment("infeasible", (finding,)))))
    assert (checked["verdict"], checked["findings"][0]["numbers"]) == (
        "infeasible",
        {"needed": None},
    )


def test_run_time_tasks_are_in_the_summary():
    recording = robots(1)
    task = recording.scenario.agents["r0"].task
    recording = with_record(recording, assigned=(AssignedTask("again", task, 1.0, cancelled=2.0),))
    entry = results.summary(recording, judge(recording))["agents"]["r0"]["run_time_tasks"]["again"]
    assert (entry["task"], entry["accepted"], entry["cancelled"]) == (task.text, 1, 2)
    assert entry["verdict"] == "undecided"


def test_results_are_never_overwritten(tmp_path):
    assert results.new_result_folder(tmp_path, "run") == tmp_path
    (tmp_path / "summary.json").write_text("earlier")
    with pytest.raises(RunError, match=r"never overwritten.*--out"):
        results.new_result_folder(tmp_path, "run")
    with pytest.raises(RunError, match="not a folder"):
        results.new_result_folder(tmp_path / "summary.json", "run")
    with pytest.raises(RunError, match="cannot be made"):
        results.new_result_folder(tmp_path / "summary.json" / "below", "run")
    with pytest.raises(RunError, match="never overwritten"):
        results.write_results(tmp_path, robots(1), judge(robots(1)))
    assert (tmp_path / "summary.json").read_text() == "earlier"


def test_default_folders_are_distinct_and_stay_under_results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folders = {results.new_result_folder(None, "../my run").resolve() for _ in range(3)}
    assert len(folders) == 3
    assert {folder.parent for folder in folders} == {tmp_path.resolve() / "results"}


def test_a_failing_report_loses_nothing_else(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(results, "page", lambda *_: 1 / 0)
    assert results.write_results(tmp_path, robots(1), judge(robots(1)))["verdict"] == "satisfied"
    assert {path.name for path in tmp_path.iterdir()} == {"summary.json", "trajectory.csv"}
    assert "report could not be made" in caplog.text


def test_trajectory_is_precise_far_from_the_origin_across_blocks():
    recording = robots(3, samples=9001, origin=1000.0)
    rows = rows_of(recording)
    assert list(rows[0]) == ["t", "agent", "x", "y", "theta", "u1", "u2", "u3"]
    for name, record in recording.agents.items():
        read = [[v for k, v in row.items() if k != "agent"] for row in rows if row["agent"] == name]
        true = np.column_stack([record.states.times, record.states.values, record.inputs.values])
        assert np.abs(np.array(read, dtype=float) - true).max() < 1e-12


@given(st.lists(st.floats() | st.floats(-2e4, 2e4), min_size=1, max_size=8))
def test_any_number_reads_back(values):
    states = Trace(np.arange(len(values), dtype=float), ("x",), np.array(values)[:, None])
    rows = rows_of(with_record(ONE, states=states))
    read = [float(row["x"] or "nan") for row in rows]
    assert read == pytest.approx(values, abs=1e-12, rel=1e-15, nan_ok=True)


def test_rounding_neither_makes_nor_hides_an_input_past_its_limit():
    limit = 4 * math.pi / 3 + 4e-13
    assert round(limit, 12) > limit
    recording = robots(1, defaults={"model": {"type": "omni", "max_wheel_speed": limit}})
    inputs = Trace(np.zeros(1), ("u1", "u2", "u3"), np.array([[limit, -limit, limit + 1e-9]]))
    row = rows_of(with_record(recording, inputs=inputs))[0]
    assert -limit <= float(row["u2"]) < 0 < float(row["u1"]) <= limit < float(row["u3"])


def test_record_rate_thins_to_an_even_grid():
    rows = rows_of(robots(1, record_rate=5))
    assert [float(row["t"]) for row in rows] == pytest.approx(np.arange(51) / 5)


def test_mixed_models_share_one_table():
    agents = {
        "bot": {"start": [0, 0, 0], "task": "F[0,1] (x >= 0)"},
        "hall": {"model": {"type": "room"}, "start": [19], "task": "F[0,1] (T >= 0)"},
    }
    scenario = scenario_from_dict({"version": 1, "rate": 1, "agents": agents})
    times = np.array([0.0, 1.0, 2.0])
    records = {
        "bot": AgentRecord(Trace(times[:1], ("x", "y", "theta"), np.array([[1.0, np.nan, 3.0]]))),
        "hall": AgentRecord(
            Trace(times, ("T",), np.array([[19.0], [20.0], [21.5]])),
            Trace(np.array([0.5, 2.0]), ("u1",), np.array([[0.25], [1.0]])),
        ),
    }
    assert [
        ",".join(row.values()) for row in rows_of(Recording(scenario, records, "hardware"))
    ] == [
        "0,bot,1,,3,,,,",
        "0,hall,,,,19,,,",
        "1,hall,,,,20,0.25,,",
        "2,hall,,,,21.5,1,,",
    ]


def test_a_model_of_tiny_units_keeps_its_digits():
    scenario = load_scenario("water_tanks")
    states = Trace(np.zeros(1), scenario.agents["tank_1"].model.states, np.array([[1.25e-15]]))
    (row,) = rows_of(Recording(scenario, {"tank_1": AgentRecord(states)}, "simulation"))
    assert float(row["level"]) == 1.25e-15


def test_any_name_survives_in_the_trajectory():
    name = 'a,"b"\n/größe'
    assert rows_of(replace(ONE, agents={name: ONE.agents["r0"]}))[0]["agent"] == name
