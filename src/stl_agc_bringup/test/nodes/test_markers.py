"""The markers node as a real process, beside a node that plays a robot and a viewer."""

import math
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import yaml

rclpy = pytest.importorskip("rclpy")

from rclpy.executors import SingleThreadedExecutor
from visualization_msgs.msg import MarkerArray

from stl_agc_bringup.nodes import markers
from stl_agc_core.contracts.contract import Contract, Leg
from stl_agc_core.contracts.funnel import Funnel
from stl_agc_core.contracts.goal import Goal
from stl_agc_core.contracts.message import fill_message
from stl_agc_core.contracts.tube import Tube
from stl_agc_core.formula.parser import parse_expression
from stl_agc_core.formula.syntax import PLANAR_POSE
from stl_agc_core.scenario import topics
from stl_agc_msgs import msg
from stl_agc_ros import qos

pytestmark = pytest.mark.ros

SCENARIO = """
version: 1
rate: 20
agents:
  bot: {start: [0, 0, 0], task: "F[0,10] (norm(p - [2, 1]) <= 0.25) and G[0,10] not p in bay"}
regions: {bay: {x: [3, 4], y: [0, 1]}}
safety:
  map: floor.yaml
  obstacles: [{center: [1, -1], radius: 0.3}]
  arena: {x: [-2, 4], y: [-3, 3]}
"""


@pytest.fixture
def bench(ros_domain, tmp_path):
    """Yield a node of the test's own, and a function that spins it until a condition holds."""
    (tmp_path / "lab.yaml").write_text(SCENARIO)
    (tmp_path / "floor.yaml").write_text("{image: floor.pgm, resolution: 5, origin: [-5, -5, 0]}")
    (tmp_path / "floor.pgm").write_text("P2 2 2 255 0 254 254 254 ")
    arguments = ["--ros-args", "-p", f"scenario:={tmp_path / 'lab.yaml'}", "-p", "prefix:=/replay"]
    process = subprocess.Popen([sys.executable, "-m", markers.__name__, *arguments])
    context = rclpy.Context()
    rclpy.init(context=context, domain_id=ros_domain)
    node = rclpy.create_node("bench", context=context)
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)

    def until(condition):
        deadline = time.monotonic() + 90
        while not condition():
            assert time.monotonic() < deadline and process.poll() is None
            executor.spin_once(0.05)

    try:
        yield node, until
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
    finally:
        process.kill()
        process.wait()
        executor.shutdown()
        node.destroy_node()
        context.shutdown()


def test_the_fleet_is_drawn_while_somebody_watches(bench):
    node, until = bench
    margin = parse_expression("0.25 - norm(p - [2, 1])", PLANAR_POSE)
    goal = Goal(PLANAR_POSE, (margin,), (1.0,), (2.0, 1.0, 0.0))
    contract = msg.Contract(mission="one")
    leg = Leg(0.0, 10.0, 10.0, goal, Funnel(0.2, 3.1, 0.1, 0.5))
    fill_message(contract, Contract("bot", 0.0, (leg,)), msg.Leg, msg.Hold)
    contracts = node.create_publisher(msg.Contract, "/replay/bot/contract", qos.HISTORY)
    contracts.publish(contract)
    status = msg.Status(agent="bot", mission="one", time=2.0, pose=[1.0, 0.5, math.pi / 2])
    statuses = node.create_publisher(msg.Status, "/replay/bot/status", qos.RELIABLE)
    talking = node.create_timer(0.1, lambda: statuses.publish(status))
    until(lambda: node.count_publishers(topics.MARKERS))
    assert statuses.get_subscription_count() == 0

    seen = {}

    def look(picture):
        seen.clear()
        seen.update((marker.ns, marker) for marker in picture.markers)

    def radii(group):
        return [math.hypot(point.x - 2, point.y - 1) for point in seen[group].points]

    viewer = node.create_subscription(MarkerArray, topics.MARKERS, look, qos.RELIABLE)
    until(lambda: "funnels" in seen and "map" in seen)
    assert {marker.header.frame_id for marker in seen.values()} == {"map"}
    body = seen["robots"]
    assert (body.pose.position.x, body.pose.position.y, body.scale.x) == (1, 0.5, 0.4)
    assert seen["headings"].pose.orientation.z == pytest.approx(math.sqrt(0.5))
    assert (seen["obstacles"].pose.position.y, seen["obstacles"].scale.x) == (-1, 0.6)
    assert {(p.x, p.y) for p in seen["arena"].points} == {(-2, -3), (4, -3), (4, 3), (-2, 3)}
    assert radii("goals") == pytest.approx([0.25] * 128, abs=1e-6)
    assert {(p.x, p.y) for p in seen["keep_outs"].points} == {(3, 0), (4, 0), (4, 1), (3, 1)}
    assert seen["regions"].text == "bay"
    walls = {(p.x, p.y) for p in seen["map"].points}
    assert walls == {(-5, -5), (5, -5), (5, 5), (0, 5), (0, 0), (-5, 0)}
    assert radii("funnels") == pytest.approx([0.15 + 3 * math.exp(-1)] * 41, abs=0.01)

    status.time, status.guarantee = 8.0, status.BROKEN
    until(lambda: "funnels" in seen and seen["robots"].color.r > 0.7)
    assert radii("funnels") == pytest.approx([0.15 + 3 * math.exp(-4)] * 41, abs=0.01)

    rows = [[0.0, 0, 0], [4, 2, 0]], [[0.25, 0.125, 0]] * 2, [[0.4, 0.4, 1], [0.2, 0.2, 1]]
    tube = Tube(PLANAR_POSE, np.array([0.0, 16.0]), *map(np.array, rows))
    fill_message(contract, Contract("bot", 8.0, tube=tube), msg.Leg, msg.Hold)
    contracts.publish(contract)
    until(lambda: "paths" in seen)
    assert radii("funnels") == pytest.approx([0.3] * 65)
    assert (seen["paths"].points[-1].x, seen["paths"].points[-1].y) == (4, 2)

    talking.cancel()
    until(lambda: "silent" in seen["labels"].text)
    assert "funnels" not in seen

    node.destroy_subscription(viewer)
    until(lambda: statuses.get_subscription_count() == 0)


def test_the_rviz_layout_shows_that_topic_in_that_frame():
    layout = yaml.safe_load((Path(markers.__file__).parents[1] / "stl_agc.rviz").read_text())
    manager = layout["Visualization Manager"]
    assert manager["Global Options"]["Fixed Frame"] == topics.WORLD_FRAME
    assert [d["Topic"]["Value"] for d in manager["Displays"] if "Topic" in d] == [topics.MARKERS]
