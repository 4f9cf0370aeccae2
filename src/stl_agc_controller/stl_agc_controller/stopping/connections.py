"""The diagnosis of a missing base or a wrong topic type, from the ROS graph."""

from __future__ import annotations

import re

from rclpy.node import Node

from stl_agc_controller.stopping.causes import Stop
from stl_agc_core.scenario.spec import Agent
from stl_agc_core.scenario.topics import MESSAGE_TYPES, agent_topic

_OUR_NODES = re.compile(r"controller|coupling|watchdog|markers|(recorder|mission)(_\w+)?")


def inspect_connections(node: Node, agent: Agent) -> Stop | None:
    """Return a wrong message type on the agent's topics, or that no base is listening."""
    pose = node.resolve_topic_name(agent_topic(agent.name, agent.pose.topic))
    command = node.resolve_topic_name(agent_topic(agent.name, agent.command.topic))
    senders = {end.topic_type for end in node.get_publishers_info_by_topic(pose)}
    listeners = {
        end.topic_type
        for end in node.get_subscriptions_info_by_topic(command)
        if not _OUR_NODES.fullmatch(end.node_name)
    }
    deaf = Stop("no_base", f"no base listens on {command}. Check its driver, and the name.")
    return (
        _mismatch("pose", pose, agent.pose.type, senders)
        or _mismatch("command", command, agent.command.type, listeners)
        or (None if listeners else deaf)
    )


def _mismatch(key: str, topic: str, kind: str, found: set[str]) -> Stop | None:
    if not found or MESSAGE_TYPES[kind] in found:
        return None
    theirs = min(found)
    names = [name for name, full in MESSAGE_TYPES.items() if full == theirs]
    remedy = f"Write `{key}: {{type: {names[0]}}}`" if names else f"Name another `{key}` topic"
    return Stop("wrong_type", f"{topic} has the type {theirs}, not {kind}. {remedy}.")
