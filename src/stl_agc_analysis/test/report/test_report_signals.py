"""The charts of what a formula reads."""

import numpy as np

from stl_agc_analysis.bags import read_stream
from stl_agc_analysis.report.signal_charts import signal_charts
from stl_agc_core.judging.judge import judge


def test_each_signal_has_its_bounds_and_its_own_failures_however_long_the_log(tmp_path):
    t = np.arange(20_000) / 100
    volts = np.where(np.arange(20_000) == 12_345, 9.0, 12.0)
    np.savetxt(tmp_path / "log.csv", np.c_[t, volts, np.sin(t)], "%.4f", header="t volts amps")
    task = "always (volts >= 11 and amps <= 2 and volts * amps <= 30)"
    recording = read_stream(tmp_path / "log.csv", None, task)
    (formula,) = signal_charts(recording, judge(recording))
    assert [
        (chart.title, chart.levels, chart.failed.round(3).tolist()) for chart in formula.charts
    ] == [
        ("volts", [11], [[123.45, 123.46]]),
        ("amps", [2], []),
        ("margin of volts * amps <= 30", [0], []),
    ]
    assert np.nanmin(formula.charts[0].rows[:, 1]) == 9 and len(formula.charts[0].rows) < 1100
