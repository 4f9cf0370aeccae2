"""The command's exit statuses and output, and how it ends when things go wrong."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import stl_agc
from stl_agc_bringup.cli import COMMANDS, main
from stl_agc_core.scenario.schema import SCHEMA_FILE

COMMAND = [sys.executable, "-m", "stl_agc_bringup"]
LAB = """\
rate: 10
agents:
  rover:
    model: {max_wheel_speed: 15}
    start: [0, 0, 0]
    task: G[4,5] (norm(p - [0.5, 0]) <= 0.1)
"""


@pytest.fixture(autouse=True)
def lab(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(filter(None, sys.path)))
    monkeypatch.chdir(tmp_path)
    Path("lab.yaml").write_text(LAB)


@pytest.fixture
def stl_agc_says(capsys):
    def run(line):
        status = main(line.split())
        out, err = capsys.readouterr()
        assert "Traceback" not in err and "internal error" not in err
        return status, out, err

    return run


def test_json_is_the_summary_alone_and_overrides_count(stl_agc_says):
    status, out, _ = stl_agc_says("simulate lab.yaml --json --out a/b --rate 20 --seed 7")
    summary = json.loads(out)
    assert (status, summary["verdict"], summary["rate"], summary["seed"]) == (0, "satisfied", 20, 7)
    assert summary == json.loads(Path("a/b/summary.json").read_text())
    assert len(Path("a/b/trajectory.csv").read_text().splitlines()) == 1 + 101
    assert Path("a/b/report.html").is_file()


def test_results_go_to_a_new_folder_and_are_never_overwritten(stl_agc_says):
    status, out, _ = stl_agc_says("simulate lab.yaml")
    (folder,) = Path("results").iterdir()
    assert status == 0 and "SATISFIED" in out and str(folder) in out
    before = {file: file.read_bytes() for file in folder.iterdir()}
    status, out, err = stl_agc_says(f"simulate lab.yaml --rate 20 --out {folder}")
    assert (status, out) == (2, "") and "never overwritten" in err
    assert before == {file: file.read_bytes() for file in folder.iterdir()}


def test_the_scenario_that_must_fail_passes_the_check_and_is_violated(stl_agc_says):
    assert stl_agc_says("check five_robots_fault")[0] != 1
    status, out, _ = stl_agc_says("simulate five_robots_fault --json")
    summary = json.loads(out)
    assert (status, summary["verdict"]) == (1, "violated")
    assert summary["first_breach"]["agent"] == "robot_3"


def test_a_run_cut_short_is_undecided(stl_agc_says):
    assert stl_agc_says("simulate lab.yaml --duration 2")[0] == 3
    status, out, _ = stl_agc_says("simulate lab.yaml --duration 2 --runs 2")
    assert status == 3 and "0 of 2 runs met, 2 undecided" in out


def test_runs(stl_agc_says):
    Path("lab.yaml").write_text(LAB + "conditions: {position_noise: 2 mm}")
    status, out, _ = stl_agc_says("simulate lab.yaml --runs 3 --seed 5 --json")
    summary = json.loads(out)
    runs = summary["runs"]
    assert (status, runs["count"], runs["met"], runs["left_funnel"]) == (0, 3, 3, 0)
    assert runs["interval"] == pytest.approx([0.025 ** (1 / 3), 1])
    assert summary["seed"] == runs["worst_seed"] in (5, 6, 7)


def test_check_writes_only_when_asked(stl_agc_says):
    status, out, _ = stl_agc_says("check lab.yaml")
    assert status == 0 and "FEASIBLE" in out and list(Path().iterdir()) == [Path("lab.yaml")]
    Path("lab.yaml").write_text(LAB.replace("0.5", "50"))
    status, out, _ = stl_agc_says("check lab.yaml --json --out checked")
    assert (status, json.loads(out)["verdict"]) == (1, "infeasible")
    assert json.loads(out) == json.loads(Path("checked/summary.json").read_text())


@pytest.mark.parametrize("command", ["check", "simulate"])
@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("rate", "rat", "lab.yaml:1: unknown key `rat`"),
        ("rate", '"\\e[2J"', "`\\x1b[2J`"),
        ("    start: [0, 0, 0]\n", "", "lab.yaml:3: rover has no `start`"),
        ("[4,5]", "[5,4]", "lab.yaml:6: the window"),
        ("[4,5]", "[0,5]", "lab.yaml:6: "),
    ],
)
def test_a_bad_scenario_gives_2_and_leaves_nothing(stl_agc_says, command, old, new, words):
    Path("lab.yaml").write_text(LAB.replace(old, new))
    status, out, err = stl_agc_says(f"{command} lab.yaml --json --out out")
    assert (status, out) == (2, "") and words in err and not Path("out").exists()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "usage"),
        ("simulat", "Did you mean `simulate`"),
        ("simulate five_robot", "Did you mean `five_robots`"),
        ("simulate lab.yaml --rate nan", "not finite"),
        ("simulate lab.yaml --rate 0", "at least"),
        ("simulate lab.yaml --seed -1", "at least 0"),
        ("simulate lab.yaml --law pid", "sampled, paper"),
        ("simulate lab.yaml --runs 0", "1 to 100,000"),
        ("simulate lab.yaml --out lab.yaml", "not a folder"),
        ("simulate lab.yaml --out lab.yaml/below", "cannot be made"),
        ("scenarios five_robot", "Did you mean `five_robots`"),
        ("scenarios five_robots lab.yaml", "left as it is"),
        ("scenarios five_robots nowhere/lab.yaml", "cannot be written"),
    ],
)
def test_bad_arguments_give_2(stl_agc_says, line, words):
    status, out, err = stl_agc_says(line)
    assert (status, out) == (2, "") and words in err
    assert Path("lab.yaml").read_text() == LAB


def test_scenarios_lists_and_copies(stl_agc_says):
    shipped = stl_agc.shipped_scenarios()
    assert set(shipped) <= set(stl_agc_says("scenarios")[1].split())
    assert stl_agc_says("scenarios rooms_ring")[0] == 0
    original = shipped["rooms_ring"].read_text()
    assert Path("rooms_ring.yaml").read_text() == original
    assert stl_agc_says("scenarios rooms_ring -")[1] == original


def test_schema(stl_agc_says):
    assert json.loads(stl_agc_says("schema")[1]) == json.loads(SCHEMA_FILE.read_bytes())


def test_help_needs_no_ros_and_nothing_heavy():
    line = [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    assert set(COMMANDS) <= set(done.stdout.split())
    assert not {"rclpy", "numpy"} & set(done.stderr.split())


def test_a_crash_is_not_taken_for_a_violation(monkeypatch, capsys):
    monkeypatch.setattr("stl_agc_bringup.commands.schema.main", lambda _: 1 / 0)
    assert main(["schema"]) == 2
    assert "internal error, ZeroDivisionError" in capsys.readouterr().err


@pytest.mark.parametrize(("line", "status"), [("simulate lab.yaml --duration 2", 3), ("--help", 0)])
def test_a_closed_pipe_changes_no_status(line, status):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [*COMMAND, *line.split()], stdout=writer, stderr=subprocess.PIPE, check=False
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (status, b"")


INTERRUPTED = """
import os, runpy, signal
import stl_agc_sim.batch
def simulate(*_, **__):
    assert os.path.isdir("out")
    signal.raise_signal(signal.SIGINT)
stl_agc_sim.batch.simulate = simulate
# A test run in the background inherits an ignored SIGINT.
signal.signal(signal.SIGINT, signal.default_int_handler)
runpy.run_module("stl_agc_bringup", run_name="__main__")
"""


def test_ctrl_c_ends_it_quietly():
    line = [sys.executable, "-c", INTERRUPTED, "simulate", "lab.yaml", "--out", "out"]
    done = subprocess.run(line, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "stl-agc: interrupted.\n")
    assert not Path("out").exists()
