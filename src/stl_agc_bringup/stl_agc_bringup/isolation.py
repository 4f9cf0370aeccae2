"""Keeps a simulation to itself: on loopback, and in a ROS domain with no robot and no other run."""

from __future__ import annotations

import os
import re
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from stl_agc_bringup import domains
from stl_agc_bringup.bystanders import reason_to_keep_out
from stl_agc_core.errors import RunError
from stl_agc_core.scenario.spec import Scenario

_SPARE = "215-231"
"""Domains whose ports lie above Linux's ephemeral ones, and which labs seldom use."""

_WAYS_OUT = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "CYCLONEDDS_URI",
)
_DISCOVERY_TIME = 2.0


@dataclass(frozen=True)
class Isolation:
    """Where a simulation runs."""

    domain: int
    environment: Mapping[str, str | None]
    """For its processes; None removes a variable."""
    notice: str
    """Tells the user where to watch it."""


def isolate(scenario: Scenario | None, network: bool = False) -> Isolation:
    """Claim a domain for as long as this process lives: the user's if that is safe, else a spare.

    Without ROS_DOMAIN_ID it is a spare one too, since real robots are in domain 0 by default.
    With `network`, other computers can watch, and the domain is searched across the network.
    """
    environment = {} if network else _loopback()
    wanted, objection = domains.requested_domain(), ""
    if wanted is not None:
        objection = _claim(wanted, scenario, environment, network)
    if wanted is not None and not objection:
        domain = wanted
    else:
        domain = _spare_domain(scenario, environment, network)
    notice = f"ROS_DOMAIN_ID={domain}, {'open to the network' if network else 'this machine only'}"
    if objection:
        notice += f" (not {wanted}, where {objection})"
    return Isolation(domain, {**environment, "ROS_DOMAIN_ID": str(domain)}, notice)


def _loopback() -> dict[str, str | None]:
    environment: dict[str, str | None] = dict.fromkeys(_WAYS_OUT)
    environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    environment["SKIP_DEFAULT_XML_FILE"] = "1"  # Fast DDS reads a profile in the working folder
    environment["ROS_LOCALHOST_ONLY"] = "1" if os.environ.get("ROS_DISTRO") == "humble" else None
    return environment


def _spare_domain(
    scenario: Scenario | None, environment: Mapping[str, str | None], network: bool
) -> int:
    text = os.environ.get("STL_AGC_SPARE_DOMAINS", _SPARE)
    match = re.fullmatch("([0-9]{1,3})-([0-9]{1,3})", text)
    if not match or not int(match[1]) <= int(match[2]) <= domains.LAST_DOMAIN:
        raise RunError(f"STL_AGC_SPARE_DOMAINS is {text!r}", f"Give a range such as {_SPARE}.")
    # A domain with nodes in it comes last: they may be watchers, waiting for the next run.
    for domain in sorted(range(int(match[1]), int(match[2]) + 1), key=domains.has_nodes):
        if not _claim(domain, scenario, environment, network):
            return domain
    raise RunError(
        f"ROS domains {text} are all in use on this machine",
        "End a simulation, or set ROS_DOMAIN_ID to a free domain.",
    )


def _claim(
    domain: int, scenario: Scenario | None, environment: Mapping[str, str | None], network: bool
) -> str:
    """Claim the domain, or return why not."""
    if not domains.claim_for_simulation(domain):
        return "another run is going on"
    if not network and not domains.has_nodes(domain):
        return ""
    with _environment(environment):
        objection = _survey(domain, scenario)
    if objection:
        domains.release_last_claim()
    return objection


def _survey(domain: int, scenario: Scenario | None) -> str:
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    context = rclpy.Context()
    rclpy.init(
        args=[], context=context, domain_id=domain, signal_handler_options=SignalHandlerOptions.NO
    )
    node = rclpy.create_node("_survey", context=context, start_parameter_services=False)
    try:
        # Discovery has no end that one could wait for: wait until the graph has stopped growing.
        seen, deadline = None, time.monotonic() + 5 * _DISCOVERY_TIME
        while time.monotonic() < deadline:
            time.sleep(_DISCOVERY_TIME if seen is None else _DISCOVERY_TIME / 4)
            graph = (sorted(node.get_node_names()), sorted(node.get_topic_names_and_types()))
            if graph == seen:
                break
            seen = graph
        return reason_to_keep_out(node, scenario)
    finally:
        node.destroy_node()
        context.shutdown()


@contextmanager
def _environment(changes: Mapping[str, str | None]) -> Iterator[None]:
    def apply(values: Mapping[str, str | None]) -> None:
        for name, value in values.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value

    before = {name: os.environ.get(name) for name in changes}
    apply(changes)
    try:
        yield
    finally:
        apply(before)
