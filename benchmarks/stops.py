"""How long after each cause of a stop a stand-in base receives zero, at 50 Hz."""

import random
import signal
import statistics
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

from benchmarks.bench import STAND_INS, bench
from benchmarks.rows import Row

PERIOD = 0.02
TRIP = {"start": [0, 0, 0], "task": "G[890,900] (norm(p - [250, 0]) <= 0.1)"}
COMMAND = "`stl-agc stop` is typed"
SILENCES = {
    "silent": "a pose that is lost",
    "stuck": "a stamp that repeats",
    "frozen": "a pose that freezes",
    "kill": "SIGKILL, by the watchdog",
}
"""Causes that take a time-out to detect. They count from the last good message."""


class Trials:
    """One robot under way, and the ways to stop it."""

    def __init__(self, rig: Any) -> None:
        self.rig, self.base, self.flag = rig, rig.base("a"), rig.folder / "fail"
        rig.environment["FAIL_WHILE"] = str(self.flag)
        self.latencies: dict[str, list[float]] = defaultdict(list)
        self._respawn()
        rig.start()

    def measure(self, name: str, cause: Callable[[], float], mend: Callable[[], object]) -> None:
        """Time one stop. `cause` brings it about, and returns from when it counts."""
        from controller_rig import wait_for

        sent = self.base.commands
        wait_for(lambda: len(sent) > 15 and all(any(row[1:]) for row in sent[-15:]), "motion")
        time.sleep(random.uniform(0, PERIOD))
        first = len(sent)
        since = cause()
        zero = wait_for(lambda: next((row for row in sent[first:] if not any(row[1:])), None), name)
        self.latencies[name].append(zero[0] - since)
        mend()

    def round(self) -> None:
        """Time each cause that needs no watchdog, once."""
        rig, base = self.rig, self.base
        poses = {"nan": "a NaN pose", "zero_quaternion": "a zero quaternion", **SILENCES}
        for fault in ("nan", "zero_quaternion", "silent", "stuck", "frozen"):
            self.measure(poses[fault], partial(self._fail, fault), partial(self._fail, None))
        self.measure("a jump", partial(self._push, 1.0, 0), lambda: None)
        self.measure("leaving the arena", partial(self._push, 0, 0.24), lambda: base.push(0, -0.24))
        self.measure("an emergency stop", partial(_timed, rig.emergency), self._reset)
        activate = partial(rig.transition, "a", "activate")
        self.measure("deactivation", partial(rig.transition, "a", "deactivate"), activate)
        self.measure("an exception", partial(_timed, self.flag.touch), self._recover)
        for number in (signal.SIGINT, signal.SIGTERM):
            self.measure(number.name, partial(self.send, number), self._respawn)

    def send(self, number: int) -> float:
        """Signal the controller."""
        return _timed(partial(self.controller.send_signal, number))

    def stop_command(self) -> None:
        """Time `stl-agc stop`, which must first start Python and find the robot."""
        words = [sys.executable, "-m", "stl_agc_bringup", "stop"]
        time.sleep(random.uniform(0, 3))  # anywhere between two of the robot's announcements
        start = partial(self.rig.run, words, stdout=subprocess.DEVNULL)
        self.measure(COMMAND, partial(_timed, start), lambda: None)
        self.rig.processes[-1].wait()
        self._reset()

    def _respawn(self) -> None:
        if hasattr(self, "controller"):
            self.controller.wait()
        program = [str(STAND_INS / "failing_controller.py")]
        self.controller: Any = self.rig.spawn("controller", "a", program=program)

    def _next_pose(self, change: Callable[[], object]) -> float:
        count = len(self.base.path)
        change()
        while len(self.base.path) == count:
            time.sleep(0.002)
        return float(self.base.path[count][0])

    def _fail(self, fault: str | None) -> float:
        shown = self._next_pose(partial(setattr, self.base, "fault", fault))
        return self.base.last_pose_at if fault in SILENCES else shown

    def _push(self, dx: float, dy: float) -> float:
        return self._next_pose(partial(self.base.push, dx, dy))

    def _reset(self) -> None:
        time.sleep(1)  # for the stop that the controller latches to come round to itself
        self.rig.reset()

    def _recover(self) -> None:
        self.flag.unlink()
        for label in ("deactivate", "activate"):
            self.rig.transition("a", label)


def _timed(action: Callable[[], object]) -> float:
    now = time.time()
    action()
    return now


def run(quick: bool = False) -> list[Row]:
    """Give the worst of five trials for each cause."""
    rounds = 1 if quick else 5
    with bench({"a": TRIP}, safety={"arena": {"x": [-1, 260], "y": [-1, 0.35]}}) as rig:
        trials = Trials(rig)
        for _ in range(rounds):
            trials.round()
        for _ in range(4 * rounds):
            trials.stop_command()
        latencies = trials.latencies
        typed = latencies.pop(COMMAND)
    for _ in range(rounds):
        with bench({"a": TRIP}, duration=2) as rig:
            trials = Trials(rig)
            trials.latencies = latencies
            trials.measure("the mission's end", lambda rig=rig: rig.started + 2, lambda: None)
        with bench({"a": TRIP}) as rig:
            rig.spawn("watchdog", "a")
            trials = Trials(rig)
            trials.latencies = latencies
            trials.measure(SILENCES["kill"], partial(trials.send, signal.SIGKILL), lambda: None)

    rows = []
    for name, seconds in latencies.items():
        worst, limit = max(seconds), 0.3 if name in SILENCES.values() else 3 * PERIOD
        ours, periods = f"{worst * 1e3:.0f} ms", f"{worst / PERIOD:.1f} periods"
        rows.append(
            Row(f"Zero after {name}", ours, "", periods, f"{limit * 1e3:.0f} ms", worst <= limit)
        )
    usual, worst = f"median {statistics.median(typed):.2f} s", f"worst {max(typed):.2f} s"
    return [*rows, Row(f"Zero after {COMMAND}", f"{usual}, {worst}", "", "", "", True)]
