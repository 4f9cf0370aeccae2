"""The simulator node's contacts, sent as events of the robots, so that they reach the bag."""

from __future__ import annotations

from rclpy.node import Node

from stl_agc_core.scenario import topics
from stl_agc_msgs.msg import Event
from stl_agc_ros import qos
from stl_agc_sim.plant import Plant
from stl_agc_sim.ports import set_stamp


class ContactPublisher:
    """Has publishers only under rigid-body physics."""

    def __init__(self, node: Node, plant: Plant) -> None:
        self._contacts, self._sent = plant.contacts[0], 0
        self._publishers = {
            name: node.create_publisher(Event, topics.agent_topic(name, topics.EVENTS), qos.HISTORY)
            for name in (plant.scenario.agents if plant.scenario.physics else ())
        }
        self.mission = ""
        """The id that goes into each message."""

    def publish(self, stamp: int) -> None:
        """Publish the contacts that are new."""
        for contact in self._contacts[self._sent :]:
            message = Event(mission=self.mission, **vars(contact))
            set_stamp(message.header.stamp, stamp)
            self._publishers[contact.agent].publish(message)
        self._sent = len(self._contacts)
