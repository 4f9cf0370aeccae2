"""A helper program that looks for real robots in a ROS domain before a simulation uses it.

It reads the scenario's text, and answers with the reason, both in JSON and both possibly empty.
"""

from __future__ import annotations

import json
import os
import sys
import time
from typing import Any

from stl_agc_bringup.isolation import domains
from stl_agc_bringup.isolation.foreign_nodes import reason_to_keep_out
from stl_agc_core.scenario.loader import scenario_from_text
from stl_agc_ros.discovery import DISCOVERY_TIME, prompt_discovery

ANSWER = "objection: "
"""Goes before the answer: DDS writes to standard output too."""

_QUIET_TIME = 1.0
_MOST_TIME = 15.0


def _await_discovery(node: Any, occupied: bool) -> None:
    """Wait until every node has had its time to be found, and the graph has stopped changing.

    Where this machine has DDS ports open in the domain, an empty graph only means a slow discovery.
    """
    seen, changed = None, time.monotonic()
    earliest, deadline = changed + DISCOVERY_TIME, changed + _MOST_TIME
    while (now := time.monotonic()) < deadline:
        names = sorted(node.get_node_names())
        graph = (names, sorted(node.get_topic_names_and_types()))
        if graph != seen or (occupied and len(names) < 2):
            seen, changed = graph, now
        elif now > max(earliest, changed + _QUIET_TIME):
            return
        time.sleep(0.1)


def main() -> None:
    """Wait for discovery, and print the answer."""
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    text = json.load(sys.stdin)
    occupied = domains.has_nodes(int(os.environ["ROS_DOMAIN_ID"]))
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    with prompt_discovery():
        node = rclpy.create_node("_survey", start_parameter_services=False)
    try:
        scenario = scenario_from_text(text) if text else None
        _await_discovery(node, occupied)
        print(f"{ANSWER}{json.dumps(reason_to_keep_out(node, scenario))}", flush=True)
    finally:
        node.destroy_node()
        rclpy.try_shutdown()


if __name__ == "__main__":
    main()
