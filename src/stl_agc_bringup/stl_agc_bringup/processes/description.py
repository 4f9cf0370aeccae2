"""The description of a run: its processes, their parameters and their environment."""

from __future__ import annotations

import json
import os
import signal
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from stl_agc_bringup.environment.shared_memory import STUCK_ADVICE
from stl_agc_bringup.processes import parent_death
from stl_agc_core.errors import RunError

Parameters = Mapping[str, bool | int | float | str | Sequence[str]]

VERDICT_STATUSES = (0, 1, 3)
"""The exit statuses of a lead that saw its run through."""


def tied(on_death: signal.Signals) -> list[str]:
    """Return the words before a command that gets `on_death` when the calling process dies."""
    return [sys.executable, "-IS", parent_death.__file__, str(os.getpid()), str(int(on_death))]


def environment_with(changes: Mapping[str, str | None]) -> dict[str, str]:
    """Return the calling process's environment after these changes. None removes a variable."""
    return {name: value for name, value in {**os.environ, **changes}.items() if value is not None}


@dataclass(frozen=True)
class Process:
    """One process: `executable` of the ROS package `package`, which is `python -m module` too."""

    name: str
    package: str
    executable: str
    module: str
    parameters: Parameters = field(default_factory=dict)
    namespace: str = ""
    node_name: str = ""
    """A name for the node in place of its own."""
    shown: bool = False
    """Whether its output goes to the terminal, not to a log."""
    outlives: bool = False
    """Whether the death of its starter sends it SIGHUP (finish the mission), not SIGTERM (end)."""

    def ros_arguments(self) -> list[str]:
        """Return what follows `--ros-args`. JSON's quotes keep a name such as `no` a string."""
        words = []
        for name, value in self.parameters.items():
            words += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
        if self.namespace:
            words += ["-r", f"__ns:=/{self.namespace.lstrip('/')}"]
        if self.node_name:
            words += ["-r", f"__node:={self.node_name}"]
        return words

    def prefix(self) -> list[str]:
        """Return the words to put before the command, which tie it to the calling process."""
        return tied(signal.SIGHUP if self.outlives else signal.SIGTERM)


@dataclass(frozen=True)
class RunDescription:
    """The processes of a run. It ends when the one named `lead` does, with that one's status."""

    processes: Sequence[Process]
    lead: str
    logs: Path
    environment: Mapping[str, str | None] = field(default_factory=dict)
    """Changes to the starter's environment. None removes a variable."""
    linger: float = 0.0
    """Seconds for which processes that outlive their starter may outlive a failed lead."""
    time_to_come_up: float = 60.0
    """Seconds for the lead to join ROS. One that is stuck inside DDS cannot say so itself."""

    def stuck(self) -> RunError:
        """Return the error for a lead that has not come up in time."""
        return RunError(
            f"the {self.lead} node has not joined ROS within {self.time_to_come_up:g} s, "
            "so every node was ended",
            STUCK_ADVICE,
        )

    def full_environment(self) -> dict[str, str]:
        """Return the environment of every process."""
        merged = environment_with({"PYTHONUNBUFFERED": "1", **self.environment})
        # Nodes work on a few numbers at a time: a pool of BLAS threads in each only costs memory.
        merged.setdefault("OPENBLAS_NUM_THREADS", "1")
        merged.setdefault("ROS_LOG_DIR", str(self.logs / "ros"))
        return merged
