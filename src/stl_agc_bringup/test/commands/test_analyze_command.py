import json
import re
import shutil
from pathlib import Path

import pytest

from stl_agc_bringup.cli import main

KEPT = str(Path(__file__).resolve().parents[3] / "stl_agc_analysis/test/data/bag_version_1")
REAL = Path(__file__).resolve().parents[5] / "shared" / "bags"


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_our_own_bag_needs_no_scenario(capsys):
    assert main(["analyze", KEPT, "--json", "--out", "out"]) == 0
    assert json.loads(capsys.readouterr().out)["first_breach"] == {"agent": "b", "time": 1.0}
    assert {file.name for file in Path("out").iterdir()} >= {"summary.json", "report.html"}


@pytest.mark.parametrize(
    ("words", "status"),
    [
        (["--task", "G[0,5] (y >= 0.5)"], 0),
        (["--task", "G[0,5] (x >= 0)"], 1),
        (["--task", "G[0,50] (y >= 0.5)"], 3),
        (["--task", "G[0,5] (y >= 0.5)", "--max-gap", "0.05"], 3),
        (["--task", "G[0,5] (y >= 0.5)", "--max-gap", "inf"], 0),
    ],
)
def test_the_exit_status_is_the_verdict_on_one_stream(words, status):
    assert main(["analyze", KEPT, "--topic", "/b/odom", *words]) == status


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["--topic", "/b/odom"], "Add --task FORMULA. Its fields are pose.pose.position.x"),
        (["--task", "x >= 0"], "one of: /a/ground_truth, /a/odom"),
        (["--task", "x >= 0", "--scenario", "five_robots"], "names its own topics"),
        (["--topic", "/b/odom", "--task", "w >= 0"], "--task: `w` is not"),
        (["--topic", "/b/odom", "--task", "x >= 0", "--up", "x"], "Give z or y"),
        (["--up", "y"], "need something to judge"),
        (["--max-gap", "0"], "more than 0"),
        (["--max-gap", "nan"], "more than 0"),
        (["--max-gap", "soon"], "no number"),
    ],
)
def test_bad_options_are_refused_and_leave_nothing(capsys, words, complaint):
    assert main(["analyze", KEPT, *words]) == 2
    assert complaint in capsys.readouterr().err
    assert not list(Path().iterdir())


@pytest.mark.parametrize("words", [[""], *([KEPT, f"--{o}", ""] for o in ("task", "scenario"))])
def test_an_empty_argument_is_not_passed_over(capsys, words):
    with pytest.raises(SystemExit, match="2"):
        main(["analyze", *words])
    assert "it is empty" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["bag", "bag/metadata.yaml", "bag/bag_0.mcap.zstd", "."])
def test_results_never_go_inside_a_bag(capsys, name):
    shutil.copytree(KEPT, "bag")
    Path("bag/metadata.yaml").touch()
    assert main(["analyze", name, "--out", "bag/results"]) == 2
    assert "inside the bag" in capsys.readouterr().err


@pytest.mark.skipif(not REAL.is_dir(), reason="the real recordings are not here")
def test_each_real_bag_is_listed_and_its_longest_stream_judged(capsys):
    for bag in (str(folder) for folder in REAL.iterdir() if folder.is_dir()):
        assert main(["analyze", bag, "--json"]) == 0
        streams = [s for s in json.loads(capsys.readouterr().out)["streams"] if s["frame"]]
        if not streams:
            continue
        stream = max(streams, key=lambda stream: stream["messages"])
        words = ["--topic", stream["topic"], "--frame", stream["child"]]
        assert main(["analyze", bag, *words, "--task", "G[0,10] (norm(p) <= 1000)"]) == 0
        assert "SATISFIED" in capsys.readouterr().out


CASES = REAL.parent / "cases" / "recordings"
X_2, TF = "G[0,10] (x <= 2)", "--topic /tf --frame base_link"
POSE_TYPES = "/vicon/r1/r1 /pose2d /pose /point /array /turtle1/pose /vicon/position /poses "
POSE_TYPES += "/rigid_bodies /model_states /path"
TF_ODOMETRY = "tf_on_two_topics --topic /base/tf_odometry --frame base_link"
HSR = "../../bags/rtamt4ros-hsr --topic /rtamt/perception/errLoc"
TURTLE = "../../bags/turtlesim-jazzy-mcap --topic /turtle1/pose --max-gap 2"


@pytest.mark.skipif(not CASES.is_dir(), reason="the recordings are not here")
@pytest.mark.parametrize(
    ("words", "task", "robustness", "said"),
    [
        ("y_up --topic /mocap/r1/pose", "G[0,10] (norm(p) <= 1)", 0.9, "3.00 m along z.*--up y"),
        ("y_up --topic /mocap/r1/pose --up y", "G[0,10] (norm(p) <= 1)", -2, "with y up"),
        ("late_second_robot --scenario late_two.yaml", "", -0.5, "/b/pose starts late, 5.00 s"),
        (f"late_localiser {TF}", "F[0,5] (x >= 1)", None, r"\(map to odom\) starts late, 5.00 s"),
        ("latched_first --topic /amcl_pose --max-gap 100", "F[0,10] (x >= 1)", 1, "latched"),
        (TF_ODOMETRY, "G[0,10] (x <= 1.5)", 0.5, "give --in map.*Judged in odom"),
        (f"{TF_ODOMETRY} --in map", "G[0,10] (x <= 1.5)", -1.5, "Judged in map"),
        ("two_odoms --scenario two_odoms.yaml", "", 0.599995, "odometry frames.*taken for one"),
        (f"slow_map {TF}", "G[0,10] (x <= 3)", 1.99, "Judged in map"),
        (f"slow_map {TF} --in odom", "G[0,10] (x <= 3)", 2, "Judged in odom"),
        ("position_only --topic /nan/pose", X_2, 1, "only its positions"),
        ("position_only --topic /zero/pose", X_2, 1, "only its positions"),
        *(
            (f"pose_types --topic {topic}", X_2, 1, "x-y, with z up")
            for topic in POSE_TYPES.split()
        ),
        ("other_fields --topic /odom", "G[0,10] (speed <= 0.5)", 0.2, "Time zero is the first"),
        (
            "other_fields --topic /cmd_vel",
            "G[0,10] (abs(linear.x) <= 0.5)",
            0.1,
            "recorder's clock",
        ),
        ("other_fields --topic /status", "G[0,10] (charge >= 0.2)", 0.6, ""),
        ("other_fields --topic /drone/pose", "G[0,10] (z <= 2)", 1, ""),
        ("other_fields --topic /odom", "always (x <= 5)", 2, "end of the recording, at 10 s"),
        ("track.csv", X_2, 1, ""),
        ("track.tum", X_2, 1, ""),
        (TURTLE, "G[0,20] (x <= 11)", 5.455555, ""),
        (HSR, "G[0,30] (value >= 0)", 0.052609, ""),
    ],
)
def test_recordings_that_were_once_misjudged(
    capsys, monkeypatch, tmp_path, words, task, robustness, said
):
    monkeypatch.chdir(CASES)
    main(
        [
            "analyze",
            *words.split(),
            *["--task", task] * bool(task),
            "--json",
            "--out",
            str(tmp_path),
        ]
    )
    summary = json.loads(capsys.readouterr().out)
    assert next(iter(summary["agents"].values()))["robustness"] == pytest.approx(
        robustness, abs=1e-6
    )
    assert re.search(said, " ".join([*summary["notes"], summary["basis"]["text"]]))
    assert (tmp_path / "report.html").is_file()
