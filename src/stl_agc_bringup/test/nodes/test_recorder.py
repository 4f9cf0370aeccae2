"""The recorder node on the wall clock, killed, and with no room to write."""

import math
import resource
import signal
import sys
import time
from contextlib import contextmanager

import numpy as np
import pytest
from live_commands import STL_AGC, Live, eventually, saved, summary_of, two_robots

rclpy = pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import Odometry

from stl_agc_analysis.bags import read_recording
from stl_agc_core.judging.judge import judge
from stl_agc_msgs.msg import Anchor, Mission
from stl_agc_ros import qos
from stl_agc_ros.messages import stamp_of

pytestmark = pytest.mark.ros

SCENARIO = {
    "version": 1,
    "rate": 20,
    "conditions": {"delay": 0.01},
    "defaults": {"model": {"type": "omni"}, "task": "G[0,600] (x <= 1000)"},
    "agents": {
        "a": {"start": [1, 2, "90 deg"], "pose": {"anchor": True}, "command": {"type": "Twist"}},
        "b": {"start": [0, 0, 0], "pose": {"topic": "/mocap/b", "type": "PoseStamped"}},
    },
}


class Lab:
    """Two robots that drive along their x at 0.1 m/s. The clock of b is three days behind."""

    def __init__(self, node):
        self.outs = {
            Odometry: node.create_publisher(Odometry, "/a/odom", qos.RELIABLE),
            PoseStamped: node.create_publisher(PoseStamped, "/mocap/b", qos.SENSOR),
            Twist: node.create_publisher(Twist, "/a/cmd_vel", qos.COMMAND),
            Anchor: node.create_publisher(Anchor, "/a/anchor", qos.LATCHED),
            Mission: node.create_publisher(Mission, "/mission", qos.LATCHED),
        }
        self.start = math.nan

    def send(self, *messages):
        for message in messages:
            self.outs[type(message)].publish(message)

    def begin(self, text):
        eventually(lambda: all(out.get_subscription_count() for out in self.outs.values()))
        self.start = time.time() + 0.5
        mission = Mission(version=1, id="m", scenario=text, source=Mission.HARDWARE)
        mission.start = stamp_of(self.start)
        self.send(mission, Anchor(x=1.0, y=2.0, theta=math.pi / 2))

    def drive(self, until):
        while not until(t := time.time() - self.start):
            a, b, command = Odometry(), PoseStamped(), Twist()
            a.header.stamp, b.header.stamp = (
                stamp_of(self.start + t),
                stamp_of(self.start + t - 3e5),
            )
            a.pose.pose.position.x = b.pose.position.x = t / 10
            command.linear.x = 0.1
            self.send(a, b, command)
            time.sleep(0.02)
        return t


@contextmanager
def recording(folder, **changes):
    file, context = saved(folder, {**SCENARIO, **changes}), rclpy.Context()
    rclpy.init(args=[], context=context)
    node = rclpy.create_node("lab", context=context)
    command = (sys.executable, "-m", "stl_agc_bringup.nodes.recorder", "--ros-args")
    try:
        with Live(folder, *command, "-p", f"scenario:={file}", "-p", "bag:=bag") as recorder:
            lab = Lab(node)
            lab.begin(file.read_text())
            yield recorder, lab
    finally:
        node.destroy_node()
        context.shutdown()


def test_killed_outright_it_loses_at_most_its_last_second(tmp_path, ros_domain):
    with recording(tmp_path) as (recorder, lab):
        killed_at = lab.drive(lambda t: t > 2.5)
        recorder.process.kill()
        recorder.ends(-signal.SIGKILL)
    read = read_recording(tmp_path / "bag")
    a, b = read.agents["a"], read.agents["b"]
    assert killed_at - min(a.states.times[-1], b.states.times[-1]) <= 1
    t = a.states.times
    placed = np.column_stack([1 + 0 * t, 2 + t / 10, math.pi / 2 + 0 * t])
    np.testing.assert_allclose(a.states.values, placed, atol=1e-6)
    assert np.median(10 * b.states.values[:, 0] - b.states.times) == pytest.approx(0.01, abs=0.05)
    twist = read.scenario.agents["a"].model.twist(a.inputs.values[0])
    assert twist == pytest.approx([0.1, 0, 0])
    outcome = judge(read)
    notes = " ".join(outcome.notes)
    assert outcome.verdict == "undecided" and "cut off" in notes and "another clock" in notes


def test_it_outlives_its_starter_until_the_mission_is_covered(tmp_path, ros_domain):
    with recording(tmp_path, duration=2) as (recorder, lab):
        lab.drive(lambda t: t > 0.5)
        recorder.process.send_signal(signal.SIGHUP)
        lab.drive(lambda t: recorder.process.poll() is not None or t > 60)
        recorder.ends(0)
    assert (tmp_path / "bag" / "metadata.yaml").is_file()
    assert read_recording(tmp_path / "bag").agents["a"].states.times[-1] >= 2


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_a_bag_that_cannot_grow_stops_nothing_and_is_no_success(tmp_path, ros_domain):
    scenario, bag = saved(tmp_path, two_robots(40)), tmp_path / "out" / "bag" / "bag_0.mcap"
    with Live(tmp_path, *STL_AGC, "run", scenario, "--speed", 10, "--out", "out") as live:
        live.says("of 40 s")
        (pid,) = live.pids("stl_agc_bringup.nodes.recorder")
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (bag.stat().st_size + 20_000,) * 2)
        live.ends(2)
    assert "the bag cannot be written" in live.output and "2 of 2 met" in live.output
    summary = summary_of(tmp_path / "out")
    assert summary["run"]["completed"] and any("cut off" in note for note in summary["notes"])
