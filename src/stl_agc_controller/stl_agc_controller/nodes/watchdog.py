"""The watchdog node: stops a base that has no time-out when its commands fall silent."""

from __future__ import annotations

import sys

from rclpy.node import Node

from stl_agc_controller.actuation.commands import CommandPublisher, listen_to_commands
from stl_agc_controller.mission.lifetime import Lifetime
from stl_agc_controller.nodes.startup import parameter, run_per_agent
from stl_agc_core.errors import RunError
from stl_agc_core.scenario.spec import Scenario
from stl_agc_ros.clocks import Clocks


class Watchdog(Node):
    """Listens beside the base, so commands never pass through it and its death stops nothing."""

    def __init__(self, scenario: Scenario, name: str) -> None:
        super().__init__("watchdog", namespace=name)
        agent = scenario.agents[name]
        self._timeout = parameter(self, "timeout") or max(0.2, 3 * scenario.period)
        if not self._timeout > scenario.period:
            cause = f"the watchdog's timeout of {self._timeout:g} s is within one control period"
            raise RunError(cause, f"Allow {3 * scenario.period:g} s or more.")
        self._rest = agent.model.rest_input
        self._time = Clocks(self, scenario.clock == "simulated")
        self._lifetime = Lifetime(self, scenario, self._time, linger=3.0)
        self._lifetime.follow_announced(name)
        self.hang_up = self._lifetime.hang_up
        self._out = CommandPublisher(self, agent)
        self._driven = self._zeroed = self._time.steady()
        self._moving = False
        listen_to_commands(self, agent, self._heard)
        self._time.every(min(self._timeout / 8, 0.05), self._look)

    @property
    def done(self) -> bool:
        """Whether the process may exit."""
        return self._lifetime.done

    def close(self) -> None:
        """Leave the base at rest."""
        self._out.stop(self._time.stamp())

    def _heard(self, inputs: tuple[float, ...]) -> None:
        self._moving = inputs != self._rest
        if self._moving:
            self._driven = self._time.steady()

    def _look(self) -> None:
        # Zero goes out for as long as no motion is heard, not only when motion ends: the base may
        # have missed a zero, and this node may never have discovered the controller that died.
        now = self._time.steady()
        silence = now - self._driven
        if min(silence, now - self._zeroed) > self._timeout:
            self._zeroed = now
            self._out.stop(self._time.stamp())
            if self._moving:
                self._moving = False
                cause = f"No command on {self._out.topic} for {silence:.2f} s"
                self.get_logger().error(f"{cause}: stopping the base.")


def main() -> int:
    """Run the node until a signal comes."""
    return run_per_agent("watchdog", Watchdog)


if __name__ == "__main__":
    sys.exit(main())
