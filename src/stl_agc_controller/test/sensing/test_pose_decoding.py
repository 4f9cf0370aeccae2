"""Poses read from the wire, against rclpy's own serializer and transforms3d."""

import math
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from transforms3d.euler import euler2quat

pytest.importorskip("rclpy")

from geometry_msgs.msg import Point, Pose
from rclpy.serialization import serialize_message

from stl_agc_controller.sensing.pose_decoding import read_body, read_state
from stl_agc_core.errors import RunError
from stl_agc_core.geometry.poses import Anchor
from stl_agc_core.scenario.spec import PoseInput
from stl_agc_ros.messages import message_class

pytestmark = pytest.mark.ros

frames, numbers = st.text("abé/_", max_size=12), st.floats(-1e3, 1e3)
kinds = st.sampled_from(["Odometry", "PoseStamped", "PoseWithCovarianceStamped"])


@given(kinds, frames, frames, numbers, numbers, st.floats(-3.1, 3.1), st.floats(-0.5, 0.5))
def test_any_pose_is_read_back(kind, frame, child, x, y, yaw, tilt):
    message = message_class(kind)()
    message.header.frame_id, message.header.stamp.sec, message.header.stamp.nanosec = frame, 7, 5000
    if kind == "Odometry":
        message.child_frame_id = child
    pose = message.pose if kind == "PoseStamped" else message.pose.pose
    pose.position.x, pose.position.y, turn = x, y, pose.orientation
    turn.w, turn.x, turn.y, turn.z = map(float, euler2quat(tilt, -tilt, yaw))
    data = serialize_message(message)
    stamp, state, *_ = reading = read_state(data, PoseInput(type=kind), 3)
    assert reading == read_body(message, PoseInput(type=kind))
    assert (stamp, *state) == pytest.approx((7.000005, x, y, yaw), abs=1e-9)
    assert math.isnan(read_state(data[:40], PoseInput(type=kind), 3).state[0])


def test_a_body_is_found_by_name_or_by_index():
    listed = SimpleNamespace(name=["ground", "robot"], pose=[Pose(), Pose(position=Point(x=3.0))])
    for body in ("robot", "1"):
        assert read_body(listed, PoseInput(body=body)).state == (3, 0, 0)
    with pytest.raises(RunError, match=r"(?s)no body 'rover'.*ground, robot"):
        read_body(listed, PoseInput(body="rover"))


@given(frames, st.lists(numbers, max_size=4))
def test_a_state_is_read_back_only_if_it_has_the_right_length(frame, values):
    message = message_class("State")(values=values)
    message.header.frame_id = frame
    state = read_state(serialize_message(message), PoseInput(type="State"), 2).state
    assert list(state) == values if len(values) == 2 else all(map(math.isnan, state))


@given(st.tuples(numbers, numbers, numbers), st.tuples(numbers, numbers, numbers))
def test_an_anchor_carries_a_step_forward_into_the_world(first, start):
    def ahead(pose):
        return (pose[0] + math.cos(pose[2]), pose[1] + math.sin(pose[2]), pose[2])

    assert Anchor.placing(first, start).to_world(ahead(first)) == pytest.approx(
        ahead(start), abs=1e-8
    )
