"""The processes of a mission, for `stl-agc run` and the launch files alike."""

from __future__ import annotations

import math
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from stl_agc_bringup.environment.shared_memory import make_way_for_nodes
from stl_agc_bringup.isolation import domains
from stl_agc_bringup.isolation.isolate import isolate
from stl_agc_bringup.processes import placement
from stl_agc_bringup.processes.description import Parameters, Process, RunDescription
from stl_agc_core.checking.assessment import Assessment
from stl_agc_core.errors import RunError
from stl_agc_core.models import WheeledModel
from stl_agc_core.scenario.deployment import on_hardware
from stl_agc_core.scenario.spec import Scenario
from stl_agc_ros.base_lock import claim

_MOST_ON_LOOPBACK = 24
"""Controller processes. On loopback Fast DDS finds 32 processes; the run and watchers need some."""


@dataclass(frozen=True)
class RunOptions:
    """How a scenario is run. The fields are the options of `stl-agc run`."""

    hardware: bool = False
    agents: Sequence[str] = ()
    host: str = ""
    start: bool = False
    use_sim_time: bool = False
    force: bool = False
    speed: float = 0.0
    network: bool = False
    physics: bool = False
    per_process: int = 0
    json: bool = False
    figures: bool = False
    animation: bool = False

    def __post_init__(self) -> None:
        if not 0 <= self.speed < math.inf:
            raise RunError(f"the speed is {self.speed:g}", "Give a positive one, or 0 for unpaced.")
        if self.per_process < 0:
            raise RunError(
                f"{self.per_process} controllers cannot share a process", "Give 1 or more."
            )
        of_hardware = ("agents", "host", "start", "use_sim_time")
        for name in ("speed", "network", "physics") if self.hardware else of_hardware:
            if getattr(self, name):
                kind = "simulation" if self.hardware else "hardware"
                raise RunError(f"`{name}` is for {kind} only", "Leave it out.")

    @property
    def partial(self) -> bool:
        """Whether this is one of several computers, and not the one in charge of the fleet."""
        return bool(self.agents or self.host)


def check_first(scenario: Scenario, options: RunOptions) -> Assessment | None:
    """Check from the declared starts. A robot's own computer leaves that to whoever starts it."""
    placement.local_agents(scenario, options.agents, options.host)
    if options.partial:
        return None
    from stl_agc_sim.check import check
    from stl_agc_sim.physics.choice import require_physics

    if not options.hardware:
        require_physics(scenario)
    return check(on_hardware(scenario) if options.hardware else scenario)


def describe_run(scenario: Scenario, options: RunOptions, folder: Path) -> RunDescription:
    """Claim a ROS domain, write the scenario into the result folder, and return the description."""
    make_way_for_nodes()
    folder = folder.absolute()
    file = str(folder / "scenario.yaml")
    if options.hardware:
        agents = placement.local_agents(scenario, options.agents, options.host)
        domain = domains.requested_domain() or 0
        for name in agents:  # a trial: each controller makes its own claim
            if token := claim(name):
                token.close()
        domains.claim_for_hardware(domain)
        environment, notice = {}, f"ROS_DOMAIN_ID={domain}"
    else:
        agents = list(scenario.agents)
        isolation = isolate(scenario, options.network)
        environment, notice = dict(isolation.environment), isolation.notice
    groups = placement.groups(agents, options.per_process)
    if not (options.hardware or options.network) and len(groups) > _MOST_ON_LOOPBACK:
        raise RunError(
            f"{len(groups)} controller processes would not all find each other on loopback",
            f"Put {math.ceil(len(agents) / _MOST_ON_LOOPBACK)} or more controllers in each.",
        )
    try:
        Path(file).write_text(scenario.text, encoding="utf-8")
    except OSError as error:
        raise RunError(f"this file cannot be written: {error.strerror}", place=file) from error

    serving = [node for group in groups for node in _agent_nodes(scenario, options, file, group)]
    # On hardware each computer has a recorder and a mission node, and names must differ.
    suffix = f"_{uuid.uuid4().hex[:6]}" if options.hardware else ""
    recorder: Parameters = {
        "scenario": file,
        "bag": str(folder / "bag"),
        "simulated": not options.hardware,
    }
    mission: Parameters = {
        "scenario": file,
        "name": scenario.name,
        "out": str(folder),
        "recorder": f"/recorder{suffix}",
        "processes": " ".join(f"{p.name}={p.parameters['agent']}" for p in serving),
        "notice": notice,
        "speed": float(options.speed),
        "in_charge": not options.partial,
        **{
            name: getattr(options, name)
            for name in ("hardware", "start", "force", "json", "figures", "animation")
        },
    }
    processes = [
        _bringup_node("recorder", recorder, suffix, outlives=options.hardware),
        _bringup_node("mission", mission, suffix, outlives=options.hardware),
        *serving,
    ]
    if not options.hardware:
        simulator: Parameters = {"scenario": file, "speed": float(options.speed), "recorded": True}
        processes.append(
            Process("simulator", "stl_agc_sim", "simulator", "stl_agc_sim.node", simulator)
        )
    elif options.use_sim_time or scenario.clock == "simulated":
        following = {"use_sim_time": True}
        processes = [replace(p, parameters={**p.parameters, **following}) for p in processes]
    has_robots = any(isinstance(agent.model, WheeledModel) for agent in scenario.agents.values())
    if has_robots and not options.partial:
        processes.append(_bringup_node("markers", {"scenario": file}, "", outlives=False))
    linger, time_to_come_up = (
        scenario.duration + 30,
        RunDescription.time_to_come_up + 2 * len(groups),
    )
    return RunDescription(
        processes, "mission", folder / "logs", environment, linger, time_to_come_up
    )


def _bringup_node(name: str, parameters: Parameters, suffix: str, outlives: bool) -> Process:
    return Process(
        name,
        "stl_agc_bringup",
        name,
        f"stl_agc_bringup.nodes.{name}",
        parameters,
        node_name=name + suffix if suffix else "",
        shown=name == "mission",
        outlives=outlives,
    )


def _agent_nodes(
    scenario: Scenario, options: RunOptions, file: str, group: Sequence[str]
) -> Iterator[Process]:
    def process(kind: str, agents: Sequence[str], **parameters: bool) -> Process:
        return Process(
            f"{kind}.{agents[0]}" + (f"..{agents[-1]}" if len(agents) > 1 else ""),
            "stl_agc_controller",
            kind,
            f"stl_agc_controller.nodes.{kind}",
            {"scenario": file, "agent": ",".join(agents), **parameters},
            outlives=options.hardware,
        )

    if not options.hardware:
        yield process("controller", group, lockstep=True)
        return
    beside = {name: placement.companions(scenario.agents[name]) for name in group}
    for coupled in (False, True):
        if agents := [name for name in group if ("coupling" in beside[name]) == coupled]:
            yield process("controller", agents, coupled=coupled, once=True)
    for kind in ("coupling", "watchdog"):
        if agents := [name for name in group if kind in beside[name]]:
            yield process(kind, agents, once=True)
