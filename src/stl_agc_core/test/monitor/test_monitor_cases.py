"""The monitor on cases whose answers can be seen by eye."""

import math
import tracemalloc

import numpy as np
import pytest

from stl_agc_core.errors import StlAgcError
from stl_agc_core.formula.parser import parse_formula
from stl_agc_core.formula.syntax import PLANAR_POSE, Signature
from stl_agc_core.monitor.offline import evaluate, robustness_signal
from stl_agc_core.monitor.online import OnlineMonitor
from stl_agc_core.monitor.trace import Trace

XY = Signature(("x", "y"))


def trace(times, x, y=0.0):
    times = np.array(times, dtype=float)
    return Trace(times, XY.states, np.column_stack(np.broadcast_arrays(times, x, y)[1:]))


def judge(text, *samples, **timing):
    return evaluate(parse_formula(text, XY), {None: trace(*samples)}, **timing)


def test_names_the_instant_the_predicate_and_every_margin():
    result = judge(
        "F[0,2] G[1,2] (x >= 0 and y <= 9)", range(6), [-5, -4, 3, 4, 1, 0], range(4, 10)
    )
    assert (result.verdict, result.robustness) == ("satisfied", 2)
    assert (result.time, result.predicate) == (3, "y <= 9")
    assert result.margins == {"x >= 0": 4, "y <= 9": 2}


def test_undecided_points_at_the_missing_data():
    result = judge("G[0,5] x >= 0", [0, 1, 4, 5], 1, max_gap=2)
    assert (result.verdict, result.lower, result.upper) == ("undecided", -math.inf, 1)
    assert (result.time, result.margins, result.robustness) == (1, {"x >= 0": None}, None)


@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        ("G[0,1] x >= 1", "satisfied"),
        ("G[0,1] x > 1", "violated"),
        ("not F[0,1] x > 1", "satisfied"),
        ("not x >= 1", "violated"),
        ("G[0,2] x >= 1", "undecided"),
        ("G[0,1] 1 < 1", "violated"),
    ],
)
def test_zero_robustness_follows_the_boolean_meaning(text, verdict):
    result = judge(text, [0, 1], 1)
    assert (result.verdict, repr(result.upper)) == (verdict, "0.0")


@pytest.mark.parametrize("rate", [3, 7, 30, 50, 1024])
def test_a_trace_that_ends_at_the_horizon_is_complete(rate):
    exact = np.arange(70 * rate + 1) / rate
    summed = np.append(0, np.full(70 * rate, 1 / rate).cumsum())
    for times in (exact, summed, np.floor(exact * 1e9 - 0.5) / 1e9):
        assert judge("G[0,35] G[30,35] x >= 0", times, 1).robustness == 1
        assert judge("G[0,35] G[30,35] x >= 0", times[:-1], 1).verdict == "undecided"


def test_rounding_leaves_no_sliver():
    samples = [0, 0.1, 0.4, 2], [-1, 1, -1, -1]  # 0.4 - 0.3 > 0.1 in floats
    assert judge("F[0,1] G[0,0.3] x >= 0", *samples).verdict == "violated"
    assert judge("F[0,1] (G[0,0.3] x >= 0 and y >= 0)", *samples).verdict == "violated"
    assert judge("F[0,1] G[0,0.299999] x >= 0", *samples).verdict == "satisfied"


def test_the_briefest_violation_counts():
    assert judge("G[0,2] x >= 0", [0, 1, 1 + 1e-9, 2], [1, -1, 1, 1]).verdict == "violated"


def test_time_before_the_first_sample_is_unknown():
    assert judge("G[0,1] x >= 0", [1e-6, 1], 1).verdict == "undecided"
    assert judge("F[0,1] x >= 0", [1e-6, 1], 1).verdict == "satisfied"


@pytest.mark.parametrize("invalid", [math.nan, math.inf])
def test_an_invalid_state_matters_only_to_predicates_that_read_it(invalid):
    assert judge("G[0,2] x >= 0", [0, 1, 2], 1, [0, invalid, 0]).robustness == 1
    assert judge("G[0,2] y >= 0", [0, 1, 2], 1, [0, invalid, 0]).verdict == "undecided"


def test_an_undefined_margin_is_unknown():
    assert judge("G[0,1] sqrt(x) >= 0", [0, 1], -1).verdict == "undecided"
    assert judge("1 / x >= 0", [0, 1], 0).verdict == "undecided"


def test_until_needs_its_left_side_at_the_arrival_too():
    samples = [0, 1, 2, 3], [0, 1, 2, 3]
    assert judge("x < 1 U[0,3] x >= 1", *samples).verdict == "violated"
    assert judge("x < 2 U[0,3] x >= 1", *samples).verdict == "satisfied"


def test_two_robots_with_their_own_clocks():
    robots = dict.fromkeys("ab", PLANAR_POSE)
    formula = parse_formula("G[0,2] norm(a.p - b.p) >= 0.4", None, robots)
    traces = {"a": trace([0, 1, 2], [0, 1, 0]), "b": trace([0, 1.5, 2], [2, 1.25, 2])}
    result = evaluate(formula, traces)
    assert (result.robustness, result.time) == (pytest.approx(-0.15), 1.5)
    assert evaluate(formula, {"a": traces["a"]}).verdict == "undecided"


def test_long_noisy_trace_against_plain_windows():
    x = np.random.default_rng(1).normal(size=40_001).cumsum()
    formula = parse_formula("F[0,100] G[20,220] x >= 0", XY)
    traces = {None: trace(np.arange(len(x)) / 50, x)}
    least = np.lib.stride_tricks.sliding_window_view(x[1000:], 10_001).min(axis=1)
    starts = np.arange(0, 24_000, 997)
    expected = [least[k : k + 5001].max() for k in starts]
    assert [evaluate(formula, traces, start=k / 50).robustness for k in starts] == expected
    signal = robustness_signal(formula, traces)
    assert signal.at(starts / 50)[0].tolist() == expected
    assert signal.at([-1, 801])[1].tolist() == [math.inf, math.inf]


@pytest.mark.parametrize(
    ("samples", "timing", "message"),
    [
        (trace([0, 1, 1], 0), {}, "strictly increasing"),
        (trace([0, math.nan], 0), {}, "strictly increasing"),
        (Trace(np.zeros(1), ("X",), np.zeros((1, 1))), {}, "no `x`. Did you mean `X`"),
        (Trace(np.zeros(1), ("x",), np.zeros((2, 1))), {}, "one row per time"),
        (trace([0], 0), {"max_gap": math.nan}, "max_gap"),
        (trace([0], 0), {"start": math.inf}, "time zero"),
    ],
)
def test_unsound_input_is_refused(samples, timing, message):
    with pytest.raises(StlAgcError, match=message):
        evaluate(parse_formula("x >= 0", XY), {None: samples}, **timing)


def test_online_verdict_comes_with_the_sample_that_decides_it():
    for x, verdict, decisive in ((1.0, "satisfied", 1750), (-1.0, "violated", 3250)):
        monitor = OnlineMonitor(parse_formula("F[0,35] G[30,35] x >= 0", XY), XY.states, 0.5)
        for k in range(decisive):
            monitor.update(k / 50, (x, 0.0))
        assert monitor.evaluation().verdict == "undecided"
        monitor.update(decisive / 50, (x, 0.0))
        assert monitor.evaluation().verdict == verdict


def test_online_ignores_stale_samples_and_refuses_malformed_ones():
    monitor = OnlineMonitor(parse_formula("G[0,2] x >= 0", XY), XY.states)
    for t, x in [(0, 1), (1, 2), (1, -1), (0.5, -1), (math.nan, -1), (math.inf, -1)]:
        monitor.update(t, (x, 0))
    with pytest.raises(StlAgcError, match="one for each of x, y"):
        monitor.update(2, (1,))
    monitor.update(2, (3, 0))
    assert monitor.evaluation().robustness == 1
    with pytest.raises(StlAgcError, match="reads b"):
        OnlineMonitor(parse_formula("b.x >= 0", None, {"b": XY}), XY.states)


@pytest.mark.parametrize(
    "text", ["G[0,1e6] F[0,2] x >= 0", "x > -2 U[5,1e6] y > 1", "G[0,1e6] x <= b.x", "F[0,1] x > 0"]
)
def test_online_memory_does_not_grow_with_the_run(text):
    names = {None: XY.states, "b": XY.states}  # b never speaks
    monitor = OnlineMonitor(parse_formula(text, XY, {"b": XY}), names, max_gap=0.5)
    tracemalloc.start()
    try:
        for k in range(20_000):
            monitor.update(k / 50, (math.sin(k), 0.0))
            monitor.advance(k / 50)
        held = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert held < 120_000  # the samples alone would take 480,000 bytes
