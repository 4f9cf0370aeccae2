"""The simulator node alone, against a controller that the test plays."""

import math
import subprocess
import sys
import time

import pytest

rclpy = pytest.importorskip("rclpy")

from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile

from stl_agc_msgs.msg import Mission, Tick

pytestmark = pytest.mark.ros

SCENARIO = """
version: 1
rate: 10
agents:
  r:
    model: {type: omni}
    start: [1, 2, 90 deg]
    task: F[0,10] (x <= 0)
    command: {topic: /real_base/cmd_vel}
"""


def test_it_steps_only_on_answers_and_names_a_controller_that_never_gives_one(tmp_path, ros_domain):
    (tmp_path / "one.yaml").write_text(SCENARIO)
    parameters = ["-p", f"scenario:={tmp_path / 'one.yaml'}", "-p", "patience:=4.0"]
    command = [sys.executable, "-m", "stl_agc_sim.node", "--ros-args", *parameters]
    context = rclpy.Context()
    context.init()
    node = rclpy.create_node("player", context=context)
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    start = node.create_publisher(Mission, "/mission", latched)
    out = node.create_publisher(TwistStamped, "/r/cmd_vel", 10)
    indices, poses = [], []

    def answer(tick):
        if not indices:
            mission = Mission(source=Mission.SIMULATION)
            mission.start.sec = 100
            start.publish(mission)
        indices.append(tick.index)
        if tick.index < 5:
            forward = TwistStamped()
            forward.header.stamp, forward.twist.linear.x = tick.stamp, 0.2
            out.publish(forward)

    node.create_subscription(Tick, "/sim/tick", answer, 100)
    node.create_subscription(Odometry, "/r/odom", poses.append, 100)
    simulator = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
    try:
        deadline = time.monotonic() + 120
        while simulator.poll() is None and time.monotonic() < deadline:
            executor.spin_once(timeout_sec=0.1)
            assert not node.count_subscribers("/real_base/cmd_vel")
    finally:
        simulator.kill()
        _, errors = simulator.communicate()
        node.destroy_node()
        context.shutdown()

    assert simulator.returncode == 2
    assert "the controller of r has not answered for 4 s, at 0.5 s" in errors
    assert max(indices) == 5 and indices.count(5) > 1
    last = poses[-1]
    assert (last.header.stamp.sec, last.header.stamp.nanosec) == (100, 500_000_000)
    assert (last.pose.pose.position.x, last.pose.pose.position.y) == pytest.approx((1, 2.1))
    assert last.pose.pose.orientation.z == pytest.approx(math.sin(math.pi / 4))
    assert (last.twist.twist.linear.x, last.twist.twist.linear.y) == pytest.approx((0.2, 0))
