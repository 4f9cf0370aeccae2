"""The `run_task` action server, which gives a running agent a new task."""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent import futures
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from rclpy.action import ActionServer, CancelResponse
from rclpy.node import Node
from rclpy.task import Future

from stl_agc_controller.loop.replanning import Replanning
from stl_agc_controller.loop.supervisor import Supervisor
from stl_agc_controller.monitoring.contract_publisher import ContractPublisher
from stl_agc_core.contracts.events import Event
from stl_agc_core.control.replanner import Estimate, Replanner
from stl_agc_core.errors import StlAgcError, TaskError
from stl_agc_core.formula.parts import agents_in
from stl_agc_core.monitor.online import OnlineMonitor
from stl_agc_core.scenario import topics
from stl_agc_core.scenario.run_time_tasks import parse_task
from stl_agc_core.scenario.spec import Scenario, Task
from stl_agc_msgs import msg
from stl_agc_msgs.action import RunTask
from stl_agc_ros.discovery import DISCOVERY_TIME

MOST_TASKS = 16
"""Tasks that one agent has open at a time."""
_TIME_TO_HEAR = 2 * DISCOVERY_TIME


class _Planned(NamedTuple):
    task: Task
    accepted: float
    due: float


@dataclass
class _Job:
    """One goal of the action, from its check to its result."""

    handle: Any
    ended: Future
    identifier: str
    came: float = field(default_factory=time.monotonic)
    planned: futures.Future[_Planned] | None = None
    monitor: OnlineMonitor | None = None
    accepted: float = 0.0
    due: float = 0.0
    result: Any = field(default_factory=RunTask.Result)


class TaskServer:
    """Has each task planned, takes it on or refuses it, and follows it to its verdict."""

    def __init__(
        self,
        node: Node,
        scenario: Scenario,
        name: str,
        announcer: ContractPublisher,
        watch: Callable[[str], None],
    ) -> None:
        """`watch` has the node listen to the poses and contracts of an agent that a task names."""
        self._node, self._scenario, self._agent = node, scenario, scenario.agents[name]
        self._announcer, self._watch = announcer, watch
        self._jobs: list[_Job] = []
        self.supervisor: Supervisor | None = None
        self._server = ActionServer(
            node,
            RunTask,
            topics.agent_topic(name, topics.RUN_TASK),
            self._execute,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )

    def update(self) -> None:
        """Plan, take on, report on, cancel and end the tasks, as is due."""
        for job in list(self._jobs):
            if job not in self._jobs:  # replaced by an earlier turn of this loop
                continue
            try:
                if not job.monitor:
                    self._advance(job)
                if job.handle.is_cancel_requested:
                    self._cancel(job)
                elif job.monitor:
                    self._follow(job, job.monitor)
            except StlAgcError as error:
                self._refuse(job, error)

    def abandon(self, reason: str) -> None:
        """End every open task. The record keeps them, so they are still judged."""
        for job in list(self._jobs):
            self._end(job, job.handle.abort, reason)

    async def _execute(self, handle: Any) -> Any:
        identifier = f"task_{bytes(handle.goal_id.uuid).hex()[:8]}"
        job = _Job(handle, Future(executor=self._node.executor), identifier)
        self._jobs.append(job)
        if len(self._jobs) > MOST_TASKS:
            cause = f"{MOST_TASKS} tasks are open already"
            self._refuse(job, TaskError(cause, "Cancel one, or wait."))
        self.update()
        await job.ended
        return job.result

    def _running(self) -> tuple[Supervisor, Replanning]:
        supervisor, name = self.supervisor, self._agent.name
        if supervisor is None or supervisor.t < 0 or supervisor.finished:
            raise TaskError(f"{name} is in no running mission", "Send the task after the start.")
        if supervisor.stop_cause or supervisor.replanning is None:
            reason = supervisor.stop_cause.reason if supervisor.stop_cause else "it has no contract"
            raise TaskError(f"{name} is stopped: {reason}", "Send the task when it has resumed.")
        return supervisor, supervisor.replanning

    def _advance(self, job: _Job) -> None:
        """Take a task as far towards its acceptance as it can go now."""
        request = job.handle.request
        task_from = partial(parse_task, self._scenario, self._agent.name, request.formula)

        def add(replanner: Replanner, t: float, own: Estimate) -> _Planned:
            task = task_from(t)
            due = replanner.add_task(job.identifier, task, t, own, request.replace)
            return _Planned(task, t, due)

        if not (job.planned and job.planned.done()):
            supervisor, replanning = self._running()
            if not job.planned and self._has_heard(job, task_from(0.0), supervisor, replanning):
                job.planned = replanning.ask(add, supervisor.t)
        if job.planned and job.planned.done():
            self._accept(job, *_outcome(job.planned))

    def _has_heard(
        self, job: _Job, task: Task, supervisor: Supervisor, replanning: Replanning
    ) -> bool:
        """Listen to the agents that a task names, and return whether each has been heard."""
        if self._scenario.law == "paper":
            return True  # it refuses such a task
        named = sorted(filter(None, agents_in(task.formula)))
        for other in named:
            self._watch(other)
        tube_of, watch = replanning.controller.replanner.tube_of, supervisor.monitor.watch
        unheard = [other for other in named if not (tube_of(other) and watch(other).recent)]
        if unheard and time.monotonic() - job.came > _TIME_TO_HEAR:
            raise TaskError(
                f"the task names {unheard[0]}, whose contract or pose is not heard",
                "Check that its controller runs in this mission.",
            )
        return not unheard

    def _accept(self, job: _Job, task: Task, t: float, due: float) -> None:
        assert self.supervisor is not None
        replaces, job.accepted, job.due = job.handle.request.replace, t, due
        job.monitor = self.supervisor.monitor.assign(job.identifier, task.formula, t, replaces)
        event = Event(t, self._agent.name, msg.Event.TASK_ACCEPTED, f"took on {task.text}")
        self._announcer.tell(event, task_id=job.identifier, formula=task.text, replaces=replaces)
        for other in list(self._jobs):
            if replaces and other is not job and other.monitor:
                self._end(other, other.handle.abort, f"it was replaced by {job.identifier}")

    def _follow(self, job: _Job, monitor: OnlineMonitor) -> None:
        supervisor, evaluation = self.supervisor, monitor.evaluation()
        assert supervisor is not None
        if evaluation.verdict == "satisfied":
            self._end(job, job.handle.succeed, "")
        elif evaluation.verdict == "violated":
            self._end(job, job.handle.abort, f"it is violated: {evaluation.predicate}")
        elif supervisor.finished:
            self._end(job, job.handle.abort, "the mission ended before the task was decided")
        else:
            feedback = RunTask.Feedback(
                task_id=job.identifier,
                elapsed=supervisor.t - job.accepted,
                remaining=max(float(job.due) - supervisor.t, 0.0),
                phase=supervisor.phase,
                margin=supervisor.monitor.own.margin(supervisor.t),
                robustness_lower=float(evaluation.lower),
                robustness_upper=float(evaluation.upper),
            )
            job.handle.publish_feedback(feedback)

    def _cancel(self, job: _Job) -> None:
        supervisor = self.supervisor
        if job.monitor and supervisor:
            if supervisor.replanning and not supervisor.finished:
                supervisor.replanning.ask(
                    lambda replanner, t, own: replanner.cancel_task(job.identifier, t, own),
                    supervisor.t,
                )
            supervisor.monitor.release(job.identifier)
            self._tell(job, msg.Event.TASK_CANCELLED, f"gave up {job.handle.request.formula}")
        self._end(job, job.handle.canceled, "it was cancelled")

    def _refuse(self, job: _Job, error: StlAgcError) -> None:
        if self.supervisor and self.supervisor.t >= 0 and not job.monitor:
            self._tell(job, "task_refused", f"refused {job.handle.request.formula[:200]}: {error}")
        self._end(job, job.handle.abort, str(error))

    def _tell(self, job: _Job, kind: str, text: str) -> None:
        assert self.supervisor is not None
        event = Event(self.supervisor.t, self._agent.name, kind, text)
        self._announcer.tell(event, task_id=job.identifier)

    def _end(self, job: _Job, conclude: Callable[[], None], reason: str) -> None:
        self._jobs.remove(job)
        if job.planned:
            job.planned.cancel()
        result = job.result
        result.accepted, result.reason, result.task_id = bool(job.monitor), reason, job.identifier
        result.verdict = "undecided"
        result.robustness_lower, result.robustness_upper = float("-inf"), float("inf")
        if job.monitor and self.supervisor:
            evaluation = job.monitor.evaluation()
            result.verdict = evaluation.verdict
            result.robustness_lower = float(evaluation.lower)
            result.robustness_upper = float(evaluation.upper)
            if evaluation.verdict != "undecided":
                self.supervisor.monitor.release(job.identifier)
        conclude()
        job.ended.set_result(None)


def _outcome(planned: futures.Future[_Planned]) -> _Planned:
    """Return the planning's result. Whatever went wrong in it is a refusal, and stops no robot."""
    error = planned.exception()
    if error and not isinstance(error, StlAgcError):
        raise TaskError(f"planning it failed with {error!r}", "Please report this.")
    return planned.result()
