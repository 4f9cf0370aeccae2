"""The real-time loop for hardware: a fixed-rate timer that collects the poses and ticks."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from functools import partial

from builtin_interfaces.msg import Time
from rclpy.node import Node

from stl_agc_controller.actuation.commands import listen_to_commands
from stl_agc_controller.loop.interface import Controlled, kept_apart_from
from stl_agc_controller.loop.supervisor import Observation
from stl_agc_controller.mission.start_signal import Mission
from stl_agc_controller.sensing.anchoring import Anchoring
from stl_agc_controller.sensing.placement import placement_remarks
from stl_agc_controller.sensing.pose_age import PoseAge
from stl_agc_controller.sensing.pose_guard import PoseGuard, Sample
from stl_agc_controller.sensing.pose_listener import PoseListener, State
from stl_agc_controller.stopping.causes import Stop
from stl_agc_controller.stopping.connections import inspect_connections, latched_source
from stl_agc_controller.stopping.simulator_clock import clock_fault, ignored_clock
from stl_agc_controller.stopping.wrong_frame import frame_conflict, frame_remarks
from stl_agc_controller.stopping.wrong_motion import WrongMotion
from stl_agc_core.geometry.poses import Anchor
from stl_agc_core.scenario import topics
from stl_agc_core.scenario.deployment import on_hardware
from stl_agc_core.scenario.links import assumed_by
from stl_agc_core.scenario.spec import Agent, Scenario
from stl_agc_ros.clocks import Clocks, every_real
from stl_agc_ros.discovery import DISCOVERY_TIME

_NO_ANCHOR = Stop(
    "no_anchor",
    "this node began after the start, with no note of where its odometry is anchored. "
    "After this mission, put the robot on its start and launch again.",
)
_LISTENING = Stop("listening", "it has just begun, and listens for an emergency stop first")
_LISTEN_FOR_TWINS = 1.0
"""The least seconds for which a node that began after the start listens, once it has joined."""


class RealTimeLoop:
    """Guards the agent's own poses, anchors them, and keeps the mission's time."""

    def __init__(
        self, node: Node, scenario: Scenario, name: str, controlled: Controlled, coupled: bool
    ) -> None:
        """With `coupled`, another node has the last word on the command."""
        self._node, self._controlled, self._coupled = node, controlled, coupled
        self._stated_delay = scenario.conditions.delay
        self._scenario = on_hardware(scenario)
        self._agent = agent = scenario.agents[name]
        self._time = Clocks(node, scenario.clock == "simulated")
        self._stamp, self._advice, self._latched = 0.0, "", ""
        self._zero = math.nan
        self._born, self._late = self._time.clock() or math.inf, False
        self._listen_until = time.monotonic() + DISCOVERY_TIME
        self._fresh: Sample | None = None
        self._miswired = inspect_connections(node, agent)
        self._moving = False
        self._upright: tuple[float, ...] = ()
        self._odometry: State | None = None
        self._anchoring = Anchoring(node, agent, self._time) if agent.pose.anchor else None
        self._guard, self._stamps = self._new_guard()
        self._motion = WrongMotion(node, agent, self._scenario.conditions)
        self._listener = PoseListener(node, agent, self._on_own_pose, anchored=False)

        self._robots = self._apart = kept_apart_from(scenario, name)
        self._others: dict[str, Sample] = {}
        self._their_stamps: dict[str, PoseAge] = {}
        self._listeners = {name: self._listener}
        self._watched = set(assumed_by(scenario, name))
        for other in (*self._watched, *self._robots):
            self._listen_to(other)
        if coupled:
            listen_to_commands(node, agent, lambda u: self._commanded(self._time.steady(), u))
        self._time.every(scenario.period, self.interrupt)
        self._time.on_jump(self._on_clock_jump)
        every_real(node, 0.25, self._inspect)

    def join(self, mission: Mission, anchor: Anchor | None) -> None:
        """Count time from the mission's start."""
        self._zero = self._time.steady() + mission.start - self._time.clock()
        self._late = self._born > mission.start
        if self._late:
            self._listen_until = max(self._listen_until, time.monotonic() + _LISTEN_FOR_TWINS)
        for listener in self._listeners.values():
            listener.settle()
        self._odometry = None
        self._apart = list(filter(mission.includes, self._robots))
        if self._anchoring:
            self._anchoring.join(anchor, late=self._late)
            if anchor:  # what the guard has seen was in another frame
                self._guard, self._stamps = self._new_guard()
                self._fresh = None

    def watch(self, other: str) -> None:
        """Pass another agent's states to the monitor from now on."""
        self._watched.add(other)
        self._listen_to(other)

    @property
    def anchor(self) -> Anchor | None:
        """Where the odometry frame lies in the world, if the agent is anchored."""
        return self._anchoring.anchor if self._anchoring else None

    @property
    def rejoining(self) -> bool:
        """Whether it began after the start, and still listens before it moves."""
        return self._late and time.monotonic() < self._listen_until

    def clock(self) -> float | None:
        """Return the agent's own clock, unless that is /clock and still silent."""
        return self._time.clock() or None

    def stamp(self) -> Time:
        """Return the stamp for a message sent now."""
        return self._time.stamp()

    def pose(self) -> tuple[Sequence[float], float]:
        """Return the newest good state and its age."""
        measured, state = self._guard.newest or (-math.inf, ())
        return state, self._time.steady() - measured

    def notes(self) -> list[str]:
        """Return what is odd about the stamps and, before the start, about where a robot stands."""
        notes, newest = list(filter(None, (self._stamps.note, self._advice))), self._guard.newest
        if newest and self._upright and not self._time.steady() >= self._zero:
            notes += placement_remarks(self._agent, newest.state, self._upright)
            notes += frame_remarks(self._agent, self._listener.frame)
        return notes

    def interrupt(self) -> None:
        """Tick."""
        now = self._time.steady()
        sample, self._fresh = self._fresh, None
        stop_cause = self._motion.stop_cause or self._pose_trouble(now) or self._miswired
        if self._miswired and self._miswired.cause == "wrong_type":
            stop_cause = self._miswired  # it explains the silence
        if fault := self._time.simulated and clock_fault(self._time.simulated, self._stamp):
            stop_cause = fault
        elif self._anchoring and self._anchoring.adrift:
            stop_cause, sample = _NO_ANCHOR, None
        elif time.monotonic() < self._listen_until and (self._late or not stop_cause):
            stop_cause = _LISTENING
        others = None
        if self._scenario.safety.separation:
            others = {key: (x, y, now - when) for key, (when, (x, y, _)) in self._others.items()}
            if not stop_cause and now >= self._zero:
                stop_cause = self._unseen()
        state, age = (sample.state, now - sample.time) if sample else (None, 0.0)
        observation = Observation(now - self._zero, state, age, others, stop_cause, self._odometry)
        inputs = self._controlled.control(observation, self._time.stamp())
        self._moving = now >= self._zero and not stop_cause
        if not self._coupled:
            self._commanded(now, inputs)

    def _pose_trouble(self, now: float) -> Stop | None:
        if not (stop := self._guard.stop_cause(now)):
            return None
        silent = stop.cause in ("no_pose", "stale_pose")
        if silent and (known := self._listener.trouble()):
            return known
        advice = self._advice or (self._latched if silent else "")
        if advice and stop.cause != "clock":
            return stop._replace(reason=f"{stop.reason.rstrip('.')}; {advice}")
        return stop

    def _commanded(self, now: float, inputs: Sequence[float]) -> None:
        self._guard.commanded(now, inputs)
        self._motion.commanded(now, inputs)

    def _unseen(self) -> Stop | None:
        unseen = ", ".join(other for other in self._apart if other not in self._others)
        reason = f"it must keep apart from {unseen}, but has had no usable pose from there"
        return Stop("others_unseen", reason) if unseen else None

    def _listen_to(self, other: str) -> None:
        if other not in self._their_stamps:
            agent = self._scenario.agents[other]
            self._their_stamps[other] = self._stamps_of(agent)
            heard = partial(self._on_other_pose, other)
            self._listeners[other] = PoseListener(self._node, agent, heard)

    def _stamps_of(self, agent: Agent, shared: bool = False) -> PoseAge:
        topic, usual = topics.agent_topic(agent.name, agent.pose.topic), self._scenario.conditions
        patience = self._scenario.pose_timeout(agent)
        return PoseAge(topic, patience, usual.delay, self._stated_delay, shared)

    def _new_guard(self) -> tuple[PoseGuard, PoseAge]:
        agent = self._agent
        # A base that stamps its odometry times our commands out by the same clock.
        shared = (agent.pose.type, agent.command.type) == ("Odometry", "TwistStamped")
        stamps = self._stamps_of(agent, shared)
        topic = topics.agent_topic(agent.name, agent.pose.topic)
        return PoseGuard(self._scenario, agent, topic, stamps), stamps

    def _on_clock_jump(self, _: str) -> None:
        """Forget all poses: a simulator that is reset puts its robots back too."""
        self._guard, self._stamps = self._new_guard()
        for other in self._their_stamps:
            self._their_stamps[other] = self._stamps_of(self._scenario.agents[other])
        self._stamp, self._fresh = 0.0, None
        self._others.clear()
        if self._anchoring and math.isnan(self._zero):
            self._anchoring.anchor = None

    def _on_own_pose(self, stamp: float, state: State | None) -> None:
        self._stamp = stamp
        if self._time.simulated:
            self._time.simulated.witness(stamp)
        if state and self._anchoring and not (state := self._anchoring.to_world(state)):
            return
        odometry = self._listener.odometry
        sample = self._guard.hear(self._time.steady(), self._time.clock(), stamp, state, odometry)
        if sample:
            self._fresh, self._upright, self._odometry = sample, self._listener.pose, odometry
            if not odometry:
                self._motion.see(*sample, self._upright)
            elif not math.isnan(self._zero):
                self._motion.see_localised(*sample, self._upright, odometry)

    def _on_other_pose(self, name: str, stamp: float, state: State | None) -> None:
        now, age = self._time.steady(), self._their_stamps[name].age(stamp, self._time.clock())
        if isinstance(age, Stop):
            return
        if name in self._watched:
            self._controlled.see_neighbor(name, now - age - self._zero, state)
        if state and name in self._robots:
            self._others[name] = Sample(now - age, state)

    def _inspect(self) -> None:
        if not self._moving:
            frames = {name: listener.frame for name, listener in self._listeners.items()}
            self._miswired = inspect_connections(self._node, self._agent) or frame_conflict(
                self._scenario, self._agent, frames
            )
            self._latched = latched_source(self._node, self._agent)
        self._born = min(self._born, self._time.clock() or math.inf)
        if not (simulated := self._time.simulated):
            self._advice = ignored_clock(self._node, self._stamp, self._time.clock())
        elif simulated.paused and (not self._moving or clock_fault(simulated, self._stamp)):
            self.interrupt()  # no timer will
