"""Whole missions on stand-in bases: every input and output type, and the ways back in."""

import json
import math
import signal
import subprocess
import sys
import time
from importlib.util import find_spec

import pytest

pytest.importorskip("rclpy")

from controller_rig import MODEL, Rig, node_command, wait_for, within_goal
from diagnostic_msgs.msg import DiagnosticArray
from rosgraph_msgs.msg import Clock

from stl_agc_msgs.msg import Mission, Status
from stl_agc_ros.messages import stamp_of

pytestmark = [pytest.mark.ros, pytest.mark.usefixtures("ros_domain")]

LAB = {"delay": 0.06, "lag": 0.05, "noise": 0.002, "loss": 0.1}


def reach(x, y, degrees, window="G[7,8]"):
    return f"{window} (norm(p - [{x}, {y}]) <= 0.08 and abs(deg(theta) - {degrees}) <= 12)"


@pytest.mark.skipif(
    not find_spec("stl_agc_bringup"),
    reason="needs the stl-agc command: source the workspace first, or use ./stl-agc test",
)
def test_run_hardware_meets_a_mission_with_every_input_and_output_type(tmp_path):
    """The scenario states no conditions, but the bases are late, noisy and slow to respond."""
    agents = {
        "omni": {
            "start": [1, 0, "90 deg"],
            "task": reach(1.3, 0.3, -90),
            "pose": {"topic": "base/odom", "anchor": True},
        },
        "robotino": {
            "model": {**MODEL, "min_speed": 0.02, "min_turn_rate": 0.07, "max_acceleration": 1},
            "start": [0, 1, "170 deg"],
            "task": reach(0.4, 1, -150),
            "neighbors": ["omni"],
            "pose": {"topic": "/vrpn_mocap/robotino/pose", "type": "PoseStamped"},
            "command": {"type": "Twist"},
        },
        "bare": {
            "start": [-1, 0, 0],
            "task": reach(-1, -0.4, 45),
            "neighbors": ["omni"],
            "coupling": 0.05,
            "pose": {"topic": "amcl_pose", "type": "PoseWithCovarianceStamped"},
            "command": {"topic": "wheels", "type": "WheelSpeeds", "wheel_signs": [1, -1, 1]},
        },
    }
    with Rig(tmp_path, agents, duration=8.5) as rig:
        omni = rig.base("omni", pose_topic="/omni/base/odom", from_zero=True, **LAB)
        robotino = rig.base(
            "robotino",
            (0.05, 0.95, math.radians(165)),  # not quite on its mark
            pose="PoseStamped",
            pose_topic="/vrpn_mocap/robotino/pose",
            command="Twist",
            best_effort=True,
            clock_offset=-3 * 86400,
            **LAB,
        )
        bare = rig.base(
            "bare",
            pose="PoseWithCovarianceStamped",
            pose_topic="/bare/amcl_pose",
            command="WheelSpeeds",
            command_topic="/bare/wheels",
            signs=(1, -1, 1),
            stamped=False,
            **LAB,
        )
        diagnostics = rig.keep(DiagnosticArray, "/diagnostics", [])
        command = [sys.executable, "-m", "stl_agc_bringup", "run", rig.path, "--hardware"]
        options = ["--start", "--json", "--out", tmp_path / "out"]
        run = rig.run([*command, *options], stdout=subprocess.PIPE)
        wait_for(lambda: rig.statuses["robotino"] or run.poll() is not None, "the nodes", 120)
        assert run.poll() is None
        running = rig.status("robotino", state="running", assumptions="holds")
        start = running.header.stamp.sec + running.header.stamp.nanosec / 1e9 - running.time
        summary = json.loads(run.communicate(timeout=120)[0])

    assert (run.returncode, summary["verdict"]) == (0, "satisfied")
    for base, goal, degrees in (
        (omni, (1.3, 0.3), -90),
        (robotino, (0.4, 1), -150),
        (bare, (-1, -0.4), 45),
    ):
        assert within_goal(base.path, start + 7, start + 8, goal, 0.08, math.radians(degrees), 12)
        assert not any(any(sent[1:]) for sent in base.commands if sent[0] < start - 0.05)
        assert not base.driven
    assert abs(omni.pose[2] - omni.start[2]) == pytest.approx(math.pi, abs=0.25)
    assert robotino.pose[2] == pytest.approx(math.radians(210), abs=0.25)  # across the seam
    assert "behind this computer's clock" in running.notes[0]
    keys = {value.key for array in diagnostics for part in array.status for value in part.values}
    assert {"loop rate [Hz]", "pose age [s]", "funnel margin"} <= keys


def test_it_says_what_it_waits_for_and_follows_only_its_own_mission(tmp_path):
    names = ("silent", "mistyped", "deaf", "absent", "slow_clock", "fine")
    agents = {name: {"start": [0, 0, 0], "task": reach(0.4, 0, 0)} for name in names}
    with Rig(tmp_path, agents, duration=20) as rig:
        bases = [
            rig.base("mistyped", pose="PoseStamped"),
            rig.base("slow_clock", clock_offset=-3600),
            rig.base("fine"),
        ]
        rig.base("deaf", command="Twist")
        rig.base("absent", command_topic="/elsewhere")
        rig.spawn("controller", ",".join(names))
        for name, cause, words in (
            ("absent", "no_base", "/absent/cmd_vel"),
            ("silent", "no_pose", "/silent/odom is silent"),
            ("mistyped", "wrong_type", "pose: {type: PoseStamped}"),
            ("deaf", "wrong_type", "command: {type: Twist}"),
            ("slow_clock", "clock", "behind"),
        ):
            status = rig.status(name, cause=cause, reason=lambda said, words=words: words in said)
            assert status.state == "waiting"
        assert rig.status("fine", state="ready").pose == pytest.approx([0, 0, 0])

        double = rig.run(node_command("controller", rig.path, "fine"), stderr=subprocess.PIPE)
        assert b"already runs" in double.communicate(timeout=60)[1] and double.returncode == 2

        now, other = time.time(), rig.scenario.text.replace("0.4", "0.5")
        for mission, why in (
            (rig.mission(now - 25), "it ended"),
            (rig.mission(now, scenario=other), "its scenario is not"),
            (rig.mission(now, source=Mission.SIMULATION), "its source"),
            (rig.mission(now, version=2), "version 2"),
            (rig.mission(now, agents=["deaf"]), "takes no part"),
            (rig.mission(now + 600), "the starter's clock"),
        ):
            rig.mission_out.publish(mission)
            status = rig.status(
                "fine", state="ready", notes=lambda notes, why=why: why in "".join(notes)
            )
            assert status.mission == ""
        assert not any(any(sent[1:]) for base in bases for sent in base.commands)

        rig.start("fine")
        wait_for(lambda: bases[2].driven, "the one sound robot to move")
        rig.status("slow_clock", state="stopped", cause="clock")
        assert not any(any(sent[1:]) for base in bases[:2] for sent in base.commands)


def test_a_controller_does_not_rejoin_while_another_computer_drives_its_agent(tmp_path):
    agents = {"a": {"start": [0, 0, 0], "task": reach(1, 0, 0, "G[200,201]")}}
    with Rig(tmp_path, agents) as rig:
        base, mission = rig.base("a"), rig.mission(time.time() - 1)
        rig.mission_out.publish(mission)
        twin = Status(agent="a", instance="elsewhere", mission=mission.id, state="running")
        twin_out = rig.node.create_publisher(Status, "/a/status", 1)
        controller = rig.spawn("controller", "a")
        wait_for(lambda: twin_out.publish(twin) or controller.poll() is not None, "its refusal")
        assert controller.returncode == 2
        assert not any(any(sent[1:]) for sent in base.commands)


def test_a_new_controller_stays_still_until_it_can_have_heard_of_a_stop(tmp_path):
    """A stop button may be found only when it next announces itself, which takes up to 3 s."""
    agents = {"a": {"start": [0, 0, 0], "task": reach(9, 0, 0, "G[60,61]")}}
    with Rig(tmp_path, agents) as rig:
        base, spawned = rig.base("a"), time.time()
        rig.spawn("controller", "a")
        rig.status("a")
        rig.mission_out.publish(rig.mission(time.time()))
        wait_for(lambda: base.driven, "motion")
        assert not any(any(sent[1:]) for sent in base.commands if sent[0] < spawned + 3)


def test_a_killed_controller_rejoins_with_no_other_node_alive(tmp_path):
    agents = {
        "a": {
            "start": [2, 1, "90 deg"],
            "task": reach(3, 1, 90, "G[18,18.5]"),
            "pose": {"anchor": True},
            "command": {"type": "WheelSpeeds"},
        }
    }
    with Rig(tmp_path, agents, duration=19) as rig:
        base = rig.base("a", from_zero=True, command="WheelSpeeds")
        watchdog = rig.spawn("watchdog", "a", once=True)
        controller = rig.spawn("controller", "a")
        wait_for(lambda: rig.node.count_publishers("/a/cmd_vel") == 2, "the watchdog")
        mission = rig.start()
        wait_for(lambda: base.pose[0] > 2.1, "the base to be under way")
        rig.node.destroy_publisher(rig.mission_out)
        controller.kill()
        controller.wait()
        wait_for(lambda: not base.driven, "the watchdog to stop a base that has no time-out")
        assert base.pose[0] < 2.9

        controller = rig.spawn("controller", "a", once=True)
        first = rig.statuses["a"][0].instance
        status = rig.status("a", state="running", instance=lambda instance: instance != first)
        stamp = status.header.stamp.sec + status.header.stamp.nanosec / 1e9
        assert status.mission == mission.id
        assert status.time == pytest.approx(stamp - rig.started, abs=0.25)
        assert math.dist(status.pose[:2], base.pose[:2]) < 0.2  # the anchor came back too
        controller.send_signal(signal.SIGHUP)  # the terminal closes: the mission goes on
        assert (controller.wait(60), watchdog.wait(60)) == (0, 0)
        assert within_goal(base.path, rig.started + 18, rig.started + 18.5, (3, 1), 0.08)
        assert "rejoin" in [event.kind for event in rig.events["a"]]
        assert rig.statuses["a"][-1].state == "finished"


def test_neighbours_are_watched_and_strangers_are_not(tmp_path):
    task = reach(0.5, 0, 0, "G[20,21]")
    agents = {
        "trusting": {"start": [0, 0, 0], "task": task, "neighbors": ["liar"]},
        "liar": {"start": [0, 2, 0], "task": reach(0.5, 2, 0, "G[20,21]")},
        "stranger": {"start": [0, 4, 0], "task": reach(0.5, 4, 0, "G[20,21]")},
    }
    with Rig(tmp_path, agents) as rig:
        bases = {name: rig.base(name) for name in agents}
        rig.spawn("controller", ",".join(agents))
        rig.start()
        rig.status("trusting", state="running", guarantee="holds", assumptions="holds")

        listed = rig.node.get_subscriber_names_and_types_by_node("controller", "/trusting")
        foreign = {topic for topic, _ in listed if topic.startswith(("/liar", "/stranger"))}
        assert foreign == {"/liar/odom", "/liar/contract"}

        bases["liar"].fault = "silent"
        status = rig.status("trusting", assumptions="unknown")
        assert math.isnan(status.neighbors[0].margin) and math.isnan(
            status.neighbors[0].breached_at
        )
        bases["liar"].push(-3, 0)
        bases["liar"].fault = None
        status = rig.status("trusting", assumptions="broken")
        assert (status.state, status.guarantee) == ("running", "holds")
        assert status.neighbors[0].breached_at > 0 and math.isnan(status.breached_at)


def test_a_late_node_stays_still_without_its_anchor_and_may_run_on_simulated_time(tmp_path):
    agents = {
        "lost": {"start": [1, 0, 0], "task": reach(2, 0, 0, "G[60,61]"), "pose": {"anchor": True}},
        "late": {"start": [0, 1, 0], "task": reach(5, 1, 0, "G[60,61]")},
    }
    with Rig(tmp_path, agents) as rig:
        offset = 1000 - time.time()
        lost = rig.base("lost", from_zero=True, clock_offset=offset)
        late = rig.base("late", clock_offset=offset)
        rig.spawn("controller", "lost,late", use_sim_time=True)
        rig.status("late", cause="clock", reason=lambda reason: "/clock is silent" in reason)
        clock = rig.node.create_publisher(Clock, "/clock", 1)
        rig.node.create_timer(
            0.01, lambda: clock.publish(Clock(clock=stamp_of(time.time() + offset)))
        )
        rig.status("late", state="ready")
        rig.mission_out.publish(rig.mission(995))
        rig.status("lost", state="stopped", cause="no_anchor")
        wait_for(lambda: late.pose[0] > 0.05, "the other to move")
        assert not any(any(sent[1:]) for sent in lost.commands)
