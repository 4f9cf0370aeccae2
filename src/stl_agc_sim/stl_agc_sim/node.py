"""The simulator node: the plant behind the topics of real bases, in lock-step with controllers."""

from __future__ import annotations

import signal
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String

from stl_agc_core.errors import RunError, StlAgcError
from stl_agc_core.models import WheeledModel
from stl_agc_core.models.conditions import Conditions
from stl_agc_core.scenario import topics
from stl_agc_core.scenario.loader import load_scenario
from stl_agc_msgs.msg import Mission, Tick
from stl_agc_ros import qos
from stl_agc_sim.barrier import DEPARTED, RECORDED, Barrier
from stl_agc_sim.physics.choice import plant_type
from stl_agc_sim.physics.events import ContactPublisher
from stl_agc_sim.ports import NANOSECONDS, Port, set_stamp, stamp_of
from stl_agc_sim.sensors import Sensors
from stl_agc_sim.transforms import TransformBroadcaster

_LATCHED = QoSProfile(depth=1024, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_WARM_UP_POSES = 50
"""Poses per second before the start, when a large fleet needs its processors for discovery."""
_WARM_UP_TICKS = 1_000_000
"""Each moves the clock by a millisecond."""
_REPEAT_AFTER = 1.0
"""Seconds with no answer at all after which a tick is sent again."""
_LEAD_OVER_RECORDER = 500
"""Ticks that the recorder may lag."""
_CATCH_UP = 0.25
"""Seconds that a paced run makes up for after a hold-up. The rest is lost, not rushed."""


class Simulator(Node):
    """Publishes poses and the clock, and steps the plant once every controller has answered."""

    def __init__(self) -> None:
        super().__init__("simulator")
        scenario = self._parameter("scenario", "", "A scenario file, or the name of a shipped one")
        self._speed = self._parameter("speed", 0.0, "Simulated seconds per second; 0: unpaced")
        self._patience = self._parameter("patience", 60.0, "Seconds to wait for a node's answer")
        self._recorded = self._parameter("recorded", False, "Whether to keep near the recorder")
        self._scenario = load_scenario(scenario)
        self._plant = plant_type(self._scenario)(self._scenario)
        self._sensors = Sensors(self._plant, self._scenario.seed)
        self._barrier = Barrier(self._scenario.agents)
        self._delay = round(self._scenario.conditions.delay * NANOSECONDS)
        self._now = 10 * NANOSECONDS + self._delay  # stamps stay above 0, which means "not set"
        self._start: int | None = None
        self._written = 0
        self._silent = set(self._scenario.agents)
        self._leaving = False
        agents = self._scenario.agents.values()
        self._coupled = any(a.coupling and isinstance(a.model, WheeledModel) for a in agents)
        self._pulled = [np.resize(self._plant.layout.states_of(a.name), 3) for a in agents]

        imperfect = self._scenario.conditions != Conditions() or bool(self._scenario.faults)
        self._ports = {
            name: Port(self, agent, partial(self._on_command, name), ground_truth=imperfect)
            for name, agent in self._scenario.agents.items()
        }
        self._contacts = ContactPublisher(self, self._plant)
        robots = [agent.name for agent in agents if isinstance(agent.model, WheeledModel)]
        self._transforms = TransformBroadcaster(self, robots)
        self._clock_out = self.create_publisher(Clock, topics.CLOCK, qos.LOSSLESS)
        self._tick_out = self.create_publisher(Tick, topics.TICK, qos.LOSSLESS)
        self.create_subscription(Mission, topics.MISSION, self._on_mission, _LATCHED)
        self.create_subscription(String, DEPARTED, self._on_departure, _LATCHED)
        self.create_subscription(Clock, RECORDED, self._on_written, 10)

    def run(self) -> None:
        """Stand still until the mission comes, simulate it, and stay until told to leave."""
        start = self._warm_up()
        due = time.monotonic()
        for index in range(self._scenario.ticks + 1):
            if index:
                self._plant.step()
                self._contacts.publish(self._now)
            if self._speed > 0:
                due = max(due + self._scenario.period / self._speed, time.monotonic() - _CATCH_UP)
                self._spin(until=due)
            self._tick(index, start + round(index * NANOSECONDS / self._scenario.rate), start)
        self.get_logger().info("The mission is over.")
        self._spin(until=float("inf"))

    def leave(self, *_: object) -> None:
        """Make `run` raise `SystemExit` soon. Safe in a signal handler."""
        self._leaving = True

    def _warm_up(self) -> int:
        """Publish the start states until the mission is given and all controllers are heard."""
        index = -_WARM_UP_TICKS
        at_rest = {name: self._plant.state(name) for name in self._ports}
        while self._start is None or self._silent:
            if index < -1 and self._start is None:
                index, self._now = index + 1, self._now + NANOSECONDS // 1000
            self._publish(index, at_rest)
            self._spin(
                lambda: self._start is not None and not self._silent,
                until=time.monotonic() + max(0.2, len(self._ports) / _WARM_UP_POSES),
            )
        if self._start <= self._now:
            raise RunError(
                "the mission's start has passed on the simulator's clock",
                "Start it a second or more ahead of /clock.",
            )
        return self._start

    def _tick(self, index: int, stamp: int, start: int) -> None:
        self._now = stamp
        self._sensors.measure()
        readings = {name: self._sensors.reading(name) for name in self._ports}
        self._barrier.open(stamp)
        oldest = stamp - _LEAD_OVER_RECORDER * NANOSECONDS / self._scenario.rate

        def complete() -> bool:
            lagging = self._recorded and max(self._written, start) < oldest
            return not (self._barrier.missing or lagging)

        # Patience is counted in repeats, so time in which this process was held up does not count.
        for _ in range(max(1, round(self._patience / _REPEAT_AFTER))):
            self._publish(index, readings)
            missing = None
            while missing != len(self._barrier.missing):  # repeats would only slow a busy fleet
                missing = len(self._barrier.missing)
                if self._spin(complete, until=time.monotonic() + _REPEAT_AFTER):
                    return
        names = ", ".join(sorted(self._barrier.missing))
        raise RunError(
            f"{f'the controller of {names}' if names else 'the recorder'} has not answered for "
            f"{self._patience:g} s, at {index * self._scenario.period:g} s into the mission"
        )

    def _publish(self, index: int, readings: dict[str, Any]) -> None:
        for name, port in self._ports.items():
            velocity = self._plant.velocity(name)
            port.publish(self._now, self._plant.state(name), velocity, true=True)
            if readings[name] is not None:
                port.publish(
                    self._now - self._delay, readings[name], velocity, y_up=self._sensors.pose(name)
                )
        tick = Tick(index=index, sent=[reading is not None for reading in readings.values()])
        if self._coupled:
            pull = self._plant.network.pull(self._plant.states)
            tick.pull = pull[self._pulled].ravel().tolist()
        set_stamp(tick.stamp, self._now)
        self._clock_out.publish(Clock(clock=tick.stamp))
        self._tick_out.publish(tick)
        self._transforms.publish(self._now, self._plant.state)

    def _spin(self, condition: Callable[[], bool] = lambda: False, *, until: float) -> bool:
        """Take messages until the condition holds, or until an instant of `time.monotonic`."""
        while not self._leaving:
            if condition():
                return True
            left = until - time.monotonic()
            if left <= 0:
                return False
            self.executor.spin_once(timeout_sec=min(left, 0.1))
        raise SystemExit(0)

    def _on_command(self, name: str, stamp: int, inputs: Sequence[float]) -> None:
        self._silent.discard(name)
        if self._barrier.answer(name, stamp):
            self._plant.command(name, inputs)

    def _on_mission(self, message: Mission) -> None:
        if self._start is None and message.source == Mission.SIMULATION:
            self._start, self._contacts.mission = stamp_of(message.start), message.id

    def _on_departure(self, message: String) -> None:
        name = message.data
        if self._barrier.depart(name):
            self._silent.discard(name)
            self._plant.command(name, self._scenario.agents[name].model.rest_input)
            self.get_logger().warning(f"Going on without the controller of {name}.")

    def _on_written(self, message: Clock) -> None:
        self._written = stamp_of(message.clock)

    def _parameter(self, name: str, default: Any, description: str) -> Any:
        descriptor = ParameterDescriptor(description=description, read_only=True)
        return self.declare_parameter(name, default, descriptor).value


def main() -> int:
    """Run the node until SIGINT or SIGTERM."""
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    try:
        from rclpy.experimental import EventsExecutor as Executor
    except ImportError:
        Executor = SingleThreadedExecutor  # noqa: N806
    executor = Executor()
    try:
        simulator = Simulator()
        executor.add_node(simulator)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, simulator.leave)
        simulator.run()
    except StlAgcError as error:
        print(error, file=sys.stderr)
    finally:
        executor.shutdown()
        rclpy.try_shutdown()
    return 2


if __name__ == "__main__":
    sys.exit(main())
