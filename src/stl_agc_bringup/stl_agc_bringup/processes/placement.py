"""Which controllers run on this computer, and in which processes."""

from __future__ import annotations

import difflib
import math
import os
import socket
from collections.abc import Iterable, Sequence

from stl_agc_core.errors import RunError
from stl_agc_core.scenario.spec import Agent, Scenario

_MOST_ALONE = 8
"""Agents that still get a process each."""
_MOST_PROCESSES = 16


def local_agents(scenario: Scenario, agents: Sequence[str] = (), host: str = "") -> list[str]:
    """Return the agents that are named, or else those whose `host` is named.

    With neither, they are the agents that have no `host`, or have this computer's name as theirs.
    """
    if agents and host:
        raise RunError("both agents and a host are named", "Give one of the two.")
    if agents:
        for name in agents:
            _require(name, scenario.agents, "agent", scenario)
        return [name for name in scenario.agents if name in agents]
    if host:
        _require(host, {a.host for a in scenario.agents.values() if a.host}, "host", scenario)
        names = {host.lower()}
    else:
        own = socket.gethostname().lower()
        names = {"", own, own.partition(".")[0]}
    return [name for name, a in scenario.agents.items() if (a.host or "").lower() in names]


def groups(agents: Sequence[str], per_process: int = 0) -> list[list[str]]:
    """Return the agents of each process. A large fleet gets one process per core by default."""
    if not per_process:
        processes = min(max(os.cpu_count() or 2, 2), _MOST_PROCESSES)
        per_process = 1 if len(agents) <= _MOST_ALONE else math.ceil(len(agents) / processes)
    return [list(agents[at : at + per_process]) for at in range(0, len(agents), per_process)]


def companions(agent: Agent) -> list[str]:
    """Return the nodes that run beside an agent's controller on hardware."""
    nodes = ["coupling"] if agent.coupling and agent.neighbors else []
    # A base that takes bare wheel speeds has no time-out of its own. That of ros2_control's
    # mecanum_drive_controller, which listens on ~/reference, stops only one of its wheels.
    mecanum = agent.command.topic.rpartition("/")[2] in ("reference", "reference_unstamped")
    runs_on = mecanum or agent.command.type == "WheelSpeeds"
    return nodes + ["watchdog"] * (agent.command.watchdog or runs_on)


def _require(name: str, known: Iterable[str], kind: str, scenario: Scenario) -> None:
    choices = sorted(known)
    if name in choices:
        return
    listed = ", ".join(choices[:10]) + (", ..." if len(choices) > 10 else "")
    nearest = difflib.get_close_matches(name, choices, n=1)
    remedy = f"It has {listed}." if choices else f"Give its agents a `{kind}`."
    raise RunError(
        f"{scenario.name} has no {kind} {name!r}",
        f"Did you mean {nearest[0]}? {remedy}" if nearest else remedy,
    )
