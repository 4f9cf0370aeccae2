"""Starts a fleet from a computer that does not have its scenario: the controllers supply it."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from contextlib import closing
from functools import partial

from std_msgs.msg import String

from stl_agc_bringup.fleet.client_node import ClientNode, open_client
from stl_agc_bringup.fleet.progress import Progress, grouped
from stl_agc_bringup.fleet.readiness import remarks
from stl_agc_bringup.fleet.starter import CHECKING, Starter
from stl_agc_bringup.fleet.status import FleetStatus
from stl_agc_bringup.isolation import domains
from stl_agc_core.errors import RunError
from stl_agc_core.scenario import topics
from stl_agc_core.scenario.loader import scenario_from_text
from stl_agc_msgs.msg import Mission
from stl_agc_ros import qos


def start_waiting_fleet(timeout: float, force: bool, only_simulated: bool = False) -> str:
    """Start the fleet of this ROS domain, and return a line that says so."""
    deadline = time.monotonic() + timeout
    with open_client("start", []) as client, closing(Progress()) as progress:

        def on_wait(reasons: Mapping[str, str]) -> None:
            if time.monotonic() > deadline and reasons != CHECKING:
                missing = "".join(f"\n  {line}" for line in grouped(reasons))
                raise RunError(f"not started, after {timeout:g} s of waiting:{missing}")
            progress.waiting(reasons, remarks(fleet))

        fleet = FleetStatus(client.node)
        scenario = scenario_from_text(_scenario_text(client, fleet, on_wait))
        if only_simulated and not fleet.on_simulated_time():
            raise RunError(
                "not started: --use-sim-time was given, but the controllers keep the wall clock",
                "Give it to `stl-agc run` too, or leave it out for real robots.",
            )
        if Starter(client, fleet, scenario, on_wait).start(force) is None:
            return "The mission is running already."
        return f"Started {', '.join(scenario.agents)}: the mission lasts {scenario.duration:g} s."


def _scenario_text(
    client: ClientNode, fleet: FleetStatus, on_wait: Callable[[Mapping[str, str]], None]
) -> str:
    texts: dict[str, str] = {}

    def take(name: str, message: String) -> None:
        texts[name] = message.data

    def found() -> bool:
        fleet.discover()
        sources = {name: status.source for name, status in fleet.fresh().items()}
        real = [name for name, source in sources.items() if source == Mission.HARDWARE]
        for name in set(real) - set(texts):
            texts[name] = ""
            topic = topics.agent_topic(name, topics.SCENARIO)
            client.node.create_subscription(String, topic, partial(take, name), qos.LATCHED)
        if not any(texts.values()):
            on_wait({"": _nobody(simulated=bool(sources) and not real)})
        return any(texts.values())

    client.wait(found)
    return next(text for text in texts.values() if text)


def _nobody(simulated: bool) -> str:
    domain = f"ROS domain {domains.requested_domain() or 0}"
    if simulated:
        return f"{domain} has a simulation, which starts by itself, and no real robot"
    return f"no controller is heard in {domain}; `stl-agc run SCENARIO --hardware` starts them"
