"""Gives real robots their start: once all are ready, and the check passes from where they stand."""

from __future__ import annotations

import math
import time
import uuid
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from threading import Thread

from diagnostic_msgs.msg import KeyValue

from stl_agc_bringup.fleet.client_node import ClientNode, Interrupted
from stl_agc_bringup.fleet.readiness import hold_ups
from stl_agc_bringup.fleet.status import FRESH, FleetStatus
from stl_agc_bringup.fleet.stopping import Roll
from stl_agc_core.checking.assessment import Assessment
from stl_agc_core.errors import RunError
from stl_agc_core.scenario import topics
from stl_agc_core.scenario.deployment import on_hardware
from stl_agc_core.scenario.spec import Agent, Scenario
from stl_agc_msgs.msg import Mission, Status
from stl_agc_ros import qos
from stl_agc_ros.clocks import simulated_time
from stl_agc_ros.messages import stamp_of
from stl_agc_ros.simulated_time import SimulatedTime

CHECKING = {"": "checking the mission from the measured poses"}

_HOLD_TOPIC = "/start_hold"
_LEAD = 1.0
"""Seconds from publishing the mission to its time zero: real ones, if a simulator is faster."""
_TIME_TO_JOIN = 5.0
_MOVED = 0.2
"""How far an agent may move during the check, as a share of the model's spans, noise aside."""


class NotFeasibleError(Exception):
    """The check did not pass."""

    advice = "Not started: the check from the measured poses did not pass. --force starts anyway."

    def __init__(self, assessment: Assessment) -> None:
        super().__init__(assessment.verdict)
        self.assessment = assessment


def new_mission(scenario: Scenario, source: str, now: float, start: float) -> Mission:
    """Return the start signal for all of a scenario's agents."""
    mission = Mission(version=Mission.VERSION, id=uuid.uuid4().hex, source=source)
    mission.scenario_name, mission.scenario = scenario.name, scenario.text
    mission.header.stamp, mission.start = stamp_of(now), stamp_of(start)
    mission.agents = list(scenario.agents)
    return mission


class StartHolds:
    """Lets one node keep others from giving the start, for as long as it repeats its reason.

    A hold binds those whose rank sorts after its own, so of two starters exactly one goes ahead.
    """

    def __init__(self, client: ClientNode) -> None:
        self._heard: dict[str, tuple[str, float]] = {}
        self._out = client.node.create_publisher(KeyValue, _HOLD_TOPIC, qos.SENSOR)
        client.node.create_subscription(KeyValue, _HOLD_TOPIC, self._take, qos.SENSOR)

    def hold(self, reason: str, rank: str = "") -> None:
        """Hold up the start for a moment longer."""
        self._out.publish(KeyValue(key=rank, value=reason))

    def binding(self, rank: str) -> str:
        """Return the reason of a hold on a starter of this rank, or an empty text."""
        since = time.monotonic() - FRESH / 2
        return next(
            (why for key, (why, at) in self._heard.items() if key < rank and at > since), ""
        )

    def _take(self, message: KeyValue) -> None:
        self._heard[message.key] = (message.value, time.monotonic())


class Starter:
    """Starts one hardware mission. `on_wait` hears often what is missing, and may raise."""

    def __init__(
        self,
        client: ClientNode,
        fleet: FleetStatus,
        scenario: Scenario,
        on_wait: Callable[[Mapping[str, str]], None],
    ) -> None:
        self._client, self._fleet, self._on_wait = client, fleet, on_wait
        self._scenario = on_hardware(scenario)
        self._holds, self._rank = StartHolds(client), uuid.uuid4().hex
        self._out = client.node.create_publisher(Mission, topics.MISSION, qos.LATCHED)
        fleet.watch(scenario.agents)

    def start(self, force: bool = False) -> Mission | None:
        """Return the mission once every agent has joined it, or None if one was running already.

        Raises `NotFeasibleError` unless forced, and `TaskError` for a task that cannot be enforced.
        """
        checked: dict[str, list[float]] = {}

        def may_go_on() -> bool:
            # The check need not wait, but a second controller or starter may be found late.
            return self._ready() and (not checked or self._client.has_discovered())

        for _ in range(5):  # long enough for two starters to hear each other
            self._claim()
            self._client.pause(FRESH / 10)
        while True:
            self._client.wait(lambda: self._running() or may_go_on())
            if self._running():
                return None
            poses = {name: list(status.pose) for name, status in self._statuses().items()}
            if checked and not any(
                self._moved(agent, checked[name], poses[name])
                for name, agent in self._scenario.agents.items()
            ):
                return self._give_start()
            assessment = self._check(self._scenario.with_starts(poses))
            if assessment.verdict != "feasible" and not force:
                raise NotFeasibleError(assessment)
            checked = poses

    def _check(self, scenario: Scenario) -> Assessment:
        """Check in a thread, so that statuses stay fresh and Ctrl-C is heard."""
        from stl_agc_sim.check import check

        result: Future[Assessment] = Future()

        def run() -> None:
            try:
                result.set_result(check(scenario))
            except Exception as error:  # noqa: BLE001  (raised again by result())
                result.set_exception(error)

        self._on_wait(CHECKING)
        Thread(target=run, daemon=True).start()
        while not self._client.wait(result.done, FRESH / 10):
            self._claim()
            self._on_wait(CHECKING)
        return result.result()

    def _statuses(self) -> dict[str, Status]:
        heard = {name: self._fleet.last(name) for name in self._scenario.agents}
        return {name: status for name, status in heard.items() if status is not None}

    def _running(self) -> bool:
        return any(
            status.mission and status.state != Status.FINISHED and status.source == Mission.HARDWARE
            for name, status in self._fleet.fresh().items()
            if name in self._scenario.agents
        )

    def _claim(self) -> None:
        self._holds.hold("another starter is at work", self._rank)

    def _ready(self) -> bool:
        self._claim()
        reasons = hold_ups(self._client.node, self._fleet, self._scenario, Mission.HARDWARE)
        if (simulated := self._simulated()) and simulated.paused and not reasons:
            reasons[""] = "/clock stands still: unpause the simulator"
        if held := self._holds.binding(self._rank):
            reasons[""] = held
        if reasons:
            self._on_wait(reasons)
        return not reasons

    def _simulated(self) -> SimulatedTime | None:
        """Return /clock, if the controllers follow it."""
        return simulated_time(self._client.node) if self._fleet.on_simulated_time() else None

    def _moved(self, agent: Agent, before: Sequence[float], after: Sequence[float]) -> bool:
        model = agent.model
        noise = model.noise(self._scenario.conditions)
        for index, (old, new) in enumerate(zip(before, after, strict=True)):
            change = math.remainder(new - old, math.tau) if index in model.angles else new - old
            if not abs(change) <= _MOVED * model.spans(before)[index] + 6 * noise[index]:
                return True
        return False

    def _give_start(self) -> Mission:
        simulated = self._simulated()
        now, speed = (simulated.now, simulated.speed) if simulated else (time.time(), 1.0)
        mission = new_mission(self._scenario, Mission.HARDWARE, now, now + _LEAD * max(speed, 1.0))

        def absent() -> list[str]:
            return [name for name, s in self._statuses().items() if s.mission != mission.id]

        def joined() -> bool:
            self._out.publish(mission)  # again and again: DDS is slow to repair a loss
            return not absent()

        try:
            if not self._client.wait(joined, _LEAD + _TIME_TO_JOIN):
                raise RunError(
                    f"{', '.join(absent())} did not confirm the start, so the fleet was stopped",
                    "Look at the network, and restart the controllers.",
                )
        except (RunError, Interrupted):
            Roll(self._client, self._fleet).stop(FRESH, self._scenario.agents)
            raise
        return mission
