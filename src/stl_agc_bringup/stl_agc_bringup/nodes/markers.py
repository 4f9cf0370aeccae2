"""The node that draws the fleet on `/markers`, for RViz and Foxglove. It influences nothing."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Iterator
from functools import cached_property, partial
from itertools import count
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from visualization_msgs.msg import Marker, MarkerArray

from stl_agc_bringup.visualization import shapes
from stl_agc_core.contracts.contract import Contract
from stl_agc_core.contracts.message import contract_from
from stl_agc_core.errors import RunError, StlAgcError
from stl_agc_core.models import WheeledModel
from stl_agc_core.scenario import topics
from stl_agc_core.scenario.loader import load_scenario
from stl_agc_msgs import msg
from stl_agc_ros import qos
from stl_agc_ros.discovery import prompt_discovery
from stl_agc_ros.spinning import spin

_PERIOD = 0.2
"""Seconds between two pictures, which is how often a status comes."""
_MAP_EVERY = 5
"""The map is large, and goes with one picture in so many: still twice within its lifetime."""
_SILENT = 2.0
"""Seconds without a status after which a robot is drawn grey."""


class MarkersNode(Node):
    """Draws each robot from its status and contract, to which it listens only while watched."""

    def __init__(self) -> None:
        with prompt_discovery():
            super().__init__("markers")
        source = self._parameter("scenario", "A scenario's path, or the name of a shipped one.")
        self._prefix = self._parameter("prefix", "Put before the agents' topics, as in a replay.")
        if not source:
            raise RunError("the markers node needs a scenario", "Give it -p scenario:=PATH.")
        scenario = load_scenario(source)
        self._radii = {
            name: agent.model.footprint
            for name, agent in scenario.agents.items()
            if isinstance(agent.model, WheeledModel)
        }
        self._scenario = scenario
        self._places: dict[str, list[Marker]] = {}
        self._pictures = count()
        self._statuses: dict[str, tuple[msg.Status, float]] = {}
        self._contracts: dict[str, tuple[Contract, str]] = {}
        self._listeners: list[Any] = []
        self._publisher = self.create_publisher(MarkerArray, topics.MARKERS, qos.RELIABLE)
        self.create_timer(_PERIOD, self._draw, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _parameter(self, name: str, description: str) -> str:
        described = ParameterDescriptor(description=description, read_only=True)
        return str(self.declare_parameter(name, "", described).value)

    def _draw(self) -> None:
        if not self._publisher.get_subscription_count():
            while self._listeners:
                self.destroy_subscription(self._listeners.pop())
            self._statuses.clear()
            return
        if not self._listeners:
            self._listen()
        with_map = next(self._pictures) % _MAP_EVERY == 0
        floor = [marker for marker in self._surroundings if with_map or marker.ns != "map"]
        self._publisher.publish(MarkerArray(markers=[*floor, *self._robots()]))

    @cached_property
    def _surroundings(self) -> list[Marker]:
        return list(shapes.surroundings(self._scenario))

    def _listen(self) -> None:
        for name in self._radii:
            for kind, topic, callback, quality in (
                (msg.Status, topics.STATUS, self._hear_status, qos.SENSOR),
                (msg.Contract, topics.CONTRACT, self._hear_contract, qos.HISTORY),
            ):
                full = self._prefix + topics.agent_topic(name, topic)
                listener = self.create_subscription(kind, full, partial(callback, name), quality)
                self._listeners.append(listener)

    def _hear_status(self, name: str, status: msg.Status) -> None:
        if len(status.pose) == 3 and all(map(math.isfinite, status.pose)):
            self._statuses[name] = (status, time.monotonic())

    def _hear_contract(self, name: str, message: msg.Contract) -> None:
        try:
            contract = contract_from(message, self._scenario.agents[name].model.signature)
        except StlAgcError as error:
            self.get_logger().warning(str(error))
            return
        if contract.signature.states[:2] == ("x", "y"):
            self._contracts[name] = (contract, message.mission)

    def _robots(self) -> Iterator[Marker]:
        for index, (name, radius) in enumerate(self._radii.items()):
            if name not in self._statuses:
                continue
            status, heard = self._statuses[name]
            silent = time.monotonic() - heard > _SILENT
            yield from shapes.robot(index, radius, status, silent)
            if name not in self._places:
                agent = self._scenario.agents[name]
                self._places[name] = list(shapes.places(index, radius, agent, status.pose))
            yield from self._places[name]
            contract, mission = self._contracts.get(name, (None, None))
            if contract and mission == status.mission and math.isfinite(status.time) and not silent:
                yield from shapes.promise(index, radius, contract, status.time)


def main() -> None:
    """Run the node until a signal comes."""
    sys.exit(spin(MarkersNode))


if __name__ == "__main__":
    main()
