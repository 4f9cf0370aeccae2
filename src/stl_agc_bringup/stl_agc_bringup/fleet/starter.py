"""Gives real robots their start and their plans, made and checked from where they stand."""

from __future__ import annotations

import math
import time
import uuid
from collections.abc import Callable, Mapping, Sequence

from diagnostic_msgs.msg import KeyValue

from stl_agc_bringup.fleet.client_node import ClientNode, Interrupted
from stl_agc_bringup.fleet.readiness import hold_ups
from stl_agc_bringup.fleet.status import FRESH, FleetStatus
from stl_agc_bringup.fleet.stopping import Roll
from stl_agc_controller.mission.plan_messages import messages_of
from stl_agc_core.checking.assessment import Assessment
from stl_agc_core.errors import RunError
from stl_agc_core.planning.design import design_plans
from stl_agc_core.planning.plan import Plan
from stl_agc_core.scenario import topics
from stl_agc_core.scenario.deployment import on_hardware
from stl_agc_core.scenario.spec import Agent, Scenario
from stl_agc_msgs.msg import Mission, Status
from stl_agc_ros import qos
from stl_agc_ros.background import in_background
from stl_agc_ros.clocks import simulated_time
from stl_agc_ros.messages import stamp_of
from stl_agc_ros.simulated_time import SimulatedTime

CHECKING = {"": "planning and checking the mission from the measured poses"}

_HOLD_TOPIC = "/start_hold"
_LEAD = 1.0
"""Seconds from publishing the mission to its time zero: real ones, if a simulator is faster."""
_LEAD_PER_AGENT = 0.02
"""Seconds more for each plan, which travels to every controller, and is verified against."""
_TIME_TO_JOIN, _TIME_TO_PLAN = 5.0, 20.0
"""Seconds after the start by which each controller has heard it, and has its contract."""
_REPEAT = 0.2
_MOVED = 0.2
"""How far an agent may move during the check, as a share of the model's spans, noise aside."""
_LOCALISER_NOISE = (0.025, 0.025, math.radians(1.5))
"""By how much a localiser may move a robot that stands still, as deviations of x, y and theta."""


class NotFeasibleError(Exception):
    """The check did not pass."""

    advice = "Not started: the check from the measured poses did not pass. --force starts anyway."

    def __init__(self, assessment: Assessment) -> None:
        super().__init__(assessment.verdict)
        self.assessment = assessment


def new_mission(
    scenario: Scenario, source: str, now: float, start: float, plans: Mapping[str, Plan]
) -> Mission:
    """Return the start signal for all of a scenario's agents, with the plans from its starts."""
    mission = Mission(version=Mission.VERSION, id=uuid.uuid4().hex, source=source)
    mission.scenario_name, mission.scenario = scenario.name, scenario.text
    mission.header.stamp, mission.start = stamp_of(now), stamp_of(start)
    mission.agents, mission.plans = list(scenario.agents), messages_of(scenario, plans)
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
        measured, plans = self._scenario, dict[str, Plan]()

        def may_go_on() -> bool:
            # The check need not wait, but a second controller or starter may be found late.
            return self._ready() and (not plans or self._client.has_discovered())

        for _ in range(5):  # long enough for two starters to hear each other
            self._claim()
            self._client.pause(FRESH / 10)
        while True:
            self._client.wait(lambda: self._running() or may_go_on())
            if self._running():
                return None
            poses = {name: list(status.pose) for name, status in self._statuses().items()}
            if plans and not any(
                self._moved(agent, plans[name], poses[name])
                for name, agent in measured.agents.items()
            ):
                return self._give_start(measured, plans)
            measured = self._scenario.with_starts(poses)
            plans = self._plan(measured, force)

    def _plan(self, scenario: Scenario, force: bool) -> dict[str, Plan]:
        """Plan and check in a thread, so that statuses stay fresh and Ctrl-C is heard."""
        from stl_agc_sim.check import check

        def checked_plans() -> dict[str, Plan]:
            plans = design_plans(scenario)
            if not force and (assessment := check(scenario, plans)).verdict != "feasible":
                raise NotFeasibleError(assessment)
            return plans

        self._on_wait(CHECKING)
        result = in_background(checked_plans)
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

    def _moved(self, agent: Agent, plan: Plan, pose: Sequence[float]) -> bool:
        """Return whether an agent is no longer where it was planned from."""
        model, noise = agent.model, agent.model.noise(self._scenario.conditions)
        if agent.pose.through_tf:
            noise = tuple(map(max, noise, _LOCALISER_NOISE))
        leeway = _MOVED if plan.contract.margin(0.0, pose) >= 0 else _MOVED / 20
        for index, (old, new) in enumerate(zip(agent.start, pose, strict=True)):
            change = math.remainder(new - old, math.tau) if index in model.angles else new - old
            if not abs(change) <= leeway * model.spans(agent.start)[index] + 6 * noise[index]:
                return True
        return False

    def _give_start(self, scenario: Scenario, plans: Mapping[str, Plan]) -> Mission:
        mission = new_mission(scenario, Mission.HARDWARE, 0.0, 0.0, plans)
        simulated = self._simulated()
        now, speed = (simulated.now, simulated.speed) if simulated else (time.time(), 1.0)
        lead = _LEAD + _LEAD_PER_AGENT * len(plans)
        mission.header.stamp, mission.start = stamp_of(now), stamp_of(now + lead * max(speed, 1.0))

        def absent() -> list[str]:
            return [name for name, s in self._statuses().items() if s.mission != mission.id]

        def planning() -> list[str]:
            return [name for name, s in self._statuses().items() if s.cause == "planning"]

        def joined() -> bool:
            for name, status in self._statuses().items():
                if (status.mission, status.cause) == (mission.id, "no_contract"):
                    raise RunError(
                        f"{name} refused the start, so the fleet was stopped: {status.reason}"
                    )
            return not (absent() or planning())

        try:
            for turn in range(math.ceil((lead + _TIME_TO_PLAN) / _REPEAT)):
                if absent():
                    if turn * _REPEAT >= lead + _TIME_TO_JOIN:
                        break
                    self._out.publish(mission)  # again and again: DDS is slow to repair a loss
                if self._client.wait(joined, _REPEAT):
                    return mission
            raise RunError(
                f"{', '.join(absent() or planning())} did not confirm the start, "
                "so the fleet was stopped",
                "Look at the network, and restart the controllers.",
            )
        except (RunError, Interrupted):
            Roll(self._client, self._fleet).stop(FRESH, self._scenario.agents)
            raise
