"""Finds, in the ROS graph, real bases and other nodes that a simulation could move."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from stl_agc_core.scenario import topics
from stl_agc_core.scenario.spec import Agent, Scenario

_HOUSEKEEPING = ("/rosout", "/parameter_events", "/events/")
_ORDERS = {topics.EMERGENCY_STOP, topics.EMERGENCY_RESET}
"""An operator's node may publish these, and still be a watcher."""
_WHAT_BASES_REPORT = {"nav_msgs/msg/Odometry", "sensor_msgs/msg/JointState"}
SIMULATOR = "simulator"


def reason_to_keep_out(node: Any, scenario: Scenario | None) -> str:
    """Return why a simulation must not begin in the domain that `node` sees, or an empty text."""
    for topic, types in node.get_topic_names_and_types():
        if "stl_agc_msgs/msg/Status" in types and node.count_publishers(topic):
            return f"a controller publishes {topic}"
    for agent in scenario.agents.values() if scenario else ():
        pose, command = _simulated_topics(agent)
        for topic in (pose, topics.agent_topic(agent.name, agent.pose.topic)):
            if node.count_publishers(topic):
                return f"something publishes {topic}"
        for name, published, heard in _listeners(node, command):
            if published.keys() - _ORDERS or not _watches(name, heard):
                return f"{name} listens to {command}, and may be a real base"
    return ""


def base_in_simulation(node: Any, scenario: Scenario) -> str:
    """Return a node that takes a simulated agent's commands and reports motion, as bases do."""
    poses = {_simulated_topics(agent)[0] for agent in scenario.agents.values()}
    for agent in scenario.agents.values():
        pose, command = _simulated_topics(agent)
        for name, published, _ in _listeners(node, command):
            for topic, types in published.items():
                if topic == pose or (topic not in poses and _WHAT_BASES_REPORT & set(types)):
                    return f"{name} listens to {command} and publishes {topic}, like a real base"
    return ""


def _simulated_topics(agent: Agent) -> tuple[str, str]:
    simulated = topics.simulated(agent)
    return (
        topics.agent_topic(agent.name, simulated.pose.topic),
        topics.agent_topic(agent.name, simulated.command.topic),
    )


def _listeners(node: Any, topic: str) -> Iterator[tuple[str, dict[str, list[str]], list[str]]]:
    """Yield each subscriber but the simulator: its name, what it publishes, what it hears."""
    for info in node.get_subscriptions_info_by_topic(topic):
        where = (info.node_name, info.node_namespace)
        if where == (SIMULATOR, "/"):
            continue
        try:
            published = dict(node.get_publisher_names_and_types_by_node(*where))
            heard = [name for name, _ in node.get_subscriber_names_and_types_by_node(*where)]
        except RuntimeError:  # it has just left, or it is a DDS program that is no ROS node
            published, heard = {}, []
        yield (
            f"{info.node_namespace.rstrip('/')}/{info.node_name}",
            {name: kind for name, kind in published.items() if not name.startswith(_HOUSEKEEPING)},
            heard,
        )


def _watches(name: str, heard: list[str]) -> bool:
    """Whether a node that reports nothing is `ros2 topic`, or hears what no base needs."""
    observed = {"odom", "state", "mission", topics.STATUS, topics.CONTRACT}
    return name.startswith("/_ros2cli") or any(t.rpartition("/")[2] in observed for t in heard)
