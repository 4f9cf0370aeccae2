"""In lock-step, a node sends what the batch loop computes, whatever its neighbours claim."""

import math
from contextlib import suppress

import numpy as np
import pytest

pytest.importorskip("rclpy")

import formation
from controller_rig import Rig, wait_for
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry

from stl_agc_controller.mission.plan_messages import messages_of
from stl_agc_core.control.controller import Controller
from stl_agc_core.planning.design import design_plans
from stl_agc_msgs.msg import Contract, Input, Mission, State, Tick
from stl_agc_ros import qos
from stl_agc_ros.messages import orientation_of, seconds_of, stamp_of

pytestmark = [pytest.mark.ros, pytest.mark.usefixtures("ros_domain")]

START, DELAY = 100.0, 0.04
AGENTS = {
    "a": {
        "start": [0, 0, 0],
        "task": "G[5,6] (norm(p - [0.5, 0]) <= 0.1)",
        "neighbors": ["b"],
        "command": {"topic": "/real_base/cmd_vel"},
    },
    "b": {"start": [0, 1, 0], "task": "G[5,6] (norm(p - [0, 1]) <= 0.1)"},
    "room": {"model": {"type": "room"}, "start": [19], "task": "G[5,6] (21 <= T <= 25)"},
}


def test_commands_are_the_laws_own_while_a_neighbour_is_falsified(tmp_path):
    with Rig(tmp_path, AGENTS, conditions={"delay": DELAY}, defaults={}) as rig:
        node, scenario = rig.node, rig.scenario
        twists, inputs = (
            rig.keep(TwistStamped, "/a/cmd_vel", []),
            rig.keep(Input, "/room/input", []),
        )
        poses = {name: node.create_publisher(Odometry, f"/{name}/odom", 10) for name in "ab"}
        room = node.create_publisher(State, "/room/state", 10)
        ticks = node.create_publisher(Tick, "/sim/tick", qos.RELIABLE)

        def tick(index, a, b):
            """Publish a tick until it is answered. `a` may be lost."""
            at = START + index / scenario.rate
            for _ in range(600):
                ticks.publish(
                    Tick(stamp=stamp_of(at), index=index, sent=[a is not None, True, True])
                )
                for name, state in (("a", a), ("b", b)):
                    if state:
                        message = Odometry()
                        message.header.stamp = stamp_of(at - DELAY)
                        message.pose.pose.position.x, message.pose.pose.position.y = state[:2]
                        poses[name].publish(message)
                message = State(values=[19.0])
                message.header.stamp = stamp_of(at - DELAY)
                room.publish(message)
                try:
                    wait_for(lambda: answered(twists, at) and answered(inputs, at), "", 0.2)
                except AssertionError:
                    continue
                linear, angular = twists[-1].twist.linear, twists[-1].twist.angular
                return [linear.x, linear.y, angular.z, *inputs[-1].values]
            raise AssertionError(f"tick {index} was never answered")

        rig.spawn("controller", "a,b,room", lockstep=True)
        assert tick(-1, (0.0, 0.0), (0.0, 1.0)) == [0, 0, 0, 0]
        rig.mission_out.publish(rig.mission(START, source=Mission.SIMULATION))

        robot, heater = Controller(scenario, "a", (0, 0, 0)), Controller(scenario, "room", (19,))
        model, x = scenario.agents["a"].model, 0.0
        for index in range(60):
            t, own = index / scenario.rate, None if index % 7 == 3 else (x, 0.0, 0.0)
            sent = tick(index, own, (0.0, 1.0) if index < 30 else (5.0, -3.0))
            wanted = model.twist(robot.step(t, own, DELAY).input)
            np.testing.assert_allclose(
                sent, [*wanted, *heater.step(t, (19,), DELAY).input], 0, 1e-9
            )
            x += wanted[0] * scenario.period
            if index == 20:
                assert tick(index, own, (0.0, 1.0)) == sent  # a repeat is no second step
                assert math.isnan(rig.status("a", assumptions="holds").neighbors[0].breached_at)
        assert x > 0.05
        status = rig.status("a", assumptions="broken", guarantee="holds")
        assert status.neighbors[0].breached_at == pytest.approx(30 / scenario.rate - DELAY)
        assert node.count_publishers("/real_base/cmd_vel") == 0


def answered(commands, at):
    return commands and abs(seconds_of(commands[-1].header.stamp) - at) < 1e-6


def test_falsified_poses_change_a_formations_status_and_not_one_bit_of_its_commands(tmp_path):
    """Two wings with one task: one is shown its true leader, and the other a false one."""
    agents = {
        **formation.AGENTS,
        "decoy": formation.AGENTS["leader"],
        "misled": {
            **formation.AGENTS["wing"],
            "task": formation.AGENTS["wing"]["task"].replace("leader", "decoy"),
        },
    }
    with Rig(tmp_path, agents) as rig:
        node, scenario = rig.node, rig.scenario
        poses = {name: node.create_publisher(Odometry, f"/{name}/odom", 10) for name in agents}
        twists = {name: rig.keep(TwistStamped, f"/{name}/cmd_vel", []) for name in agents}
        ticks = node.create_publisher(Tick, "/sim/tick", qos.RELIABLE)

        def tick(index, states):
            at = START + index / scenario.rate
            for _ in range(600):
                ticks.publish(Tick(stamp=stamp_of(at), index=index, sent=[True] * 4))
                for name, (x, y, theta) in states.items():
                    message = Odometry()
                    message.header.stamp, pose = stamp_of(at), message.pose.pose
                    pose.position.x, pose.position.y = float(x), float(y)
                    pose.orientation = orientation_of(float(theta))
                    poses[name].publish(message)
                with suppress(AssertionError):
                    wait_for(lambda: all(answered(sent, at) for sent in twists.values()), "", 0.2)
                    return {name: sent[-1].twist for name, sent in twists.items()}
            raise AssertionError(f"tick {index} was never answered")

        # The test stands in for the decoy's controller, which would repair its contract.
        rig.spawn("controller", "leader,wing,misled", lockstep=True)
        del twists["decoy"]
        measured = scenario.with_starts(dict.fromkeys(("wing", "misled"), (-0.2, 0.7, 0.0)))
        plans, starts = design_plans(measured), {n: a.start for n, a in measured.agents.items()}
        tick(-1, starts)
        mission = rig.mission(START, source=Mission.SIMULATION, plans=messages_of(measured, plans))
        rig.mission_out.publish(mission)
        promise = mission.plans[list(plans).index("decoy")].contract
        promise.mission = mission.id
        node.create_publisher(Contract, "/decoy/contract", qos.HISTORY).publish(promise)

        moved = 0.0
        for index in range(120):
            t = np.array([index / scenario.rate])
            states = {name: plan.path.centers(t)[0] for name, plan in plans.items()}
            states["decoy"] += (0.0, -2.0, 1.0) if index >= 30 else 0.0
            sent = tick(index, states)
            assert sent["wing"] == sent["misled"]
            moved = max(moved, abs(sent["wing"].linear.x))
            if index == 20:
                assert rig.status("misled", assumptions="holds").neighbors[0].agent == "decoy"
        assert moved > 0.03
        assert list(rig.contracts["wing"][0].tube.points[:2]) == pytest.approx([-0.2, 0.7])
        status = rig.status("misled", assumptions="broken", guarantee="holds", verdict="violated")
        assert status.neighbors[0].breached_at == pytest.approx(30 / scenario.rate)
        rig.status("wing", assumptions="holds", guarantee="holds", verdict="undecided")
