"""Plays a recording at a given speed, or slower where its monitors would miss something."""

from __future__ import annotations

import math
import time
import uuid
from collections import Counter
from collections.abc import Callable, Iterator

from rosgraph_msgs.msg import Clock

from stl_agc_bringup.fleet.client_node import ClientNode
from stl_agc_bringup.fleet.progress import Progress
from stl_agc_bringup.processes.exit_log import ExitLog
from stl_agc_bringup.processes.replay import PREFIX, named_at_run_time
from stl_agc_bringup.replay.track import START, Track
from stl_agc_core.errors import RunError
from stl_agc_core.judging.recording import Recording
from stl_agc_core.scenario import topics
from stl_agc_core.scenario.links import assumed_by
from stl_agc_msgs.msg import Event, Mission, Status
from stl_agc_ros import qos
from stl_agc_ros.messages import stamp_of

_STEP = 0.02
"""Real seconds between two publications of the clock."""
_PATIENCE = 120.0


class Playback:
    """One replay. It has no publisher on any topic that a controller or a base reads."""

    def __init__(
        self, client: ClientNode, recording: Recording, exit_log: ExitLog, progress: Progress
    ) -> None:
        self._client, self._recording = client, recording
        self._exit_log, self._progress = exit_log, progress
        self._mission, node = f"replay-{uuid.uuid4().hex}", client.node
        self._tracks = {
            name: Track(node, recording, agent, self._mission)
            for name, agent in recording.scenario.agents.items()
        }
        self._clocks = [node.create_publisher(Clock, PREFIX + topics.CLOCK, qos.RELIABLE)]
        self._mission_out = node.create_publisher(Mission, PREFIX + topics.MISSION, qos.LATCHED)
        self._now = 0.0

    def play(self, speed: float) -> dict[str, Status]:
        """Play all of it, and return each monitor's last word."""
        self._begin()
        for event in sorted(self._events(), key=lambda event: event.time):
            self._play_until(event.time, speed)
            if event.task_id:  # topics are not ordered, and a task must end at its own instant
                self._settle()
            event.header.stamp, event.mission = stamp_of(START + max(event.time, 0)), self._mission
            self._tracks[event.agent].event_out.publish(event)
            if event.task_id:
                self._settle()
        ends = (track.states.times.max(initial=0.0) for track in self._tracks.values())
        self._play_until(max(self._recording.scenario.duration, *ends), speed)
        self._wait(lambda track: bool(track.status and track.status.state == Status.FINISHED))
        self._settle()
        statuses = {name: track.status for name, track in self._tracks.items()}
        self._progress.finished(self._recording.scenario.duration, statuses)
        return statuses

    def _begin(self) -> None:
        scenario, node = self._recording.scenario, self._client.node
        self._mission_out.publish(
            Mission(
                version=Mission.VERSION,
                id=self._mission,
                scenario_name=scenario.name,
                scenario=scenario.text,
                start=stamp_of(START),
                source="replay",
            )
        )
        more = named_at_run_time(self._recording)
        readers = Counter(
            self._tracks.get(name)
            for agent in scenario.agents
            for name in {agent, *assumed_by(scenario, agent), *more}
        )
        self._wait(
            lambda track: (
                bool(track.status) and track.state_out.get_subscription_count() >= readers[track]
            )
        )
        self._client.wait(self._client.has_discovered)  # watchers, and any other clock
        if node.count_publishers(topics.CLOCK):
            self._progress.say(f"Something else publishes /clock: use {PREFIX}/clock.", "yellow")
        else:
            self._clocks.append(node.create_publisher(Clock, topics.CLOCK, qos.RELIABLE))

    def _events(self) -> Iterator[Event]:
        for told in self._recording.events:
            if told.kind not in (Event.TASK_ACCEPTED, Event.TASK_CANCELLED):
                yield Event(agent=told.agent, time=told.time, kind=told.kind, text=told.text)
        for name, record in self._recording.agents.items():
            for task in record.assigned:
                about = {"agent": name, "task_id": task.identifier, "formula": task.task.text}
                kind = Event.TASK_ACCEPTED
                yield Event(time=task.accepted, kind=kind, replaces=task.replaces, **about)
                if task.cancelled is not None:
                    yield Event(time=task.cancelled, kind=Event.TASK_CANCELLED, **about)

    def _play_until(self, end: float, speed: float) -> None:
        tracks, duration = self._tracks.values(), self._recording.scenario.duration
        before = time.monotonic()
        while True:
            self._wait(lambda track: track.reach > self._now)
            elapsed, before = time.monotonic() - before, time.monotonic()
            paced = self._now + speed * min(elapsed, 1.0) if speed else math.inf
            self._now = max(self._now, min(end, paced, *(track.reach for track in tracks)))
            for track in tracks:
                track.play(self._now)
            self._publish_clock()
            statuses = {name: track.status for name, track in self._tracks.items()}
            self._progress.running(self._now, duration, statuses)
            if self._now >= end:
                return
            self._client.pause(_STEP)

    def _settle(self) -> None:
        """Wait until each monitor has every state, and has had its say after that."""
        self._wait(lambda track: track.caught_up)
        counts = {track: track.statuses for track in self._tracks.values()}
        self._wait(lambda track: track.statuses >= counts[track] + 2)

    def _wait(self, done: Callable[[Track], bool]) -> None:
        def late() -> list[str]:
            return [name for name, track in self._tracks.items() if not done(track)]

        def over() -> bool:
            if not late():
                return True
            self._publish_clock()
            for name, status in self._exit_log.exits().items():
                if name != "markers":
                    self._client.pause(0)  # an interruption ends processes too
                    raise RunError(self._exit_log.obituary(name, status), "There is no verdict.")
            return False

        if not self._client.wait(over, _PATIENCE):
            raise RunError(
                f"the monitor of {late()[0]} has not followed for {_PATIENCE:g} s",
                f"Its log is in {self._exit_log.logs}.",
            )

    def _publish_clock(self) -> None:
        for publisher in self._clocks:
            publisher.publish(Clock(clock=stamp_of(START + self._now)))
