"""The `run_task` action server, which gives a running agent a new task."""

from __future__ import annotations

import copy
import time
from collections.abc import Callable
from concurrent import futures
from dataclasses import dataclass, field
from typing import Any

from rclpy.action import ActionServer, CancelResponse
from rclpy.node import Node
from rclpy.task import Future

from stl_agc_controller.loop.supervisor import Supervisor
from stl_agc_controller.monitoring.contract_publisher import ContractPublisher
from stl_agc_core.contracts.events import Event
from stl_agc_core.control.controller import Controller
from stl_agc_core.errors import StlAgcError, TaskError
from stl_agc_core.formula.parser import parse_formula
from stl_agc_core.monitor.online import OnlineMonitor
from stl_agc_core.scenario import topics
from stl_agc_core.scenario.spec import Scenario, Task
from stl_agc_msgs import msg
from stl_agc_msgs.action import RunTask

MOST_TASKS = 16
"""Tasks that one agent has open at a time."""


@dataclass
class _Job:
    """One goal of the action, from its check to its result."""

    handle: Any
    ended: Future
    identifier: str
    trial: futures.Future[tuple[Task, float]] | None = None
    monitor: OnlineMonitor | None = None
    accepted: float = 0.0
    due: float = 0.0
    result: Any = field(default_factory=RunTask.Result)


class TaskServer:
    """Checks each task on a copy of the controller, off the control loop, and then takes it on."""

    def __init__(
        self,
        node: Node,
        scenario: Scenario,
        name: str,
        announcer: ContractPublisher,
        lockstep: bool,
        pause: Callable[[], None],
    ) -> None:
        """`pause` sends zero. It is called before planning that would hold the loop up."""
        self._node, self._scenario, self._agent = node, scenario, scenario.agents[name]
        self._announcer, self._lockstep, self._pause = announcer, lockstep, pause
        self._worker = futures.ThreadPoolExecutor(1)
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
        """Take on, report on, cancel and end the tasks, as is due."""
        for job in list(self._jobs):
            if job not in self._jobs:  # replaced by an earlier turn of this loop
                continue
            try:
                if job.handle.is_cancel_requested:
                    self._cancel(job)
                elif job.monitor:
                    self._follow(job, job.monitor)
                elif job.trial and job.trial.done():
                    self._accept(job, *_outcome(job.trial))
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
        try:
            if len(self._jobs) > MOST_TASKS:
                raise TaskError(f"{MOST_TASKS} tasks are open already", "Cancel one, or wait.")
            supervisor, controller = self._running()
            # The scenario is large and never changes: the copy shares it.
            twin = copy.deepcopy(controller, {id(self._scenario): self._scenario})
            job.trial = self._worker.submit(self._try, twin, handle.request, supervisor.t)
            if self._lockstep:  # simulated time stands still meanwhile
                self._accept(job, *_outcome(job.trial))
        except StlAgcError as error:
            self._refuse(job, error)
        await job.ended
        return job.result

    def _running(self) -> tuple[Supervisor, Controller]:
        supervisor, name = self.supervisor, self._agent.name
        if supervisor is None or supervisor.t < 0 or supervisor.finished:
            raise TaskError(f"{name} is in no running mission", "Send the task after the start.")
        if supervisor.stop_cause or supervisor.controller is None:
            reason = supervisor.stop_cause.reason if supervisor.stop_cause else "it has no contract"
            raise TaskError(f"{name} is stopped: {reason}", "Send the task when it has resumed.")
        return supervisor, supervisor.controller

    def _try(self, twin: Controller, request: Any, t: float) -> tuple[Task, float]:
        """Return the task and the seconds that planning it takes once its code is compiled."""
        signature, regions = self._agent.model.signature, self._scenario.regions
        task = Task(request.formula, parse_formula(request.formula, signature, regions=regions))
        for _ in range(2):
            trial = copy.deepcopy(twin, {id(self._scenario): self._scenario})
            began = time.thread_time()
            trial.add_task("trial", task, t, request.replace)
            seconds = time.thread_time() - began
            trial.step(t, None)
        return task, seconds

    def _accept(self, job: _Job, task: Task, seconds: float) -> None:
        supervisor, controller = self._running()
        if seconds > self._scenario.period:
            self._pause()
        t, replaces = supervisor.t, job.handle.request.replace
        job.accepted, job.due = t, controller.add_task(job.identifier, task, t, replaces)
        job.monitor = supervisor.monitor.assign(job.identifier, task.formula, t, replaces)
        details = {"formula": task.text, "replaces": replaces}
        self._tell(job, msg.Event.TASK_ACCEPTED, f"took on {task.text}", **details)
        for other in list(self._jobs):
            if replaces and other is not job and other.monitor:
                self._end(other, other.handle.abort, f"it was replaced by {job.identifier}")
        self._follow(job, job.monitor)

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
            if supervisor.controller and not supervisor.finished:
                self._pause()
                supervisor.controller.cancel_task(job.identifier, supervisor.t)
            supervisor.monitor.release(job.identifier)
            self._tell(job, msg.Event.TASK_CANCELLED, f"gave up {job.handle.request.formula}")
        self._end(job, job.handle.canceled, "it was cancelled")

    def _refuse(self, job: _Job, error: StlAgcError) -> None:
        if self.supervisor and self.supervisor.t >= 0 and not job.monitor:
            self._tell(job, "task_refused", f"refused {job.handle.request.formula[:200]}: {error}")
        self._end(job, job.handle.abort, str(error))

    def _tell(self, job: _Job, kind: str, text: str, **details: Any) -> None:
        assert self.supervisor is not None
        event = Event(self.supervisor.t, self._agent.name, kind, text)
        self._announcer.tell(event, task_id=job.identifier, **details)

    def _end(self, job: _Job, conclude: Callable[[], None], reason: str) -> None:
        self._jobs.remove(job)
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


def _outcome(trial: futures.Future[tuple[Task, float]]) -> tuple[Task, float]:
    """Return the trial's result. Whatever went wrong in it is a refusal, and stops no robot."""
    error = trial.exception()
    if error and not isinstance(error, StlAgcError):
        raise TaskError(f"planning it failed with {error!r}", "Please report this.")
    return trial.result()
