"""A run's processes as `launch_ros` actions. Only launch files import this module."""

from __future__ import annotations

import shlex
import signal
import sys
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from launch.actions import EmitEvent, OpaqueFunction, Shutdown, TimerAction
from launch.events import matches_action
from launch.events.process import SignalProcess
from launch_ros.actions import Node

from stl_agc_bringup.processes.description import VERDICT_STATUSES, Process, RunDescription
from stl_agc_bringup.processes.exit_log import ExitLog
from stl_agc_core.errors import RunError

_ENDINGS = {1: "the mission was violated", 3: "the mission is undecided"}


def launch_actions_for(make_plan: Callable[[Mapping[str, str]], RunDescription]) -> OpaqueFunction:
    """Return the action that makes a description from the launch arguments, and runs it.

    `ros2 launch` ends with the description's lead, and exits with 0 only if the lead did.
    """
    return OpaqueFunction(function=lambda context: _nodes(make_plan(context.launch_configurations)))


def _nodes(description: RunDescription) -> list[Any]:
    description.logs.mkdir(parents=True, exist_ok=True)
    running: dict[str, Node] = {}
    statuses: dict[str, int] = {}
    for process in description.processes:
        running[process.name] = Node(
            package=process.package,
            executable=process.executable,
            exec_name=process.name,
            ros_arguments=process.ros_arguments(),
            prefix=shlex.join(process.prefix()),
            env=description.full_environment(),
            output="screen" if process.shown else "log",
            sigterm_timeout="300"
            if process.name == description.lead
            else "10",  # time for the results
            on_exit=partial(_on_exit, description, running, statuses, process),
        )
    look = OpaqueFunction(function=lambda _context: _require_lead(description, running))
    return [*running.values(), TimerAction(period=description.time_to_come_up, actions=[look])]


def _require_lead(description: RunDescription, running: Mapping[str, Node]) -> list[Any]:
    """Kill a lead that is stuck: launch would give it minutes to write results."""
    if description.lead not in running or ExitLog(description.logs).lead_is_up():
        return []
    print(description.stuck(), file=sys.stderr)
    return [_signal(running[description.lead], signal.SIGKILL), Shutdown(reason="a node is stuck")]


def _signal(node: Node, number: signal.Signals) -> EmitEvent:
    return EmitEvent(
        event=SignalProcess(signal_number=number, process_matcher=matches_action(node))
    )


def _on_exit(
    description: RunDescription,
    running: dict[str, Node],
    statuses: dict[str, int],
    process: Process,
    event: Any,
    context: Any,
) -> list[Any]:
    ExitLog(description.logs).note(process.name, event.returncode)
    statuses[process.name] = event.returncode
    del running[process.name]
    status = statuses.get(description.lead)
    if status is None:
        return []
    staying = [running[p.name] for p in description.processes if p.outlives and p.name in running]
    if status not in VERDICT_STATUSES and staying and not context.is_shutdown:
        # Real robots do not depend on the lead: they finish their mission, if one is running.
        told = staying if process.name == description.lead else []
        return [_signal(node, signal.SIGHUP) for node in told]
    if status and not running:  # only an exception makes `ros2 launch` exit with a failure
        raise RunError(_ENDINGS.get(status, "the run failed"), "The lines above say why.")
    return [] if context.is_shutdown else [Shutdown(reason="the run is over")]
