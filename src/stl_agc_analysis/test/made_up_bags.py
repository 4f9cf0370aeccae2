"""Bags written by rosbags, which shares no code with the readers under test."""

import math

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

EPOCH = 1_700_000_000
POSE, TF = "geometry_msgs/msg/PoseStamped", "tf2_msgs/msg/TFMessage"
TYPES = {
    "PoseStamped": POSE,
    "Odometry": "nav_msgs/msg/Odometry",
    "PoseWithCovarianceStamped": "geometry_msgs/msg/PoseWithCovarianceStamped",
}


class Messages:
    """Collects messages, then writes them in any format."""

    def __init__(self, ros1=False):
        self.ros1, self.rows = ros1, []
        self.store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE)
        if TF not in self.store.types:
            self.store.register(
                get_types_from_msg("geometry_msgs/TransformStamped[] transforms", TF)
            )

    def new(self, name, *values, **fields):
        package, _, kind = name.rpartition("/")
        return self.store.types[f"{package or 'geometry_msgs'}/msg/{kind}"](*values, **fields)

    def header(self, t, frame="", epoch=EPOCH):
        nanoseconds = 0 if t is None else epoch * 10**9 + round(t * 1e9)
        stamp = self.new("builtin_interfaces/Time", *divmod(nanoseconds, 10**9))
        return self.new("std_msgs/Header", *([0] if self.ros1 else []), stamp, frame)

    def add(self, topic, message, received):
        serialize = self.store.serialize_ros1 if self.ros1 else self.store.serialize_cdr
        kind, at = message.__msgtype__, EPOCH * 10**9 + round(received * 1e9)
        self.rows.append([topic, kind, at, bytes(serialize(message, kind))])

    def pose(self, t, x=0.0, y=0.0, yaw=0.0, *, topic="/pose", kind="PoseStamped", **options):
        turn = options.get("quaternion", (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)))
        pose = self.new("Pose", self.new("Point", x, y, 0.0), self.new("Quaternion", *turn))
        header = self.header(t, options.get("frame", "map"), options.get("epoch", EPOCH))
        if kind != "PoseStamped":
            pose = self.new("PoseWithCovariance", pose, np.zeros(36))
        fields = [header, pose]
        if kind == "Odometry":
            still = self.new("Twist", *[self.new("Vector3", 0.0, 0.0, 0.0)] * 2)
            fields = [header, "base", pose, self.new("TwistWithCovariance", still, np.zeros(36))]
        self.add(topic, self.store.types[TYPES[kind]](*fields), options.get("received", t))

    def transform(self, t, parent, child, position, quaternion=(0, 0, 0, 1), topic="/tf"):
        shift, turn = self.new("Vector3", *position), self.new("Quaternion", *quaternion)
        link = self.new(
            "TransformStamped", self.header(t, parent), child, self.new("Transform", shift, turn)
        )
        self.add(topic, self.new("tf2_msgs/TFMessage", [link]), t)

    def write(self, path, storage="MCAP", compression=None, rows=slice(None), empty=()):
        if self.ros1:
            writer = rosbag1.Writer(path)
            writer.chunk_threshold = 4000
            if compression:
                writer.set_compression(writer.CompressionFormat[compression])
        else:
            writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
            if compression:
                mode = rosbag2.CompressionMode[compression]
                writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
        with writer:
            topics = dict.fromkeys(
                [*(tuple(row[:2]) for row in self.rows), *((n, POSE) for n in empty)]
            )
            links = {
                name: writer.add_connection(name, kind, typestore=self.store)
                for name, kind in topics
            }
            for topic, _, at, data in sorted(self.rows, key=lambda row: row[2])[rows]:
                writer.write(links[topic], at, data)
        return path


def drive(count=200, ros1=False, **options):
    """Return poses at 20 Hz with x = t, whose heading crosses the seam."""
    messages = Messages(ros1)
    for t in np.arange(count) / 20:
        messages.pose(t, t, -t / 2, t, **options)
    return messages
