"""The controller node: one agent's law at a fixed rate, and its contract monitor beside it."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from builtin_interfaces.msg import Time
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn

from stl_agc_controller.actuation.commands import CommandPublisher
from stl_agc_controller.loop.interface import Loop
from stl_agc_controller.loop.lockstep import LockstepLoop
from stl_agc_controller.loop.real_time import RealTimeLoop
from stl_agc_controller.loop.supervisor import Observation, Supervisor
from stl_agc_controller.loop.task_server import TaskServer
from stl_agc_controller.mission.first_contract import FirstContract
from stl_agc_controller.mission.joining import Membership
from stl_agc_controller.mission.lifetime import Lifetime
from stl_agc_controller.mission.plan_messages import given_to
from stl_agc_controller.mission.start_signal import Mission
from stl_agc_controller.mission.warm_up import warm_up
from stl_agc_controller.monitoring.contract_listener import ContractListener
from stl_agc_controller.monitoring.contract_publisher import ContractPublisher
from stl_agc_controller.monitoring.status_publisher import STATUS_PERIOD, Situation, StatusPublisher
from stl_agc_controller.nodes.startup import parameter, run_per_agent
from stl_agc_controller.sensing.pose_guard import SETTLE
from stl_agc_controller.stopping.causes import Stop
from stl_agc_controller.stopping.duplicate_controller import yield_to_duplicate
from stl_agc_controller.stopping.overrun import OverrunBlame, OverrunGuard
from stl_agc_controller.stopping.stop_together import StopTogether
from stl_agc_core.contracts.contract import Contract
from stl_agc_core.errors import TaskError
from stl_agc_core.scenario import topics
from stl_agc_core.scenario.deployment import in_simulation, on_hardware
from stl_agc_core.scenario.links import heard_by
from stl_agc_core.scenario.spec import CommandOutput, Scenario
from stl_agc_msgs import msg
from stl_agc_msgs.msg import Status
from stl_agc_ros import qos
from stl_agc_ros.base_lock import claim
from stl_agc_ros.clocks import Clocks, every_real
from stl_agc_ros.emergency_stop import EmergencyStop
from stl_agc_ros.lifecycle import refuse_bad_transitions

_INACTIVE = Stop("inactive", "the controller is not active. Activate its lifecycle node.")
_EMERGENCY = Stop("emergency_stop", "emergency stop. Release it with `stl-agc stop --reset`.")
_SHUTDOWN = Stop("shutdown", "the controller is shutting down")
_LET_GO = 0.5
"""Seconds for which an inactive controller repeats its zero, before it leaves the base alone."""


class ControllerNode(LifecycleNode):
    """Converts messages and keeps time. It reports in every lifecycle state, and drives in one."""

    def __init__(self, scenario: Scenario, name: str) -> None:
        super().__init__("controller", namespace=name)
        refuse_bad_transitions(self)
        scenario.require_runnable()
        self._lockstep = lockstep = parameter(self, "lockstep")
        self._claim = None if lockstep else claim(name)
        coupled = parameter(self, "coupled") and not lockstep
        self._scenario = in_simulation(scenario) if lockstep else on_hardware(scenario)
        self._agent = agent = self._scenario.agents[name]
        self._supervisor: Supervisor | None = None
        self._off: Stop | None = _INACTIVE
        self._zero_until = -math.inf
        self._trouble: Stop | None = Stop("no_pose", "no tick has come")
        self._reported: tuple[object, ...] = ()
        self._wary = False
        self._warm_up()

        output = CommandOutput(topics.LOCAL_INPUT, "Input") if coupled else agent.command
        quality = qos.LOSSLESS if lockstep else qos.COMMAND
        self._out = CommandPublisher(self, replace(agent, command=output), quality)
        self._loop: Loop = (
            LockstepLoop(self, self._scenario, name, self, self._out)
            if lockstep
            else RealTimeLoop(self, scenario, name, self, coupled)
        )
        patience = max(0.1, 3 * scenario.period)
        self._overrun = None if lockstep else OverrunGuard(patience, self._on_overrun)
        self._time = Clocks(self)
        self._cut_short: Stop | None = None
        if self._time.simulated and self._overrun:
            self._time.on_jump(self._on_clock_jump)
            every_real(self, patience / 3, self._overrun.idle)
        self._blame = OverrunBlame(scenario.period, self._scenario.pose_timeout(agent), SETTLE)
        source = msg.Mission.SIMULATION if lockstep else msg.Mission.HARDWARE
        self._reporter = StatusPublisher(self, scenario, name, source)
        self._announcer = ContractPublisher(self, name, self._loop.stamp)
        heard = [scenario.agents[other] for other in heard_by(scenario, name)]
        self._promises = ContractListener(self, heard, self._on_contract)
        self._emergency = EmergencyStop(self, self._on_emergency, self._on_reset)
        self._fleet = None
        if scenario.safety.stop_together:
            self._fleet = StopTogether(self, scenario, name, not lockstep, self._loop.interrupt)
        self._lifetime = Lifetime(self, scenario, self._time, linger=2.0)
        self.hang_up = self._lifetime.hang_up
        self._tasks = TaskServer(self, self._scenario, name, self._announcer, self._watch)
        self._membership = Membership(
            self, scenario, name, self._loop, self._emergency, self._on_join, self._may_switch
        )
        every_real(self, STATUS_PERIOD, self._look_after)
        if parameter(self, "autostart"):
            self.trigger_configure()
            self.trigger_activate()
        self._membership.resume()

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Let the law drive. This also ends the stop that an exception caused."""
        self._off = None
        if self._supervisor:
            self._supervisor.recover()
        return super().on_activate(state)

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Send zero."""
        self._switch_off(_INACTIVE)
        return super().on_deactivate(state)

    def on_shutdown(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Send zero, for good."""
        self._switch_off(_SHUTDOWN)
        return super().on_shutdown(state)

    @property
    def done(self) -> bool:
        """Whether the process may exit."""
        return self._lifetime.done

    def close(self) -> None:
        """Send zero and say why, before the process ends."""
        if self._overrun:
            self._overrun.close()
        self._pause()
        error = sys.exc_info()[1]
        crashed = isinstance(error, Exception)
        self._switch_off(Stop("exception", repr(error)) if crashed else _SHUTDOWN)
        self._tasks.abandon("the controller is shutting down")
        self._membership.remember(leaving=True)

    def control(self, observation: Observation, stamp: Time) -> Sequence[float]:
        """Take one tick: send its command first, and the news after it."""
        supervisor, mission = self._supervisor, self._membership.mission
        if not self._lockstep:
            cause = self._blame.tick(self._time.steady(), observation.stop_cause)
            observation = observation._replace(stop_cause=cause)
        if self._cut_short:
            observation = observation._replace(stop_cause=self._cut_short)
        order = _EMERGENCY if self._emergency.engaged else self._off
        if supervisor and mission:
            if self._fleet and not (order or observation.stop_cause) and observation.t >= 0:
                order = self._fleet.stop_cause(mission)
            inputs = supervisor.step(observation, order)
            self._trouble = supervisor.stop_cause
        else:
            inputs, self._trouble = self._agent.model.rest_input, order or observation.stop_cause
        if not self._wary and self._rejoining():
            self._wary = True
            yield_to_duplicate(self, self._reporter.status, self._rejoining)
        if not self._off or self._lockstep or time.monotonic() < self._zero_until:
            running = self._state() == Status.RUNNING
            self._out.send(inputs, stamp, not running or bool(supervisor and supervisor.standing))
            if self._overrun:
                self._overrun.sent(running)

        self._reporter.ticks += 1
        if supervisor and supervisor.news:
            self._pass_on(supervisor)
        if self._headline() != self._reported:
            self._report()
        return inputs

    def see_neighbor(self, name: str, t: float, state: Sequence[float] | None) -> None:
        """Give a neighbour's state to the contract monitor, which is all that it reaches."""
        if self._supervisor and t <= self._supervisor.end:
            self._supervisor.monitor.see(name, t, state)

    def _warm_up(self) -> None:
        try:
            warm_up(self._scenario, self._agent.name)
        except TaskError as error:
            if self._lockstep or self._agent.pose.anchor:
                raise
            # The measured start may do better than the declared one.
            self.get_logger().warning(f"From the scenario's start: {error}")

    def _watch(self, other: str) -> None:
        self._loop.watch(other)
        self._promises.listen_to(self._scenario.agents[other])

    def _rejoining(self) -> bool:
        return isinstance(self._loop, RealTimeLoop) and self._loop.rejoining

    def _switch_off(self, why: Stop) -> None:
        self._off, self._zero_until = why, time.monotonic() + _LET_GO
        self._loop.interrupt()

    def _pause(self) -> None:
        """Send zero ahead of work that may outlast a period. The simulator waits by itself."""
        if not self._lockstep:
            self._out.stop(self._loop.stamp())

    def _on_overrun(self) -> None:
        self._pause()
        self.get_logger().warning("The loop is too busy to tick: the base stands until it does.")

    def _on_emergency(self) -> None:
        if self._emergency.engaged:
            self._zero_until = time.monotonic() + _LET_GO
            self._loop.interrupt()
        self._membership.remember()

    def _on_clock_jump(self, words: str) -> None:
        if self._supervisor and not (self._supervisor.finished or self._cut_short):
            self._cut_short = Stop("clock", f"{words}. That ends the mission.")
            self._loop.interrupt()
            self._tasks.abandon(words)
        if self._supervisor:
            self._membership.withdraw()

    def _on_reset(self) -> None:
        if self._supervisor:
            self._supervisor.limits.release()

    def _may_switch(self) -> bool:
        supervisor = self._supervisor
        return not self._lockstep and bool(
            supervisor and (supervisor.t < 0 or supervisor.finished or self._emergency.engaged)
        )

    def _on_join(self, mission: Mission) -> None:
        self._tasks.abandon("another mission has begun")
        drifts = bool(self._lockstep and self._agent.coupling and self._agent.neighbors)
        scenario, name, real_time = self._scenario, self._agent.name, not self._lockstep
        given = partial(given_to, scenario, name, mission.plans) if mission.plans else None
        awaited = filter(mission.includes, heard_by(scenario, name)) if given and real_time else ()
        first = FirstContract(scenario, name, real_time, given)
        self._supervisor = Supervisor(scenario, name, drifts, first, tuple(awaited))
        self._tasks.supervisor = self._supervisor
        self._announcer.mission = mission.identifier
        self._promises.follow(mission.identifier)
        if not self._lockstep:
            self._lifetime.follow(mission)

    def _on_contract(self, contract: Contract) -> None:
        if self._supervisor:
            self._supervisor.hear(contract)

    def _pass_on(self, supervisor: Supervisor) -> None:
        news, supervisor.news = supervisor.news, []
        self._tasks.update()  # a new contract may be a new task's, and assume whom that names
        assumes = tuple(supervisor.monitor.neighbors)
        for item in news:
            self._announcer.tell(
                replace(item, assumes=assumes) if isinstance(item, Contract) else item
            )
        if supervisor.traceback:
            self.get_logger().error(supervisor.traceback)
            supervisor.traceback = ""

    def _look_after(self) -> None:
        self._tasks.update()
        self._report()

    def _state(self) -> str:
        supervisor = self._supervisor
        if supervisor and (supervisor.finished or self._cut_short):
            return str(Status.FINISHED)
        if supervisor and supervisor.t >= 0:
            return str(Status.STOPPED if self._trouble else Status.RUNNING)
        return str(Status.WAITING if self._trouble else Status.READY)

    def _headline(self) -> tuple[object, ...]:
        """Return the part of the status whose change is published at once."""
        supervisor, cause = self._supervisor, self._trouble and self._trouble.cause
        too_late = supervisor and supervisor.phase == "too_late"
        broken = supervisor and (supervisor.monitor.own.ever_broken, supervisor.limits.broken)
        return (self._state(), cause, too_late, broken)

    def _report(self) -> None:
        supervisor, mission, stop_cause = self._supervisor, self._membership.mission, self._trouble
        self._reported = self._headline()
        if self._emergency.engaged:  # also after the end, so that `stl-agc stop` is confirmed
            stop_cause = _EMERGENCY
        self._reporter.publish(
            Situation(
                self._loop.stamp(),
                self._state(),
                mission.identifier if mission else "",
                supervisor.t if supervisor and math.isfinite(supervisor.t) else math.nan,
                *self._loop.pose(),
                supervisor.monitor if supervisor else None,
                supervisor.phase if supervisor else "stopped",
                stop_cause,
                [*self._loop.notes(), *self._membership.notes()],
                supervisor.limits if supervisor else None,
            )
        )


def main() -> int:
    """Run one controller node per agent until a signal comes."""
    # A thread that plans a new task must hand the interpreter back to the loop promptly.
    sys.setswitchinterval(0.001)
    return run_per_agent("controller", ControllerNode)


if __name__ == "__main__":
    sys.exit(main())
