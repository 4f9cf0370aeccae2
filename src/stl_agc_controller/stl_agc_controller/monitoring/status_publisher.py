"""The publisher of an agent's `status` topic, and of its summary on `/diagnostics`."""

from __future__ import annotations

import math
import time
import uuid
from collections.abc import Sequence
from typing import NamedTuple

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from stl_agc_controller.monitoring.contract_monitor import ContractMonitor, Finding, worst
from stl_agc_controller.stopping.causes import Stop
from stl_agc_core.monitor.evaluation import Evaluation
from stl_agc_core.safety.limit_monitor import LimitMonitor
from stl_agc_core.scenario import topics
from stl_agc_core.scenario.deployment import scenario_digest
from stl_agc_core.scenario.links import assumed_by
from stl_agc_core.scenario.spec import Scenario
from stl_agc_msgs.msg import Neighbor, Status
from stl_agc_ros import qos

STATUS_PERIOD = 0.2
"""Real seconds between two status messages when nothing changes."""

_SLOW_PERIOD = 1.0
"""Real seconds between two diagnostics, and between two looks at the verdict."""

_UNKNOWN = Finding("unknown", math.nan, math.nan)
_UNDECIDED = Evaluation("undecided", -math.inf, math.inf)


class Situation(NamedTuple):
    """What a node has to say of its agent at one instant."""

    stamp: Time
    state: str
    mission: str
    t: float
    pose: Sequence[float]
    pose_age: float
    monitor: ContractMonitor | None
    phase: str = ""
    stop_cause: Stop | None = None
    notes: Sequence[str] = ()
    limits: LimitMonitor | None = None


def _safety(now: Situation) -> str:
    if now.limits and now.limits.broken:
        return str(Status.BROKEN)
    return str(Status.HOLDS if now.limits and now.limits.known(now.t) else Status.UNKNOWN)


class StatusPublisher:
    """The `status` topic of one agent."""

    def __init__(
        self, node: Node, scenario: Scenario, name: str, source: str, prefix: str = ""
    ) -> None:
        topic = prefix + topics.agent_topic(name, topics.STATUS)
        self._status_out = node.create_publisher(Status, topic, qos.RELIABLE)
        self._diagnostics_out = node.create_publisher(
            DiagnosticArray, prefix + topics.DIAGNOSTICS, qos.RELIABLE
        )
        self._name = f"stl_agc: {name} {node.get_name()}"
        self.status = Status(
            agent=name,
            scenario_digest=scenario_digest(scenario.text),
            instance=uuid.uuid4().hex,
            source=source,
            use_sim_time=bool(node.get_parameter("use_sim_time").value),
            neighbors=[Neighbor(agent=other) for other in assumed_by(scenario, name)],
        )
        self.status.header.frame_id = topics.WORLD_FRAME
        self._summed_up = time.monotonic()
        self._evaluation = _UNDECIDED
        self._rate, self._alarm = math.nan, ""
        self.ticks = 0
        """Control ticks since the last diagnostics. The node counts them."""

    def publish(self, now: Situation) -> None:
        """Publish the status and, about once a second or on a broken limit, the diagnostics."""
        status, monitor = self.status, now.monitor
        elapsed = time.monotonic() - self._summed_up
        changed = (now.state, now.mission) != (status.state, status.mission)
        if changed or elapsed >= _SLOW_PERIOD or now.state == Status.FINISHED:
            self._evaluation = monitor.evaluation() if monitor else _UNDECIDED

        status.header.stamp, status.mission, status.time = now.stamp, now.mission, float(now.t)
        status.state, status.phase, status.notes = now.state, now.phase, list(now.notes)
        status.cause, status.reason = now.stop_cause or ("", "")
        status.pose, status.pose_age = list(map(float, now.pose)), float(now.pose_age)
        own = monitor.own.report(now.t) if monitor else _UNKNOWN
        status.guarantee, status.margin, status.breached_at = own
        if monitor and len(monitor.neighbors) != len(status.neighbors):
            status.neighbors = [Neighbor(agent=other) for other in monitor.neighbors]
        for part in status.neighbors:
            theirs = monitor.neighbors[part.agent].report(now.t) if monitor else _UNKNOWN
            part.guarantee, part.margin, part.breached_at = theirs
        status.assumptions = worst(part.guarantee for part in status.neighbors)
        status.verdict = self._evaluation.verdict
        status.robustness_lower = float(self._evaluation.lower)
        status.robustness_upper = float(self._evaluation.upper)
        status.safety, status.safety_breach = _safety(now), now.limits.breach if now.limits else ""
        self._status_out.publish(status)

        if elapsed >= _SLOW_PERIOD:
            self._rate = self.ticks / elapsed
            self._summed_up, self.ticks = self._summed_up + elapsed, 0
        if elapsed >= _SLOW_PERIOD or status.safety_breach != self._alarm:
            self._alarm = status.safety_breach
            self._diagnose()

    def _diagnose(self) -> None:
        status = self.status
        running = status.state == Status.RUNNING
        if status.safety_breach:
            tense = "is" if status.safety == Status.BROKEN else "was"
            level, text = (
                DiagnosticStatus.ERROR,
                f"a safety limit {tense} broken: {status.safety_breach}",
            )
            text += f"; stopped: {status.reason}" if status.state == Status.STOPPED else ""
        elif status.state == Status.STOPPED or status.verdict == "violated":
            level, text = DiagnosticStatus.ERROR, status.reason or "its task is violated"
        elif running and status.guarantee == Status.BROKEN:
            level, text = DiagnosticStatus.ERROR, "its guarantee is broken"
        elif running and status.assumptions != Status.HOLDS:
            level, text = DiagnosticStatus.WARN, f"its assumptions are {status.assumptions}"
        elif status.state == Status.WAITING or status.phase in ("too_late", "recovering"):
            level, text = DiagnosticStatus.WARN, status.reason or status.phase
        else:
            level, text = DiagnosticStatus.OK, status.state
        values = {
            "loop rate [Hz]": f"{self._rate:.1f}",
            "pose age [s]": f"{status.pose_age:.3f}",
            "funnel margin": f"{status.margin:.4g}",
        }
        summary = DiagnosticStatus(
            level=level,
            name=self._name,
            message=text,
            hardware_id=status.agent,
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        self._diagnostics_out.publish(DiagnosticArray(header=status.header, status=[summary]))
