"""Real controllers before each kind of pose source: what they read, and what they refuse."""

import time

import pytest

pytest.importorskip("rclpy")

from controller_rig import Rig
from geometry_msgs.msg import Pose, PoseArray, PoseWithCovarianceStamped, TransformStamped
from rosbags.typesys import Stores, get_typestore
from stand_in_simulator import LATCHED, stamp, transform
from tf2_msgs.msg import TFMessage

from stl_agc_bringup.recording.topics import _type_hash

pytestmark = pytest.mark.ros

AMCL = "PoseWithCovarianceStamped"
SOURCES = {
    "vicon": {"topic": "/vicon", "type": "TransformStamped"},
    "listed": {"topic": "/bodies", "body": 1},
    "placed": {"in": "map"},
    "missing": {"topic": "/bodies", "body": 5},
    "unplaced": {"in": "lab"},
    "stray": {},
    "amcl": {"topic": "/amcl_pose", "type": AMCL},
    "slow": {"topic": "/slow", "type": AMCL, "timeout": 0.1},
}


def test_each_source_is_read_or_refused_with_a_remedy(tmp_path, ros_domain):
    agents = {
        name: {"start": [1, 2, 0], "task": "G[0,9] (x >= 0)", "pose": {"timeout": 2.0, **pose}}
        for name, pose in SOURCES.items()
    }
    with Rig(tmp_path, agents) as rig:
        for name in agents:
            rig.base(name, from_zero=True, rate=10)

        def repeat(topic, kind, make, period=0.1):
            out = rig.node.create_publisher(kind, topic, 10)
            rig.node.create_timer(period, lambda: out.publish(make()))

        def link(child):
            return transform(time.time(), "map", child, 1 + 2j, 0.5)

        def bodies():
            message, at = PoseArray(poses=[Pose(), Pose()]), link("")
            message.header, second = at.header, message.poses[1]
            second.position.x, second.position.y = 1.0, 2.0
            second.orientation = at.transform.rotation
            return message

        def slow():
            message = PoseWithCovarianceStamped()
            message.header.stamp = stamp(time.time())
            return message

        repeat("/vicon", TransformStamped, lambda: link("marker"))
        repeat("/tf", TFMessage, lambda: TFMessage(transforms=[link("odom")]), 0.5)
        repeat("/bodies", PoseArray, bodies)
        repeat("/slow", PoseWithCovarianceStamped, slow, 1.0)
        rig.node.create_publisher(PoseWithCovarianceStamped, "/amcl_pose", LATCHED).publish(slow())
        rig.spawn("controller", ",".join(agents))

        for name in ("vicon", "listed", "placed"):
            assert list(rig.status(name, state="ready").pose) == pytest.approx([1, 2, 0.5])
        for name, cause, words in (
            ("missing", "no_pose", "/bodies has no body '5'"),
            ("unplaced", "wrong_frame", "in frame 'odom', the tasks are in 'lab'"),
            ("stray", "wrong_frame", "in frame 'odom', but the tasks are in"),
            ("amcl", "no_pose", "topic: /tf"),
            ("slow", "stale_pose", "topic: /tf"),
        ):
            status = rig.status(name, cause=cause, reason=lambda text, words=words: words in text)
            assert status.state == "waiting"


def test_the_message_on_tf_is_the_real_one():
    name = "tf2_msgs/msg/TFMessage"
    assert _type_hash(name) in ("", get_typestore(Stores.ROS2_JAZZY).hash_rihs01(name))
