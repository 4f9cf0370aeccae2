"""The choice and the reservation of ROS domain ids on this computer.

A claim is a socket with an abstract name. Like loopback it belongs to the network namespace, it is
seen by every user, and the kernel releases it however its process ends.
"""

from __future__ import annotations

import os
import re
import socket
from contextlib import suppress
from pathlib import Path

from stl_agc_core.errors import RunError

LAST_DOMAIN = 232

_claims: list[socket.socket] = []


def requested_domain() -> int | None:
    """Return the user's ROS_DOMAIN_ID, if there is one."""
    text = os.environ.get("ROS_DOMAIN_ID", "").strip()
    if not text:
        return None
    if not re.fullmatch("[0-9]{1,3}", text) or int(text) > LAST_DOMAIN:
        raise RunError(f"ROS_DOMAIN_ID is {text!r}", f"Give a number from 0 to {LAST_DOMAIN}.")
    return int(text)


def claim_for_simulation(domain: int) -> bool:
    """Hold the domain until this process ends. Return False if another run holds it."""
    if not _bind(f"stl_agc/{domain}/simulation"):
        return False
    if _claimed(f"stl_agc/{domain}/hardware/"):
        release_last_claim()
        return False
    return True


def claim_for_hardware(domain: int) -> None:
    """Keep simulations out of the domain until this process ends. Hardware runs may share it."""
    _bind(f"stl_agc/{domain}/hardware/{os.getpid()}")
    if _claimed(f"stl_agc/{domain}/simulation"):
        release_last_claim()
        raise RunError(
            f"a simulation is running in ROS domain {domain} on this machine",
            "End it, or give the robots another ROS_DOMAIN_ID.",
        )


def release_last_claim() -> None:
    """Give up the domain that this process claimed last."""
    if _claims:
        _claims.pop().close()


def ports_are_listed() -> bool:
    """Return whether `has_nodes` can see anything here. If not, its False proves nothing."""
    return os.access("/proc/net/udp", os.R_OK)


def has_nodes(domain: int) -> bool:
    """Return whether a process on this machine listens on one of the domain's DDS ports."""
    first = 7400 + 250 * domain  # the port mapping of the RTPS standard
    for table in ("udp", "udp6"):
        with suppress(OSError):
            for line in Path("/proc/net", table).read_text("ascii").splitlines()[1:]:
                if first <= int(line.split()[1].rpartition(":")[2], 16) < first + 250:
                    return True
    return False


def _bind(name: str) -> bool:
    claim = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    try:
        claim.bind("\0" + name)
    except OSError:
        claim.close()
        return False
    _claims.append(claim)
    return True


def _claimed(prefix: str) -> bool:
    try:
        return f" @{prefix}".encode() in Path("/proc/net/unix").read_bytes()
    except OSError:
        return False
