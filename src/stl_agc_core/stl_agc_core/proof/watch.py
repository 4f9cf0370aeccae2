"""The proof's premises at run time: whether delay, loss, noise and drift are as declared."""

from __future__ import annotations

import math
import statistics
from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from stl_agc_core.formula.values import wrap
from stl_agc_core.proof.chance import odds_of
from stl_agc_core.scenario.spec import Scenario

_TICKS = 100
"""How many make one measurement of delay and loss. Noise takes twice as many poses."""
_NOISIER = 1.6
_LEAST_NOISE = 1e-3
"""Of a state's span, the noise that is never worth a word."""
_WHEELS = 0.03
"""The gain error that a model is granted beyond the declared one."""
_DRIFTING = 12
"""Looks in a row at which the drift must be too large."""


class PremiseWatch:
    """Says of each premise once that it is broken, with what was measured."""

    def __init__(self, scenario: Scenario, name: str) -> None:
        agent = scenario.agents[name]
        self._conditions, self._period, self._model = (
            scenario.conditions,
            scenario.period,
            agent.model,
        )
        self._noise = np.array(agent.model.noise(scenario.conditions))
        self._spans = np.array(agent.model.spans(agent.start))
        self._longest = odds_of(scenario).longest_gap
        self._ticks, self._gap = 0, 0
        self._ages: list[float] = []
        self._poses: list[tuple[float, ...]] = []
        self._allowed: deque[np.ndarray] = deque(maxlen=_DRIFTING)
        self._excess: list[tuple[float, float, int]] = []
        self._said: set[str] = set()

    def see(self, t: float, state: Sequence[float] | None, age: float) -> list[str]:
        """Take a tick's pose, if one came, and return what is newly found."""
        found: list[tuple[str, str]] = []
        self._ticks, self._gap = self._ticks + 1, self._gap + 1
        if state is not None:
            # A source as quick as the loop misses a tick now and then, by jitter alone.
            if self._gap > self._longest + 2:
                text = (
                    f"no pose came for {self._gap * self._period:.3g} s, but the declared loss of "
                    f"{self._conditions.loss:.0%} allows for {self._longest * self._period:.3g} s"
                )
                found.append(("gap", text))
            self._gap = 0
            self._ages.append(age)
            self._poses.append((t - age, *state))
        if self._ticks == _TICKS:
            found += self._timing()
            self._ticks, self._ages = 0, []
        if len(self._poses) == 2 * _TICKS:
            found += self._scatter()
            self._poses = []
        return self._new(found)

    def see_drift(
        self,
        state: Sequence[float],
        inputs: Sequence[float],
        drift: Sequence[float],
        besides: Sequence[float],
    ) -> list[str]:
        """Take the observer's drift, about four times per response time.

        `besides` is the drift that neighbours in their tubes, and noise, may cause.
        """
        share = self._conditions.gain_error + _WHEELS + 3 * self._conditions.heading_noise
        driven = np.abs(self._model.input_matrix(state)) @ np.abs(inputs)
        if self._model.angles:
            driven[:2] = math.hypot(*driven[:2])
        self._allowed.append(share * driven + besides)
        allowed = np.max(self._allowed, axis=0)
        index = int((np.abs(drift) / allowed).argmax())
        beyond = abs(drift[index]) > allowed[index]
        self._excess = [*self._excess, (abs(drift[index]), allowed[index], index)] if beyond else []
        if len(self._excess) < _DRIFTING:
            return []
        size, most, index = sorted(self._excess)[_DRIFTING // 2]
        self._excess = []
        text = (
            f"{self._model.states[index]} drifts by {size:.3g} /s, but the declared gain error and "
            f"coupling explain {most:.3g} /s"
        )
        return self._new([("drift", text)])

    def _timing(self) -> Iterator[tuple[str, str]]:
        delay, loss = self._conditions.delay, self._conditions.loss
        lost = 1 - len(self._ages) / _TICKS
        if lost > loss + 0.1 + 5 * math.sqrt(loss * (1 - loss) / _TICKS):
            yield (
                "loss",
                f"{lost:.0%} of the ticks had no new pose, but the declared loss is {loss:.0%}",
            )
        # A pose waits for the next tick, which is no delay of the source's.
        if self._ages and (age := statistics.median(self._ages)) > 1.1 * delay + self._period:
            text = (
                f"poses are {1000 * age:.0f} ms old, but the declared delay is {1000 * delay:g} ms"
            )
            yield "delay", text

    def _scatter(self) -> Iterator[tuple[str, str]]:
        """Measure the noise by third differences, which are blind to steady acceleration."""
        fours = np.lib.stride_tricks.sliding_window_view(np.array(self._poses), 4, axis=0)
        times, states = fours[:, 0], fours[:, 1:] - fours[:, 1:, :1]
        states[:, list(self._model.angles)] = wrap(states[:, list(self._model.angles)])
        with np.errstate(all="ignore"):
            weights = 1 / (times[:, :, None] - times[:, None] + np.eye(4)).prod(axis=2)
            weights /= np.linalg.norm(weights, axis=1, keepdims=True)
            sizes = np.nan_to_num(np.abs((states * weights[:, None]).sum(axis=2)))
        measured = np.median(sizes, axis=0) / 0.6745
        index = int(
            (shares := measured / (_NOISIER * self._noise + _LEAST_NOISE * self._spans)).argmax()
        )
        if shares[index] > 1:
            text = (
                f"the noise on {self._model.states[index]} is {measured[index]:.2g}, but "
                f"{self._noise[index]:.2g} is declared"
            )
            yield "noise", text

    def _new(self, found: list[tuple[str, str]]) -> list[str]:
        texts = [text for topic, text in found if topic not in self._said]
        self._said.update(topic for topic, _ in found)
        return texts
