"""Finding ROS 2, and building the messages into the cache."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from stl_agc_bringup.environment import message_cache, ros
from stl_agc_core.errors import RunError

MESSAGES = Path(__file__).resolve().parents[3] / "stl_agc_msgs"

# Sends a message of a package that exists only once ensure_ros() has built it.
ROUND_TRIP = """
import pathlib, subprocess, sys
from stl_agc_bringup.environment import message_cache, ros

sys.path = [entry for entry in sys.path if not pathlib.Path(entry, "stl_agc_msgs").is_dir()]
message_cache._SOURCES = [pathlib.Path(sys.argv[1])]
ros.ensure_ros()
send = '''
import rclpy
from rclpy.serialization import deserialize_message, serialize_message
from stl_agc_msgs.msg import Probe
rclpy.init()
rclpy.create_node("probe").create_publisher(Probe, "probe", 1).publish(Probe())
print(deserialize_message(serialize_message(Probe(value=2.5)), Probe).value, flush=True)
'''
exec(send)
subprocess.run([sys.executable, "-c", send], check=True)
"""


@pytest.fixture
def source(tmp_path):
    """Our message package with one small message in place of the real ones."""
    folder = tmp_path / "my sources"
    (folder / "msg").mkdir(parents=True)
    for name in ("CMakeLists.txt", "package.xml"):
        shutil.copy(MESSAGES / name, folder)
    (folder / "msg/Probe.msg").write_text("float64 value\n")
    return folder


@pytest.fixture
def cache(tmp_path, source, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "my cache"))
    monkeypatch.setattr(message_cache, "_SOURCES", [source])
    return tmp_path / "my cache/stl_agc"


@pytest.mark.ros
def test_two_first_uses_at_once_share_one_build(source, cache, ros_domain):
    # A colcon workspace's libraries would otherwise be found before the cache's.
    folders = os.environ.get("LD_LIBRARY_PATH", "").split(os.pathsep)
    others = [folder for folder in folders if not any(Path(folder).glob("libstl_agc_msgs*"))]
    users = [
        subprocess.Popen(
            [sys.executable, "-c", ROUND_TRIP, source],
            env={**os.environ, "LD_LIBRARY_PATH": os.pathsep.join(others)},
            stdout=subprocess.PIPE,
            text=True,
        )
        for _ in range(2)
    ]
    assert [user.communicate()[0].split() for user in users] == [["2.5", "2.5"]] * 2
    assert [user.returncode for user in users] == [0, 0]
    assert [path.name for path in cache.iterdir() if path.is_dir()] == [
        f"messages-{message_cache.cache_key(source)}"
    ]


@pytest.mark.ros
def test_a_failed_build_says_why_and_leaves_no_entry(source, cache):
    (source / "CMakeLists.txt").write_text('message(FATAL_ERROR "out of order")\n')
    with pytest.raises(RunError, match=r"(?s)messages failed.*\.log.*out of order"):
        message_cache.built_messages()
    assert not [path for path in cache.iterdir() if path.is_dir()]


def test_the_key_follows_content_python_and_ros_but_not_place(source, tmp_path, monkeypatch):
    keys = [message_cache.cache_key(source)]
    assert message_cache.cache_key(shutil.copytree(source, tmp_path / "moved")) == keys[0]

    (source / "msg/Probe.msg").write_text("float32 value\n")
    keys.append(message_cache.cache_key(source))

    monkeypatch.setattr(sys, "version", "3.99.0")
    keys.append(message_cache.cache_key(source))

    (tmp_path / "share/rclpy").mkdir(parents=True)
    (tmp_path / "share/rclpy/package.xml").write_text("<version>99.0.0</version>")
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path), prepend=os.pathsep)
    keys.append(message_cache.cache_key(source))
    assert len(set(keys)) == 4


def test_all_missing_tools_are_named_at_once(cache, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CXX", raising=False)
    monkeypatch.setattr(message_cache.sysconfig, "get_path", lambda name: str(tmp_path))
    with pytest.raises(RunError, match=r"C\+\+ compiler.*headers.*g\+\+ cmake make python3\S+-dev"):
        message_cache.built_messages()


def test_a_cache_that_cannot_be_written_is_named(cache, monkeypatch):
    monkeypatch.setattr(message_cache, "require_build_tools", lambda: None)
    cache.parent.touch()
    with pytest.raises(RunError, match=r"my cache.*XDG_CACHE_HOME"):
        message_cache.built_messages()


def test_without_ros_both_ways_to_get_it_are_given(monkeypatch):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    with pytest.raises(RunError, match=r"needs ROS 2.*Source.*\[ros\]"):
        ros.ensure_ros()


def test_wheels_under_a_sourced_ros_are_refused(tmp_path, monkeypatch):
    for site, package in (("sourced", "rclpy"), ("wheels", "ros_wheels_bootstrapper")):
        (tmp_path / site / package).mkdir(parents=True)
        (tmp_path / site / package / "__init__.py").touch()
        monkeypatch.syspath_prepend(tmp_path / site)
        monkeypatch.delitem(sys.modules, package, raising=False)
    with pytest.raises(RunError, match="two copies of ROS 2"):
        ros.ensure_ros()
