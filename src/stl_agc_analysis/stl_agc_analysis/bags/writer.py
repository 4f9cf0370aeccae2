"""Writes a rosbag2 folder, which Humble and later can open, with the scenario inside."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml
from mcap.writer import Writer

from stl_agc_analysis.bags.scan import Topic
from stl_agc_core.errors import BagError
from stl_agc_core.scenario.spec import Scenario

VERSION = 1
"""Of what this project puts in a bag: the record named `RECORD`, the topics and their meaning."""
RECORD = "stl_agc"

_ROSBAG2_VERSION = 8
"""The last that Humble reads: the offered qualities are one string, with integer policies."""
_INFINITE = {"sec": 9223372036, "nsec": 854775807}


def offered_quality(reliable: bool, latched: bool, depth: int) -> dict[str, Any]:
    """Return one publisher's quality of service in rosbag2's terms, which are rmw's numbers."""
    return {
        "history": 1 if depth else 3,  # keep last, or unknown
        "depth": depth,
        "reliability": 1 if reliable else 2,  # or best effort
        "durability": 1 if latched else 2,  # transient local, or volatile
        "deadline": dict(_INFINITE),
        "lifespan": dict(_INFINITE),
        "liveliness": 1,  # automatic
        "liveliness_lease_duration": dict(_INFINITE),
        "avoid_ros_namespace_conventions": False,
    }


class BagWriter:
    """A new bag. Whatever has been flushed can be read, even if it is never closed.

    Every method raises `OSError` if the disk refuses.
    """

    def __init__(self, folder: Path, scenario: Scenario, source: str) -> None:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise BagError("a recording is never overwritten", "Name a new folder.", str(folder))
        folder.mkdir(parents=True, exist_ok=True)
        self._path = folder / f"{folder.resolve().name}_0.mcap"
        self._file = self._path.open("xb")
        self._schemas: dict[str, int] = {}
        self._topics: dict[int, dict[str, Any]] = {}
        self._counts: Counter[int] = Counter()
        self._first, self._last = 2**63, 0
        self._mcap: Any = Writer(self._file)
        self._mcap.start(profile="ros2", library="stl_agc")
        # rosbag2 reads the version of a file that was never closed from this record.
        self._mcap.add_metadata("rosbag2", {"serialized_metadata": _dump(self._information())})
        about = {"version": str(VERSION), "source": source, "name": scenario.name}
        self._mcap.add_metadata(RECORD, {**about, "scenario": scenario.text})

    def add_topic(self, topic: Topic, type_hash: str, offers: Sequence[Mapping[str, Any]]) -> int:
        """Return a new topic's channel. `offers` has an `offered_quality` for each publisher."""
        if topic.type not in self._schemas:
            definition = topic.definition.encode()
            self._schemas[topic.type] = self._mcap.register_schema(
                topic.type, "ros2msg", definition
            )
        offered = _dump(list(offers))
        details = {"offered_qos_profiles": offered, "topic_type_hash": type_hash}
        channel: int = self._mcap.register_channel(
            topic.name, topic.encoding, self._schemas[topic.type], details
        )
        self._topics[channel] = {
            "name": topic.name,
            "type": topic.type,
            "serialization_format": topic.encoding,
            "offered_qos_profiles": offered,
            "type_description_hash": type_hash,
        }
        return channel

    def write(self, channel: int, received: int, sent: int, data: bytes) -> None:
        """Add a serialized message. Both times are in nanoseconds."""
        self._mcap.add_message(channel, received, data, sent)
        self._counts[channel] += 1
        self._first, self._last = min(self._first, received), max(self._last, received)

    def flush(self) -> None:
        """Hand all messages so far to the system, where they outlive this process."""
        self._mcap.flush()

    def close(self) -> None:
        """Write the index and `metadata.yaml`."""
        with self._file:
            self._mcap.flush()
            self._mcap.add_metadata("rosbag2", {"serialized_metadata": _dump(self._information())})
            self._mcap.finish()
            self._file.flush()
            os.fsync(self._file.fileno())
        content = _dump({"rosbag2_bagfile_information": self._information()})
        self._path.with_name("metadata.yaml").write_text(content + "\n", encoding="utf-8")

    def abandon(self) -> None:
        """Let go of the file after an error, leaving it as a crash would."""
        self._file.close()

    def _information(self) -> dict[str, Any]:
        first = min(self._first, self._last)

        def extent() -> dict[str, Any]:
            return {
                "starting_time": {"nanoseconds_since_epoch": first},
                "duration": {"nanoseconds": self._last - first},
                "message_count": self._counts.total(),
            }

        return {
            "version": _ROSBAG2_VERSION,
            "storage_identifier": "mcap",
            **extent(),
            "topics_with_message_count": [
                {"topic_metadata": topic, "message_count": self._counts[channel]}
                for channel, topic in self._topics.items()
            ],
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [self._path.name],
            "files": [{"path": self._path.name, **extent()}],
            "custom_data": {"stl_agc_version": str(VERSION)},
            "ros_distro": os.environ.get("ROS_DISTRO", "jazzy"),
        }


def _dump(content: Any) -> str:
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    return str(yaml.dump(content, Dumper=dumper, sort_keys=False)).rstrip()
