"""`stl-agc stop` gives its order before it builds or installs anything."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("rclpy")

from std_msgs.msg import Bool

from stl_agc_bringup.fleet.client_node import open_client
from stl_agc_ros import qos

pytestmark = [pytest.mark.ros, pytest.mark.usefixtures("ros_domain")]

ROOT = Path(__file__).resolve().parents[4]

WITH_AN_ENDLESS_BUILD = """
import pathlib, sys, threading
from stl_agc_bringup import cli
from stl_agc_bringup.environment import ros

sys.path = [entry for entry in sys.path if not pathlib.Path(entry, "stl_agc_msgs").is_dir()]
ros.built_messages = threading.Event().wait
cli.main(["stop"])
"""
WITH_AN_ENDLESS_SET_UP = """
import runpy, sys, threading
launcher = runpy.run_path(sys.argv[1])
launcher["Environment"].provide = lambda *_: threading.Event().wait()
launcher["main"](["stop"])
"""


@pytest.mark.parametrize(
    "program", [WITH_AN_ENDLESS_BUILD, WITH_AN_ENDLESS_SET_UP], ids=["messages", "checkout"]
)
def test_the_stop_arrives_although_a_build_never_ends(program, tmp_path):
    launcher = shutil.copy(ROOT / "stl-agc", tmp_path)
    for name in ("pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    heard = []
    with open_client("base", []) as client:
        client.node.create_subscription(Bool, "/emergency_stop", heard.append, qos.SENSOR)
        stop = subprocess.Popen([sys.executable, "-c", program, launcher], start_new_session=True)
        try:
            assert client.wait(lambda: heard, 60) and heard[0].data
        finally:
            os.killpg(stop.pid, signal.SIGKILL)
            stop.wait()
