"""A client of an agent's `run_task` action."""

from __future__ import annotations

import re
import time
from typing import Any

from rclpy.action import ActionClient

from stl_agc_analysis.phrases import figure, printable, robustness
from stl_agc_bringup.commands.options import write
from stl_agc_bringup.fleet.client_node import ClientNode, Interrupted, open_client
from stl_agc_bringup.fleet.status import FleetStatus
from stl_agc_bringup.isolation.domains import requested_domain
from stl_agc_core.errors import RunError, TaskError
from stl_agc_core.monitor.evaluation import Evaluation
from stl_agc_core.scenario import topics
from stl_agc_msgs.action import RunTask

_REPORT_EVERY = 2.0


def run_task(agent: str, formula: str, replace: bool, timeout: float) -> str:
    """Give the agent the task, print how it goes, and return its verdict."""
    if not re.fullmatch("[A-Za-z][A-Za-z0-9_]*", agent):
        raise RunError(f"{agent!r} is not an agent's name", "Give it as the scenario has it.")
    with open_client("task", []) as ros:
        client = ActionClient(ros.node, RunTask, topics.agent_topic(agent, topics.RUN_TASK))
        try:
            if not ros.wait(client.server_is_ready, timeout):
                raise _not_found(ros, agent)
            result = _pursue(ros, client, RunTask.Goal(formula=formula, replace=replace), timeout)
        finally:
            client.destroy()
    if not result.accepted:
        raise TaskError(f"{agent} refused the task: {result.reason}")
    bounds = Evaluation(result.verdict, result.robustness_lower, result.robustness_upper)
    line = f"Task {result.task_id} is {result.verdict}, robustness {robustness(bounds)}."
    write(printable(f"{line} {result.reason}") + "\n")
    return str(result.verdict)


def _pursue(ros: ClientNode, client: ActionClient, goal: Any, timeout: float) -> Any:
    reported = -_REPORT_EVERY

    def report(message: Any) -> None:
        nonlocal reported
        if time.monotonic() - reported >= _REPORT_EVERY:
            reported, now = time.monotonic(), message.feedback
            line = f"Task {now.task_id}, {now.elapsed:.1f} s: {now.phase}, {now.remaining:.1f} s"
            write(printable(f"{line} to go, margin {figure(now.margin)}") + "\n")

    sent = client.send_goal_async(goal, report)
    try:
        if not ros.wait(sent.done, timeout):
            raise RunError("the controller did not answer", "It may have taken the task.")
        if not sent.result().accepted:
            raise RunError("the controller takes no tasks now", "Try again once it is running.")
        outcome = sent.result().get_result_async()
        ros.wait(lambda: outcome.done() or not client.server_is_ready())
    except Interrupted:
        _cancel(ros, sent, timeout)
        raise
    if not ros.wait(outcome.done, 1.0):
        raise RunError(
            "the controller ended before the task did", "The run's results say how far it got."
        )
    return outcome.result().result


def _cancel(ros: ClientNode, sent: Any, timeout: float) -> None:
    if ros.wait(sent.done, timeout):
        answer = sent.result().cancel_goal_async()
        if ros.wait(answer.done, timeout) and answer.result().goals_canceling:
            write("The task is cancelled.\n")
            return
    raise RunError("the task was not cancelled", "`stl-agc stop` stops the robots.")


def _not_found(ros: ClientNode, agent: str) -> RunError:
    fleet = FleetStatus(ros.node)
    fleet.discover()
    return RunError(
        f"no controller of {agent} is heard in ROS domain {requested_domain() or 0}",
        f"These are: {', '.join(sorted(fleet.agents))}."
        if fleet.agents
        else "Set ROS_DOMAIN_ID to the one that the run printed.",
    )
