"""The sentences that sum up an outcome."""

from stl_agc_analysis.phrases import explanation, tally
from stl_agc_core.judging.outcome import AgentOutcome, Breach, Outcome
from stl_agc_core.monitor.evaluation import Evaluation

MET = AgentOutcome("satisfied", Evaluation("satisfied", 1.0, 1.0))


def test_a_tally_that_is_better_than_the_verdict_says_why():
    agents, safety = {"a": MET, "b": MET}, {"arena": Evaluation("undecided", -1.0, 1.0)}
    assert tally(Outcome("satisfied", agents)) == "All 2 agents met their tasks."
    assert tally(Outcome("undecided", agents, safety=safety)).endswith("limit is undecided.")


def test_an_agent_that_is_blamed_for_its_silence_is_not_said_to_have_left_its_funnel():
    first, _ = explanation(Outcome("satisfied", {"a": MET}, Breach("a", 1.0)))[0]
    assert first.startswith("First breach: a's pose fell silent at 1 s")
