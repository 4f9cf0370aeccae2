"""The supervisor: at each tick, chooses between the control law and a stop."""

from __future__ import annotations

import math
import traceback
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from stl_agc_controller.loop.replanning import Replanning
from stl_agc_controller.mission.first_contract import PLANNING, FirstContract
from stl_agc_controller.monitoring.contract_monitor import ContractMonitor
from stl_agc_controller.monitoring.premises import Premises
from stl_agc_controller.stopping.causes import POSE_CAUSES, Stop
from stl_agc_core.contracts.contract import Contract
from stl_agc_core.contracts.events import PREMISE, Event
from stl_agc_core.control.controller import Controller
from stl_agc_core.motion.localiser import Easing
from stl_agc_core.safety.limit_monitor import LimitMonitor
from stl_agc_core.scenario.spec import Scenario

OVER = Stop("mission_over", "the mission is over")


class Observation(NamedTuple):
    """What an agent knows at one tick."""

    t: float
    """Seconds since the mission's start; NaN without a mission."""
    state: tuple[float, ...] | None
    """Its newest good state, if one came since the last tick."""
    age: float
    others: Mapping[str, tuple[float, float, float]] | None = None
    """Only with `safety.separation`: each other robot's x, y and age."""
    stop_cause: Stop | None = None
    odometry: tuple[float, ...] | None = None
    """Under a localiser, `state` without its jumps."""


class Supervisor:
    """Takes up the first contract, runs the law, and keeps the record."""

    def __init__(
        self,
        scenario: Scenario,
        name: str,
        drifts: bool = False,
        first: FirstContract | None = None,
        awaited: Sequence[str] = (),
    ) -> None:
        """With `drifts`, a coupling moves the agent even while it sends zero.

        If it joins before the start, it stands until it has a contract of each of the `awaited`.
        """
        self._first, self._awaited = first or FirstContract(scenario, name), list(awaited)
        self._scenario, self._name, self._drifts = scenario, name, drifts
        self._rest = scenario.agents[name].model.rest_input
        self.end = scenario.ticks / scenario.rate
        self.t = -math.inf
        self.phase = "stopped"
        self.stop_cause: Stop | None = None
        self.replanning: Replanning | None = None
        self.monitor = ContractMonitor(scenario, name)
        self.limits = LimitMonitor(scenario, name)
        self.news: list[Event | Contract] = []
        """What has to be published, in order. The caller empties it."""
        self.failure: Stop | None = None
        """An exception. The agent stays stopped until `recover`."""
        self.traceback = ""
        self._premises = Premises(scenario, name)
        self._unused: Observation | None = None
        self._easing = Easing(scenario.agents[name].pose.max_jump)
        self._contract: Contract | None = None
        self._heard: list[Contract] = []
        self._last_good, self._lost = 0.0, False

    @property
    def standing(self) -> bool:
        """Whether the agent is not stopped, but stands until it has a new plan."""
        return self.replanning is not None and self.replanning.standing

    @property
    def finished(self) -> bool:
        """Whether the last tick has passed."""
        return self.t >= self.end

    def step(self, observation: Observation, order: Stop | None = None) -> Sequence[float]:
        """Return the input for this tick. `order` is a reason to stop that comes from outside."""
        if self.t == -math.inf and observation.t >= 0:  # those who have died since cannot answer
            self._awaited = []
        self.t = observation.t
        try:
            self._observe(observation)
            inputs, stop_cause = self._decide(observation, order)
        except Exception as error:  # noqa: BLE001 - whatever it was, the robot has to stop
            self.failure = Stop("exception", f"{type(error).__name__}: {error}")
            self.traceback = traceback.format_exc()
            self.replanning, inputs, stop_cause = None, self._rest, self.failure
        if stop_cause:
            self.phase = "stopped"
        if self.t >= 0:
            self._record(stop_cause)
        self.stop_cause = stop_cause
        return inputs

    def hear(self, contract: Contract) -> None:
        """Take another agent's contract: for the monitor, and for planning."""
        self.monitor.promise(contract)
        self._heard.append(contract)
        self._awaited = [other for other in self._awaited if other != contract.agent]
        if self.replanning:
            self.replanning.hear(contract)

    def recover(self) -> None:
        """Go on after an exception, with a new contract."""
        self.failure = None

    def collect(self) -> None:
        """Move the controller's events, and its contract if that is new, into `news`."""
        if self.replanning is None:
            return
        controller = self.replanning.controller
        for event in controller.take_events():
            if event.kind == "repair":
                self.monitor.own.breach(event.time)
            self.news.append(event)
        if (contract := controller.contract) is not self._contract:
            self._contract = contract
            self.monitor.own.promise(contract)
            self.news.append(contract)

    def _observe(self, observation: Observation) -> None:
        t, state, age, others, stop_cause, _ = observation
        lost = stop_cause is not None and stop_cause.cause in POSE_CAUSES
        if lost != self._lost and 0 <= t <= self.end:
            self._lost = lost
            if stop_cause and lost:
                self._tell(self._last_good, "pose_lost", stop_cause.reason)
            else:
                self._tell(max(t - age, self._last_good), "pose_back", "good poses are back")
        if lost:
            self._unused = None
            self.monitor.see(self._name, t, None)
        elif state is not None:
            self._unused, self._last_good = self._eased(observation), max(t - age, 0.0)
            self.monitor.see(self._name, t - age, state)
        if 0 <= t <= self.end:
            self.limits.see(t, None if lost else state, age, others or {})
            for when, words in self.limits.take_breaches():
                self._tell(max(when, 0.0), "limit_broken", words)

    def _decide(
        self, observation: Observation, order: Stop | None
    ) -> tuple[Sequence[float], Stop | None]:
        t = observation.t
        if t > self.end:
            return self._rest, OVER
        stop_cause = self.failure or order or observation.stop_cause or self._closing_in()
        if not (stop_cause or self.replanning):
            stop_cause = self._design(t)
        stop_cause = stop_cause or self._unconfirmed()
        if t < 0:
            return self._rest, stop_cause
        if stop_cause or not self.replanning:
            if self.replanning:
                self.replanning.halt(t)
                self.collect()
            return self._rest, stop_cause

        seen, self._unused = self._unused, None
        if seen and seen.t < 0:  # from before the start: it served the design
            seen = None
        state, age = (seen.state, seen.age + (t - seen.t)) if seen else (None, observation.age)
        step = self.replanning.step(t, state, age, observation.others)
        if not all(map(math.isfinite, step.input)):
            raise ArithmeticError(f"the law gave the input {step.input}")
        self.phase = step.phase
        for words in self._premises.broken(self.replanning.controller, t, state, age):
            self._tell(t, PREMISE, words)
        self.collect()
        if step.phase == "stopped" and state is None:
            stop_cause = Stop("stale_pose", f"no pose for {t - self._last_good:.2f} s")
        elif step.phase == "stopped":
            stop_cause = Stop("exception", f"the model is undefined at the state {state}")
        return step.input, stop_cause

    def _eased(self, observation: Observation) -> Observation:
        """Return what the law steers by. The monitors take a localiser's jumps as they come."""
        if not (observation.state and observation.odometry):
            return observation
        state, shift = self._easing.ease(observation.t, observation.state, observation.odometry)
        if self.replanning:
            self.replanning.controller.shift(shift)
        return observation._replace(state=state)

    def _closing_in(self) -> Stop | None:
        if self._drifts or not (found := self.limits.closing_in):
            return None  # a robot that drifts has to drive to keep its distance
        words, for_good = found
        remedy = (
            "Move it clear by hand, or check its set-up and release it with `stl-agc stop --reset`."
            if for_good
            else "It tries to back out once all stands still."
        )
        return Stop("closing_in", f"{words}, and the gap still shrinks. {remedy}")

    def _design(self, t: float) -> Stop | None:
        if self._unused is None or self._unused.state is None:
            unseen = Stop("no_pose", "no pose has come to design the contract from")
            return unseen if t >= 0 else PLANNING if self._first.real_time else None
        found = self._first.design(t, self._unused.state, self._heard)
        if not isinstance(found, Controller):
            return found
        self.replanning = Replanning(found, self._first.real_time)
        for index, contract in enumerate(self._heard):
            if index >= self._first.has_heard or contract.agent not in found.replanner.heard:
                self.replanning.hear(contract)
        if at := found.contract.issued:
            self._tell(at, "rejoin", f"joined the mission {at:.2f} s after its start")
        self.collect()
        return None

    def _unconfirmed(self) -> Stop | None:
        if not self._awaited:
            return None
        names = ", ".join(self._awaited[:5]) + ", ..." * bool(self._awaited[5:])
        return Stop("planning", f"it does not move until it has the contract of {names}")

    def _record(self, stop_cause: Stop | None) -> None:
        before = self.stop_cause
        if (
            stop_cause
            and stop_cause is not OVER
            and not (before and before.cause == stop_cause.cause)
        ):
            self._tell(self.t, "stop", f"{stop_cause.cause}: {stop_cause.reason}")
        elif before and not stop_cause:
            self._tell(self.t, "resume", f"resumed after {before.cause}")

    def _tell(self, t: float, kind: str, text: str) -> None:
        self.news.append(Event(t, self._name, kind, text))
