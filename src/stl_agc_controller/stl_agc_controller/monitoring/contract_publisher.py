"""The publisher of an agent's `contract` and `events` topics."""

from __future__ import annotations

from collections.abc import Callable

from builtin_interfaces.msg import Time
from rclpy.node import Node

from stl_agc_core.contracts.contract import Contract
from stl_agc_core.contracts.events import Event
from stl_agc_core.contracts.message import fill_message
from stl_agc_core.scenario import topics
from stl_agc_msgs import msg
from stl_agc_ros import qos


class ContractPublisher:
    """The `contract` and `events` topics of one agent. Both keep a history for late subscribers."""

    def __init__(self, node: Node, name: str, stamp: Callable[[], Time]) -> None:
        self._node, self._stamp = node, stamp
        self._contracts, self._events = (
            node.create_publisher(kind, topics.agent_topic(name, topic), qos.HISTORY)
            for kind, topic in ((msg.Contract, topics.CONTRACT), (msg.Event, topics.EVENTS))
        )
        self.mission = ""
        """The id that goes into each message."""

    def tell(self, news: Event | Contract, **task: str | bool) -> None:
        """Publish a contract, or an event with the fields of its run-time `task`, if it has one."""
        if isinstance(news, Contract):
            message, publisher = msg.Contract(mission=self.mission), self._contracts
            fill_message(message, news, msg.Leg, msg.Hold)
        else:
            message, publisher = msg.Event(mission=self.mission, **task), self._events
            message.agent, message.time = news.agent, float(news.time)
            message.kind, message.text = news.kind, news.text
        message.header.stamp = self._stamp()
        publisher.publish(message)
        if isinstance(news, Event):
            self._node.get_logger().info(f"{news.time:.2f} s, {news.kind}: {news.text}")
