"""`run --hardware`, `start` and `stop`, with stand-in bases on the wall clock."""

import math
import signal
import time

import pytest
from live_commands import STL_AGC, Live, eventually, summary_of

pytest.importorskip("rclpy")

from stand_in_fleet import bases, mission

pytestmark = pytest.mark.ros


@pytest.fixture(autouse=True)
def _own_home(tmp_path, monkeypatch, ros_domain):
    monkeypatch.setenv("ROS_HOME", str(tmp_path / "ros_home"))


def stl_agc(folder, *words, status=0):
    with Live(folder, *STL_AGC, *words) as command:
        command.ends(status)
    return command.output


def test_two_computers_wait_for_the_start_and_finish_although_one_run_is_killed(tmp_path):
    run = (*STL_AGC, "run", mission(tmp_path, 10, team=True), "--hardware")
    with (
        bases(a=[0, 0, 0]) as here,
        Live(tmp_path, *run, "--out", "first") as first,
    ):
        first.says("b: its controller on elsewhere is not heard")
        with Live(tmp_path, *run, "--host", "elsewhere", "--out", "second") as second:
            first.says("/b/odom")
            refusal = stl_agc(tmp_path, "start", "--timeout", 4, status=2)
            assert "not started" in refusal
            with bases(b=[0, 1, 0]) as there:
                first.says("all are ready for `stl-agc start`")
                given = time.time()
                assert "Started a, b" in stl_agc(tmp_path, "start")
                second.says("of 10 s")
                second.process.kill()
                first.ends(0)
                eventually(lambda: not second.family(), 60, second.family)
    for path, y in ((here["a"], 0), (there["b"], 1)):
        assert all(row[1:] == (0, y, 0) for row in path if row[0] < given)
        assert math.dist(path[-1][1:3], (0.2, y)) <= 0.08
    assert summary_of(tmp_path / "first")["verdict"] == "satisfied"
    assert summary_of(tmp_path / "second")["verdict"] == "satisfied"


def test_stop_holds_until_reset_and_ctrl_c_stops_the_robots_of_other_computers(tmp_path):
    run = (*STL_AGC, "run", mission(tmp_path, 200), "--hardware")
    with (
        bases(a=[-5, 0, 0], b=[-5, 1, 0]) as paths,
        Live(tmp_path, *run, "--start", "--out", "first") as first,
        Live(tmp_path, *run, "--agents", "b", "--out", "second") as second,
    ):
        first.says("of 200 s")
        stopping = stl_agc(tmp_path, "stop", "--timeout", 60)
        stopped = time.time()
        assert sorted(stopping.splitlines()) == ["a has stopped", "b has stopped"]
        first.says("emergency stop")
        time.sleep(1)
        released = time.time()
        assert "b is released" in stl_agc(tmp_path, "stop", "--reset", "--timeout", 60)
        first.process.send_signal(signal.SIGINT)
        first.says("Stopped b.")
        interrupted = time.time()
        first.ends(2)
        assert second.process.poll() is None
        second.process.terminate()
        second.ends(2)

    def travelled(path, since, until):
        rows = [row for row in path if since <= row[0] <= until]
        return math.dist(rows[0][1:3], rows[-1][1:3])

    for path in paths.values():
        assert travelled(path, stopped + 0.2, released) == 0
        assert travelled(path, released, interrupted) > 0.005
        assert travelled(path, interrupted + 0.6, math.inf) == 0


def test_the_check_counts_from_where_the_robots_really_stand(tmp_path):
    run = (*STL_AGC, "run", mission(tmp_path, 10), "--hardware", "--agents", "a,b", "--start")
    with (
        bases(a=[-50, 0, 0], b=[0, 1, 0]) as paths,
        Live(tmp_path, *run, "--out", "out") as refused,
    ):
        refused.ends(1)
    assert summary_of(tmp_path / "out")["verdict"] == "infeasible"
    assert paths["a"][-1][1:] == (-50, 0, 0) and paths["b"][-1][1:] == (0, 1, 0)


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (("stop",), "THE STOP IS NOT CONFIRMED by any robot"),
        (("start",), "no controller is heard"),
        (("task", "a", "F[0,1] (x >= 1)"), "no controller of a is heard"),
    ],
)
def test_a_command_that_nobody_answers_fails(tmp_path, words, complaint):
    assert complaint in stl_agc(tmp_path, *words, "--timeout", 0.2, status=2)
