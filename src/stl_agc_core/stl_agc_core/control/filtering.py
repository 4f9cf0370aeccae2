"""Where the safety filter meets the law."""

from __future__ import annotations

import math

import numpy as np

from stl_agc_core.control.replanner import Replanner
from stl_agc_core.models import OmniModel
from stl_agc_core.models.base import Vector
from stl_agc_core.planning.tuning import braking_time
from stl_agc_core.safety.constraint import Others
from stl_agc_core.safety.tangents import Box


class Filtering:
    """Passes a robot's wanted velocity through the filter, and reports when that matters."""

    def __init__(self, replanner: Replanner, model: OmniModel) -> None:
        from stl_agc_core.safety.filter import SafetyFilter

        planner = replanner.planner
        self._replanner = replanner
        response = max(planner.response, braking_time(model))
        self._filter = SafetyFilter(planner.scenario, planner.agent.name, response)
        self._time = 0.0
        self._others: Others = {}
        self._reported: object = None
        self._plan: object = None
        self._holds_change = math.inf
        self.active = False
        """Whether the filter changed the last command by much."""

    @classmethod
    def of(cls, replanner: Replanner) -> Filtering | None:
        """Return the filtering of the replanner's agent, if safety applies to it."""
        filters, model = replanner.planner.scenario.safety.filters, replanner.planner.agent.model
        return cls(replanner, model) if filters and isinstance(model, OmniModel) else None

    def at(self, t: float, others: Others | None) -> Filtering:
        """Get ready for the tick at t."""
        self._time, self._others = t, others or {}
        return self

    def __call__(self, state: Vector, velocity: Vector) -> Vector:
        """Return the safe velocity."""
        replanner, wanted = self._replanner, (velocity[0], velocity[1])
        leg = replanner.leg
        if replanner.plan is not self._plan or self._time > self._holds_change:
            self._mind_holds()
        safe = self._filter.apply(
            self._time, (state[0], state[1]), wanted, leg.goal.aim[:2], self._others
        )
        self.active = (
            safe is not wanted and math.dist(safe, wanted) > 0.2 * math.hypot(*wanted) + 0.01
        )
        if self.active and self._reported != (leg, replanner.hurrying):
            self._reported = (leg, replanner.hurrying)
            cost = ", at the cost of the deadline" if replanner.hurrying else ""
            replanner.report(self._time, "safety", f"safety is changing the command{cost}")
        return (safe[0], safe[1], velocity[2])

    def _mind_holds(self) -> None:
        """Keep detours within the sets that the contract holds now, as far as a box can say it."""
        self._plan, t = self._replanner.plan, self._time
        holds = self._replanner.plan.contract.holds
        edges = (time for hold in holds for time in (hold.begin, hold.end))
        self._holds_change = min((time for time in edges if time >= t), default=math.inf)
        axes = np.eye(3)[:2]
        low, high = np.full(2, -math.inf), np.full(2, math.inf)
        for goal in (hold.goal for hold in holds if hold.begin <= t <= hold.end):
            low = np.maximum(low, goal.aim[:2] - goal.reach(0.0, -axes))
            high = np.minimum(high, goal.aim[:2] + goal.reach(0.0, axes))
        self._filter.prefer(Box(*np.column_stack([low, high]).ravel().tolist()))
