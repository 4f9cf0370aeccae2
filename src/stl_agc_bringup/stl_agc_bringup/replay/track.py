"""One agent's part of a replay: what is published for it, and what its monitor answers."""

from __future__ import annotations

import math
from collections import deque

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.node import Node

from stl_agc_bringup.processes.replay import PREFIX
from stl_agc_core.contracts.message import fill_message
from stl_agc_core.judging import quality
from stl_agc_core.judging.recording import Recording
from stl_agc_core.scenario import topics
from stl_agc_core.scenario.spec import Agent
from stl_agc_msgs import msg
from stl_agc_ros import qos
from stl_agc_ros.messages import message_class, orientation_of, stamp_of

START = 1000.0
"""The replay's clock at the recording's time zero. To ROS, time 0 means that none is set."""

_WINDOW = qos.LOSSLESS.depth // 2
"""States that may be on their way to a monitor."""


class Track:
    """Publishes the states that the judge reads: in the world frame, and NaN where invalid."""

    def __init__(self, node: Node, recording: Recording, agent: Agent, mission: str) -> None:
        record, self._mission, self._name = recording.agents[agent.name], mission, agent.name
        self.states = record.states
        if recording.source in quality.MEASURED:
            self.states, _ = quality.trusted(agent, record.states, recording.events)
        self.status: msg.Status | None = None
        self.statuses = 0
        self._sent = 0
        self._contracts = deque(record.contracts)

        def topic(name: str) -> str:
            return PREFIX + topics.agent_topic(agent.name, name)

        pose = topics.simulated(agent).pose
        self._message = message_class(pose.type)()
        self._message.header.frame_id = topics.WORLD_FRAME
        self.state_out = node.create_publisher(type(self._message), topic(pose.topic), qos.LOSSLESS)
        self._contract_out = node.create_publisher(
            msg.Contract, topic(topics.CONTRACT), qos.HISTORY
        )
        self.event_out = node.create_publisher(msg.Event, topic(topics.EVENTS), qos.HISTORY)
        node.create_subscription(msg.Status, topic(topics.STATUS), self._heard, qos.RELIABLE)

    @property
    def received(self) -> int:
        """How many states the monitor has confirmed."""
        if self.status is None or not math.isfinite(self.status.pose_age):
            return 0
        newest = self.status.time - self.status.pose_age
        return min(int(self.states.times.searchsorted(newest + 1e-8, "right")), self._sent)

    @property
    def caught_up(self) -> bool:
        """Whether the monitor has every state that was sent."""
        return self.received == self._sent

    @property
    def reach(self) -> float:
        """The time up to which states can be sent now, without overrunning the monitor."""
        last = min(self.received + _WINDOW, self._sent + _WINDOW // 10)
        return float(self.states.times[last]) if last < len(self.states.times) else math.inf

    def play(self, until: float) -> None:
        """Publish the contracts and states up to a time."""
        while self._contracts and self._contracts[0].issued <= until:
            message, contract = msg.Contract(mission=self._mission), self._contracts.popleft()
            message.header.stamp = stamp_of(START + contract.issued)
            fill_message(message, contract, msg.Leg, msg.Hold)
            self._contract_out.publish(message)
        rows = slice(self._sent, int(self.states.times.searchsorted(until + 2e-9, "right")))
        stamps = np.maximum(START + self.states.times[rows], 1.0)
        for stamp, state in zip(stamps.tolist(), self.states.values[rows].tolist(), strict=True):
            self._publish(stamp, state)
            self._sent += 1

    def _publish(self, stamp: float, state: list[float]) -> None:
        message = self._message
        message.header.stamp = stamp_of(stamp)
        if isinstance(message, Odometry):
            position = message.pose.pose.position
            position.x, position.y, heading = state
            message.pose.pose.orientation = orientation_of(heading)
            message.child_frame_id = f"{self._name}/base_link"
        else:
            message.values = state
        self.state_out.publish(message)

    def _heard(self, status: msg.Status) -> None:
        if status.mission == self._mission:
            self.status, self.statuses = status, self.statuses + 1
