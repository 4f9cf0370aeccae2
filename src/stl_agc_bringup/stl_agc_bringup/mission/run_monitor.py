"""The mission node's monitor of a run: controllers' status, the recorder, ended processes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from std_msgs.msg import String
from std_srvs.srv import Trigger

from stl_agc_bringup.fleet.client_node import ClientNode, Interrupted
from stl_agc_bringup.fleet.progress import Progress
from stl_agc_bringup.fleet.status import FleetStatus
from stl_agc_bringup.processes.exit_log import ExitLog
from stl_agc_core.errors import RunError
from stl_agc_core.scenario.spec import Scenario
from stl_agc_ros import qos

_TIME_TO_CLOSE = 30.0


def _setting(default: Any, description: str) -> Any:
    return field(default=default, metadata={"description": description})


@dataclass(frozen=True)
class Settings:
    """The mission node's parameters."""

    scenario: str = _setting("", "A scenario file, or the name of a shipped one")
    name: str = _setting("", "The scenario's name, in place of its file's")
    out: str = _setting(".", "The result folder, with the recorder's bag/ and the starter's logs/")
    recorder: str = _setting("/recorder", "The recorder node's full name")
    processes: str = _setting("", "The processes that serve agents, as `name=agent,agent ...`")
    notice: str = _setting("", "Words for the first line of output")
    hardware: bool = _setting(False, "Whether the robots are real")
    speed: float = _setting(0.0, "In simulation: the simulator's `speed`")
    start: bool = _setting(False, "On hardware: start once all are ready")
    force: bool = _setting(False, "On hardware: start although the check does not pass")
    in_charge: bool = _setting(True, "Whether Ctrl-C also stops the robots of other computers")
    json: bool = _setting(False, "Print the summary in place of the tables")
    figures: bool = _setting(False, "Also write PNG and PDF figures")
    animation: bool = _setting(False, "Also write an animation")

    @classmethod
    def of(cls, node: Any) -> Settings:
        """Declare the parameters on the node, and return their values."""
        values = {}
        for setting in fields(cls):
            descriptor = ParameterDescriptor(read_only=True, **setting.metadata)
            parameter = node.declare_parameter(setting.name, setting.default, descriptor)
            values[setting.name] = parameter.value
        return cls(**values)


class RunMonitor(ABC):
    """One run. `begin` and `follow` raise `RunError` when it cannot go on."""

    def __init__(
        self, ros: ClientNode, scenario: Scenario, settings: Settings, progress: Progress
    ) -> None:
        self.began = False
        self.problems: list[str] = []
        """What keeps the run from being a success, whatever its verdict."""
        self.notes: list[str] = []
        self.exit_log = ExitLog(Path(settings.out, "logs"))
        self._client, self._scenario = ros, scenario
        self._settings, self._progress = settings, progress
        self._fleet = FleetStatus(ros.node, scenario.agents)
        served = (entry.partition("=") for entry in settings.processes.split())
        self._served = {name: agents.split(",") for name, _, agents in served}
        self._ended: set[str] = set()
        self._recorder_state = "waiting"
        node, recorder = ros.node, settings.recorder
        node.create_subscription(String, f"{recorder}/state", self._on_recorder, qos.LATCHED)
        self._close_recorder = node.create_client(Trigger, f"{recorder}/close")

    @abstractmethod
    def begin(self) -> None:
        """Return once the mission has been given."""

    @abstractmethod
    def follow(self) -> None:
        """Return once the mission is over."""

    @abstractmethod
    def abandon(self, by_ctrl_c: bool) -> None:
        """Do what an interruption asks, beyond ending the processes of this computer."""

    def close_bag(self) -> None:
        """Have the recorder finish its bag. One that was told to end does that by itself."""
        client = self._close_recorder

        def over() -> bool:
            return self._recorder_state == "closed" or "recorder" in self.exit_log.exits()

        with suppress(Interrupted):
            self._client.wait(lambda: over() or client.service_is_ready(), 5.0)
            if not over() and client.service_is_ready():
                answer = client.call_async(Trigger.Request())
                self._client.wait(lambda: over() or answer.done(), _TIME_TO_CLOSE)

    def _show_end(self) -> None:
        def all_finished() -> bool:
            return all(status.state == status.FINISHED for status in self._fleet.fresh().values())

        self._client.wait(all_finished, 1.0)
        last = {name: self._fleet.last(name) for name in self._scenario.agents}
        self._progress.finished(self._scenario.duration, last)

    def _deaths(self) -> dict[str, str]:
        """Return how each process ended that has done so since the last call."""
        exits = self.exit_log.exits()
        self._client.pause(0)  # an interruption ends processes too, and is the news to give
        deaths = {
            name: self.exit_log.obituary(name, status)
            for name, status in exits.items()
            if name not in self._ended
        }
        self._ended.update(deaths)
        if "markers" in deaths:
            self._progress.say(f"No markers: {deaths.pop('markers')}.", "yellow")
        return deaths

    def _require_everyone(self) -> None:
        if deaths := self._deaths():
            raise RunError("; ".join(deaths.values()))

    def _on_recorder(self, message: String) -> None:
        if message.data.startswith("failed") and not self._recorder_state.startswith("failed"):
            self.problems.append(f"the recorder {message.data}")
            self._progress.say(f"The recorder {message.data}.", "red")
        self._recorder_state = message.data
