import json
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
        (["--topic", "/b/odom"], "Add --task"),
        (["--task", "x >= 0"], "one of: /a/ground_truth, /a/odom"),
        (["--task", "x >= 0", "--scenario", "five_robots"], "names its own topics"),
        (["--topic", "/b/odom", "--task", "z >= 0"], "--task"),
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
        stream = max(streams, key=lambda stream: stream["messages"])
        words = ["--topic", stream["topic"], "--frame", stream["child"]]
        assert main(["analyze", bag, *words, "--task", "G[0,10] (norm(p) <= 1000)"]) == 0
        assert "SATISFIED" in capsys.readouterr().out
