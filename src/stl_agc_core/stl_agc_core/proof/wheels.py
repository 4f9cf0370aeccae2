"""A wheeled robot's upsets: unequal wheels, a misjudged heading, turning, and its dead band."""

from __future__ import annotations

import itertools
from functools import lru_cache

import numpy as np

from stl_agc_core.models import WheeledModel
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.proof.course import Course
from stl_agc_core.proof.responses import Signal
from stl_agc_core.proof.upsets import Load, NoProofError, Upset, Upsets

_POSITION, _HEADING = 0, 1


@lru_cache(maxsize=64)
def _cross_talk(model: WheeledModel) -> Array:
    """Return the most that driving and turning add to each, per unit of the wheels' gain errors.

    A norm is convex in the errors, so it peaks where each of them is at an end.
    """
    wheels = model.rim_speeds
    twists, parts = np.linalg.pinv(wheels), (slice(0, 2), slice(2, 3))
    if len(wheels) > 8:
        sizes = [np.linalg.norm(m[:, part], axis=1) for m in (twists.T, wheels) for part in parts]
        return np.asarray(np.array(sizes[:2]) @ np.array(sizes[2:]).T)
    signs = np.array(list(itertools.product((-1.0, 1.0), repeat=len(wheels))))
    errors = twists * signs[:, None] @ wheels
    return np.array(
        [[np.linalg.norm(errors[:, a, b], 2, axis=(1, 2)).max() for b in parts] for a in parts]
    )


class WheelUpsets(Upsets):
    """For a base that can move every way."""

    def __init__(self, course: Course, noise: Array, model: WheeledModel) -> None:
        super().__init__(course, noise)
        if not model.holonomic:
            text = "the proof does not cover a base that cannot move sideways"
            raise NoProofError("model", text, "Measure the odds with `stl-agc simulate --runs`.")
        self._model, self._rows = model, model.rim_speeds / model.wheel_radius
        self._accelerations = np.array([[model.max_acceleration], [model.max_turn_acceleration]])

    def given(self, signals: Array, before: Upset) -> Upset:
        """Return what follows if the signals and the upsets have so far kept within these."""
        model, period, lag = self._model, self.period, self.lag
        timing, speeds = self.course.law.timings[0], self.speeds(signals, before)
        # A limit on acceleration lowers the gain as the error grows, and a dead band rounds.
        seen = signals[Signal.SEEN]
        bent = seen * (seen / self._accelerations).max(axis=0) / (2 * timing.response**3)
        bent += 7 / 6 * np.array([[model.min_speed], [model.min_turn_rate]])
        motors = self.lasting(self.course.driving + signals[Signal.FEEDBACK] + bent)
        misjudged, turning = signals[Signal.MISJUDGED, _HEADING], speeds[_HEADING]
        askew, modelled = np.zeros(motors.shape), self.lasting(bent).copy()
        askew[_POSITION] = motors[_POSITION] * (misjudged + period * turning)
        if lag:  # the motors still follow commands that were meant for earlier headings
            late = lag / period * (1 - timing.remaining)
            angle = 2 * late * self.lasting(misjudged) + (2 * lag + period) * self.lasting(turning)
            modelled[_POSITION] += motors[_POSITION] * angle
            modelled[_POSITION] += 1e-3 * np.maximum.accumulate(motors[_POSITION])
        unmodelled = {
            "coupling": self.coupling(signals, speeds),
            "gain error": self.gain_error * _cross_talk(model) @ motors,
            "heading": askew,
        }
        wobble = self.settling(signals, before) + 2 * sum(unmodelled.values())
        return Upset(unmodelled, modelled, bent, wobble)

    def load(self, signals: Array, upset: Upset) -> Load:
        """Return what the wheels, the speed limits and the limits on acceleration must allow."""
        course, model, blocks = self.course, self._model, self.blocks
        turning = self.speeds(signals, upset)[_HEADING]
        ahead = (self.period / 2 + self.lag) * turning
        extra = signals[Signal.FEEDBACK] + upset.bent
        commands, driving = course.commands, course.driving
        if course.scenario.safety.filters and course.law.pulls.any():
            # The filter's share of the input is what is left after cancelling the coupling.
            pulled = course.sized(course.law.pulls) + course.stiffness * signals[Signal.SEEN]
            extra = extra + 2 * pulled
        most = driving + extra
        in_body = (commands[:, 0] + 1j * commands[:, 1]) * np.exp(-1j * course.law.aims[:, 2])
        twists = np.column_stack([in_body.real, in_body.imag, commands[:, 2]])
        wheels = twists @ self._rows.T
        askew = driving[_POSITION] * (signals[Signal.SEEN, _HEADING] + ahead)
        spread = np.outer(extra[_POSITION] + askew, np.hypot(*self._rows.T[:2]))
        spread += np.outer(extra[_HEADING], np.abs(self._rows[:, 2]))
        if course.law.timings[0] == course.law.timings[1]:  # independent noises add in squares
            parts = self.noise[Signal.FEEDBACK] * [
                np.hypot(*self._rows.T[:2]),
                np.abs(self._rows[:, 2]),
            ]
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
