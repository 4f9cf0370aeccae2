"""A lifecycle node that outlives a request for a transition which its state does not allow."""

from __future__ import annotations

from functools import partial
from typing import Any

from lifecycle_msgs.srv import ChangeState
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.lifecycle import LifecycleNode


def refuse_bad_transitions(node: LifecycleNode) -> None:
    """Make the node answer such a request with a failure. rclpy raises out of the executor."""

    def answer(change: Any, request: Any, response: Any) -> Any:
        try:
            return change(request, response)
        except rclpy_implementation.RCLError:
            asked = request.transition.label or request.transition.id
            node.get_logger().warning(f"Refusing the transition {asked}: this state has none.")
            response.success = False
            return response

    for service in node.services:
        if service.srv_type is ChangeState:
            service.callback = partial(answer, service.callback)
