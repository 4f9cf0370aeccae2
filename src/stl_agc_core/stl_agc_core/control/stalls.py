"""Whether an agent's repairs get nowhere, as with dead motors, and when it moves again."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from stl_agc_core.contracts.tube import Tube
from stl_agc_core.formula.values import wrap
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.planning.mover import Mover
from stl_agc_core.planning.tuning import response_time
from stl_agc_core.scenario.spec import Scenario

_REPAIRS_IN_VAIN = 3
_FLURRY = 12
"""So many repairs within as many response times get nowhere either."""


class Stalls:
    """True while the agent is stuck."""

    def __init__(self, scenario: Scenario, name: str) -> None:
        agent = scenario.agents[name]
        self._scenario, self._name, self._response = scenario, name, response_time(scenario, agent)
        self._angles = list(agent.model.angles)
        self._repairs: deque[float] = deque(maxlen=_FLURRY)
        self._in_vain, self._since, self._asked = 0, math.inf, 0.0
        self._then, self._state = 0.0, np.array(agent.start)
        self.next_look = math.inf

    def __bool__(self) -> bool:
        return self._since < math.inf

    @cached_property
    def _mover(self) -> Mover:
        return Mover(self._scenario, self._name, (False,) * len(self._state))

    def _gained(self, t: float, state: Sequence[float], path: Tube) -> tuple[float, float]:
        """Return the path's distance from where the agent last was, and how much nearer it is."""
        aim = path.centers(np.array([t]))[0]

        def distance(point: Array) -> float:
            way = (aim - point) * np.logical_not(path.free)
            way[self._angles] = wrap(way[self._angles])
            return float(np.linalg.norm(way / self._mover.unit))

        before, now = distance(self._state), distance(np.array(state))
        self._then, self._state = t, np.array(state)
        return before, before - now

    def is_stuck(self, t: float, state: Sequence[float], path: Tube, held_up: bool) -> bool:
        """Count a repair. One that the filter caused is not the agent's fault."""
        long_ago = t - self._then > 100 * self._response
        asked, gained = self._gained(t, state, path)
        vain = gained < 0.25 * asked and not held_up and bool(self._repairs) and not long_ago
        self._in_vain = self._in_vain + 1 if vain else 0
        self._repairs.append(t)
        flurry = len(self._repairs) == _FLURRY and t - self._repairs[0] < _FLURRY * self._response
        if self._in_vain >= _REPAIRS_IN_VAIN - 1 or flurry:
            self._since = self._asked = t
            self.next_look = t + self._response
        return bool(self)

    def has_ended(self, t: float, state: Sequence[float], path: Tube) -> bool:
        """Look whether the agent has gained on its path, or is back in its tube."""
        asked, gained = self._gained(t, state, path)
        if gained > max(2 * self._mover.least, min(0.25 * asked, 0.08)) or path.rho(t, state) > 0.5:
            self._since, self._in_vain = math.inf, 0
            self._repairs.clear()
        self.next_look = t + self._response
        return not self

    def time_to_ask(self, t: float) -> bool:
        """Return whether to ask again if the task can still be met: ever more rarely."""
        due = t - self._asked >= max(1.0, (self._asked - self._since) / 16)
        self._asked = t if due else self._asked
        return due
