"""The recorder node: writes a mission's topics into a rosbag2 folder."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from builtin_interfaces.msg import Time
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock as LocalClock
from rclpy.clock import ClockType
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String
from std_srvs.srv import Trigger

from stl_agc_analysis.bags.writer import BagWriter
from stl_agc_bringup.recording.simulated_receipts import SimulatedReceipts
from stl_agc_bringup.recording.topics import (
    EVERYTHING,
    UNOBTRUSIVE,
    RecordedTopic,
    agent_topics,
    lists_found,
)
from stl_agc_core.scenario import topics
from stl_agc_core.scenario.deployment import in_simulation
from stl_agc_core.scenario.loader import load_scenario
from stl_agc_msgs.msg import Mission, Tick
from stl_agc_ros import qos
from stl_agc_ros.clocks import use_sim_time
from stl_agc_ros.discovery import DISCOVERY_TIME, prompt_discovery
from stl_agc_ros.messages import seconds_of
from stl_agc_ros.simulated_time import nanoseconds_in
from stl_agc_ros.spinning import spin

_POLL = 0.05
_FLUSH = 0.25
"""Seconds between two writes to the file: with `_POLL`, what a kill can cost."""
_AFTERMATH = 0.5
"""Seconds recorded past the end of a mission on hardware, so that poses cover all of it."""
_RESEND = 4.0
"""Seconds within which DDS sends a lost last message again."""


class Recorder(Node):
    """Records until it is closed, and says on `~/state` how that goes.

    If the disk refuses, it reports that and goes on taking messages, so that nobody waits for it.
    """

    def __init__(self) -> None:
        with prompt_discovery():
            super().__init__("recorder")
        self._discovered_at = time.monotonic() + DISCOVERY_TIME
        self.done = False
        self._simulated = self._parameter("simulated", False, "Whether the simulator is the plant")
        scenario = load_scenario(self._parameter("scenario", "", "A path, or a shipped name"))
        self._scenario = in_simulation(scenario) if self._simulated else scenario
        folder = self._parameter("bag", "bag", "The folder to write; it must be new or empty")

        self._receipts: SimulatedReceipts[tuple[RecordedTopic, bytes]] | None = None
        if not self._simulated and use_sim_time(self, scenario.clock == "simulated"):
            self._receipts = SimulatedReceipts()

        self._state, self._failure = "", ""
        self._state_publisher = self.create_publisher(String, "~/state", qos.LATCHED)
        self._written = self.create_publisher(Clock, "~/written", qos.LATCHED)
        self._bag: BagWriter | None = None
        with self._disk():
            source = Mission.SIMULATION if self._simulated else Mission.HARDWARE
            self._bag = BagWriter(Path(folder), scenario, source)

        self._listener = Node(
            f"{self.get_name()}_recorded",
            use_global_arguments=False,
            start_parameter_services=False,
        )
        self._mission = RecordedTopic(
            self._listener, topics.MISSION, "stl_agc_msgs/msg/Mission", qos.HISTORY
        )
        self._recorded = [self._mission, *self._fleet_taps()]
        agents = self._scenario.agents.values()
        self._recorded += agent_topics(self._listener, agents, self._simulated)
        self._lists = {topics.agent_topic(a.name, a.pose.topic) for a in agents if not a.pose.type}
        self._tick: Tick | None = None
        self._end: float | None = None
        self._hung_up = False
        self._flushed = self._last_tick_at = time.monotonic()
        self.create_service(Trigger, "~/close", self._close_on_request)
        self.create_timer(_POLL, self._work, clock=LocalClock(clock_type=ClockType.STEADY_TIME))
        self._announce("waiting")

    def hang_up(self) -> None:
        """End, though not before a running mission does: the starter has died."""
        self._hung_up = True

    def close(self) -> None:
        """Take what is still on its way, and finish the bag."""
        if self._state == "closed":
            return
        began = time.monotonic()
        while time.monotonic() - began < 10 and self._expects_more(began):
            time.sleep(_POLL / 5)
            self._poll()
        self._write_held()
        if bag := self._bag:
            with self._disk():
                bag.close()
        self._bag = None
        self._announce("closed")

    def _parameter(self, name: str, default: Any, description: str) -> Any:
        descriptor = ParameterDescriptor(description=description, read_only=True)
        return self.declare_parameter(name, default, descriptor).value

    def _fleet_taps(self) -> list[RecordedTopic]:
        node = self._listener
        if self._receipts:
            self._ticks = RecordedTopic(node, topics.CLOCK, "rosgraph_msgs/msg/Clock", UNOBTRUSIVE)
        if not self._simulated:
            return [RecordedTopic(node, topics.EMERGENCY_STOP, "std_msgs/msg/Bool", UNOBTRUSIVE)]
        self._ticks = RecordedTopic(
            node, topics.TICK, "stl_agc_msgs/msg/Tick", EVERYTHING, ticking=True
        )
        return [
            RecordedTopic(node, topics.CLOCK, "rosgraph_msgs/msg/Clock", EVERYTHING, ticking=True)
        ]

    def _work(self) -> None:
        if self._state != "closed":
            self._recorded += lists_found(self._listener, self._lists)
            self._poll()
        if self._state == "waiting" and self._hears_everyone():
            self._announce("ready")
        if self._state in ("waiting", "ready") and self._has_everything():
            self._announce("finished")
        running = self._end is not None and not self._simulated and not self._has_everything()
        self.done = self._hung_up and not running

    def _poll(self) -> None:
        if self._simulated:
            if data := self._drain(self._ticks):
                self._tick, self._last_tick_at = deserialize_message(data, Tick), time.monotonic()
                self._written.publish(Clock(clock=self._tick.stamp))
            if self._tick is None:
                return  # the others wait until there is a time to give them
        elif receipts := self._receipts:
            for data, info in self._ticks.take():
                real = info["received_timestamp"] or time.time_ns()
                receipts.tell(real, nanoseconds_in(data))
                receipts.add(real, (self._ticks, data), latched=False)
            if not receipts.now:
                return
        for entry in self._recorded:
            if (data := self._drain(entry)) and entry is self._mission:
                start: Time = deserialize_message(data, Mission).start
                end = seconds_of(start) + self._scenario.duration + _AFTERMATH
                self._end = end if self._simulated or end > self._now() else self._end
        if self._receipts and self._end is not None:
            self._receipts.in_mission = True
            self._write_held()
        if self._bag and time.monotonic() - self._flushed >= _FLUSH:
            self._flushed = time.monotonic()
            with self._disk():
                self._bag.flush()

    def _drain(self, entry: RecordedTopic) -> bytes | None:
        """Write a topic's messages, and return the last. A simulation's bag keeps its time."""
        data = None
        for data, info in entry.take():
            if entry.ticking:
                received = sent = nanoseconds_in(data)
            elif self._simulated:
                received = sent = self._ticks.newest or 0
            else:
                received = info["received_timestamp"] or time.time_ns()
                sent = info["source_timestamp"] or received
            entry.newest = received
            if self._receipts:
                self._receipts.add(received, (entry, data), entry.latched)
            else:
                self._write(entry, received, sent, data)
        return data

    def _write_held(self) -> None:
        for received, (entry, data) in self._receipts.take() if self._receipts else ():
            self._write(entry, received, received, data)

    def _write(self, entry: RecordedTopic, received: int, sent: int, data: bytes) -> None:
        if self._bag:
            try:
                self._bag.write(entry.channel(self._bag), received, sent, data)
            except OSError as error:
                self._fail(error)

    def _now(self) -> float:
        """Return the time of a mission on hardware, which is past any end once it was cut short."""
        if not self._receipts:
            return time.time()
        return math.inf if self._receipts.cut_short else self._receipts.now / 1e9

    def _hears_everyone(self) -> bool:
        """A message proves that both ends have found each other, which the graph does not.

        On hardware a robot may be absent, and the recorder can only give discovery its time.
        """
        if not self._simulated:
            return time.monotonic() >= self._discovered_at
        silent = [entry for entry in self._recorded if entry.ticking and entry.newest is None]
        return all(
            entry.name.endswith(topics.GROUND_TRUTH) and not entry.offered for entry in silent
        )

    def _has_everything(self) -> bool:
        if not self._simulated:
            return self._end is not None and self._now() > self._end
        if self._tick is None or self._tick.index < self._scenario.ticks:
            return False
        heard = {
            entry.name: entry
            for entry in self._recorded
            if entry.ticking and entry.newest is not None
        }
        for name, agent in self._scenario.agents.items():
            if (
                topics.agent_topic(name, topics.GROUND_TRUTH) in heard
            ):  # its poses come late or never
                heard.pop(topics.agent_topic(name, agent.pose.topic), None)
        behind = (
            entry
            for entry in heard.values()
            if entry.newest != self._ticks.newest and entry.offered
        )
        return not any(behind) or time.monotonic() - self._last_tick_at > _RESEND

    def _expects_more(self, closing_since: float) -> bool:
        waited = time.monotonic() - closing_since
        if waited < 2 * _POLL:
            return True
        if self._has_everything():
            return False
        if not self._simulated:
            return self._end is not None and self._end - self._now() < 2 * _AFTERMATH and waited < 3
        near_the_end = self._tick is not None and self._scenario.ticks - self._tick.index < 50
        return time.monotonic() - self._last_tick_at < _RESEND if near_the_end else waited < 0.5

    def _close_on_request(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self.close()
        response.success, response.message = not self._failure, self._failure
        return response

    @contextmanager
    def _disk(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._fail(error)

    def _fail(self, error: OSError) -> None:
        self._failure = f"the bag cannot be written ({error.strerror}), so the recording ends here"
        self.get_logger().error(f"{self._failure}. The mission goes on.")
        if self._bag:
            with suppress(OSError):
                self._bag.abandon()
        self._bag = None
        self._announce(self._state)

    def _announce(self, state: str) -> None:
        self._state = state
        text = f"failed: {self._failure}" if self._failure else state
        self._state_publisher.publish(String(data=text))


def main() -> None:
    """Run the recorder."""
    sys.exit(spin(Recorder))


if __name__ == "__main__":
    main()
