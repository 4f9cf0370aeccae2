"""The rule for when a node on hardware may exit by itself: never during its mission."""

from __future__ import annotations

import math

from rclpy.node import Node

from stl_agc_controller.mission.start_signal import Mission
from stl_agc_controller.nodes.startup import parameter
from stl_agc_core.scenario import topics
from stl_agc_core.scenario.spec import Scenario
from stl_agc_msgs import msg
from stl_agc_ros import qos
from stl_agc_ros.clocks import Clocks


class Lifetime:
    """A node is done `linger` seconds after the mission, given `once` or after SIGHUP.

    SIGHUP means that its terminal or its starter has gone. With no mission, it is done at once.
    """

    def __init__(self, node: Node, scenario: Scenario, time: Clocks, linger: float) -> None:
        self._node, self._scenario, self._time, self._linger = node, scenario, time, linger
        self._once, self._orphaned = parameter(node, "once"), False
        self._end = math.nan
        time.on_jump(self._cut_short)

    def follow(self, mission: Mission) -> None:
        """Stay for this mission."""
        left = mission.start + self._scenario.duration + self._linger - self._time.clock()
        self._end = self._time.steady() + left

    def follow_announced(self, agent: str) -> None:
        """Stay for each mission that the agent's controller would take."""

        def heard(message: msg.Mission) -> None:
            mission, source = Mission.from_message(message), msg.Mission.HARDWARE
            if not mission.objection(self._scenario, agent, source, self._time.clock()):
                self.follow(mission)

        self._node.create_subscription(msg.Mission, topics.MISSION, heard, qos.HISTORY)

    def _cut_short(self, _: str) -> None:
        self._end = min(self._end, self._time.steady() + self._linger)

    def hang_up(self) -> None:
        """Take SIGHUP."""
        self._orphaned = True

    @property
    def done(self) -> bool:
        """Whether the node may exit."""
        if math.isnan(self._end):
            return self._orphaned
        return (self._once or self._orphaned) and self._time.steady() > self._end
