"""The pose guard: detects stale, frozen, invalid and jumping poses."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from stl_agc_controller.sensing.pose_age import PoseAge
from stl_agc_controller.stopping.causes import USE_TF, Stop
from stl_agc_core.models import WheeledModel
from stl_agc_core.scenario.spec import Agent, Scenario

SETTLE = 0.1
"""Seconds of good poses before an agent resumes."""

SETTLE_AFTER_JUMP = 0.5
"""The same after a jump. A push passes this test; a marker that flickers does not."""

_TURN_JUMP = math.radians(45)
_CRAWL = (0.005, 0.03)
"""Below these m/s and rad/s a base need not show that it moves."""
_RETRIES, _RETRY_AFTER = 2, 2.0
"""How often, and after how many seconds, to try again when odometry never showed a base set off.

Its first commands may have been lost, and a base at rest would never change its pose by itself.
"""
_NOISY = 20
"""Reversals at rest, with no exact repeat among them, that mark a stream as noisy."""


class Sample(NamedTuple):
    """A state, and the instant at which it was measured."""

    time: float
    state: tuple[float, ...]


class PoseGuard:
    """Takes every message of the pose topic, and says at any instant what is wrong, if anything.

    `now` is always in seconds on a clock that never steps.
    """

    def __init__(self, scenario: Scenario, agent: Agent, topic: str, stamps: PoseAge) -> None:
        self._agent, self._topic, self._stamps = agent, topic, stamps
        self._robot = agent.model if isinstance(agent.model, WheeledModel) else None
        self._arena = scenario.safety.arena if self._robot else None
        conditions = scenario.conditions
        self._timeout = scenario.pose_timeout(agent)
        self._answer = conditions.delay + conditions.motor_lag + 2 * scenario.period
        self._slack = 0.01 + 4 * conditions.position_noise
        self._top_speed = self._robot.top_speed if self._robot else math.inf
        self._previous: tuple[float, ...] | None = None
        self._odometry: tuple[float, ...] | None = None
        self._gaps: deque[float] = deque([0.0, 0.0], maxlen=2)
        self._arrived = self._changed = self._settled = -math.inf
        self._fault: Stop | None = None
        self._refused: Stop | None = None
        self._frozen, self._retries, self._retry_at = False, 0, math.inf
        self._before_reset: tuple[float, ...] | None = None
        self._driven_since = math.inf
        self._commanded = (0.0, 0.0)
        self._reversals, self._last_step = 0, 0.0
        self.newest: Sample | None = None
        """The newest pose that passed."""

    def hear(
        self,
        now: float,
        clock: float,
        stamp: float,
        state: tuple[float, ...] | None,
        odometry: tuple[float, ...] | None = None,
    ) -> Sample | None:
        """Take a message, whose state is None if it is invalid, and return it if it passes.

        Under a localiser `odometry` shows whether the source is frozen.
        """
        if state is None:
            what = "NaN, or a quaternion that is zero" if self._robot else "NaN, or a wrong length"
            self._hold(now, SETTLE, Stop("invalid_pose", f"{self._topic} carries {what}"))
            return None
        age = self._stamps.age(stamp, clock)
        if isinstance(age, Stop):
            self._refused = age
            return None
        if self._previous is not None and now - self._arrived > self._timeout:
            self._hold(now, SETTLE, self._silence(now))
        if self._robot:
            self._compare(now, state, odometry or state)
            self._gaps.append(now - self._arrived if self._previous else 0.0)
        self._previous, self._arrived, self._refused = state, now, None
        if now >= self._settled:
            self._fault = None
        if self._fault or self._frozen or self._before_reset:
            return None
        self.newest = Sample(now - age, state)
        return self.newest

    def commanded(self, now: float, inputs: Sequence[float]) -> None:
        """Take the input that the base was just given."""
        if self._robot:
            vx, vy, wz = self._robot.twist(inputs)
            self._commanded = (math.hypot(vx, vy), abs(wz))
            driven = self._commanded[0] > _CRAWL[0] or self._commanded[1] > _CRAWL[1]
            self._driven_since = min(self._driven_since, now) if driven else math.inf

    def stop_cause(self, now: float) -> Stop | None:
        """Return why the agent must not move now, or None."""
        if now - self._arrived > self._timeout:
            invalid = self._fault is not None and self._fault.cause == "invalid_pose"
            return self._fault if invalid and now - self._settled < 1 else self._silence(now)
        if self._before_reset:
            reason = f"{self._topic} is back at its origin, so the anchor no longer holds"
            return Stop("pose_jump", f"{reason}. Was the base's driver restarted?")
        if self._frozen and now >= self._retry_at:
            self._frozen, self._retries = False, self._retries + 1
        elif not self._frozen and self._freezes(now):
            set_off = self._changed > self._driven_since or self._reversals >= _NOISY
            retry = (
                self._agent.pose.type in ("Odometry", "TFMessage")
                and not set_off
                and self._retries < _RETRIES
            )
            self._frozen, self._retry_at = True, now + _RETRY_AFTER if retry else math.inf
        if self._frozen:
            remedy = (
                "Check the tracking, and that the base obeys. It resumes when the pose changes."
            )
            return Stop("frozen_pose", f"{self._topic} keeps repeating one pose. {remedy}")
        return self._fault or self._outside()

    def _hold(self, now: float, seconds: float, stop_cause: Stop) -> None:
        if now + seconds >= self._settled:
            self._fault, self._settled = stop_cause, now + seconds

    def _silence(self, now: float) -> Stop:
        if self._refused:
            return self._refused
        if self._previous is None:
            remedy = "Check the driver, the topic's name and ROS_DOMAIN_ID."
            return Stop("no_pose", f"{self._topic} is silent. {remedy}")
        reason = f"no pose on {self._topic} for {now - self._arrived:.2f} s"
        if (period := min(self._gaps)) > self._timeout:
            reason += f". It sends one each {period:.1f} s, and {self._timeout:g} s is the most"
            reason += f". {USE_TF}" if self._agent.pose.type != "TFMessage" else ""
        return Stop("stale_pose", reason)

    def _freezes(self, now: float) -> bool:
        """Whether the pose stands still although the base is driven, or although it was noisy.

        Wheel odometry at rest repeats itself, and is right to.
        """
        if not self._robot or self._arrived == self._changed:
            return False
        if now - self._changed <= self._timeout:
            return False
        return self._reversals >= _NOISY or self._arrived - self._driven_since > max(
            self._timeout - 0.05, 2 * self._answer - 0.1
        )

    def _note_change(self, now: float, odometry: tuple[float, ...]) -> None:
        previous, self._odometry = self._odometry, odometry
        if odometry == previous:
            self._reversals = self._reversals if self._reversals >= _NOISY else 0
            return
        self._changed, self._frozen, self._retries = now, False, 0
        step = odometry[0] - (previous or odometry)[0]
        self._reversals += step * self._last_step < 0 and self._commanded == (0.0, 0.0)
        self._last_step = step

    def _compare(self, now: float, state: tuple[float, ...], odometry: tuple[float, ...]) -> None:
        self._note_change(now, odometry)
        if (previous := self._previous) is None:
            return

        # A silence longer than the time-out stopped the base, so it adds no reach.
        seconds = min(now - self._arrived, self._timeout) + self._answer
        speed = min(self._top_speed, max(0.5, 1.5 * self._commanded[0]))
        distance = math.dist(state[:2], previous[:2])
        turn = abs(math.remainder(state[2] - previous[2], math.tau))
        limit = self._agent.pose.max_jump
        if distance > limit + speed * seconds:
            reason = f"the pose on {self._topic} jumped by {distance:.2f} m"
            if self._before_reset:
                if math.dist(state[:2], self._before_reset[:2]) <= limit:
                    self._before_reset = None
            elif self._agent.pose.anchor and math.dist(state[:2], self._agent.start[:2]) < 0.05:
                self._before_reset = previous
        elif turn > _TURN_JUMP + max(2.0, 1.5 * self._commanded[1]) * seconds:
            reason = f"the heading on {self._topic} jumped by {math.degrees(turn):.0f} deg"
        else:
            return
        self._hold(now, SETTLE_AFTER_JUMP, Stop("pose_jump", reason))

    def _outside(self) -> Stop | None:
        if not (self._arena and self._robot and self.newest):
            return None
        x, y, _ = self.newest.state
        (left, right), (bottom, top) = self._arena.x, self._arena.y
        beyond = self._robot.footprint - min(x - left, right - x, y - bottom, top - y)
        if beyond <= self._slack:
            return None
        reason = f"at ({x:.2f}, {y:.2f}) its body is {beyond:.2f} m outside the arena"
        return Stop("outside_arena", f"{reason}. Move it back in.")
