"""The subscription to `/mission`: joins a mission at its start, or after a restart."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from rclpy.node import Node
from rclpy.time import Time
from std_msgs.msg import String

from stl_agc_controller.loop.interface import Loop
from stl_agc_controller.mission.plan_messages import kept_by, restored
from stl_agc_controller.mission.restart_note import Memory, Note
from stl_agc_controller.mission.start_signal import Mission
from stl_agc_controller.nodes.startup import parameter
from stl_agc_core.scenario import topics
from stl_agc_core.scenario.spec import Scenario
from stl_agc_msgs import msg
from stl_agc_ros import qos
from stl_agc_ros.emergency_stop import EmergencyStop


class Membership:
    """Listens to /mission for one controller.

    On hardware it latches the mission again and notes it on disk, so that a restarted controller
    needs neither the starter nor, if it was killed outright, any other node.
    """

    def __init__(
        self,
        node: Node,
        scenario: Scenario,
        name: str,
        loop: Loop,
        emergency: EmergencyStop,
        on_join: Callable[[Mission], None],
        may_switch: Callable[[], bool],
    ) -> None:
        """Call `on_join` for each mission joined; one replaces another only if `may_switch`."""
        self._node, self._scenario, self._name, self._loop = node, scenario, name, loop
        self._emergency, self._on_join, self._may_switch = emergency, on_join, may_switch
        hardware = not parameter(node, "lockstep")
        self._source = msg.Mission.HARDWARE if hardware else msg.Mission.SIMULATION
        self._memory = Memory(parameter(node, "memory"), name) if hardware else None
        self._note = self._memory.recall() if self._memory else None
        self._relay: Any = None
        self._disk_note = self._refusal = ""
        self.mission: Mission | None = None
        node.create_subscription(msg.Mission, topics.MISSION, self._heard, qos.HISTORY)
        if hardware:
            self._relay = node.create_publisher(msg.Mission, topics.MISSION, qos.LATCHED)
            topic = topics.agent_topic(name, topics.SCENARIO)
            node.create_publisher(String, topic, qos.LATCHED).publish(String(data=scenario.text))

    def resume(self) -> None:
        """Rejoin the mission that this node's predecessor died in, if it still runs."""
        note, clock = self._note, self._loop.clock()
        if not (note and clock and note.heir == parameter(self._node, "scenario")):
            return
        if not note.mission.objection(self._scenario, self._name, self._source, clock):
            self._join(note.mission)

    def remember(self, leaving: bool = False) -> None:
        """Bring the note up to date. After `leaving`, it alone starts nothing."""
        if self._memory and self.mission:
            heir = "" if leaving else parameter(self._node, "scenario")
            anchor = self._loop.anchor
            self._disk_note = self._memory.keep(
                Note(self.mission, anchor, self._emergency.engaged, heir)
            )

    def withdraw(self) -> None:
        """Stop latching a mission whose time is void, which a restarted node would take up."""
        if self._relay:
            self._node.destroy_publisher(self._relay)
            self._relay = None
            self._may_switch = lambda: False

    def notes(self) -> list[str]:
        """Return why a mission was ignored, and what is wrong with the disk."""
        return list(filter(None, (self._refusal, self._disk_note)))

    def _heard(self, message: msg.Mission) -> None:
        mission, current = Mission.from_message(message), self.mission
        if current and mission.identifier == current.identifier:
            return
        objection = mission.objection(self._scenario, self._name, self._source, self._loop.clock())
        if current and not objection and not (mission.start > current.start and self._may_switch()):
            objection = f"{self._name} is in the mission {current.identifier}"
        if not objection:
            self._join(replace(mission, plans=kept_by(self._scenario, self._name, message.plans)))
        elif (refusal := f"ignored the mission {mission.identifier}: {objection}") != self._refusal:
            self._refusal = refusal
            self._node.get_logger().warning(refusal)

    def _join(self, mission: Mission) -> None:
        note = (
            self._note
            if self._note and self._note.mission.identifier == mission.identifier
            else None
        )
        self.mission, self._refusal = mission, ""
        self._on_join(mission)
        self._loop.join(mission, note.anchor if note else None)
        if note and note.emergency:
            self._emergency.engage()
        self._loop.interrupt()
        self.remember()
        if self._relay:
            self._relay.publish(self._message_of(mission))

    def _message_of(self, mission: Mission) -> msg.Mission:
        message = msg.Mission(
            version=mission.version,
            id=mission.identifier,
            scenario_name=self._scenario.name,
            scenario=self._scenario.text,
            start=Time(nanoseconds=mission.start_ns).to_msg(),
            source=mission.source,
            agents=list(mission.agents),
            plans=restored(mission.plans),
        )
        message.header.stamp = Time(nanoseconds=mission.sent_ns).to_msg()
        return message
