"""Tasks given at run time, through the action of a real node."""

import pytest

pytest.importorskip("rclpy")

from action_msgs.msg import GoalStatus
from controller_rig import Rig, wait_for, within_goal
from rclpy.action import ActionClient

from stl_agc_msgs.action import RunTask

pytestmark = [pytest.mark.ros, pytest.mark.usefixtures("ros_domain")]


def outcome(future):
    wait_for(future.done, "the action server")
    return future.result()


def test_a_task_is_refused_with_its_reason_or_met_or_cancelled(tmp_path):
    agents = {
        "a": {"start": [0, 0, 0], "task": "G[100,101] (norm(p) <= 0.1)"},
        "b": {"start": [0.3, -1, 0], "task": "G[0,101] (norm(p - [0.3, -1]) <= 0.03)"},
    }
    with Rig(tmp_path, agents) as rig:
        base, feedback = rig.base("a"), []
        rig.base("b")
        rig.spawn("controller", "a,b")
        client = ActionClient(rig.node, RunTask, "/a/run_task")
        rig.node.executor.wake()
        assert client.wait_for_server(60)

        def send(formula, replace=False):
            goal = RunTask.Goal(formula=formula, replace=replace)
            return outcome(
                client.send_goal_async(goal, lambda sent: feedback.append(sent.feedback))
            )

        def refusal(formula):
            answer = outcome(send(formula).get_result_async())
            assert answer.status == GoalStatus.STATUS_ABORTED and not answer.result.accepted
            return answer.result.reason

        rig.status("a", state="ready")
        assert "no running mission" in refusal("F[0,5] (x >= 0.1)")
        rig.start()
        rig.status("a", state="running")
        assert "z" in refusal("F[0,5] (z >= 1)")
        assert "Allow 1" in refusal("F[0,1] (norm(p - [9, 0]) <= 0.1)")
        assert "mission ends" in refusal("G[200,201] (x >= 1)")
        assert len(rig.contracts["a"]) == 1 and not feedback

        formula = "G[3,3.5] (norm(p - b.p - [0, 1]) <= 0.1)"  # b, to which nothing linked it
        answer = outcome(send(formula).get_result_async())
        assert (answer.status, answer.result.verdict) == (GoalStatus.STATUS_SUCCEEDED, "satisfied")
        (accepted,) = [event for event in rig.events["a"] if event.kind == "task_accepted"]
        assert (accepted.formula, accepted.task_id) == (formula, answer.result.task_id)
        zero = rig.started + accepted.time
        assert within_goal(base.path, zero + 3, zero + 3.5, (0.3, 0), 0.1)
        assert list(rig.contracts["a"][-1].assumes) == ["b"]
        assert rig.status("a", assumptions="holds").neighbors[0].agent == "b"
        assert feedback[0].remaining > feedback[-1].remaining

        feedback.clear()
        handle = send("G[20,21] (norm(p - [0.3, 3]) <= 0.1)", replace=True)
        wait_for(lambda: feedback and base.pose[1] > 0.1, "the robot to set off")
        outcome(handle.cancel_goal_async())
        assert outcome(handle.get_result_async()).status == GoalStatus.STATUS_CANCELED
        wait_for(lambda: "task_cancelled" in [event.kind for event in rig.events["a"]], "the event")
        wait_for(lambda: base.path[-1][2] - base.path[-25][2] < 0.005, "the robot to stand", 10)
        assert base.pose[1] < 1.5
