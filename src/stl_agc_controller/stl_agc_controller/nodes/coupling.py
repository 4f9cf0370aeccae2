"""The coupling node: the paper's consensus term, between a controller and its base."""

from __future__ import annotations

import math
import sys
from functools import partial

from rclpy.node import Node

from stl_agc_controller.actuation.commands import CommandPublisher
from stl_agc_controller.actuation.consensus import Consensus
from stl_agc_controller.mission.lifetime import Lifetime
from stl_agc_controller.nodes.startup import run_per_agent
from stl_agc_controller.sensing.pose_age import PoseAge
from stl_agc_controller.sensing.pose_listener import PoseListener, State
from stl_agc_controller.stopping.causes import Stop
from stl_agc_core.scenario import topics
from stl_agc_core.scenario.deployment import CLOCK_TOLERANCE, on_hardware
from stl_agc_core.scenario.spec import Scenario
from stl_agc_msgs.msg import Input
from stl_agc_ros import qos
from stl_agc_ros.clocks import Clocks
from stl_agc_ros.messages import seconds_of


class Coupling(Node):
    """Answers each input of the controller with a command, and its silence with zero."""

    def __init__(self, scenario: Scenario, name: str) -> None:
        super().__init__("coupling", namespace=name)
        scenario.require_runnable()
        self._agent = scenario.agents[name]
        self._timeout = max(0.2, 3 * scenario.period)
        real = on_hardware(scenario)
        self._consensus = Consensus(real, name)
        self._time = Clocks(self, scenario.clock == "simulated")
        self._lifetime = Lifetime(self, scenario, self._time, linger=2.5)
        self._lifetime.follow_announced(name)
        self.hang_up = self._lifetime.hang_up
        self._out = CommandPublisher(self, self._agent)
        self._heard_at = -math.inf
        for agent in map(scenario.agents.__getitem__, self._consensus.watched):
            stamps = PoseAge(agent.pose.topic, real.pose_timeout(agent), real.conditions.delay)
            PoseListener(self, agent, partial(self._see, agent.name, stamps))
        topic = topics.agent_topic(name, topics.LOCAL_INPUT)
        self.create_subscription(Input, topic, self._heard, qos.SENSOR)
        self._time.every(self._timeout / 4, self._look)

    @property
    def done(self) -> bool:
        """Whether the process may exit."""
        return self._lifetime.done

    def close(self) -> None:
        """Leave the base at rest."""
        self._send(None)

    def _see(self, name: str, stamps: PoseAge, stamp: float, state: State | None) -> None:
        if not isinstance(age := stamps.age(stamp, self._time.clock()), Stop):
            self._consensus.see(name, self._time.steady(), state, age)

    def _heard(self, message: Input) -> None:
        self._heard_at = self._time.steady()
        stop = message.stopped or len(message.values) != len(self._agent.model.inputs)
        if sent := seconds_of(message.header.stamp):  # a late input may be a dead controller's
            stop |= self._time.clock() - sent > self._timeout + CLOCK_TOLERANCE
        self._send(None if stop else tuple(message.values))

    def _look(self) -> None:
        if self._timeout < self._time.steady() - self._heard_at < self._timeout + 2:
            self._send(None)

    def _send(self, inputs: tuple[float, ...] | None) -> None:
        coupled = self._consensus.couple(self._time.steady(), inputs)
        self._out.send(coupled, self._time.stamp(), stopped=inputs is None)


def main() -> int:
    """Run the node until a signal comes."""
    return run_per_agent("coupling", Coupling)


if __name__ == "__main__":
    sys.exit(main())
