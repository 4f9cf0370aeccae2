"""`run --hardware` and `analyze` against a simulator that has its own /clock, and a localiser."""

import json
import time
from contextlib import closing

import pytest
from live_commands import STL_AGC, Live, eventually, saved, summary_of, two_robots

pytest.importorskip("rclpy")

from controller_rig import MODEL, within_goal
from stand_in_bases import Floor
from stand_in_simulator import LocalisedRobot, Robot, World

pytestmark = [pytest.mark.ros, pytest.mark.usefixtures("ros_domain")]


def mission(folder, seconds, poses=({}, {}), **changes):
    scenario = two_robots(seconds, defaults={"model": MODEL}, max_gap=3.0, **changes)
    del scenario["agents"]["a"]["neighbors"]
    for agent, pose in zip(scenario["agents"].values(), poses, strict=True):
        agent["pose"] = {"timeout": 1.5, **pose}  # the machine that runs the tests may be busy
    return saved(folder, scenario)


def run(folder, scenario, *words):
    words = ("--hardware", "--start", "--per-process", 2, "--out", "out", *words)
    return Live(folder, *STL_AGC, "run", scenario, *words, ROS_HOME=str(folder / "ros_home"))


def test_a_mission_on_tf_alone_is_met_through_a_pause_and_analyze_agrees(tmp_path):
    poses = (
        {"topic": "/tf", "frame": "a/base_link", "in": "map"},
        {"topic": "tf", "frame": "base_link", "in": "map"},
    )
    scenario = mission(tmp_path, 8, poses, clock="simulated")
    with closing(Floor()) as floor, run(tmp_path, scenario) as command:
        world = World(floor.node, speed=3.0, resolution=0.1, patient=True)
        a = LocalisedRobot(world, "a", (0, 0, 0), seed=1, noise=0.005)
        b = LocalisedRobot(world, "b", (0, 1, 0), seed=2, noise=0.005, namespaced=True)
        eventually(lambda: abs(a.wanted[0]) > 0.01, explain=lambda: command.output)
        world.paused = True
        command.says("/clock stands still")
        time.sleep(1)
        world.paused = False
        command.says("8.0 of 8 s")
        end = world.now
        command.ends(0)
    assert all(within_goal(r.path, end, end + 0.1, (0.2, y), 0.08) for r, y in ((a, 0), (b, 1)))
    summary = summary_of(tmp_path / "out")
    assert not [event for event in summary["events"] if event["kind"] == "stop"]
    with Live(tmp_path, *STL_AGC, "analyze", "out/bag", "--json") as analysis:
        analysis.ends(0)
    assert json.loads(analysis.stdout)["agents"] == summary["agents"]


def test_a_reset_does_no_harm_before_the_start_and_ends_a_mission_with_its_cause(tmp_path):
    with (
        closing(Floor()) as floor,
        run(tmp_path, mission(tmp_path, 30), "--use-sim-time") as command,
    ):
        world = World(floor.node, speed=2.0, now=500.0, patient=True)
        a = Robot(world, "a", (-5, 0, 0))
        command.says("/b/odom")
        world.now = 20.0
        Robot(world, "b", (0, 1, 0))
        eventually(lambda: abs(a.wanted[0]) > 0.01, explain=lambda: command.output)
        world.now = 0.0
        eventually(lambda: not any(a.wanted))
        command.ends(2)
    assert "/clock jumped back" in command.output and not any(a.wanted)
    summary = summary_of(tmp_path / "out")
    assert summary["verdict"] == "undecided"
    stops = [event for event in summary["events"] if event["text"].startswith("clock: /clock jump")]
    assert {event["agent"] for event in stops} == {"a", "b"}
