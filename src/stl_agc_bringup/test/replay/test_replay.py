"""One disturbed run on real nodes, and its bag through `analyze` and `replay`."""

import shutil
import signal
import time
from pathlib import Path

import numpy as np
import pytest
from live_commands import STL_AGC, Live, eventually, saved, summary_of, two_robots

rclpy = pytest.importorskip("rclpy")

from rosgraph_msgs.msg import Clock

from stl_agc_analysis.bags import read_recording
from stl_agc_bringup.cli import main

pytestmark = pytest.mark.ros

KEPT = Path(__file__).resolve().parents[3] / "stl_agc_analysis/test/data/bag_version_1"


@pytest.fixture(scope="module")
def run(tmp_path_factory, module_ros_domain):
    """Robot b's motors die, poses are lost, and the recorder is frozen for a while."""
    folder = tmp_path_factory.mktemp("run")
    faults = [{"type": "dead_motor", "agent": "b", "at": 0.2}]
    scenario = two_robots(8, rate=100, faults=faults, conditions={"loss": 0.2, "delay": 0.02})
    with Live(folder, *STL_AGC, "run", saved(folder, scenario), "--force", "--out", "out") as live:
        live.says("of 8 s")
        live.signal(signal.SIGSTOP, "stl_agc_bringup.nodes.recorder")
        time.sleep(2)
        live.signal(signal.SIGCONT, "stl_agc_bringup.nodes.recorder")
        live.ends(1)
    return folder / "out"


def findings(folder):
    summary = summary_of(folder)
    assert not [note for note in summary["notes"] if "live monitor" in note]
    agents = {
        name: (agent["verdict"], agent["left_funnel"], round(agent["robustness"], 9))
        for name, agent in summary["agents"].items()
    }
    return summary["verdict"], summary["first_breach"], agents


def analyzed(bag, folder):
    main(["analyze", str(bag), "--out", str(folder / "analyzed")])
    return findings(folder / "analyzed")


def test_the_recorder_loses_no_tick_although_it_is_held_up(run):
    for record in read_recording(run).agents.values():
        for trace in (record.states, record.inputs):
            np.testing.assert_allclose(trace.times, np.arange(801) / 100, atol=1e-9)


def test_run_analyze_and_replay_agree_and_replay_commands_nothing(run, tmp_path, ros_domain):
    context, published, clocks = rclpy.Context(), set(), []
    rclpy.init(args=[], context=context)
    node = rclpy.create_node("watcher", context=context)
    node.create_subscription(Clock, "/clock", clocks.append, 10)
    executor = rclpy.executors.SingleThreadedExecutor(context=context)
    executor.add_node(node)
    try:
        with Live(tmp_path, *STL_AGC, "replay", run / "bag", "--speed", 2, "--out", "out") as live:

            def ended():
                executor.spin_once(timeout_sec=0)
                names = dict(node.get_topic_names_and_types())
                published.update(name for name in names if node.count_publishers(name))
                return live.process.poll() is not None

            eventually(ended)
            live.ends(1)
    finally:
        node.destroy_node()
        context.shutdown()
    assert findings(run)[1]["agent"] == "b"
    assert findings(tmp_path / "out") == findings(run) == analyzed(run / "bag", tmp_path)
    assert clocks and {"/replay/a/odom", "/replay/b/status", "/markers"} <= published
    outside = {name for name in published if not name.startswith("/replay/")}
    assert outside <= {"/clock", "/markers", "/rosout", "/parameter_events"}
    assert not [name for name in published if name.endswith(("cmd_vel", "input"))]


def test_a_kept_bag_replays_with_its_run_time_task(tmp_path, ros_domain):
    with Live(tmp_path, *STL_AGC, "replay", KEPT, "--speed", 0, "--out", "out") as live:
        live.ends(0)
    assert findings(tmp_path / "out") == analyzed(KEPT, tmp_path)


def test_live_monitors_follow_open_windows_and_the_past_on_a_table(tmp_path, ros_domain):
    rows = "".join(f"{k / 10},{abs(k - 10) / 10},0,0\n" for k in range(21))
    (tmp_path / "log.csv").write_text("t,x,y,theta\n" + rows)
    task = "always (x < 0.25 -> once[0,1] x > 0.5 and eventually x > 0.9)"
    words = ("replay", tmp_path / "log.csv", "--task", task, "--speed", 0, "--out", "out")
    with Live(tmp_path, *STL_AGC, *words) as live:
        live.ends(0)
    assert findings(tmp_path / "out")[2] == {"robot": ("satisfied", False, 0.1)}


def test_what_live_monitors_are_not_sent_is_refused(tmp_path, capsys):
    words = ["--topic", "/b/odom", "--task", "always speed < 9", "--out", str(tmp_path / "out")]
    assert main(["replay", str(KEPT), *words]) == 2
    assert "Judge them with `stl-agc analyze`" in capsys.readouterr().err


def test_without_its_monitors_a_replay_has_no_verdict(tmp_path, ros_domain):
    with Live(tmp_path, *STL_AGC, "replay", KEPT, "--speed", 0.01, "--out", "out") as live:
        eventually(lambda: live.pids("stl_agc_controller.nodes.monitor", '"a'))
        live.signal(signal.SIGKILL, "stl_agc_controller.nodes.monitor", '"a')
        live.ends(2)
    assert "monitor.a was killed" in live.output
    assert not (tmp_path / "out" / "summary.json").exists()


@pytest.mark.skipif(not shutil.which("ros2"), reason="needs the ros2 command")
def test_the_launch_file_ends_by_itself_with_the_same_verdicts(tmp_path, ros_domain):
    pytest.importorskip("launch_ros")
    from ament_index_python.packages import get_packages_with_prefixes

    if "stl_agc_bringup" not in get_packages_with_prefixes():
        pytest.skip("needs a colcon build")
    arguments = ("stl_agc_bringup", "replay.launch.py", f"bag:={KEPT}", "speed:=5", "out:=out")
    with Live(tmp_path, "ros2", "launch", *arguments) as live:
        live.ends(0)
    assert findings(tmp_path / "out") == analyzed(KEPT, tmp_path)
