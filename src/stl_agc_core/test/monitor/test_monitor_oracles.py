"""The monitor against independent evaluators: the definitions by brute force, and rtamt."""

import math
import random
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stl_agc_core.formula.open_ends import ending_at
from stl_agc_core.formula.parser import parse_formula
from stl_agc_core.formula.parts import lookback
from stl_agc_core.formula.syntax import Signature, horizon
from stl_agc_core.monitor import extrema, offline, online, semantics, windows
from stl_agc_core.monitor.offline import evaluate, robustness_signal
from stl_agc_core.monitor.online import OnlineMonitor
from stl_agc_core.monitor.trace import Trace

XY = Signature(("x", "y"))
MARGINS = {
    "x >= 0": lambda own, other: own[0],
    "y > 1": lambda own, other: own[1] - 1,
    "x < y": lambda own, other: own[1] - own[0],
    "b.x <= 1": lambda own, other: 1 - other[0],
    "x + b.y >= 0": lambda own, other: own[0] + other[1],
}


class Case:
    """A random formula and two traces, with every time a whole number of `unit` seconds.

    Robustness is then constant on each tick and between any two, so the definitions can be applied
    literally to half ticks, in integers. A value is (robustness, truth), which order alike.
    """

    def __init__(self, seed):
        self.random = pick = random.Random(seed)
        self.unit = pick.choice([1.0, 0.1, 0.02, 1 / 3, 1 / 30])
        self.start = pick.choice([0.0, 0.0, 0.7, 86400.1])
        self.gap = pick.choice([math.inf, math.inf, 1, 2, 3])
        self.tree = self._tree(pick.randint(1, 3))
        self.samples = {agent: self._samples() for agent in (None, "b")}
        self.end = pick.choice([0, 4, 11, 20])
        written = parse_formula(self._text(self.tree), XY, {"b": XY}, open_ends=True)
        self.formula = ending_at(written, self.end * self.unit)
        self.timing = {"max_gap": self.gap * self.unit, "start": self.start}
        self.brute_force = cache(self._brute_force)

    def _tree(self, depth):
        pick = self.random
        if not depth:
            return (pick.choice(list(MARGINS)),)
        kind = pick.choice(["not", "and", "or", "implies", *"GGGFFFUUUHOS"])
        count = 1 if kind in ("not", *"GFHO") else 2
        operands = [self._tree(pick.choice([depth - 1, depth - 1, 0])) for _ in range(count)]
        opens = pick.choice([0, 0, 1, 3])
        return (kind, opens, opens + pick.choice([0, 1, 2, 5, 9, math.inf]), *operands)

    def _text(self, tree):
        if len(tree) == 1:
            return tree[0]
        kind, a, b, *operands = tree
        kind += f"[{a * self.unit!r},{b * self.unit!r}]" * (kind in "GFUHOS")
        *left, right = (f"({self._text(operand)})" for operand in operands)
        return " ".join([*left, kind, right])

    def _samples(self):
        pick = self.random
        invalid, levels = pick.choice([0, 0, 0.1]), pick.choice([2, 2, 50])
        tick, samples = pick.choice([0, 0, 0, -2, 1]), {}
        for _ in range(pick.choice([0, 1, 5, 12, 25, 25, 25])):
            samples[tick] = [
                math.nan if pick.random() < invalid else pick.randint(-levels, levels) for _ in "xy"
            ]
            tick += pick.choice([1, 1, 1, 1, 2, 4])
        return samples

    def seconds(self, ticks):
        return self.start + ticks * self.unit

    def traces(self, until=math.inf):
        traces = {}
        for agent, samples in self.samples.items():
            ticks = [tick for tick in samples if tick <= until]
            values = np.array([samples[tick] for tick in ticks], dtype=float).reshape(-1, 2)
            traces[agent] = Trace(self.seconds(np.array(ticks, dtype=float)), XY.states, values)
        return traces

    def _state(self, agent, half):
        samples = self.samples[agent]
        before = max((tick for tick in samples if 2 * tick <= half), default=None)
        after = min((tick for tick in samples if 2 * tick >= half), default=None)
        known = before is not None and after is not None and after - before <= self.gap
        return samples[before] if known else [math.nan, math.nan]

    def _brute_force(self, tree, half, upper):
        if len(tree) == 1:
            margin = MARGINS[tree[0]](self._state(None, half), self._state("b", half))
            if math.isnan(margin):
                return (math.inf, True) if upper else (-math.inf, False)
            return margin, margin >= 0 if "=" in tree[0] else margin > 0
        kind, a, b, left, right = (*tree, tree[-1])[:5]
        last = half + 2 * b if b < math.inf else max(half + 2 * a, 2 * self.end)
        window = range(half + 2 * a, last + 1)
        past = range(max(half - 2 * b, 0), half - 2 * a + 1)

        def at(operand, instant):
            return self.brute_force(operand, instant, upper)

        if kind in ("not", "implies"):
            value, truth = self.brute_force(left, half, not upper)
            negation = (-value, not truth)
            return negation if kind == "not" else max(negation, at(right, half))
        if kind in ("and", "or"):
            return (min if kind == "and" else max)(at(left, half), at(right, half))
        if kind == "H":
            return min((at(left, instant) for instant in past), default=(math.inf, True))
        if kind in "OS":
            held = [[at(left, t) for t in range(then, half + 1) if kind == "S"] for then in past]
            scores = (
                min([at(right, then), *since]) for then, since in zip(past, held, strict=True)
            )
            return max(scores, default=(-math.inf, False))
        if kind in "GF":
            return (min if kind == "G" else max)(at(left, instant) for instant in window)
        return max(
            min(at(right, arrival), *(at(left, instant) for instant in range(half, arrival + 1)))
            for arrival in window
        )

    def expected(self, half=0):
        (lower, sure), (upper, possible) = (
            self.brute_force(self.tree, half, side) for side in (False, True)
        )
        return "satisfied" if sure else "undecided" if possible else "violated", lower, upper


def outcome(evaluation):
    return evaluation.verdict, evaluation.lower, evaluation.upper


@pytest.fixture(params=["short traces", "long traces"])
def code_path(request, monkeypatch):
    """Send these short traces through the algorithms for long ones too."""
    if request.param == "long traces":
        monkeypatch.setattr(extrema, "_LONG_RANGE", 2)
        monkeypatch.setattr(extrema, "_SHORT", 0)
        for name, value in (("_FEW", 0), ("_CELL_PIECES", 0), ("_CELLS", 3), ("_MOST_KEPT", 2)):
            monkeypatch.setattr(windows, name, value)
        monkeypatch.setattr(windows, "_LONG_WINDOW", 0)
        monkeypatch.setattr(semantics, "BLOCK", 7)
        monkeypatch.setattr(offline, "BLOCK", 3)
        monkeypatch.setattr(online, "_BATCH", 2)


def test_evaluate_agrees_with_brute_force(code_path):
    verdicts = []
    for seed in range(1000):
        case = Case(seed)
        result = evaluate(case.formula, case.traces(), **case.timing)
        assert outcome(result) == case.expected(), seed
        verdicts.append(result.verdict)
        # The cause that it names has the very margin that it reports.
        margin = result.margins[result.predicate]
        bounds = (abs(result.lower), abs(result.upper))
        vacuous = math.inf in bounds and lookback(case.formula)
        assert vacuous or (math.inf if margin is None else abs(margin)) in bounds, seed
        assert -1e-8 <= result.time - case.start <= horizon(case.formula) + 1e-8, seed
    assert min(map(verdicts.count, ("satisfied", "violated", "undecided"))) > 200


def test_whole_signal_agrees_with_brute_force(code_path):
    for seed in range(1000, 1200):
        case = Case(seed)
        signal = robustness_signal(case.formula, case.traces(), **case.timing)
        assert (np.diff(signal.times) > 0).all(), seed
        halves = range(2 * round((signal.end - case.start) / case.unit) + 1)
        found = signal.at([case.seconds(half / 2) for half in halves])
        assert list(zip(*found, strict=True)) == [case.expected(half)[1:] for half in halves], seed


def test_online_agrees_with_offline_after_every_tick(code_path):
    for seed in range(2000, 2120):
        case = Case(seed)
        monitor = OnlineMonitor(case.formula, {None: XY.states, "b": XY.states}, **case.timing)
        for tick in range(-2, 25):
            monitor.advance(case.seconds(tick))
            for agent, samples in case.samples.items():
                if tick in samples:
                    monitor.update(case.seconds(tick), samples[tick], agent)
            expected = evaluate(case.formula, case.traces(tick), **case.timing)
            assert outcome(monitor.evaluation()) == outcome(expected), (seed, tick)


@settings(max_examples=300)
@given(st.integers(0, 10**9), st.integers(-1, 20))
def test_no_continuation_contradicts_a_verdict(seed, cut):
    case = Case(seed)
    early = evaluate(case.formula, case.traces(cut), **case.timing)
    late = evaluate(case.formula, case.traces(), **case.timing)
    assert early.lower <= late.lower <= late.upper <= early.upper
    assert early.verdict in ("undecided", late.verdict)


@pytest.mark.parametrize("extreme", [np.minimum, np.maximum])
def test_range_extrema_of_mixed_lengths(extreme):
    generator = np.random.default_rng(0)
    values = generator.normal(size=20_000).cumsum()
    first = np.sort(generator.integers(0, 17_000, 400))
    last = np.maximum.accumulate(first + (1500 * (1 + np.sin(first / 1000))).astype(int))
    expected = [extreme.reduce(values[i : j + 1]) for i, j in zip(first, last, strict=True)]
    assert extrema.range_extrema(extreme, values, first, last).tolist() == expected


@pytest.mark.parametrize("width", [2, 31, 32, 33, 47, 48, 529, 1500])
def test_windows_on_evenly_spaced_samples(width):
    formula = parse_formula(f"G[0,{(width - 1) / 10}] x >= 0", XY)
    for count in (width + 1, 3 * width + 15, 3 * width + 16, 5000):
        x, times = np.random.default_rng(count).normal(size=count), np.arange(count) / 10
        signal = robustness_signal(formula, {None: Trace(times, ("x",), x[:, None])})
        expected = np.lib.stride_tricks.sliding_window_view(x, width).min(axis=1)
        assert signal.at(times[: len(expected)])[0].tolist() == expected.tolist()


@pytest.mark.parametrize("seed", range(6))
def test_windows_on_many_uneven_samples(seed):
    """Against the definition. Some samples are ties, and some hold for longer than the window."""
    generator = np.random.default_rng(seed)
    steps = generator.exponential(0.01, 6000) + 1e-6
    steps[generator.integers(6000, size=20)] *= 300
    times, x = steps.cumsum(), generator.normal(size=6000).round(1 + seed)
    operator, extreme = [("G", np.min), ("F", np.max)][seed % 2]
    formula = parse_formula(f"{operator}[1,{3 + seed}] x >= 0", XY)
    signal = robustness_signal(formula, {None: Trace(times, ("x",), x[:, None])}, start=times[0])
    asked = generator.uniform(times[0], times[-1] - 9, 2000)
    first, stop = times.searchsorted(asked + 1) - 1, times.searchsorted(asked + 3 + seed)
    assert signal.at(asked)[0].tolist() == [
        extreme(x[i:j]) for i, j in zip(first, stop, strict=True)
    ]


def random_text(pick, depth):
    if not depth:
        side = pick.choice(["x", "y", "abs(x)", "(x + y)", "(x - y)"])
        return f"{side} {pick.choice(['>=', '<=', '>', '<'])} {pick.uniform(0, 1):.2f}"
    kind = pick.choice(["always", "eventually"] * 4 + ["not", "and", "or", "implies"])
    if kind in ("always", "eventually"):
        opens = pick.choice([0, pick.randint(0, 16) / 8])
        kind += f"[{opens}:{opens + pick.randint(1, 24) / 8}]"
    elif kind != "not":
        kind = f"({random_text(pick, pick.randrange(depth))}) {kind}"
    return f"{kind} ({random_text(pick, depth - 1)})"


def test_agrees_with_rtamt_on_1000_formulas():
    rtamt = pytest.importorskip("rtamt", reason="rtamt is missing: it needs Python below 3.13")
    pick, generator = random.Random(0), np.random.default_rng(0)
    for _ in range(1000):
        inner = random_text(pick, pick.randint(0, 2))
        text = f"{pick.choice(['always', 'eventually'])}[0:2] ({inner})"
        formula = parse_formula(text, XY)
        traces, signals = {}, []
        times = np.sort([0.0, *generator.uniform(0, horizon(formula), 20), horizon(formula) + 1])
        traces[None] = Trace(times, XY.states, generator.normal(size=(len(times), 2)))
        reference = rtamt.StlDenseTimeSpecification()
        for name, column in zip(XY.states, traces[None].values.T, strict=True):
            reference.declare_var(name, "float")
            signals.append([name, np.column_stack([times, column]).tolist()])
        reference.spec = text
        reference.parse()
        expected = [value for time, value in reference.evaluate(*signals) if time <= 0][-1]
        assert evaluate(formula, traces).robustness == pytest.approx(expected, abs=1e-9), text


def random_new_text(pick, depth):
    """Return a formula for us and for rtamt. Only windows with no end look ahead."""
    if not depth:
        side = pick.choice(["x", "y", "pow(x, 2)", "abs(y)"])
        return [f"{side} {pick.choice(['>=', '<', '==', '!=='])} {pick.randint(0, 3)}"] * 2
    past = ["historically", "once", "since"]
    kind = pick.choice([*past, *past, "always", "eventually", "until", "and", "or", "not"])
    lefts, rights = random_new_text(pick, pick.randrange(depth)), random_new_text(pick, depth - 1)
    if kind in ("since", "until"):
        rights[1] = f"({lefts[1]}) and ({rights[1]})"
    binary, opens = kind in ("since", "until", "and", "or"), pick.choice([0, 0, 1, 2])
    if kind in past and pick.random() < 0.7:
        kind += f"[{opens}:{opens + pick.randint(0, 4)}]"
    return [f"({a}) " * binary + f"{kind} ({b})" for a, b in zip(lefts, rights, strict=True)]


def test_the_past_and_open_windows_agree_with_rtamt_on_1000_formulas():
    """Its discrete `until` and `since` spare the left side at the arrival, so that is added."""
    rtamt = pytest.importorskip("rtamt", reason="rtamt is missing: it needs Python below 3.13")
    pick, generator, times = random.Random(1), np.random.default_rng(1), np.arange(14.0)
    for _ in range(1000):
        ours, theirs = random_new_text(pick, pick.randint(1, 3))
        values = generator.integers(-3, 4, (len(times), 2)).astype(float)
        reference = rtamt.StlDiscreteTimeSpecification()
        for name in XY.states:
            reference.declare_var(name, "float")
        reference.spec = f"out = {theirs}"
        reference.parse()
        data = {"time": times.tolist(), "x": values[:, 0].tolist(), "y": values[:, 1].tolist()}
        formula = ending_at(parse_formula(f"out = {ours};", XY, open_ends=True), times[-1])
        found = robustness_signal(formula, {None: Trace(times, XY.states, values)}).at(times)
        expected = [value for _, value in reference.evaluate(data)]
        assert found[0].tolist() == found[1].tolist() == expected, ours
