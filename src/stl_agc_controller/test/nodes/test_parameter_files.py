"""Parameter files, keyed in each way that a ROS user would."""

import json
import subprocess
import sys

import pytest
import yaml

pytest.importorskip("rclpy")

pytestmark = [pytest.mark.ros, pytest.mark.usefixtures("ros_domain")]

PROBE = """
import json, sys
from rclpy.node import Node
from stl_agc_controller.nodes.startup import parameter, run_per_agent

def make(scenario, agent):
    node = Node("controller", namespace=agent)
    print(json.dumps([scenario.name, agent, parameter(node, "coupled")]))
    node.done = True
    return node

sys.exit(run_per_agent("controller", make))
"""
OWN = {"ros__parameters": {"scenario": "five_robots", "coupled": True}}
NAMED = {"ros__parameters": {**OWN["ros__parameters"], "agent": "robot_2"}}
FLEET = {
    "/robot_1/controller": {"ros__parameters": {"scenario": "swap"}},
    "robot_2": {"controller": OWN},
}


def start(tmp_path, content, *more):
    file = tmp_path / "parameters.yaml"
    file.write_text(yaml.safe_dump(content))
    words = [sys.executable, "-c", PROBE, "--ros-args", "--params-file", file, *more]
    return subprocess.run(words, capture_output=True, text=True, check=False)


@pytest.mark.parametrize(
    ("content", "more"),
    [
        ({"/robot_2/controller": NAMED}, []),
        ({"controller": NAMED}, []),
        (FLEET, ["-p", "agent:=robot_2"]),
    ],
    ids=["full name", "bare name", "one of a fleet's"],
)
def test_every_parameter_of_the_file_reaches_the_node(tmp_path, content, more):
    done = start(tmp_path, content, *more)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == ["five_robots", "robot_2", True]


def test_a_fleets_file_does_not_start_every_robots_controller(tmp_path):
    done = start(tmp_path, FLEET)
    assert done.returncode == 2 and "-p agent:=robot_1" in done.stderr
