"""The diagnosis of a missing base or a wrong topic type, from the ROS graph."""

from __future__ import annotations

import re

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy

from stl_agc_controller.stopping.causes import USE_TF, Stop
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
    wrong_pose = _mismatch("pose", pose, agent.pose.type, senders) if agent.pose.type else None
    if wrong_pose and (advice := latched_source(node, agent)):
        wrong_pose = wrong_pose._replace(reason=f"{wrong_pose.reason} But {advice}.")
    return (
        wrong_pose
        or _mismatch("command", command, agent.command.type, listeners)
        or (None if listeners else deaf)
    )


def latched_source(node: Node, agent: Agent) -> str:
    """Return advice for when poses are missing on a latched topic, such as /amcl_pose."""
    topic = node.resolve_topic_name(agent_topic(agent.name, agent.pose.topic))
    offers = {end.qos_profile.durability for end in node.get_publishers_info_by_topic(topic)}
    if offers == {DurabilityPolicy.TRANSIENT_LOCAL} and agent.pose.type not in (
        "State",
        "TFMessage",
    ):
        return f"{topic} is latched, and such a source sends too seldom to steer by. {USE_TF}"
    return ""


def _mismatch(key: str, topic: str, kind: str, found: set[str]) -> Stop | None:
    if not found or MESSAGE_TYPES[kind] in found:
        return None
    theirs = min(found)
    names = [name for name, full in MESSAGE_TYPES.items() if full == theirs]
    other = (
        "Name the robot in it with `pose: {body: NAME}`, or another topic"
        if key == "pose"
        else "Name another `command` topic"
    )
    remedy = f"Write `{key}: {{type: {names[0]}}}`" if names else other
    return Stop("wrong_type", f"{topic} has the type {theirs}, not {kind}. {remedy}.")
