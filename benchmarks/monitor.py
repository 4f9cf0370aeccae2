"""The monitor over a whole signal, beside rtamt and sentil, and how its time grows."""

from __future__ import annotations

import time
from collections.abc import Callable
from importlib.util import find_spec

import numpy as np

from benchmarks.rows import Row
from stl_agc_core.formula.parser import parse_formula
from stl_agc_core.formula.syntax import Signature
from stl_agc_core.monitor.offline import robustness_signal
from stl_agc_core.monitor.trace import Trace

TASK = "eventually[0,35] (always[30,35] (x >= 0))"
UNTIL = "x >= -1 U[2,30] x >= 1"
RATE = 64  # a power of two, so that the peers' window edges fall exactly on samples


def _signal(samples: int, irregular: bool = False, noise: float = 0.1) -> Trace:
    """Return a slow wave. Irregular samples come as a Poisson process, at the same mean rate."""
    random, times = np.random.default_rng(0), np.arange(samples) / RATE
    errors = noise * random.normal(size=samples)
    if irregular:
        times = np.append(0.0, (random.exponential(1 / RATE, samples - 1) + 1e-6).cumsum())
    x = np.sin(times / 20) + errors
    return Trace(times, ("x",), x[:, None])


def _seconds(work: Callable[[], object], repeats: int = 25) -> float:
    """Return the least CPU time of several calls."""
    spent = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        spent.append(time.process_time() - began)
    return min(spent)


def _ours(text: str, trace: Trace) -> float:
    formula = parse_formula(text, Signature(trace.names))
    return _seconds(lambda: robustness_signal(formula, {None: trace}))


def _check_agreement(peer: str, trace: Trace, times: np.ndarray, values: np.ndarray) -> None:
    """Fail unless the peer computed the same signal, wherever the trace fixes it."""
    signal = robustness_signal(parse_formula(TASK, Signature(trace.names)), {None: trace})
    fixed = trace.times[trace.times <= trace.times[-1] - 70]
    theirs = values[times.searchsorted(fixed, "right") - 1]
    np.testing.assert_allclose(signal.at(fixed)[0], theirs, rtol=0, atol=1e-9, err_msg=peer)


def _rtamt(trace: Trace) -> float:
    import rtamt

    specification = rtamt.StlDenseTimeSpecification()
    specification.declare_var("x", "float")
    specification.spec = TASK
    specification.parse()
    samples = np.column_stack([trace.times, trace.values]).tolist()
    result: list[list[float]] = []
    seconds = _seconds(lambda: result.extend(specification.evaluate(["x", samples])), repeats=1)
    _check_agreement("rtamt", trace, *np.array(result).T)
    return seconds


def _sentil(trace: Trace, dense: bool) -> float:
    import sentil

    formula = sentil.parse(TASK)
    samples = sentil.Trace(trace.times.tolist(), {"x": trace.values[:, 0].tolist()})
    if dense:  # it interpolates between samples, so its values are not ours
        return _seconds(lambda: formula.robustness_dense_signal(samples))
    if np.ptp(np.diff(trace.times)) == 0:  # otherwise it misses the sample held at a window's start
        _check_agreement("sentil", trace, trace.times, np.array(formula.robustness_signal(samples)))
    return _seconds(lambda: formula.robustness_signal(samples))


def _beside(peer: str, mode: str, kind: str, trace: Trace, floor: int) -> Row:
    figure = f"Monitor on {len(trace.times):,} {kind} samples, beside {peer}'s {mode} mode"
    ours, theirs, ratio, met = _ours(TASK, trace), "not installed", "not measured", False
    if find_spec(peer):
        seconds = _rtamt(trace) if peer == "rtamt" else _sentil(trace, dense=mode == "dense")
        theirs, ratio = f"{seconds * 1e3:,.2f} ms", f"{seconds / ours:,.2f} times as fast"
        met = seconds / ours >= floor
    return Row(
        figure, f"{ours * 1e3:.2f} ms", theirs, ratio, f"at least {floor}" if floor else "none", met
    )


def run(quick: bool = False) -> list[Row]:
    """Measure on 100,000 samples and on 20,000. A quick run gives the dense peers the fewer."""
    trace = _signal(20_000 if quick else 100_000)
    rows = [
        _beside("rtamt", "dense", "even", trace, 100),
        _beside("sentil", "dense", "even", trace, 1),
    ]
    for samples in (20_000, 100_000):
        rows += [
            _beside("sentil", "discrete", "even", _signal(samples), 1),
            _beside("sentil", "discrete", "irregular", _signal(samples, irregular=True), 1),
            _beside("sentil", "discrete", "irregular, noiseless", _signal(samples, True, 0.0), 0),
        ]
    for name, text in (("F G", TASK), ("until", UNTIL)):
        short, long = (_ours(text, _signal(samples)) for samples in (100_000, 1_000_000))
        rows.append(
            Row(
                f"Monitor, {name}: 1,000,000 samples beside 100,000",
                f"{long * 1e3:.1f} ms",
                f"{short * 1e3:.1f} ms",
                f"{long / short:.1f} times as long",
                "at most 12",
                long / short <= 12,
            )
        )
    return rows
