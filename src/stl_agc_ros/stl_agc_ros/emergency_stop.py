"""The subscriptions to `/emergency_stop` and its reset, and the latch between them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.subscription import SubscriptionEventCallbacks
from std_msgs.msg import Bool, Empty

from stl_agc_core.scenario import topics
from stl_agc_ros import qos


class EmergencyStop:
    """Engaged by `true` on /emergency_stop, and released only by /emergency_reset.

    `false` releases nothing, so a button that springs back leaves the fleet standing. While it is
    engaged the node latches `true` itself: a node that starts later learns of the stop although
    whoever gave it has gone.
    """

    def __init__(
        self,
        node: Node,
        on_change: Callable[[], None] = lambda: None,
        on_reset: Callable[[], None] = lambda: None,
    ) -> None:
        """`on_reset` is called for every reset, also while the stop is not engaged."""
        self._on_reset = on_reset
        self.engaged = False
        self._node, self._on_change = node, on_change
        self._relay: Any = None
        # No one subscription gets the most out of latched, reliable and best-effort publishers.
        # So it is no cause for a warning if one of them does not match.
        for quality in (qos.HISTORY, qos.RELIABLE, qos.SENSOR):
            quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
            node.create_subscription(
                Bool, topics.EMERGENCY_STOP, self._heard, quality, event_callbacks=quiet
            )
        node.create_subscription(Empty, topics.EMERGENCY_RESET, self._reset, qos.RELIABLE)

    def engage(self) -> None:
        """Stop the fleet."""
        self._set(True)

    def _heard(self, message: Bool) -> None:
        if message.data:
            self.engage()

    def _reset(self, _: Empty) -> None:
        self._on_reset()
        self._set(False)

    def _set(self, engaged: bool) -> None:
        if engaged == self.engaged:
            return
        self.engaged = engaged
        self._on_change()
        if self._relay is None:
            self._relay = self._node.create_publisher(Bool, topics.EMERGENCY_STOP, qos.LATCHED)
        self._relay.publish(Bool(data=engaged))
