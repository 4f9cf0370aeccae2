"""The node that drives a calibration, under the guards that a controller has on its pose."""

from __future__ import annotations

import math
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial

from stl_agc_bringup.calibration.log import NO_OFFSET, Log
from stl_agc_bringup.calibration.manoeuvre import Manoeuvre
from stl_agc_bringup.calibration.response import Response
from stl_agc_bringup.fleet.client_node import ClientNode, Interrupted, open_client
from stl_agc_bringup.processes.description import Parameters, Process, tied
from stl_agc_bringup.processes.placement import companions
from stl_agc_controller.actuation.commands import CommandPublisher
from stl_agc_controller.loop.interface import kept_apart_from
from stl_agc_controller.monitoring.status_publisher import STATUS_PERIOD, Situation, StatusPublisher
from stl_agc_controller.sensing.pose_age import PoseAge
from stl_agc_controller.sensing.pose_guard import PoseGuard
from stl_agc_controller.sensing.pose_listener import PoseListener, State
from stl_agc_controller.stopping.causes import Stop
from stl_agc_controller.stopping.connections import inspect_connections
from stl_agc_core.errors import RunError
from stl_agc_core.geometry.poses import Anchor, base_pose, without_offset
from stl_agc_core.models import WheeledModel
from stl_agc_core.models.conditions import Conditions
from stl_agc_core.scenario.spec import Agent, Safety, Scenario
from stl_agc_core.scenario.topics import agent_topic
from stl_agc_msgs.msg import Mission, Status
from stl_agc_ros.base_lock import claim
from stl_agc_ros.clocks import Clocks, every_real
from stl_agc_ros.emergency_stop import EmergencyStop
from stl_agc_ros.spinning import new_executor

_UNKNOWN = Conditions(delay=0.3, motor_lag=0.15, loss=0.3)
"""What the guard on the pose allows for, as the real conditions are yet to be measured."""
_PATIENCE = 3.0
"""Seconds for which a bad pose may halt the drive before it is given up."""
_AT_REST = 30
"""Poses that the noise is measured from, at the least."""
_BUSY = Stop("inactive", "it is being calibrated")
_EMERGENCY = Stop("emergency_stop", "emergency stop. Release it with `stl-agc stop --reset`.")


def measure(
    scenario: Scenario, agent: Agent, file: str, timeout: float, say: Callable[[str], None]
) -> Response:
    """Drive the agent of the scenario in `file`, and return its response."""
    with ExitStack() as stack:
        if lock := claim(agent.name):
            stack.enter_context(lock)
        client = stack.enter_context(open_client("calibrate", [], new_executor))
        driver = _Driver(client, scenario, agent)
        driver.get_ready(timeout, watched=False)
        if "watchdog" in companions(agent):
            stack.enter_context(_watchdog(file, agent, scenario.clock == "simulated"))
            driver.get_ready(timeout, watched=True)
        say(f"Driving {agent.name}. Ctrl-C stops it.")
        return driver.drive()


@contextmanager
def _watchdog(file: str, agent: Agent, simulated: bool) -> Iterator[None]:
    """Run the node that stops a base with no time-out, should this process be killed."""
    parameters: Parameters = {"scenario": file, "agent": agent.name, "use_sim_time": simulated}
    node = Process("watchdog", "", "", "stl_agc_controller.nodes.watchdog", parameters)
    words = [sys.executable, "-m", node.module, "--ros-args", *node.ros_arguments()]
    with subprocess.Popen([*tied(signal.SIGTERM), *words], start_new_session=True) as process:
        try:
            yield
        finally:
            process.terminate()


class _Driver:
    def __init__(self, client: ClientNode, scenario: Scenario, agent: Agent) -> None:
        node = client.node
        self._client, self._scenario, self._agent = client, scenario, agent
        self._time, self._log = Clocks(node, scenario.clock == "simulated"), Log(agent.pose.up)
        self._manoeuvre = Manoeuvre(agent, scenario.period, self._log, self._room)
        self._guards: dict[str, PoseGuard] = {up: self._new_guard() for up in "zy"}
        # Read as z-up, the listener's `pose` is the source's own.
        raw = replace(agent, pose=replace(agent.pose, up="z", offset=NO_OFFSET))
        self._listener = PoseListener(node, raw, self._on_pose, anchored=False)
        self._others: dict[str, State] = {}
        for other in kept_apart_from(scenario, agent.name):
            PoseListener(node, scenario.agents[other], partial(self._on_other_pose, other))
        self._out = CommandPublisher(node, agent)
        self._emergency = EmergencyStop(node, self._tick)
        self._status = StatusPublisher(node, scenario, agent.name, Mission.HARDWARE)
        self._driving, self._last_free = False, math.inf
        self._failure: Exception | None = None
        self._time.every(scenario.period, self._tick)
        self._time.on_jump(self._on_clock_jump)
        every_real(node, STATUS_PERIOD, self._report)

    def get_ready(self, timeout: float, watched: bool) -> None:
        """Wait for the base, its poses and any watchdog, and listen for an emergency stop."""
        client = self._client
        client.wait(client.has_discovered)
        if not client.wait(lambda: not self._hold_up(watched), timeout):
            raise RunError(f"{self._agent.name} was not moved: {self._hold_up(watched)}")

    def drive(self) -> Response:
        """Run the manoeuvre, and leave the base at rest whatever happens."""
        # Until now it may have been carried about.
        self._listener.settle()
        del self._log.poses[:]
        self._client.wait(lambda: len(self._log.poses) >= _AT_REST or self._stop_cause(), 10.0)
        self._driving, self._last_free = True, self._time.steady()
        try:
            self._client.wait(lambda: self._manoeuvre.done or self._failure)
        finally:
            self._driving = False
            for _ in range(20 if self._emergency.engaged else 3):  # `stop` waits for a status
                self._out.stop(self._time.stamp())
                with suppress(Interrupted):
                    self._client.pause(0.1)
        if self._failure:
            raise self._failure
        assert self._manoeuvre.response
        return self._manoeuvre.response

    def _hold_up(self, watched: bool) -> str:
        node = self._client.node
        if self._emergency.engaged:
            raise RunError(f"{self._agent.name} was not moved: {_EMERGENCY.reason}")
        if self._time.simulated and self._time.simulated.paused:
            return "/clock stands still. Start or unpause the simulator."
        if stop := inspect_connections(node, self._agent) or self._stop_cause():
            return (self._listener.trouble() or stop).reason
        senders = [end.node_name for end in node.get_publishers_info_by_topic(self._out.topic)]
        if {"controller", "coupling"} & set(senders) or senders.count(node.get_name()) > 1:
            return "a controller or another calibration commands its base. End that first."
        return "its watchdog is not running" if watched and "watchdog" not in senders else ""

    def _stop_cause(self) -> Stop | None:
        if self._emergency.engaged:
            return _EMERGENCY
        return self._guards[self._log.up].stop_cause(self._time.steady())

    def _tick(self) -> None:
        if not self._driving or self._failure:
            return
        now, stop = self._time.steady(), self._stop_cause()
        self._last_free = self._last_free if stop else now
        inputs: Sequence[float] = self._agent.model.rest_input
        try:
            if stop and (stop is _EMERGENCY or now - self._last_free > _PATIENCE):
                raise RunError(f"{self._agent.name} was stopped where it is: {stop.reason}")
            inputs = self._manoeuvre.step(now, halted=bool(stop) or not self._log.poses)
        except Exception as error:  # noqa: BLE001  (raised again once the base is at rest)
            self._failure = error
        self._out.send(inputs, self._time.stamp())
        for guard in self._guards.values():
            guard.commanded(now, inputs)

    def _on_clock_jump(self, words: str) -> None:
        self._guards = {up: self._new_guard() for up in self._guards}
        if self._driving:
            self._failure = RunError(f"{self._agent.name} was stopped where it is: {words}")

    def _new_guard(self) -> PoseGuard:
        agent, topic = self._agent, agent_topic(self._agent.name, self._agent.pose.topic)
        lenient = replace(self._scenario, conditions=_UNKNOWN, safety=Safety())
        shared = (agent.pose.type, agent.command.type) == ("Odometry", "TwistStamped")
        stamps = PoseAge(topic, lenient.pose_timeout(agent), _UNKNOWN.delay, shared=shared)
        return PoseGuard(lenient, agent, topic, stamps)

    def _on_pose(self, stamp: float, state: State | None) -> None:
        if self._time.simulated:
            self._time.simulated.witness(stamp)
        now, clock, pose = self._time.steady(), self._time.clock(), self._listener.pose
        valid = state is not None and all(map(math.isfinite, pose))
        passed = {
            up: guard.hear(now, clock, stamp, base_pose(pose, up, NO_OFFSET) if valid else None)
            for up, guard in self._guards.items()
        }
        # Under the wrong up axis a moving pose may look frozen, so either guard's word will do.
        if passed[self._log.up] or (any(passed.values()) and not self._log.up_is_known):
            self._log.hear(now, stamp, pose)

    def _on_other_pose(self, name: str, _stamp: float, state: State | None) -> None:
        if state:
            self._others[name] = state

    def _room(self, marker: Sequence[float]) -> float:
        agent, safety = self._agent, self._scenario.safety
        assert isinstance(agent.model, WheeledModel)
        base = without_offset(marker, agent.pose.offset)
        if agent.pose.anchor:
            first = without_offset(self._log.marker(0), agent.pose.offset)
            base = Anchor.placing(first, agent.start).to_world(base)
        gaps = [
            math.dist(base[:2], at[:2]) - (safety.separation or 0) for at in self._others.values()
        ]
        return min([float(safety.floor.clearance(base[:2])[0]) - agent.model.footprint, *gaps])

    def _report(self) -> None:
        why = _EMERGENCY if self._emergency.engaged else _BUSY
        self._status.publish(
            Situation(self._time.stamp(), Status.WAITING, "", math.nan, (), math.inf, None, "", why)
        )
