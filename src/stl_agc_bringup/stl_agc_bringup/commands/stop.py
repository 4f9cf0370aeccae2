"""`stl-agc stop`."""

from __future__ import annotations

import argparse
import sys
from typing import TYPE_CHECKING

from stl_agc_bringup.commands import options
from stl_agc_bringup.commands.timeout import add_timeout
from stl_agc_core.errors import RunError
from stl_agc_ros.discovery import DISCOVERY_TIME

if TYPE_CHECKING:
    from stl_agc_bringup.fleet.client_node import ClientNode

_MAY_MOVE = "Robots may still be moving: use their own emergency stops."
HELP = "stop every robot now; the stop holds until `stop --reset`"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    parser.add_argument(
        "--reset", action="store_true", help="release the stop: robots in a mission move again"
    )
    purpose = f"to wait for every robot to confirm, after {DISCOVERY_TIME:g} s to find them"
    add_timeout(parser, 5.0, purpose)


def main(arguments: argparse.Namespace) -> int:
    """Give the order until every robot has confirmed it. Anything less is a failure."""
    from stl_agc_bringup.environment.ros import ensure_rclpy, ensure_ros

    ensure_rclpy()

    from stl_agc_bringup.fleet.client_node import open_client
    from stl_agc_bringup.isolation.domains import requested_domain

    domain = requested_domain() or 0
    with open_client("stop", []) as client:
        if arguments.reset:
            ensure_ros()
        else:
            _stop_and_load_messages(client)

        from stl_agc_bringup.fleet.status import FleetStatus
        from stl_agc_bringup.fleet.stopping import Roll

        roll = Roll(client, FleetStatus(client.node))
        if arguments.reset:
            roll.reset(arguments.timeout, lambda name: options.write(f"{name} is released\n"))
        else:
            roll.stop(arguments.timeout, None, lambda name: options.write(f"{name} has stopped\n"))
    if roll.obeyed and not roll.missing:
        return 0
    who = ", ".join(roll.missing) or f"any robot in ROS domain {domain}"
    if arguments.reset:
        raise RunError(
            f"the reset is not confirmed by {who}",
            "Look at ROS_DOMAIN_ID and the network.",
        )
    raise RunError(
        f"THE STOP IS NOT CONFIRMED by {who}",
        f"{_MAY_MOVE} Then look at ROS_DOMAIN_ID and the network.",
    )


def _stop_and_load_messages(client: ClientNode) -> None:
    """Give the order first: only the confirmations need messages, whose build takes a while."""
    from stl_agc_bringup.environment.ros import ensure_ros
    from stl_agc_bringup.fleet.stop_order import ordering_stop

    with ordering_stop(client.node):
        try:
            ensure_ros()
        except RunError:
            cause = "THE STOP IS NOT CONFIRMED: it is being sent, but no answer can be read"
            print(f"{cause}. {_MAY_MOVE}", file=sys.stderr, flush=True)
            client.pause(2 * DISCOVERY_TIME)
            raise
