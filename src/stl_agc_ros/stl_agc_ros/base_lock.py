"""The lock that keeps two controllers on one computer from driving the same base."""

from __future__ import annotations

import errno
import os
import socket
import sys

from stl_agc_core.errors import RunError


def claim(agent: str) -> socket.socket | None:
    """Return a token for the agent in this ROS domain; raise `RunError` if another holds it.

    The kernel frees a name in Linux's abstract socket space when its holder dies, however it dies.
    The socket never listens.
    """
    if sys.platform != "linux":
        return None
    domain = os.environ.get("ROS_DOMAIN_ID") or "0"
    token = socket.socket(socket.AF_UNIX)
    try:
        token.bind(f"\0stl_agc/{domain}/controller/{agent}")
    except OSError as error:
        token.close()
        if error.errno != errno.EADDRINUSE:
            return None
        raise RunError(
            f"a controller for {agent} already runs on this computer, in ROS domain {domain}",
            "Let it finish its mission, or end it first.",
        ) from None
    return token
