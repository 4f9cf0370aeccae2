import io
import math

from rich.console import Console

from stl_agc_analysis.tables import assessment_table, outcome_table
from stl_agc_core.checking.assessment import Assessment, Finding
from stl_agc_core.judging.outcome import AgentOutcome, Breach, Outcome
from stl_agc_core.monitor.evaluation import Evaluation

MET = AgentOutcome("satisfied", Evaluation("satisfied", 0.25, 0.25, 3.0, "x >= 1"), least_margin=1)
MISSED = AgentOutcome("violated", Evaluation("violated", -0.5, -0.5, 7.5, "y <= 2"), ((4.0, 9.0),))


def shown(renderable):
    console = Console(file=io.StringIO(), width=120)
    console.print(renderable)
    return console.file.getvalue()


def test_a_large_fleet_shows_its_failure_on_one_screen():
    agents = {f"room_{k}": MISSED if k == 777 else MET for k in range(1000)}
    lines = shown(outcome_table(Outcome("violated", agents, Breach("room_777", 4.0)))).splitlines()
    assert len(lines) < 35
    assert lines[2].split()[:3] == ["room_777", "violated", "-0.5"]
    assert "First breach: room_777 left its funnel at 4 s" in lines[-3]
    assert lines[-2] == "room_777 is violated: robustness -0.5 at 7.5 s, on y <= 2."
    assert lines[-1] == "VIOLATED  999 of 1000 agents met their tasks; 1 violated."


def test_a_broken_safety_limit_explains_the_verdict_when_all_tasks_are_met():
    safety = {"separation": Evaluation("violated", -0.1, -0.1, 2.0, "a and b stay 1 m apart")}
    text = shown(outcome_table(Outcome("violated", {"a": MET, "b": MET}, safety=safety)))
    assert "Safety (separation) is violated: robustness -0.1 at 2 s" in text


def test_open_bounds_are_not_shown_as_a_value():
    agent = AgentOutcome("undecided", Evaluation("undecided", -math.inf, 0.5))
    assert "at most 0.5" in shown(outcome_table(Outcome("undecided", {"a": agent})))


def test_names_are_neither_markup_nor_control_codes():
    name = "[/bold][red]:smile:\x1b[2J"
    finding = Finding(name, name, "failure", "proved", name, name, place=name)
    for table in (
        outcome_table(Outcome("violated", {name: MISSED}, Breach(name, 4.0), notes=(name,))),
        assessment_table(Assessment("infeasible", (finding,))),
    ):
        text = shown(table)
        assert text.count("[/bold][red]:smile:\\x1b[2J") >= 4
        assert "\x1b" not in text


def test_failures_and_remedies_come_first_and_repeats_are_folded():
    findings = [Finding(f"r{k}", "premises", "ok", "proved", "They hold.") for k in range(1000)]
    findings += [Finding("r1", "overlap", "warning", "bounded", "Goals touch.")]
    findings += [
        Finding(f"r{k}", "input budget", "failure", "proved", f"Needs {k}.", "Allow 9 s.")
        for k in range(1000)
    ]
    text = shown(assessment_table(Assessment("infeasible", tuple(findings))))
    order = [
        "Needs 0.",
        "Remedy: Allow 9 s.",
        "995 more",
        "Goals touch.",
        "They hold.",
        "INFEASIBLE",
    ]
    assert sorted(order, key=text.index) == order
    assert len(text.splitlines()) < 40
