"""Keeps a simulation to itself: on loopback, and in a ROS domain with no robot and no other run."""

from __future__ import annotations

import json
import os
import re
import signal
import subprocess
import sys
from collections.abc import Mapping
from dataclasses import dataclass

from stl_agc_bringup.environment.shared_memory import STUCK_ADVICE
from stl_agc_bringup.isolation import domains
from stl_agc_bringup.isolation.loopback import loopback_environment
from stl_agc_bringup.isolation.survey import ANSWER
from stl_agc_bringup.processes.description import environment_with, tied
from stl_agc_core.errors import RunError
from stl_agc_core.scenario.spec import Scenario

_SPARE = "215-231"
"""Domains whose ports lie above Linux's ephemeral ones, and which labs seldom use."""

_TIME_TO_SURVEY = 60.0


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
    environment = {} if network else loopback_environment()
    wanted, objection = domains.requested_domain(), ""
    if wanted is not None:
        objection = _claim(wanted, scenario, environment, network)
    if wanted is not None and not objection:
        domain = wanted
    else:
        domain = _spare_domain(scenario, environment, network)
    notice = f"ROS_DOMAIN_ID={domain}, {'open to the network' if network else 'this machine only'}"
    if middleware := environment.get("RMW_IMPLEMENTATION"):
        notice += f", with RMW_IMPLEMENTATION={middleware} since yours would reach the network"
    if objection:
        notice += f" (not {wanted}, where {objection})"
    return Isolation(domain, {**environment, "ROS_DOMAIN_ID": str(domain)}, notice)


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
    if not network and domains.ports_are_listed() and not domains.has_nodes(domain):
        return ""
    objection = _survey(scenario, {**environment, "ROS_DOMAIN_ID": str(domain)})
    if objection:
        domains.release_last_claim()
    return objection


def _survey(scenario: Scenario | None, environment: Mapping[str, str | None]) -> str:
    """Look at a domain from another process, which can be ended if it sticks inside DDS."""
    where = f"ROS domain {environment['ROS_DOMAIN_ID']}"
    command = [sys.executable, "-m", "stl_agc_bringup.isolation.survey"]
    try:
        survey = subprocess.run(
            [*tied(signal.SIGTERM), *command],
            input=json.dumps(scenario.text if scenario else ""),
            capture_output=True,
            text=True,
            env=environment_with(environment),
            timeout=_TIME_TO_SURVEY,
            check=True,
        )
    except subprocess.TimeoutExpired:
        cause = f"a look for robots in {where} has not ended within {_TIME_TO_SURVEY:g} s"
        raise RunError(cause, STUCK_ADVICE) from None
    except subprocess.CalledProcessError as error:
        last_words = error.stderr.strip().rpartition("\n")[2]
        raise RunError(f"a look for robots in {where} failed ({last_words})") from None
    return str(json.loads(survey.stdout.rpartition(ANSWER)[2].partition("\n")[0]))
