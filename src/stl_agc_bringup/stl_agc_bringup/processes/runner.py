"""Starts a run's processes as children, and sees to it that each of them ends."""

from __future__ import annotations

import math
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from stl_agc_bringup.processes.description import VERDICT_STATUSES, Process, RunDescription
from stl_agc_bringup.processes.exit_log import ExitLog
from stl_agc_core.errors import RunError

_POLL = 0.02
_TIME_TO_END = 10.0
"""Seconds between SIGTERM and SIGKILL."""
_TIME_TO_REPORT = 300.0
"""Seconds that an interrupted lead has to write its results."""


def run_processes(description: RunDescription) -> int:
    """Run the processes, and return the lead's exit status. Call it from the main thread.

    SIGINT or SIGTERM ends every node at once, and waits for the lead's results; a second one does
    not wait. Raises `RunError` if the lead is killed, or does not come up in time.
    """
    children = _Children(description)
    with _caught_signals() as signals:
        try:
            for process in description.processes:
                children.start(process)
            _await_lead(description, children, interrupted=lambda: bool(signals))
            status = children.statuses.get(description.lead)
            if status is None:
                for name, child in children.running.items():
                    child.send_signal(signals[0] if name == description.lead else signal.SIGTERM)
                patience = _TIME_TO_REPORT if children.exit_log.lead_is_up() else _TIME_TO_END
                children.wait(
                    lambda: description.lead not in children.running or len(signals) > 1, patience
                )
                if description.lead in children.running:
                    children.running[description.lead].kill()
            elif status not in VERDICT_STATUSES:
                _let_finish(description, children, interrupted=lambda: bool(signals))
        finally:
            children.end()
    status = children.statuses[description.lead]
    if status < 0:
        raise RunError(
            "the run was interrupted"
            if signals
            else children.exit_log.obituary(description.lead, status),
            f"What was recorded is kept in {description.logs.parent}.",
        )
    return status


def _await_lead(
    description: RunDescription, children: _Children, interrupted: Callable[[], bool]
) -> None:
    """Wait for the lead's end, however long that takes once it has come up."""

    def over() -> bool:
        return interrupted() or description.lead not in children.running

    # In short waits, so that time spent suspended does not count.
    for _ in range(math.ceil(description.time_to_come_up)):
        if children.wait(lambda: over() or children.exit_log.lead_is_up(), 1.0):
            children.wait(over)
            return
    raise description.stuck()


def _let_finish(
    description: RunDescription, children: _Children, interrupted: Callable[[], bool]
) -> None:
    """Let real robots finish their mission: they do not depend on the lead that has failed."""
    staying = {p.name for p in description.processes if p.outlives and p.name in children.running}
    for name in staying:
        children.running[name].send_signal(signal.SIGHUP)

    def over() -> bool:
        return interrupted() or staying.isdisjoint(children.running)

    if not children.wait(over, 3.0):
        print("The robots go on to the mission's end. Ctrl-C stops them.", file=sys.stderr)
        children.wait(over, description.linger)


@contextmanager
def _caught_signals() -> Iterator[list[int]]:
    signals: list[int] = []
    previous = {
        number: signal.signal(number, lambda caught, _frame: signals.append(caught))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield signals
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


class _Children:
    """The started processes. Each has its own session, out of reach of the terminal's signals."""

    def __init__(self, description: RunDescription) -> None:
        self.running: dict[str, subprocess.Popen[bytes]] = {}
        self.statuses: dict[str, int] = {}
        self.exit_log = ExitLog(description.logs)
        self._environment = description.full_environment()

    def start(self, process: Process) -> None:
        command = [sys.executable, "-m", process.module, "--ros-args", *process.ros_arguments()]
        try:
            self.exit_log.logs.mkdir(parents=True, exist_ok=True)
            with ExitStack() as files:
                log = self.exit_log.log(process.name)
                output = None if process.shown else files.enter_context(log.open("ab"))
                self.running[process.name] = subprocess.Popen(
                    [*process.prefix(), *command],
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=output,
                    env=self._environment,
                    start_new_session=True,
                )
        except OSError as error:
            raise RunError(f"cannot start {process.name}: {error}") from error

    def wait(self, condition: Callable[[], bool], seconds: float = float("inf")) -> bool:
        """Note exits until the condition holds. Return whether it did in time."""
        deadline = time.monotonic() + seconds
        while True:
            for name, child in list(self.running.items()):
                if (status := child.poll()) is not None:
                    del self.running[name]
                    self.statuses[name] = status
                    self.exit_log.note(name, status)
            if condition():
                return True
            if time.monotonic() > deadline:
                return False
            time.sleep(_POLL)

    def end(self) -> None:
        """End whatever still runs: by asking, then by force."""
        for child in self.running.values():
            child.terminate()
            child.send_signal(signal.SIGCONT)  # a suspended process cannot act on SIGTERM
        if not self.wait(lambda: not self.running, _TIME_TO_END):
            for child in self.running.values():
                child.kill()
            self.wait(lambda: not self.running)
