"""The monitor node: one agent's contract monitor with no law, for replaying a recording."""

from __future__ import annotations

import math
import sys
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from stl_agc_controller.monitoring.contract_listener import ContractListener
from stl_agc_controller.monitoring.contract_monitor import ContractMonitor
from stl_agc_controller.monitoring.status_publisher import STATUS_PERIOD, Situation, StatusPublisher
from stl_agc_controller.nodes.startup import parameter, run_per_agent
from stl_agc_controller.sensing.pose_listener import PoseListener, State
from stl_agc_core.contracts.contract import Contract
from stl_agc_core.errors import StlAgcError
from stl_agc_core.scenario import topics
from stl_agc_core.scenario.links import assumed_by
from stl_agc_core.scenario.run_time_tasks import parse_task
from stl_agc_core.scenario.spec import Scenario
from stl_agc_msgs.msg import Event, Mission, Status
from stl_agc_ros import qos
from stl_agc_ros.clocks import every_real
from stl_agc_ros.messages import seconds_of


class MonitorNode(Node):
    """Reads the simulator's topics, and publishes only status and diagnostics.

    Every state is judged at its own stamp, so the order in which topics arrive changes nothing.
    """

    def __init__(self, scenario: Scenario, name: str) -> None:
        super().__init__("monitor", namespace=name)
        self._scenario, self._agent = scenario, scenario.agents[name]
        prefix = parameter(self, "prefix")
        self._reporter = StatusPublisher(self, scenario, name, Mission.SIMULATION, prefix)
        self._monitor: ContractMonitor | None = None
        self._mission, self._start, self._now = "", math.nan, Clock().clock
        self._newest = -math.inf
        self._pose: State = ()
        self._early: deque[Callable[[], None]] = deque(maxlen=4 * qos.LOSSLESS.depth)

        more = (other for other in parameter(self, "watch").split(",") if other in scenario.agents)
        watched = dict.fromkeys((name, *assumed_by(scenario, name), *more))
        agents = [scenario.agents[other] for other in watched]
        self._contracts = ContractListener(self, agents, self._on_contract, prefix)
        for other in watched:
            source = topics.simulated(scenario.agents[other])
            heard = self._in_mission(partial(self._on_pose, other))
            PoseListener(self, source, heard, qos.LOSSLESS, prefix)
        events = prefix + topics.agent_topic(name, topics.EVENTS)
        on_event = self._in_mission(self._on_event)
        self.create_subscription(Event, events, on_event, qos.HISTORY)
        self.create_subscription(Mission, prefix + topics.MISSION, self._on_mission, qos.HISTORY)
        self.create_subscription(Clock, prefix + topics.CLOCK, self._on_clock, qos.SENSOR)
        every_real(self, STATUS_PERIOD, self._report)

    def _in_mission(self, handle: Callable[..., None]) -> Callable[..., None]:
        """Return a callback that holds back any message which has overtaken the mission."""

        def callback(message: Any, *more: Any) -> None:
            if self._monitor:
                handle(self._monitor, message, *more)
            else:
                self._early.append(partial(callback, message, *more))

        return callback

    def _on_mission(self, message: Mission) -> None:
        if message.id == self._mission or message.version != Mission.VERSION:
            return
        self._mission, self._start = message.id, seconds_of(message.start)
        self._newest, self._pose = -math.inf, ()
        self._monitor = ContractMonitor(self._scenario, self._agent.name, 2 * qos.LOSSLESS.depth)
        self._contracts.follow(message.id)
        while self._early:
            self._early.popleft()()

    def _on_clock(self, message: Clock) -> None:
        self._now = message.clock

    def _on_contract(self, contract: Contract) -> None:
        assert self._monitor is not None
        self._monitor.promise(contract)

    def _on_pose(
        self, name: str, monitor: ContractMonitor, stamp: float, state: State | None
    ) -> None:
        t = round(stamp - self._start, 9 if stamp < 1e5 else 6)  # what a float keeps of the stamp
        monitor.see(name, t, state)
        if name == self._agent.name:
            self._newest, self._pose = t, state or self._pose
            self._reporter.ticks += 1

    def _on_event(self, monitor: ContractMonitor, event: Event) -> None:
        if event.mission != self._mission:
            return
        if event.kind == Event.TASK_CANCELLED:
            monitor.release(event.task_id)
        elif event.kind == Event.TASK_ACCEPTED:
            try:
                task = parse_task(self._scenario, self._agent.name, event.formula, event.time)
                monitor.assign(event.task_id, task.formula, event.time, event.replaces)
            except StlAgcError as error:
                self.get_logger().warning(f"Ignoring the task {event.task_id}: {error}")

    def _report(self) -> None:
        t = max(seconds_of(self._now) - self._start, self._newest)
        if t >= self._scenario.duration - 1e-6:
            state = Status.FINISHED
        else:
            state = Status.RUNNING if t >= 0 else Status.READY
        age = t - self._newest if self._monitor else math.inf
        now = Situation(self._now, state, self._mission, t, self._pose, age, self._monitor)
        self._reporter.publish(now)


def main() -> int:
    """Run the node until a signal comes."""
    return run_per_agent("monitor", MonitorNode)


if __name__ == "__main__":
    sys.exit(main())
