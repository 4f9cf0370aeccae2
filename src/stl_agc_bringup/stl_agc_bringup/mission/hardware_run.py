"""A run on real robots, which need nothing from the mission node once they have started."""

from __future__ import annotations

import os
import signal
import sys
from collections.abc import Mapping
from contextlib import suppress

from stl_agc_bringup.commands.options import FAILED
from stl_agc_bringup.fleet.client_node import ClientNode, Interrupted
from stl_agc_bringup.fleet.progress import Progress
from stl_agc_bringup.fleet.readiness import hold_ups, remarks
from stl_agc_bringup.fleet.starter import Starter, StartHolds
from stl_agc_bringup.fleet.stopping import Roll
from stl_agc_bringup.mission.run_monitor import RunMonitor, Settings
from stl_agc_core.errors import RunError
from stl_agc_core.scenario import topics
from stl_agc_core.scenario.deployment import scenario_digest
from stl_agc_core.scenario.spec import Scenario
from stl_agc_msgs.msg import Mission
from stl_agc_ros import qos
from stl_agc_ros.clocks import Clocks
from stl_agc_ros.emergency_stop import EmergencyStop
from stl_agc_ros.messages import seconds_of

_AFTERMATH = 0.6
"""Seconds past the mission's end in which the last poses and statuses come."""
_TIME_TO_CONFIRM = 5.0


class HardwareRun(RunMonitor):
    """Gives or awaits the start, or joins a running mission. No death ends it after the start."""

    def __init__(
        self, client: ClientNode, scenario: Scenario, settings: Settings, progress: Progress
    ) -> None:
        super().__init__(client, scenario, settings, progress)
        self._time = Clocks(client.node, scenario.clock == "simulated")
        self._time.on_jump(self._on_clock_jump)
        self._start, self._reached, self._jump, self._paused = 0.0, 0.0, "", False
        self._early: Mission | None = None
        self._lost: dict[str, str] = {}
        self._holds = StartHolds(client)
        EmergencyStop(client.node)  # keeps a stop latched for controllers that restart
        client.node.create_subscription(Mission, topics.MISSION, self._on_mission, qos.HISTORY)
        self._relay = client.node.create_publisher(Mission, topics.MISSION, qos.LATCHED)
        signal.signal(signal.SIGHUP, self._on_hang_up)

    def begin(self) -> None:
        """Return once a mission of this scenario is running, whoever started it."""
        if self._settings.start:
            self._client.wait(lambda: self.began or self._recording())
            starter = Starter(self._client, self._fleet, self._scenario, self._starter_waits)
            starter.start(self._settings.force)
        self._client.wait(self._given)

    def follow(self) -> None:
        """Show the mission until its end."""
        if (late := self._time.clock() - self._start) > 1:
            self._progress.say(f"Joined the mission at {late:.1f} s.")
        self._client.wait(self._over)
        if self._jump and self._reached < self._scenario.duration:
            self._client.pause(_AFTERMATH)  # for the controllers to stop, and say why
            raise RunError(f"the mission ended at {max(self._reached, 0):.1f} s: {self._jump}")
        self._show_end()
        finished = {name for name, s in self._fleet.fresh().items() if s.state == s.FINISHED}
        exits = self.exit_log.exits()
        for name, obituary in self._lost.items():
            refused = exits.get(name) == FAILED  # whoever drives its agents, it never did
            if _is_controller(name) and not refused and finished >= set(self._served[name]):
                self.notes.append(f"{obituary}, and was started again")
            else:
                self.problems.append(obituary)

    def abandon(self, by_ctrl_c: bool) -> None:
        """After Ctrl-C, stop the robots that are controlled elsewhere, if in charge of them."""
        ending = [name for name in self._served.keys() - self._lost if _is_controller(name)]
        local = {agent for name in ending for agent in self._served[name]}
        remote = [name for name in self._scenario.agents if name not in local]
        if not (by_ctrl_c and self.began and self._settings.in_charge and remote):
            return
        roll = Roll(self._client, self._fleet)
        with suppress(Interrupted):
            roll.stop(_TIME_TO_CONFIRM, remote)
        if silent := ", ".join(name for name in remote if name not in roll.obeyed):
            self.problems.append(f"{silent} did not confirm the stop, and MAY STILL BE MOVING")
            self._progress.say(f"{self.problems[-1]}.", "red")
        else:
            self._progress.say(f"Stopped {', '.join(remote)}.")

    def _recording(self) -> bool:
        """Return whether the recorder is up, and hold up every start while it is not."""
        self._require_everyone()
        waiting = self._recorder_state == "waiting"
        if waiting:
            self._holds.hold("a recorder is not ready")
        return not waiting

    def _given(self) -> bool:
        if self._early:
            self._on_mission(self._early)
        if self.began:
            return True
        recording = self._recording()
        reasons = hold_ups(self._client.node, self._fleet, self._scenario, Mission.HARDWARE)
        if not recording:
            reasons[""] = "the recorder is not ready"
        self._show_waiting(reasons or {"": "all are ready for `stl-agc start`"})
        return False

    def _starter_waits(self, reasons: Mapping[str, str]) -> None:
        self._require_everyone()
        self._show_waiting(reasons)

    def _show_waiting(self, reasons: Mapping[str, str]) -> None:
        self._progress.waiting(reasons, remarks(self._fleet))

    def _over(self) -> bool:
        if self._jump:
            return True
        t, duration = self._time.clock() - self._start, self._scenario.duration
        self._reached, paused = t, bool(self._time.simulated and self._time.simulated.paused)
        if t >= duration:
            return paused or t >= duration + _AFTERMATH
        if paused and not self._paused:
            self._progress.say(f"At {max(t, 0):.1f} s /clock stands still: the mission waits.")
        self._paused = paused
        for name, obituary in self._deaths().items():
            self._lost[name] = f"at {max(t, 0):.1f} s, {obituary}"
            self._progress.say(f"At {max(t, 0):.1f} s, {obituary}. The others go on.", "red")
        fresh = self._fleet.fresh()
        self._progress.running(t, duration, {n: fresh.get(n) for n in self._scenario.agents})
        return False

    def _on_mission(self, mission: Mission) -> None:
        start, now = seconds_of(mission.start), self._time.clock()
        self._early = None if now else mission  # it has overtaken /clock
        if (
            (mission.version, mission.source) == (Mission.VERSION, Mission.HARDWARE)
            and scenario_digest(mission.scenario) == scenario_digest(self._scenario.text)
            and 0 < now < start + self._scenario.duration
            and not self.began
        ):
            self._start, self.began = start, True
            self._relay.publish(mission)  # for a controller that restarts with no other in reach

    def _on_clock_jump(self, words: str) -> None:
        if self.began:
            self._jump = self._jump or words

    def _on_hang_up(self, number: int, frame: object) -> None:
        """The starter has died: see a running mission through, with nobody reading the terminal."""
        if not self.began:
            self._client.on_signal(number, frame)
        with suppress(OSError), self.exit_log.log("mission").open("ab") as log:
            for stream in (sys.stdout, sys.stderr):
                os.dup2(log.fileno(), stream.fileno())


def _is_controller(process: str) -> bool:
    return process.startswith("controller.")
