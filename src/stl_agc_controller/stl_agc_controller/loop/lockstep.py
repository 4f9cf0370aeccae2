"""The lock-step loop for simulation: one tick for each of the simulator's."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

from builtin_interfaces.msg import Time
from rclpy.node import Node

from stl_agc_controller.actuation.commands import CommandPublisher
from stl_agc_controller.loop.interface import Controlled, kept_apart_from
from stl_agc_controller.loop.supervisor import Observation
from stl_agc_controller.mission.start_signal import Mission
from stl_agc_controller.sensing.pose_listener import PoseListener, State
from stl_agc_controller.stopping.causes import Stop
from stl_agc_controller.stopping.wrong_motion import WrongMotion
from stl_agc_core.geometry.poses import Anchor
from stl_agc_core.scenario import topics
from stl_agc_core.scenario.links import assumed_by
from stl_agc_core.scenario.spec import Scenario
from stl_agc_msgs.msg import Tick
from stl_agc_ros import qos
from stl_agc_ros.messages import seconds_of

_SAME_STAMP = 1e-5


class LockstepLoop:
    """Answers each tick once it has that tick's poses. Real time plays no part."""

    anchor: Anchor | None = None

    def __init__(
        self,
        node: Node,
        scenario: Scenario,
        name: str,
        controlled: Controlled,
        out: CommandPublisher,
    ) -> None:
        self._scenario, self._name, self._controlled, self._out = scenario, name, controlled, out
        self._delay = scenario.conditions.delay
        self._node, self._neighbors = node, set(assumed_by(scenario, name))
        self._apart = kept_apart_from(scenario, name)
        order = {agent: index for index, agent in enumerate(scenario.agents)}
        self._awaited = {agent: order[agent] for agent in (name, *self._apart)}
        self._heard: dict[str, tuple[float, State | None]] = {}
        self._used: dict[str, tuple[float, State]] = {}
        self._start = math.nan
        self._pending: Tick | None = None
        self._answered = Tick(index=-(2**63))
        self._answer: Sequence[float] = ()
        self._motion = WrongMotion(node, scenario.agents[name], scenario.conditions)
        self._listeners: dict[str, PoseListener] = {}
        for agent in (name, *self._neighbors, *self._apart):
            self._listen_to(agent)
        node.create_subscription(Tick, topics.TICK, self._on_tick, qos.RELIABLE)

    def join(self, mission: Mission, anchor: Anchor | None) -> None:
        """Answer the mission's ticks from now on."""
        self._start = mission.start
        self._advance()

    def watch(self, other: str) -> None:
        """Pass another agent's states to the monitor from now on."""
        self._neighbors.add(other)
        self._listen_to(other)

    def clock(self) -> None:
        """Return None: there is only the simulator's."""

    def stamp(self) -> Time:
        """Return the last tick's stamp."""
        return self._answered.stamp

    def pose(self) -> tuple[Sequence[float], float]:
        """Return the newest state and its age."""
        t, state = self._used.get(self._name, (-math.inf, ()))
        return state, self._time_of(self._answered) - t + self._delay

    def notes(self) -> list[str]:
        """Return nothing: the simulator has no oddities."""
        return []

    def interrupt(self) -> None:
        """Do nothing: no time passes before the next tick."""

    def _listen_to(self, name: str) -> None:
        if name not in self._listeners:
            agent, heard = self._scenario.agents[name], partial(self._on_pose, name)
            self._listeners[name] = PoseListener(self._node, agent, heard, qos.RELIABLE)

    def _time_of(self, tick: Tick) -> float:
        return float(tick.index / self._scenario.rate if tick.index >= 0 else -1.0)

    def _on_pose(self, agent: str, stamp: float, state: State | None) -> None:
        if agent in self._neighbors:
            self._controlled.see_neighbor(agent, stamp - self._start, state)
        if agent in self._awaited:
            self._heard[agent] = (stamp, state)
            self._advance()

    def _on_tick(self, tick: Tick) -> None:
        if tick.index == self._answered.index:
            self._out.send(self._answer, tick.stamp)
        elif tick.index > self._answered.index and len(tick.sent) == len(self._scenario.agents):
            self._pending = tick
            self._advance()

    def _advance(self) -> None:
        tick = self._pending
        if tick is None or (tick.index >= 0 and math.isnan(self._start)):
            return
        due = seconds_of(tick.stamp) - self._delay - _SAME_STAMP
        sent = [agent for agent, index in self._awaited.items() if tick.sent[index]]
        if any(agent not in self._heard or self._heard[agent][0] < due for agent in sent):
            return
        if self._answered.index < 0 <= tick.index:
            self._used = {key: seen for key, seen in self._used.items() if key == self._name}
        t = self._time_of(tick)
        fresh = {agent: state for agent in sent if (state := self._heard[agent][1])}
        self._used.update((agent, (t, state)) for agent, state in fresh.items())
        others = {
            agent: (state[0], state[1], t - when + self._delay)
            for agent, (when, state) in self._used.items()
            if agent != self._name
        }
        blind = tick.index < 0 and self._name not in self._used
        if tick.index >= 0 and self._name in fresh:
            self._motion.see(t - self._delay, fresh[self._name], self._listeners[self._name].pose)
        observation = Observation(
            t,
            fresh.get(self._name),
            self._delay,
            others if self._scenario.safety.separation else None,
            Stop("no_pose", "the simulator has sent no pose") if blind else self._motion.stop_cause,
        )
        self._pending, self._answered = None, tick
        self._answer = self._controlled.control(observation, tick.stamp)
        if tick.index >= 0:
            first = 3 * self._awaited[self._name]
            self._motion.commanded(t, self._answer, tick.pull[first : first + 3])
