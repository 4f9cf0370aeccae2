"""`stl-agc run --physics`: MuJoCo in the simulator node."""

import pytest
from live_commands import STL_AGC, Live, saved, summary_of, two_robots

from stl_agc_analysis.bags import read_recording
from stl_agc_core.judging.judge import judge

pytest.importorskip("mujoco")
pytestmark = pytest.mark.ros


def test_a_collision_reaches_the_summary_and_the_bag(tmp_path, ros_domain):
    scenario = two_robots()
    task = "F[0,4] (norm(p - [0.3, 0]) <= 0.08)"
    scenario["agents"]["b"].update(start=[0.8, 0, 0], task=task)  # the goals are 10 cm apart
    with Live(
        tmp_path, *STL_AGC, "run", saved(tmp_path, scenario), "--physics", "--out", "o"
    ) as run:
        run.ends(1)
    summary = summary_of(tmp_path / "o")
    assert summary["safety"]["contact"]["deciding_predicate"] == "b touched a"
    assert summary["least_separation"] == pytest.approx(0.4, abs=0.01)
    assert judge(read_recording(tmp_path / "o/bag")).safety["contact"].verdict == "violated"
