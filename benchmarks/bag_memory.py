"""Reading a bag takes memory for its poses, however much else it holds."""

from __future__ import annotations

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from benchmarks.rows import Row

_POSE, _IMAGE = "geometry_msgs/msg/PoseStamped", "sensor_msgs/msg/Image"

# A new process for each bag. VmHWM, unlike ru_maxrss, does not start from the parent's size.
_PROBE = """
import sys
from stl_agc_analysis.bags import read_stream
from stl_agc_core.judging.judge import judge
assert judge(read_stream(sys.argv[1], "/pose", "G[0,10] (x >= 0)")).verdict == "satisfied"
print(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1])
"""


def _peak(storage: str, poses: int, images: int) -> float:
    """Return the megabytes that judging a bag takes. Each image is half a megabyte of noise."""
    ros1 = storage == "ROS 1"
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)
    types, serialize = store.types, store.serialize_ros1 if ros1 else store.serialize_cdr
    stamp = types["builtin_interfaces/msg/Time"](0, 0)
    header = types["std_msgs/msg/Header"](*([0] if ros1 else []), stamp, "map")
    place = types["geometry_msgs/msg/Point"](1.0, 0.0, 0.0)
    turn = types["geometry_msgs/msg/Quaternion"](0.0, 0.0, 0.0, 1.0)
    pose = types[_POSE](header, types["geometry_msgs/msg/Pose"](place, turn))
    noise = np.random.default_rng(0).integers(256, size=500_000, dtype=np.uint8)
    image = bytes(serialize(types[_IMAGE](header, 500, 1000, "mono8", 0, 1000, noise), _IMAGE))
    with TemporaryDirectory() as folder:
        path = Path(folder, "run.bag")
        if ros1:
            writer = rosbag1.Writer(path)
        else:
            plugin = rosbag2.StoragePlugin[storage.upper()]
            writer = rosbag2.Writer(path, version=9, storage_plugin=plugin)
        with writer:
            pose_topic = writer.add_connection("/pose", _POSE, typestore=store)
            image_topic = writer.add_connection("/camera", _IMAGE, typestore=store)
            for index in range(poses):
                now = 10**18 + index * 10**7
                stamp.sec, stamp.nanosec = divmod(now, 10**9)
                writer.write(pose_topic, now, serialize(pose, _POSE))
                if images and index % (poses // images) == 0:
                    writer.write(image_topic, now, image)
        probe = subprocess.run(
            [sys.executable, "-c", _PROBE, path], capture_output=True, check=True
        )
    return int(probe.stdout) * 1024 / 1e6


def run(quick: bool = False) -> list[Row]:
    """Compare the same poses with and without a camera beside them, then more poses with fewer."""
    poses, images = 20_000, 200 if quick else 2000
    rows, alone = [], {}
    for storage in ("MCAP", "sqlite3", "ROS 1"):
        alone[storage], beside = _peak(storage, poses, 0), _peak(storage, poses, images)
        ratio = beside / alone[storage]
        figure = f"Peak memory, {poses:,} poses among {images // 2} MB of images, {storage}"
        peer = f"{alone[storage]:.0f} MB for the poses alone"
        rows.append(
            Row(figure, f"{beside:.0f} MB", peer, f"{ratio:.2f}", "at most 1.2", ratio <= 1.2)
        )
    more = 200_000 if quick else 1_000_000
    each = (_peak("MCAP", more, 0) - alone["MCAP"]) * 1e6 / (more - poses)
    figure, peer = f"Memory per pose, up to {more:,}", "72 bytes for its numbers"
    return [
        *rows,
        Row(figure, f"{each:.0f} bytes", peer, f"{each / 72:.1f}", "at most 5", each <= 360),
    ]
