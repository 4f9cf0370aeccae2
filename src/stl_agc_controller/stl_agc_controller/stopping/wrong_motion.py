"""The `wrong_motion` stop: the core's guard on motion, held until a reset."""

from __future__ import annotations

from collections.abc import Sequence

from rclpy.node import Node
from std_msgs.msg import Empty

from stl_agc_controller.stopping.causes import Stop
from stl_agc_core.models import WheeledModel
from stl_agc_core.models.conditions import Conditions
from stl_agc_core.motion.guard import MotionGuard
from stl_agc_core.motion.localiser import Contradiction
from stl_agc_core.scenario import topics
from stl_agc_core.scenario.spec import Agent
from stl_agc_ros import qos

_CONTRADICTED = (
    "the localiser keeps undoing what its odometry reports. Likely cause: its wheels spin or are "
    "wired wrongly, or the localiser is lost"
)
_REMEDY = "`stl-agc calibrate` measures the set-up, and `stl-agc stop --reset` releases the robot."


class WrongMotion:
    """Guards a robot, and lets any other model be."""

    def __init__(self, node: Node, agent: Agent, conditions: Conditions) -> None:
        self._agent, self._conditions = agent, conditions
        self._guard, self._localiser = self._new_guard(), Contradiction()
        if self._guard:
            node.create_subscription(Empty, topics.EMERGENCY_RESET, self._reset, qos.RELIABLE)

    @property
    def stop_cause(self) -> Stop | None:
        """Why the robot must not move, if the guard has found it wrong."""
        finding = self._guard and self._guard.finding
        return Stop("wrong_motion", f"{finding}. {_REMEDY}") if finding else None

    def commanded(self, now: float, inputs: Sequence[float], pull: Sequence[float] = ()) -> None:
        """Take the input that the base was just given, and a simulated coupling's velocity."""
        if self._guard:
            self._guard.commanded(now, inputs, pull)

    def see(self, t: float, state: Sequence[float], pose: Sequence[float]) -> None:
        """Take a good state that was measured at t, and the upright pose that it came from."""
        if self._guard:
            self._guard.see(t, state, pose)

    def see_localised(
        self, t: float, state: Sequence[float], pose: Sequence[float], odometry: Sequence[float]
    ) -> None:
        """Do the same under a localiser, whose jumps are no motion."""
        self.see(t, odometry, pose)
        if self._guard and self._localiser.see(state, odometry):
            self._guard.finding = self._guard.finding or _CONTRADICTED

    def _new_guard(self) -> MotionGuard | None:
        model, up = self._agent.model, self._agent.pose.up
        return MotionGuard(model, self._conditions, up) if isinstance(model, WheeledModel) else None

    def _reset(self, _: Empty) -> None:
        if self.stop_cause:
            self._guard, self._localiser = self._new_guard(), Contradiction()
