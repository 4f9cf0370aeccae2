"""The simulator's /tf, as a listener gets it."""

import math

import pytest

pytest.importorskip("rclpy")
pytest.importorskip("tf2_msgs")

import rclpy
from rclpy.executors import SingleThreadedExecutor
from tf2_msgs.msg import TFMessage

from stl_agc_core.geometry.messages import bodies_in
from stl_agc_core.geometry.poses import base_pose
from stl_agc_sim.transforms import TransformBroadcaster

pytestmark = pytest.mark.ros


def test_each_robot_that_has_a_pose_is_a_frame_under_the_map(ros_domain):
    context, heard = rclpy.Context(), []
    rclpy.init(context=context)
    node, executor = (
        rclpy.create_node("watcher", context=context),
        SingleThreadedExecutor(context=context),
    )
    executor.add_node(node)
    try:
        node.create_subscription(TFMessage, "/tf", lambda message: heard.append(message), 10)  # noqa: PLW0108
        states = {"a": (1.0, 2.0, 0.5), "diverged": (math.inf, 0.0, 0.0)}
        broadcaster = TransformBroadcaster(node, list(states))
        while not heard:
            broadcaster.publish(7 * 10**9, states.get)
            executor.spin_once(0.05)
    finally:
        node.destroy_node()
        rclpy.shutdown(context=context)
    (body,) = bodies_in(heard[0])[1]
    assert (body.frame, body.name, body.seconds) == ("map", "a/base_link", 7)
    assert base_pose(body.numbers, "z", (0, 0, 0)) == pytest.approx(states["a"])
