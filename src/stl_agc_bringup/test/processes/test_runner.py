"""The supervisor, with small programs in the place of nodes."""

import signal
import sys

import pytest
from live_commands import Live, eventually

from stl_agc_bringup.processes import runner
from stl_agc_bringup.processes.description import Process, RunDescription
from stl_agc_bringup.processes.exit_log import ExitLog
from stl_agc_core.errors import RunError

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's /proc")

PROGRAM = """
import json, os, pathlib, signal, sys, time
name = json.loads(sys.argv[3].partition(":=")[2])
for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
    signal.signal(number, lambda n, _: pathlib.Path(f"{name}.{signal.Signals(n).name}").touch())
pathlib.Path(f"{name}.up").touch()
while not any(os.path.exists(f"{name}.{why}") for why in ("SIGINT", "SIGTERM", "exit")):
    time.sleep(0.01)
print("last words of", name)
sys.exit(int(os.readlink(f"{name}.status")) if os.path.islink(f"{name}.status") else 0)
"""
STARTER = """
import pathlib, sys
from stl_agc_bringup.processes.description import RunDescription, Process
from stl_agc_bringup.processes import runner
from stl_agc_bringup.processes.runner import run_processes
from stl_agc_core.errors import RunError
processes = [
    Process(name, "", "", "program", {"name": name}, shown=name == "lead", outlives=name == "robot")
    for name in ("lead", "helper", "robot")
]
try:
    sys.exit(run_processes(RunDescription(processes, "lead", pathlib.Path("logs"), linger=100)))
except RunError as error:
    print(error)
    sys.exit(2)
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    with Live(tmp_path, sys.executable, "-c", STARTER) as live:
        eventually(lambda: len(list(tmp_path.glob("*.up"))) == 3, explain=lambda: live.output)
        yield live


def leave(folder, name, status):
    (folder / f"{name}.status").symlink_to(str(status))
    (folder / f"{name}.exit").touch()


def test_the_lead_ends_the_run_and_gives_its_status(run, tmp_path):
    leave(tmp_path, "lead", 3)
    run.ends(3)
    assert run.output == "last words of lead\n"
    assert (tmp_path / "robot.SIGTERM").exists()


def test_the_ledger_tells_how_another_process_ended(run, tmp_path):
    exit_log = ExitLog(tmp_path / "logs")
    leave(tmp_path, "helper", 2)
    run.signal(signal.SIGKILL, '"robot"', "-m program")
    eventually(lambda: exit_log.exits() == {"helper": 2, "robot": -9})
    assert (
        exit_log.obituary("helper", 2) == "helper failed with exit status 2 (last words of helper)"
    )
    assert "killed" in exit_log.obituary("robot", -9)
    assert run.process.poll() is None


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_everyone_even_a_suspended_process(run, tmp_path, number):
    run.signal(signal.SIGSTOP, '"helper"', "-m program")
    (tmp_path / "lead.status").symlink_to("2")
    run.process.send_signal(number)
    run.ends(2)
    assert (tmp_path / f"lead.{number.name}").exists()
    assert (tmp_path / "helper.SIGTERM").exists()
    assert (tmp_path / "robot.SIGTERM").exists()


def test_killing_the_starter_ends_all_but_the_robot_which_is_told(run, tmp_path):
    run.process.kill()
    eventually(lambda: (tmp_path / "robot.SIGHUP").exists() and len(run.family()) == 1)
    assert run.pids('"robot"')


def test_the_robot_may_finish_after_the_lead_is_killed(run, tmp_path):
    run.signal(signal.SIGKILL, '"lead"', "-m program")
    eventually((tmp_path / "robot.SIGHUP").exists)
    assert not (tmp_path / "robot.SIGTERM").exists()
    leave(tmp_path, "robot", 0)
    run.ends(2)
    assert "lead was killed" in run.output


def sleepers(folder, monkeypatch, seconds):
    """Return a description of programs that are deaf to SIGTERM, with a second to come up."""
    deaf = "import signal, time; signal.signal(signal.SIGTERM, signal.SIG_IGN)"
    (folder / "sleeper.py").write_text(f"{deaf}; time.sleep({seconds})")
    monkeypatch.chdir(folder)
    monkeypatch.setattr(runner, "_TIME_TO_END", 0.2)
    processes = [Process(name, "", "", "sleeper", outlives=True) for name in ("lead", "robot")]
    return RunDescription(processes, "lead", folder, linger=100, time_to_come_up=1)


def test_a_run_that_is_stuck_in_its_start_up_is_ended_by_force(tmp_path, monkeypatch):
    with pytest.raises(RunError, match="the lead node has not joined ROS within 1 s"):
        runner.run_processes(sleepers(tmp_path, monkeypatch, 60))
    assert ExitLog(tmp_path).exits().keys() == {"lead", "robot"}


def test_a_lead_that_has_come_up_may_wait_as_long_as_it_likes(tmp_path, monkeypatch):
    ExitLog(tmp_path).note_lead_up()
    assert runner.run_processes(sleepers(tmp_path, monkeypatch, 1.3)) == 0
