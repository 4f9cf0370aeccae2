"""The log of a run's processes that have ended, for its other nodes to read.

DDS cannot tell a dead node from a slow one: it drops either after the same silence. The process
that started them can.
"""

from __future__ import annotations

import signal
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class ExitLog:
    """The file `exits.txt` among a run's logs: one line of name and status per ended process."""

    logs: Path

    def note(self, name: str, status: int) -> None:
        """Record an exit. A full disk loses the note, and the run falls back on its time-outs."""
        with suppress(OSError), (self.logs / "exits.txt").open("a", encoding="utf-8") as file:
            file.write(f"{name} {status}\n")

    def exits(self) -> dict[str, int]:
        """Return the status of each process that has ended; -N means killed by signal N."""
        try:
            *lines, _unfinished = (self.logs / "exits.txt").read_text("utf-8").split("\n")
        except OSError:
            return {}
        return {name: int(status) for name, status in map(str.split, lines)}

    def note_lead_up(self) -> None:
        """Record that the lead has joined ROS. An empty file fits on most full disks too."""
        with suppress(OSError):
            (self.logs / "lead.up").touch()

    def lead_is_up(self) -> bool:
        """Return whether the lead has joined ROS. From then on it keeps the time-outs itself."""
        return (self.logs / "lead.up").exists()

    def log(self, name: str) -> Path:
        """Return the file for a process's output."""
        return self.logs / f"{name}.log"

    def obituary(self, name: str, status: int) -> str:
        """Return how a process ended, with its last words if it failed by itself."""
        if status < 0:
            return f"{name} was killed ({signal.strsignal(-status)}, signal {-status})"
        if status == 0:
            return f"{name} was shut down"
        text = f"{name} failed with exit status {status}"
        with suppress(OSError, IndexError):
            last_line = self.log(name).read_text("utf-8", "replace").strip().splitlines()[-1]
            text += f" ({last_line.strip()})"
        return text
