"""The nodes' parameters, and the start of one node per agent in a process."""

from __future__ import annotations

import gc
import sys
from collections.abc import Callable
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.exceptions import InvalidParameterTypeException
from rclpy.node import Node

from stl_agc_controller.nodes.parameter_files import agents_with_section, with_bare_sections
from stl_agc_core.errors import RunError
from stl_agc_core.scenario.loader import load_scenario
from stl_agc_core.scenario.spec import Scenario
from stl_agc_ros.discovery import prompt_discovery
from stl_agc_ros.spinning import spin

PARAMETERS: dict[str, tuple[Any, str]] = {
    "scenario": ("", "A scenario file, or the name of a shipped one"),
    "agent": ("", "The agent. Several, with commas between, get a node each in one process"),
    "agents": ([""], "Several agents as a list, in place of `agent`"),
    "lockstep": (False, "Use the simulator's topics, and step on its ticks"),
    "coupled": (False, "Send the input to the coupling node, not to the base"),
    "autostart": (True, "Configure and activate without a lifecycle manager"),
    "once": (False, "Exit soon after the mission's end"),
    "memory": ("", "The folder of the note to rejoin from; by default $ROS_HOME/stl_agc"),
    "timeout": (0.0, "Seconds of silence that stop the base; 0 for 0.2 s or three periods"),
    "watch": ("", "More agents to listen to, with commas between, for tasks given at run time"),
    "prefix": ("", "Goes before the full name of every topic"),
}


def parameter(node: Node, name: str) -> Any:
    """Declare one of `PARAMETERS`, read-only, and return its value."""
    default, description = PARAMETERS[name]
    if node.has_parameter(name):
        return node.get_parameter(name).value
    try:
        descriptor = ParameterDescriptor(description=description, read_only=True)
        return node.declare_parameter(name, default, descriptor).value
    except InvalidParameterTypeException as error:
        raise RunError(
            f"the parameter `{name}` must be of type {type(default).__name__}", f"{description}."
        ) from error


def run_per_agent(name: str, make: Callable[[Scenario, str], Node]) -> int:
    """Spin one node for each agent that the parameters name, and return the exit status."""

    def make_all() -> list[Node]:
        # A node's namespace is fixed before it can read a parameter, so another node reads first.
        # That one stays until the others exist: DDS starts afresh when a process's last node goes.
        with prompt_discovery():
            reader = _reader(name)
        try:
            scenario, agents = _assignment(reader, name)
            nodes = [make(scenario, agent) for agent in agents]
        finally:
            reader.destroy_node()
        for node in nodes:
            for shared in ("scenario", "agent", "agents"):
                parameter(node, shared)
        gc.freeze()  # a full collection of all that start-up made would take several periods
        return nodes

    return spin(make_all, with_bare_sections(sys.argv, name))


def _reader(name: str, namespace: str | None = None) -> Node:
    return Node(name, namespace=namespace, start_parameter_services=False, enable_rosout=False)


def _listed(reader: Node) -> list[str]:
    listed = [*parameter(reader, "agent").split(","), *parameter(reader, "agents")]
    return list(dict.fromkeys(filter(None, map(str.strip, listed))))


def _assignment(reader: Node, name: str) -> tuple[Scenario, list[str]]:
    """Return the scenario, and the agents of it that the parameters give to this process."""
    source, agents = parameter(reader, "scenario"), _listed(reader)
    keyed = agents_with_section(sys.argv, reader.get_name())
    keyed = [agent for agent in keyed if reader.get_namespace() in ("/", f"/{agent}")]
    if not agents and len(keyed) > 1:
        cause = f"the parameter file has a {name} for each of {', '.join(keyed[:10])}"
        raise RunError(cause, f"Choose one, as with -p agent:={keyed[0]}.")
    if own := next((agent for agent in agents or keyed if agent in keyed), None):
        inside = _reader(name, own)  # only a node of that name gets the section
        try:
            source, agents = (
                parameter(inside, "scenario") or source,
                agents or _listed(inside) or [own],
            )
        finally:
            inside.destroy_node()
    if not source:
        raise RunError(f"the {name} has no scenario", "Add --ros-args -p scenario:=FILE.")
    scenario = load_scenario(source)
    unknown = [agent for agent in agents if agent not in scenario.agents]
    if unknown or not agents:
        cause = f"{scenario.name} has no agent {unknown[0]!r}" if unknown else "no agent is named"
        choice = ", ".join(list(scenario.agents)[:10])
        raise RunError(cause, f"Set the parameter `agent` to one of its agents: {choice}.")
    return scenario, agents
