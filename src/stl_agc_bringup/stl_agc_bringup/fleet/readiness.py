"""The conditions that a fleet must meet before it is started."""

from __future__ import annotations

from typing import Any

from stl_agc_bringup.fleet.status import FleetStatus
from stl_agc_bringup.processes.placement import companions
from stl_agc_core.scenario.deployment import CLOCK_TOLERANCE, scenario_digest
from stl_agc_core.scenario.spec import Agent, Scenario
from stl_agc_msgs.msg import Mission, Status


def hold_ups(node: Any, fleet: FleetStatus, scenario: Scenario, source: str) -> dict[str, str]:
    """Return, for each agent that cannot be started yet, why not."""
    digest, fresh = scenario_digest(scenario.text), fleet.fresh()
    on_hardware = source == Mission.HARDWARE
    nodes = set(node.get_node_names_and_namespaces()) if on_hardware else set()
    reasons = {}
    for name, agent in scenario.agents.items():
        reason = _not_ready(agent, fresh.get(name), digest, source)
        if not reason and fleet.controllers(name) > 1:
            reason = "two controllers run for it: end one"
        if not reason and on_hardware:
            reason = _off_the_clock(fleet, name) or _not_deployed(agent, nodes)
        if reason:
            reasons[name] = reason
    return reasons


def remarks(fleet: FleetStatus) -> dict[str, str]:
    """Return, by agent, what its controller finds odd but no cause to wait."""
    return {name: "; ".join(s.notes) for name, s in fleet.fresh().items() if s.notes}


def _not_ready(agent: Agent, status: Status | None, digest: str, source: str) -> str:
    if status is None:
        where = f" on {agent.host}" if agent.host and source == Mission.HARDWARE else ""
        return f"its controller{where} is not heard"
    if status.source != source:
        return f"its controller runs for {status.source}, not for {source}"
    if status.scenario_digest != digest:
        return "its controller has another scenario: give each computer the same file and options"
    if status.state == Status.READY:
        return ""
    if status.state == Status.FINISHED:
        return "its mission is over: restart its controller"
    return str(status.reason or f"its controller is {status.state}")


def _off_the_clock(fleet: FleetStatus, name: str) -> str:
    if following := fleet.on_simulated_time():
        mixed = f"it keeps the wall clock, and {following[0]} follows /clock"
        return "" if name in following else f"{mixed}: give each computer the same options"
    if abs(ahead := fleet.clock_ahead(name)) > CLOCK_TOLERANCE:
        return (
            f"its clock is {abs(ahead):.2f} s {'ahead of' if ahead > 0 else 'behind'} this "
            f"computer's, and {CLOCK_TOLERANCE:g} s is tolerated: synchronise them, as with chrony"
        )
    return ""


def _not_deployed(agent: Agent, nodes: set[tuple[str, str]]) -> str:
    for companion in companions(agent):
        if (companion, f"/{agent.name}") not in nodes:
            return f"its {companion} node is not running"
    return ""
