"""A run with the simulator node, whose clock waits for everyone."""

from __future__ import annotations

import math
import time
from functools import partial

from rclpy.qos import QoSProfile
from std_msgs.msg import String

from stl_agc_bringup.fleet.client_node import ClientNode
from stl_agc_bringup.fleet.progress import Progress, grouped
from stl_agc_bringup.fleet.readiness import hold_ups
from stl_agc_bringup.fleet.starter import new_mission
from stl_agc_bringup.fleet.stopping import Roll
from stl_agc_bringup.isolation.foreign_nodes import base_in_simulation
from stl_agc_bringup.mission.run_monitor import RunMonitor, Settings
from stl_agc_core.errors import RunError
from stl_agc_core.planning.design import design_plans
from stl_agc_core.scenario import topics
from stl_agc_core.scenario.spec import Scenario
from stl_agc_msgs.msg import Mission, Tick
from stl_agc_ros import qos
from stl_agc_ros.background import in_background
from stl_agc_ros.messages import seconds_of
from stl_agc_sim.barrier import DEPARTED

_PATIENCE = 75.0
"""Seconds without progress. More than the simulator's own, since it can say who is late."""
_MANY = 100
_LOOK_FOR_BASES = 0.5
_TIME_TO_FINISH = 10.0


class _Stall:
    """Tells when something has not changed for long. Time spent suspended does not count."""

    def __init__(self) -> None:
        self._value: object = None
        self._seconds, self._looked = 0.0, time.monotonic()

    def seconds(self, value: object) -> float:
        now = time.monotonic()
        self._seconds = self._seconds + min(now - self._looked, 1.0) if value == self._value else 0
        self._value, self._looked = value, now
        return self._seconds


class SimulatedRun(RunMonitor):
    """Goes on without a controller that dies, and ends if the simulator or the recorder does."""

    def __init__(
        self, client: ClientNode, scenario: Scenario, settings: Settings, progress: Progress
    ) -> None:
        super().__init__(client, scenario, settings, progress)
        node = client.node
        self._tick: Tick | None = None
        self._stall = _Stall()
        self._lost: set[str] = set()
        self._next_look = 0.0
        node.create_subscription(Tick, topics.TICK, self._on_tick, QoSProfile(depth=1))
        self._mission_out = node.create_publisher(Mission, topics.MISSION, qos.LATCHED)
        self._departed_out = node.create_publisher(String, DEPARTED, qos.HISTORY)

    def begin(self) -> None:
        """Plan while the nodes start, wait for them all, and publish the mission."""
        if (count := len(self._scenario.agents)) > _MANY:
            self._progress.say(
                f"{count} controller nodes on one machine may be very slow. "
                "`stl-agc simulate` runs the same loop without ROS.",
                "yellow",
            )
        planned = in_background(partial(design_plans, self._scenario))
        self._client.wait(self._ready)
        if not self._client.wait(planned.done, 3.0):
            self._progress.waiting({"": "planning the mission"})
        while not self._client.wait(planned.done, 0.5):
            self._require_everyone()
        plans = planned.result()
        assert self._tick is not None
        now = seconds_of(self._tick.stamp)
        # Before the start the simulator's clock creeps, so a second is ample.
        mission = new_mission(self._scenario, Mission.SIMULATION, now, math.ceil(now) + 1, plans)
        self._mission_out.publish(mission)
        self.began = True

    def follow(self) -> None:
        """Show the mission until its last tick."""
        self._client.wait(self._over)
        self._client.wait(self._recorded, _TIME_TO_FINISH)
        self._show_end()

    def abandon(self, by_ctrl_c: bool) -> None:
        """Do nothing: a simulation has no process on another computer."""

    def _ready(self) -> bool:
        self._require_everyone()
        self._look_for_bases()
        reasons = hold_ups(self._client.node, self._fleet, self._scenario, Mission.SIMULATION)
        if self._tick is None:
            reasons = {"": "the simulator is not heard"}
        elif not reasons and self._recorder_state == "waiting":
            reasons = {"": "the recorder is not ready"}
        stalled = self._stall.seconds(set(reasons))
        if stalled > _PATIENCE + min(len(self._scenario.agents), _MANY):
            raise RunError("; ".join(grouped(reasons, 3)))
        if reasons and stalled > 3:  # all is well if they are just slow
            self._progress.waiting(reasons)
        return not reasons

    def _over(self) -> bool:
        assert self._tick is not None
        self._take_deaths()
        self._look_for_bases()
        scenario, index = self._scenario, self._tick.index
        pace = scenario.period / self._settings.speed if self._settings.speed else 0.0
        if self._stall.seconds(max(index, -1)) > _PATIENCE + pace:
            raise RunError(f"the simulator has not stepped for {_PATIENCE:g} s")
        heard = {name: self._fleet.last(name) for name in scenario.agents}
        statuses = {name: None if name in self._lost else s for name, s in heard.items()}
        self._progress.running(index * scenario.period, scenario.duration, statuses)
        return bool(index >= scenario.ticks)

    def _recorded(self) -> bool:
        self._take_deaths()
        return self._recorder_state != "ready"

    def _take_deaths(self) -> None:
        assert self._tick is not None
        at = f"{max(self._tick.index, 0) * self._scenario.period:.4g} s"
        for name, obituary in self._deaths().items():
            if name not in self._served:
                raise RunError(f"at {at}, {obituary}")
            self.problems.append(f"at {at}, {obituary}")
            self._progress.say(f"At {at}, {obituary}. The run goes on without it.", "red")
            self._lost.update(self._served[name])
            for agent in self._served[name]:
                self._departed_out.publish(String(data=agent))

    def _look_for_bases(self) -> None:
        if (began := time.monotonic()) < self._next_look:
            return
        if base := base_in_simulation(self._client.node, self._scenario):
            Roll(self._client, self._fleet).stop(2.0, self._scenario.agents)  # it gets a zero
            raise RunError(base, "Give simulations and robots different values of ROS_DOMAIN_ID.")
        self._next_look = began + max(_LOOK_FOR_BASES, 50 * (time.monotonic() - began))

    def _on_tick(self, tick: Tick) -> None:
        self._tick = tick
