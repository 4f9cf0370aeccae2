"""The client of the emergency stop: engages or resets it, and lists who has obeyed."""

from __future__ import annotations

import time
from collections.abc import Callable, Collection

from std_msgs.msg import Bool, Empty

from stl_agc_bringup.fleet.client_node import ClientNode
from stl_agc_bringup.fleet.status import FleetStatus
from stl_agc_bringup.fleet.stop_order import stop_order
from stl_agc_core.errors import RunError
from stl_agc_core.scenario import topics
from stl_agc_msgs.msg import Mission, Status
from stl_agc_ros import qos
from stl_agc_ros.discovery import DISCOVERY_TIME

_QUIET = 1.5
"""Seconds with no new confirmation, after which a large fleet too is taken to be known."""


class Roll:
    """Repeats an order until every controller's status shows that it has been obeyed."""

    def __init__(self, ros: ClientNode, fleet: FleetStatus) -> None:
        self.obeyed: list[str] = []
        self.missing: list[str] = []
        self._ros, self._fleet = ros, fleet

    def stop(
        self,
        seconds: float,
        agents: Collection[str] | None = None,
        on_obeyed: Callable[[str], None] = lambda _: None,
    ) -> None:
        """Stop the fleet, and hear from these agents or else from all that can be found."""
        self._call(stop_order(self._ros.node), _stands, seconds, agents, on_obeyed)

    def reset(self, seconds: float, on_obeyed: Callable[[str], None]) -> None:
        """Release the stop, and hear from all agents that can be found.

        A stop that is given meanwhile, or a button that keeps giving one, wins.
        """
        node, heard = self._ros.node, set()
        out = node.create_publisher(Empty, topics.EMERGENCY_RESET, qos.RELIABLE)
        node.create_subscription(
            Bool, topics.EMERGENCY_STOP, lambda stop: heard.add(stop.data), qos.SENSOR
        )

        def order() -> None:
            if True in heard:
                self.stop(_QUIET, self._fleet.agents)  # a reset may have overtaken it
                raise RunError(
                    "the emergency stop was given again, so it is not released",
                    "Release any button that holds it, let `stl-agc stop` end, and try again.",
                )
            if self._ros.has_discovered():
                out.publish(Empty())

        self._call(order, _is_released, seconds, None, on_obeyed)

    def _call(
        self,
        order: Callable[[], None],
        obeys: Callable[[Status], bool],
        seconds: float,
        agents: Collection[str] | None,
        on_obeyed: Callable[[str], None],
    ) -> None:
        order()
        fleet, changed = self._fleet, time.monotonic()
        if agents is None:
            seconds += DISCOVERY_TIME
            # A running mission names the robots that may be moving out of earshot.
            self._ros.node.create_subscription(
                Mission, topics.MISSION, lambda mission: fleet.watch(mission.agents), qos.HISTORY
            )

        def complete() -> bool:
            nonlocal changed
            order()
            if agents is None:
                fleet.discover()
            expected = list(fleet.agents if agents is None else agents)
            obeyed = [name for name in expected if (status := fleet.last(name)) and obeys(status)]
            for name in obeyed:
                if name not in self.obeyed:
                    on_obeyed(name)
                    changed = time.monotonic()
            self.obeyed, self.missing = obeyed, [name for name in expected if name not in obeyed]
            known = self._ros.has_discovered() and time.monotonic() - changed > _QUIET
            return bool(obeyed) and not self.missing and (known or agents is not None)

        self._ros.wait(complete, seconds)


def _stands(status: Status) -> bool:
    return bool(status.cause == "emergency_stop")


def _is_released(status: Status) -> bool:
    return not _stands(status)
