"""A program that looks at its ROS domain, and says why a simulation must not begin there.

It reads the scenario's text, and answers with the reason, both in JSON and both possibly empty.
"""

from __future__ import annotations

import json
import sys
import time

from stl_agc_bringup.bystanders import reason_to_keep_out
from stl_agc_core.scenario.loader import scenario_from_text

ANSWER = "objection: "
"""Goes before the answer: DDS writes to standard output too."""

_DISCOVERY_TIME = 2.0


def main() -> None:
    """Wait for discovery, and print the answer."""
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    text = json.load(sys.stdin)
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("_survey", start_parameter_services=False)
    try:
        scenario = scenario_from_text(text) if text else None
        # Discovery has no end that one could wait for: wait until the graph has stopped growing.
        seen, deadline = None, time.monotonic() + 5 * _DISCOVERY_TIME
        while time.monotonic() < deadline:
            time.sleep(_DISCOVERY_TIME if seen is None else _DISCOVERY_TIME / 4)
            graph = (sorted(node.get_node_names()), sorted(node.get_topic_names_and_types()))
            if graph == seen:
                break
            seen = graph
        print(f"{ANSWER}{json.dumps(reason_to_keep_out(node, scenario))}", flush=True)
    finally:
        node.destroy_node()
        rclpy.try_shutdown()


if __name__ == "__main__":
    main()
