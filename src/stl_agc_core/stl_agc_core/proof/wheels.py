"""A wheeled robot's upsets: unequal wheels, a misjudged heading, turning, and its dead band."""

from __future__ import annotations

import math

import numpy as np

from stl_agc_core.models import WheeledModel
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.proof.course import Course
from stl_agc_core.proof.responses import Signal, responses_of
from stl_agc_core.proof.unequal import cross_talk, steady_gain_error
from stl_agc_core.proof.upsets import Load, NoProofError, Upset, Upsets

_POSITION, _HEADING = 0, 1
_MEMORY = 9
"""Response times after which a bend in the path counts only by the response's tail."""


class WheelUpsets(Upsets):
    """For a base that can move every way."""

    def __init__(self, course: Course, noise: Array, model: WheeledModel) -> None:
        super().__init__(course, noise)
        if not model.holonomic:
            text = "the proof does not cover a base that cannot move sideways"
            raise NoProofError("model", text, "Measure the odds with `stl-agc simulate --runs`.")
        self._model, self._rows = model, model.rim_speeds / model.wheel_radius
        self._accelerations = np.array([[model.max_acceleration], [model.max_turn_acceleration]])
        if self.gain_error:
            self.steady, self.steady_signals = steady_gain_error(course, model)

    def given(self, signals: Array, before: Upset) -> Upset:
        """Return what follows if the signals and the upsets have so far kept within these."""
        model, period, lag = self._model, self.period, self.lag
        timing, speeds = self.course.law.timings[0], self.speeds(signals, before)
        # A limit on acceleration lowers the gain as the error grows, and a dead band rounds.
        seen = signals[Signal.SEEN]
        bent = seen * (seen / self._accelerations).max(axis=0) / (2 * timing.response**3)
        bent += 7 / 6 * np.array([[model.min_speed], [model.min_turn_rate]])
        planned, extra = (
            self.lasting(self.course.driving),
            self.lasting(signals[Signal.FEEDBACK] + bent),
        )
        misjudged, turning = signals[Signal.MISJUDGED, _HEADING], speeds[_HEADING]
        askew, modelled = np.zeros(extra.shape), self.lasting(bent).copy()
        # A small turn of the path's own command is across it, but for the angle's square.
        across, angle = np.zeros((2, *extra.shape)), misjudged + period * turning
        across[0, _POSITION] = planned[_POSITION] * angle
        askew[_POSITION] = (extra[_POSITION] + planned[_POSITION] * angle / 2) * angle
        if lag:  # the motors still follow commands that were meant for earlier headings
            late, wrong = lag / period * (1 - timing.remaining), self.lasting(misjudged)
            mean = 2 * late * wrong + (2 * lag + period) * self.lasting(turning)
            square = (2 * wrong + (3 * lag + 2 * period) * self.lasting(turning)) ** 2
            across[1, _POSITION] = planned[_POSITION] * mean
            askew[_POSITION] += planned[_POSITION] * mean * angle
            modelled[_POSITION] += extra[_POSITION] * mean + planned[_POSITION] * square / 2
            modelled[_POSITION] += 1e-3 * np.maximum.accumulate((planned + extra)[_POSITION])
        unmodelled = {
            "coupling": self.coupling(signals, speeds),
            "gain error": self._unequal(signals, turning, planned, extra),
            "heading": askew,
        }
        varying = sum(unmodelled.values(), self.steady + across[0])
        wobble = self.settling(signals, before) + 2 * varying
        return Upset(unmodelled, modelled, bent, wobble, across)

    def _unequal(self, signals: Array, turning: Array, planned: Array, extra: Array) -> Array:
        """Return the gain error beyond `steady`: on the feedback, and off the path's heading."""
        talk, extra = self.gain_error * cross_talk(self._model), extra.copy()
        believed = signals[Signal.SEEN, _HEADING] + (self.period / 2 + self.lag) * turning
        extra[_POSITION] += planned[_POSITION] * self.lasting(believed)
        if self.lag:
            extra[_POSITION] += 1e-3 * np.maximum.accumulate(planned[_POSITION])
        found = talk @ extra
        true = signals[Signal.ERROR, _HEADING] + self.period * turning
        found[_POSITION] += self.steady[_POSITION] * true
        return np.asarray(found)

    def _feedback(self, signals: Array, upset: Upset) -> tuple[Array, Array, Array]:
        """Return the feedback in any direction, and what is added along and across the command."""
        course, blocks, timing = self.course, self.blocks, self.course.law.timings[_POSITION]
        whole = course.response(*upset.across)[Signal.FEEDBACK]
        ways = course.commands[:, 0] + 1j * course.commands[:, 1]
        moving = np.abs(ways) > 1e-12
        bends = np.zeros(len(ways))
        bends[np.flatnonzero(moving)[1:]] = (
            np.abs(np.angle((ways[moving][1:] / ways[moving][:-1]) ** 2)) / 2
        )
        ticks = math.ceil(_MEMORY * timing.response / self.period)
        turned, back = bends.cumsum(), ticks + math.ceil(8 * self.lag / self.period) + 2
        sines = np.minimum(turned - turned[np.maximum(np.arange(len(ways)) - back, 0)], 1.0)
        along = blocks.greatest(sines + 1e-3) * whole[_POSITION]
        for sums, bound in zip(responses_of(timing)[:2], upset.across, strict=True):
            tail = sums[Signal.FEEDBACK, ticks] + 1e-3 * sums[Signal.FEEDBACK, 0]
            along += tail * np.maximum.accumulate(bound[_POSITION])
        rest = signals[Signal.FEEDBACK] - whole + upset.bent
        still = blocks.greatest(np.where(moving, 0.0, 1.0)) > 0  # no direction to be across
        return (
            rest,
            np.where(still, whole[_POSITION], np.minimum(along, whole[_POSITION])),
            whole[_POSITION],
        )

    def load(self, signals: Array, upset: Upset) -> Load:
        """Return what the wheels, the speed limits and the limits on acceleration must allow."""
        course, model, blocks = self.course, self._model, self.blocks
        turning = self.speeds(signals, upset)[_HEADING]
        ahead = (self.period / 2 + self.lag) * turning
        extra, along, across = self._feedback(signals, upset)
        commands, driving = course.commands, course.driving
        if course.scenario.safety.filters and course.law.pulls.any():
            # The filter's share of the input is what is left after cancelling the coupling.
            pulled = course.sized(course.law.pulls) + course.stiffness * signals[Signal.SEEN]
            extra = extra + 2 * pulled
        most = driving + extra
        most[_POSITION] = extra[_POSITION] + np.minimum(
            np.hypot(driving[_POSITION] + along, across), driving[_POSITION] + across
        )
        in_body = (commands[:, 0] + 1j * commands[:, 1]) * np.exp(-1j * course.law.aims[:, 2])
        twists = np.column_stack([in_body.real, in_body.imag, commands[:, 2]])
        wheels = twists @ self._rows.T
        angle, sizes = signals[Signal.SEEN, _HEADING] + ahead, np.hypot(*self._rows.T[:2])
        # Each wheel's share of what is along the command, and of what is across it.
        bearings = np.exp(-1j * np.angle(in_body))[:, None] * (self._rows[:, :2] @ [1, 1j])
        cosines, sines = (blocks.greatest(np.abs(part)) for part in (bearings.real, bearings.imag))
        sideways = across + driving[_POSITION] * angle
        forwards = along + (across + driving[_POSITION] * angle / 2) * angle
        parts = cosines * forwards[:, None] + sines * (sideways + along * angle)[:, None]
        spread = np.minimum(parts, np.outer(sideways, sizes)) + np.outer(extra[_POSITION], sizes)
        spread += np.outer(extra[_HEADING], np.abs(self._rows[:, 2]))
        if course.law.timings[0] == course.law.timings[1]:  # independent noises add in squares
            parts = self.noise[Signal.FEEDBACK] * [sizes, np.abs(self._rows[:, 2])]
            spread -= parts.sum(axis=0) - np.hypot(*parts)
        highs, lows = blocks.greatest(wheels) + spread, blocks.greatest(-wheels) + spread
        if np.isinf(course.law.widths[0]).any():  # the law first asks what it needs of the rest
            kept = wheels - twists * np.isinf(course.law.widths[0]) @ self._rows.T
            highs = np.maximum(highs, blocks.greatest(kept) + spread)
            lows = np.maximum(lows, blocks.greatest(-kept) + spread)
        changes = course.changes + signals[Signal.JERK] + 2 * blocks.recent(upset.bent, self.period)
        turned = self.period * turning + 2 * (signals[Signal.MISJUDGED, _HEADING] + ahead)
        changes[_POSITION] += most[_POSITION] * blocks.recent(turned, self.period)
        shares = {
            "wheel speed": np.maximum(highs, lows).max(axis=1) / model.max_wheel_speed,
            "speed": most[_POSITION] / model.max_speed,
            "turn rate": most[_HEADING] / model.max_turn_rate,
            "acceleration": (changes / self._accelerations).max(axis=0) / self.period,
        }
        return self.worst(shares, -float(lows.max()), float(highs.max()))
