"""Safety limits on real nodes: a breach shows, closing in stops, and the coupling keeps out."""

import time

import pytest

pytest.importorskip("rclpy")

from controller_rig import Rig, wait_for
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus

from stl_agc_msgs.msg import Input
from stl_agc_ros import qos
from stl_agc_ros.messages import stamp_of

pytestmark = [pytest.mark.ros, pytest.mark.usefixtures("ros_domain")]


def parked(x, **more):
    return {"start": [x, 0, 0], "task": f"G[200,201] (norm(p - [{x}, 0]) <= 0.3)", **more}


def test_robots_that_are_pushed_together_say_so_stop_and_then_back_out(tmp_path):
    with Rig(tmp_path, {"a": parked(0), "b": parked(0.6)}, safety={"separation": 0.5}) as rig:
        a, b = rig.base("a"), rig.base("b")
        diagnostics = rig.keep(DiagnosticArray, "/diagnostics", [], qos.LOSSLESS)
        rig.spawn("controller", "a,b")
        rig.start()
        assert not rig.status("a", state="running", safety="holds").safety_breach

        began = time.monotonic()

        def pushed_until_stopped():
            distance = max(0.55 - 0.25 * (time.monotonic() - began), 0.3)
            a.pose[:2] = b.pose[0] - distance, b.pose[1]
            return all(any(s.cause == "closing_in" for s in rig.statuses[name]) for name in "ab")

        wait_for(pushed_until_stopped, "both to stop")
        stop = next(status for status in rig.statuses["b"] if status.cause == "closing_in")
        assert (stop.safety, stop.safety_breach) == ("broken", "a and b are closer than 0.5 m")
        assert rig.status("a", state="running", safety="holds").safety_breach
        assert "limit_broken" in [event.kind for event in rig.events["a"]]
        errors = [
            d.status[0].message for d in diagnostics if d.status[0].level == DiagnosticStatus.ERROR
        ]
        assert any(text.startswith("a safety limit is broken: a and b") for text in errors)


def test_the_coupling_moves_a_robot_only_for_a_live_controller_and_up_to_the_limit(tmp_path):
    agents = {"a": parked(0, neighbors=["b"], coupling=0.3), "b": parked(1)}
    with Rig(tmp_path, agents, safety={"separation": 0.8}) as rig:
        a, _ = rig.base("a"), rig.base("b")
        out = rig.node.create_publisher(Input, "/a/local_input", qos.COMMAND)
        rig.spawn("coupling", "a")

        def answers(count, age=0.0, stopped=False):
            """Play a controller that asks for no motion, and return the commands that come."""
            first = len(a.commands)

            def ask():
                message = Input(values=[0.0] * 3, stopped=stopped)
                message.header.stamp = stamp_of(time.time() - age)
                out.publish(message)
                time.sleep(0.035)
                return len(a.commands) >= first + count

            wait_for(ask, "commands")
            return [command[1:] for command in a.commands[first:]]

        assert not any(map(any, answers(10, stopped=True) + answers(10, age=2.0)))
        wait_for(lambda: answers(1) and a.pose[0] > 0.02, "the pull")
        wait_for(lambda: not a.driven, "zero once the controller is silent")
        wait_for(lambda: answers(1) and a.pose[0] > 0.17, "the limit")
        answers(20)
        assert max(row[1] for row in a.path) < 0.25  # the pull alone would have covered 0.15 m more
