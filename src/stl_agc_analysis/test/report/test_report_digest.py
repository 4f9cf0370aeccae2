import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up_runs import robots
from PIL import Image

from stl_agc_analysis.report.digest import digest_of
from stl_agc_analysis.report.figures import figures_of
from stl_agc_analysis.report.framing import map_corners
from stl_agc_analysis.report.thinning import merged, telling_rows
from stl_agc_analysis.results import write_results
from stl_agc_core.judging.judge import judge


@given(st.lists(st.floats(-9, 9) | st.just(math.nan), min_size=1, max_size=200), st.integers(1, 40))
def test_thinning_keeps_the_extremes_the_ends_and_a_sign_of_invalid_data(values, budget):
    column = np.array(values)
    rows = telling_rows([column], budget)
    assert len(rows) <= 1.5 * budget + 5
    assert (rows[0], rows[-1]) == (0, len(column) - 1) and (np.diff(rows) > 0).all()
    assert np.isnan(column[rows]).any() == np.isnan(column).any()
    for extreme in (np.fmin, np.fmax):
        np.testing.assert_equal(extreme.reduce(column[rows]), extreme.reduce(column))


@given(st.sets(st.integers(0, 999), max_size=60), st.integers(1, 9))
def test_merged_spans_cover_every_span(edges, most):
    spans = list(zip(sorted(edges)[::2], sorted(edges)[1::2], strict=False))
    rows = merged(spans, most)
    assert len(rows) == min(len(spans), most)
    assert all(any(a <= begin and end <= b for a, b in rows) for begin, end in spans)


def test_one_bad_sample_in_a_hundred_thousand_is_in_every_curve():
    recording = robots(1, samples=100_001, glitches={"r0": 43_217})
    curves = digest_of(recording, judge(recording)).agents["r0"]
    assert len(curves.band) < 2000
    t, rho, lower, _ = curves.band[np.argmin(curves.band[:, 1] - curves.band[:, 2])]
    assert (t, rho) == pytest.approx((4.3217, -2.8), abs=1e-4) and rho < lower
    assert (curves.path[:, 2].max(), curves.inputs[1][:, 1].min()) == (3, -14.5)
    assert np.hypot(*(curves.goals[0] - [1, 0]).T) == pytest.approx(0.2)


def test_a_repair_cuts_the_leg_that_it_replaces():
    recording = robots(1)
    (first,) = recording.agents["r0"].contracts
    second = replace(first, issued=4.0, legs=(replace(first.legs[0], begin=4.0, arrive=9.0),))
    record = replace(recording.agents["r0"], contracts=(first, second))
    recording = replace(recording, agents={"r0": record})
    curves = digest_of(recording, judge(recording)).agents["r0"]
    assert curves.legs.tolist() == [[0, 8, 10, 4], [4, 9, 10, 10]]
    lower = dict(zip(curves.band[:, 0].round(2), curves.band[:, 2], strict=True))
    assert lower[4.0] == pytest.approx(0.05 - 1.3 * math.exp(-2))
    assert lower[4.02] == pytest.approx(0.05 - 1.3 * math.exp(-0.01))


def test_a_robot_that_diverges_leaves_the_view():
    recording = robots(2)
    recording.agents["r0"].states.values[200:500, 0] = 10.0 ** np.arange(300)
    corners = map_corners(
        recording.scenario, digest_of(recording, judge(recording)).agents.values()
    )
    assert (corners[0] < [0, 0]).all() and (corners[1] > [1, 1]).all() and np.ptp(corners) < 3


def test_a_run_with_no_valid_pose_has_only_the_figures_that_it_has_data_for():
    recording = robots(1)
    recording.agents["r0"].states.values[:] = math.nan
    assert list(dict(figures_of(digest_of(recording, judge(recording))))) == ["funnels", "inputs"]


def test_figures_and_animation_are_real_pictures(tmp_path):
    recording = robots(2, safety={"obstacles": [{"center": [3, 0], "radius": 0.2}]})
    recording = replace(recording, scenario=replace(recording.scenario, name=r"$\not math$"))
    write_results(tmp_path, recording, judge(recording), figures=True, animation=True)
    for name in ("paths", "funnels", "inputs", "overview"):
        pdf = (tmp_path / "figures" / f"{name}.pdf").read_bytes()
        assert pdf.startswith(b"%PDF") and b"/Type3" not in pdf
        with Image.open(tmp_path / "figures" / f"{name}.png") as picture:
            pixels = np.asarray(picture.convert("RGB"))
        for colour in ((0x2F, 0x6D, 0xB5), (0xE0, 0x8A, 0x1E)):
            assert (pixels == colour).all(axis=-1).sum() > 100
    with Image.open(tmp_path / "animation.gif") as film:
        start = np.asarray(film.convert("RGB"), dtype=int)
        assert (start[0, 0] == 255).all()
        film.seek(film.n_frames - 1)
        assert (np.abs(np.asarray(film.convert("RGB")) - start)[40:].sum(axis=-1) > 30).sum() > 1000
    assert (tmp_path / "animation.gif").stat().st_size < 1e6


@pytest.mark.filterwarnings("error")
def test_an_infinite_position_without_a_heading_raises_no_warning():
    recording = robots(1)
    values = recording.agents["r0"].states.values
    values[:, 2], values[5, 0] = math.nan, math.inf
    assert digest_of(recording, judge(recording)).agents["r0"].path is not None
