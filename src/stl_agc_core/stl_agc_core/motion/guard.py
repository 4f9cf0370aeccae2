"""The guard on motion: compares what a base does with what it was told.

A base that is weak, slips or stalls does a part of what it was told, so its step lies in the ball
that has 1.5 times the command as a diameter. A step outside that ball is evidence for each known
mistake that explains it, and a step that a mistake does not explain is evidence against that one.
The sums are one-sided, as in a CUSUM test, and are kept for each delay that the base may have.
Before a base is stopped, `pushes` is asked whether a push explains its path better.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from stl_agc_core.models import WheeledModel
from stl_agc_core.models.conditions import Conditions
from stl_agc_core.motion.mistakes import mistakes_of
from stl_agc_core.motion.pushes import Accounts
from stl_agc_core.motion.steps import DELAYS, Step, Steps
from stl_agc_core.motion.up_axis import UpAxis, other_axis
from stl_agc_core.motion.wiring import lever
from stl_agc_core.numerics.arrays import Array

_STRONGEST = 1.5
"""The greatest gain of a base that is right."""
_ASKEW, _ASIDE = math.cos(math.radians(8)), math.cos(math.radians(20))
"""Cosines between a step and its command, below which it is looked into; and may be evidence."""
_AS_DECLARED = int(np.abs(DELAYS).argmin())
_PROOF = (0.06, 0.2)
"""Metres of evidence that stop a base: a fast one, which is further on than it is seen; any."""
_LEAST_WAY = 0.08
"""Metres that a base must have gone before a fit to its path is believed."""
_DOUBT = 0.03
"""Metres of evidence against a mistake, beyond which it is not fitted to the path."""
_OVER_RIGHT, _OVER_PUSH, _OVER_MISTAKE = (1.2, 8.0), (1.05, 1.0), (1.1, 4.0)
"""The factor and the margin by which one account's misfit must lie below another's, to beat it."""
_TRUST = 0.45
"""Metres of evidence against a mistake that are remembered."""
_PUSH = 0.6
"""Metres that a base may go astray for, where something else seems to move it."""
_ASTRAY = 1.1
"""Metres against its commands that stop a base, whatever explains them."""
_LOOK_BACK = 2.5
"""Seconds before a suspicion in which a push may have begun."""
_STALL = (8.0, 60.0)
"""Seconds for which a base may ignore its commands: one that has never moved; one that has."""
_IGNORED = 1.0
"""Metres of commands that it must have ignored by then: more than it takes to resist a push."""
_CREEP = 0.08
"""The share of its commands below which a base counts as standing, as when its wheels fight."""
_RECENT = 16
"""Steps from which the cause is named."""


class MotionGuard:
    """Takes one robot's commands and poses, and knows nothing of its law or its task."""

    def __init__(self, model: WheeledModel, conditions: Conditions, up: str = "z") -> None:
        self._up, self._mistakes = up, mistakes_of(model)
        self._common = np.array([not mistake.rare for mistake in self._mistakes.each])
        self._fight = "wheels with wrong signs fight, " * (len(model.inputs) > 3)
        self._reaction = conditions.delay + conditions.motor_lag + 0.1
        self._steps, self._up_axis = Steps(model, conditions), UpAxis(lever(model))
        # By the delay of a base that is right, the mistake, and the delay of one that has it.
        self._evidence = np.zeros((len(DELAYS), len(self._mistakes.each), len(DELAYS)))
        self._astray = np.zeros(len(DELAYS))
        self._pushed, self._stepped, self._suspected = 0.0, -math.inf, math.inf
        self._recent: deque[Step] = deque(maxlen=_RECENT)
        self._stood = (self._steps.moved, self._steps.told, 0.0)
        self._obeyed = False
        self.finding = ""
        """What is wrong, and its likely cause. Once found, it stays."""

    def commanded(self, now: float, inputs: Sequence[float], pull: Sequence[float] = ()) -> None:
        """Take the input that the base was just given, and a simulated coupling's velocity."""
        self._steps.commanded(now, inputs, pull)

    def see(self, t: float, state: Sequence[float], pose: Sequence[float] = ()) -> None:
        """Take a state that was measured at t, and the `upright` pose that it came from, if any."""
        if self.finding:
            return
        step = self._steps.see(t, state)
        if pose and self._up_axis.see(pose, self._steps.told):
            self._find("its pose leaves the floor as it drives", other_axis(self._up))
        elif step and self._weigh(t, step):
            self._find("it moves otherwise than commanded", self._likely())
        elif self._ignores():
            cause = (
                f"its motors are off, {self._fight}it is blocked, or the pose is another robot's"
            )
            self._find("it shows no motion at all, although it is commanded to move", cause)

    def _find(self, what: str, cause: str) -> None:
        self.finding = f"{what}. Likely cause: {cause}" if cause else what

    def _likely(self) -> str:
        if self._up_axis.suspect:
            return other_axis(self._up)
        seen, commanded, *_ = map(np.array, zip(*self._recent, strict=True))
        return self._mistakes.named(seen, commanded)

    def _weigh(self, t: float, step: Step) -> bool:
        """Add a step to the evidence, and return whether that suffices."""
        seen, commanded, seconds, jumped = step
        length, sizes = math.hypot(*seen), np.linalg.norm(commanded, axis=1)
        cosines = commanded @ seen / (sizes * length + 1e-12)
        if t - self._stepped > 1.0:
            self._pushed = 0.0
        self._stepped = t
        if jumped or length > 1.8 * sizes.max() + 2 * self._steps.noise:
            self._pushed = _PUSH
            self._recent.clear()
            np.minimum(self._evidence, 0.0, out=self._evidence)
        if not sizes.any():  # being carried to its start says nothing of its wheels
            return False
        self._recent.append(step)

        against = (cosines < 0.5) & (sizes > length / 4)
        self._astray = np.maximum(self._astray + np.where(against, length, -length), 0.0)
        outside = np.linalg.norm(seen - _STRONGEST / 2 * commanded, axis=1) - _STRONGEST / 2 * sizes
        self._obeyed |= bool(((outside < 0) & (length > 0.4 * sizes) & (cosines > _ASIDE)).any())
        wrong = np.clip(3 * outside, 0.0, length) * (cosines < _ASIDE) * (self._pushed <= 0)
        self._evidence += wrong[:, None, None] - 3 * self._unexplained(seen, commanded, length)
        np.maximum(self._evidence, -_TRUST, out=self._evidence)
        if self._astray.min() > _ASTRAY:
            return True
        if self._pushed > 0:
            self._pushed -= length
            return False
        evidence = self._evidence.min(axis=0).max(axis=-1)
        if evidence.max() > _PUSH:
            return True
        ahead = length / max(seconds, 1e-3) * self._reaction
        if evidence.max() <= _PROOF[0]:
            self._suspected = math.inf
        else:
            self._suspected = min(self._suspected, t)
        enough = evidence.max() > max(_PROOF[1] - ahead, _PROOF[0]) and wrong.min() > 0
        # Among the many rare mistakes one fits almost any short path, such as a stalled wheel's.
        suspects = self._mistakes.responses[(evidence > -_DOUBT) & (self._common | enough)]
        askew = cosines[_AS_DECLARED] < _ASKEW and len(suspects) > 0
        askew = askew and sum(math.hypot(*recent.seen) for recent in self._recent) > _LEAST_WAY
        return bool((enough or askew) and self._fits(min(self._suspected, t), suspects, enough))

    def _fits(self, suspected: float, responses: Array, enough: bool) -> bool:
        """Return whether a mistake fits clearly best; or, with `enough` evidence, no push does."""
        path = self._steps.path(suspected - _LOOK_BACK)
        if len(path.times) < 3:
            return False
        accounts = Accounts(path, self._steps.noise)
        mistaken = accounts.misfits(responses).min()
        if enough:
            return not _beats(accounts.misfit_if_pushed(), mistaken, _OVER_MISTAKE)
        if not _beats(mistaken, accounts.misfits(np.eye(3)[None])[0], _OVER_RIGHT):
            return False
        return _beats(mistaken, accounts.misfit_if_pushed(), _OVER_PUSH)

    def _unexplained(self, seen: Array, commanded: Array, length: float) -> Array:
        """Return the metres of a step that each mistake leaves unexplained, at each delay."""
        expected = commanded @ self._mistakes.responses.transpose(0, 2, 1)
        gain = np.clip(expected @ seen / (np.square(expected).sum(axis=-1) + 1e-12), 0.5, 1.4)
        misfit = np.linalg.norm(seen - gain[..., None] * expected, axis=-1)
        unexplained: Array = np.clip(misfit - 0.35 * length, 0.0, length)
        return unexplained

    def _ignores(self) -> bool:
        steps, (moved, told, driven) = self._steps, self._stood
        way = math.dist(steps.told, told)
        if math.dist(steps.moved, moved) > max(0.03 + 4 * steps.noise, _CREEP * way):
            self._stood = (steps.moved, steps.told, steps.driven)
            return False
        if way < 0.05:  # commands that only hold it in place do not begin a stall
            self._stood = (moved, told, steps.driven)
        return steps.driven - driven > _STALL[self._obeyed] and way > _IGNORED


def _beats(misfit: float, other: float, by: tuple[float, float]) -> bool:
    return bool(by[0] * misfit + by[1] < other)
