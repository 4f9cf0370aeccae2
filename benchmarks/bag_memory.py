"""Judging a bag takes memory for the numbers read, and less time than decoding their topic."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from benchmarks.rows import Row

_POSE, _IMAGE, _SCAN = (
    "geometry_msgs/msg/PoseStamped",
    "sensor_msgs/msg/Image",
    "sensor_msgs/msg/LaserScan",
)
_STORAGES = ("MCAP", "sqlite3", "ROS 1")

# A new process for each bag. VmHWM, unlike ru_maxrss, does not start from the parent's size.
_PROBE = """
import sys, time
from pathlib import Path
{imports}
began = time.process_time()
{work}
peak = next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1]
print(time.process_time() - began, int(peak) * 1024 / 1e6)
"""
_OURS = _PROBE.format(
    imports="from stl_agc_analysis.bags import read_stream\n"
    "from stl_agc_core.judging.judge import judge",
    work='assert judge(read_stream(sys.argv[1], "/read", sys.argv[2])).verdict == "satisfied"',
)
_ROSBAGS = _PROBE.format(
    imports="from rosbags.highlevel import AnyReader",
    work="""with AnyReader([Path(sys.argv[1])]) as bag:
    for link, _, data in bag.messages([c for c in bag.connections if c.topic == "/read"]):
        bag.deserialize(data, link.msgtype)""",
)


def _measured(probe: str, path: Path, task: str = "always x >= 0") -> tuple[float, float]:
    """Return the CPU seconds after the imports, and the peak megabytes."""
    output = subprocess.run(
        [sys.executable, "-c", probe, path, task], capture_output=True, check=True
    )
    seconds, megabytes = map(float, output.stdout.split())
    return seconds, megabytes


@contextmanager
def _bag(storage: str, kind: str, count: int, images: int = 0) -> Iterator[Path]:
    """Write poses, or scans of 6 kB, at 100 Hz. Each image is half a megabyte of noise."""
    ros1 = storage == "ROS 1"
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)
    types, serialize = store.types, store.serialize_ros1 if ros1 else store.serialize_cdr
    stamp = types["builtin_interfaces/msg/Time"](0, 0)
    header = types["std_msgs/msg/Header"](*([0] if ros1 else []), stamp, "map")
    if kind == _POSE:
        place = types["geometry_msgs/msg/Point"](1.0, 0.0, 0.0)
        turn = types["geometry_msgs/msg/Quaternion"](0.0, 0.0, 0.0, 1.0)
        message = types[_POSE](header, types["geometry_msgs/msg/Pose"](place, turn))
    else:
        message = types[_SCAN](header, *[0.0] * 7, *np.ones((2, 720), np.float32))
    noise = np.random.default_rng(0).integers(256, size=500_000, dtype=np.uint8)
    image = bytes(serialize(types[_IMAGE](header, 500, 1000, "mono8", 0, 1000, noise), _IMAGE))
    with TemporaryDirectory() as folder:
        path = Path(folder, "run.bag" if ros1 else "run")
        if ros1:
            writer = rosbag1.Writer(path)
        else:
            plugin = rosbag2.StoragePlugin[storage.upper()]
            writer = rosbag2.Writer(path, version=9, storage_plugin=plugin)
        with writer:
            topic = writer.add_connection("/read", kind, typestore=store)
            image_topic = writer.add_connection("/camera", _IMAGE, typestore=store)
            for index in range(count):
                now = 10**18 + index * 10**7
                stamp.sec, stamp.nanosec = divmod(now, 10**9)
                writer.write(topic, now, serialize(message, kind))
                if images and index % (count // images) == 0:
                    writer.write(image_topic, now, image)
        yield path


def _beside_rosbags(figure: str, path: Path, task: str) -> Row:
    (ours, peak), (theirs, _) = _measured(_OURS, path, task), _measured(_ROSBAGS, path)
    peer, ratio = f"{theirs:.2f} s for rosbags to decode the topic", ours / theirs
    return Row(
        figure, f"{ours:.2f} s in {peak:.0f} MB", peer, f"{ratio:.2f}", "at most 1", ratio <= 1
    )


def run(quick: bool = False) -> list[Row]:
    """Compare the same poses with and without a camera beside them, and one field with rosbags."""
    poses, megabytes = 20_000, 100 if quick else 1000
    rows, alone = [], {}
    for storage in _STORAGES:
        with _bag(storage, _POSE, poses) as path:
            alone[storage] = _measured(_OURS, path)[1]
        where = f"{poses:,} poses among {megabytes} MB of images, {storage}"
        with _bag(storage, _POSE, poses, 2 * megabytes) as path:
            beside = _measured(_OURS, path)[1]
            rows.append(
                _beside_rosbags(f"One field of {where}", path, "always pose.position.x > 0")
            )
        ratio, peer = beside / alone[storage], f"{alone[storage]:.0f} MB for the poses alone"
        rows.append(
            Row(
                f"Peak memory, {where}",
                f"{beside:.0f} MB",
                peer,
                f"{ratio:.2f}",
                "at most 1.2",
                ratio <= 1.2,
            )
        )
        with _bag(storage, _SCAN, 172 * megabytes) as path:
            figure = f"One field of {megabytes} MB of scans, {storage}"
            rows.append(_beside_rosbags(figure, path, "always ranges[3] > 0"))
    more = 200_000 if quick else 1_000_000
    with _bag("MCAP", _POSE, more) as path:
        each = (_measured(_OURS, path)[1] - alone["MCAP"]) * 1e6 / (more - poses)
    figure, peer = f"Memory per pose, up to {more:,}", "72 bytes for its numbers"
    return [
        *rows,
        Row(figure, f"{each:.0f} bytes", peer, f"{each / 72:.1f}", "at most 5", each <= 360),
    ]
