"""Real commands in real processes, for tests that watch and disturb them."""

import json
import os
import signal
import subprocess
import sys
import time
import uuid
from contextlib import suppress
from pathlib import Path

import yaml

STL_AGC = (sys.executable, "-m", "stl_agc_bringup")


def eventually(condition, seconds=120.0, explain=lambda: ""):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still not so after {seconds} s\n{explain()}"
        time.sleep(0.05)
    return value


def two_robots(seconds=4, **changes):
    """Return a mission in which two coupled robots each drive 20 cm."""
    window = f"F[0,{seconds - 1}] G[0,1]"
    return {
        "version": 1,
        "rate": 20,
        "defaults": {"model": {"type": "omni", "max_wheel_speed": 30}, "coupling": 0.02},
        "agents": {
            "a": {
                "start": [0, 0, 0],
                "neighbors": ["b"],
                "task": f"{window} (norm(p - [0.2, 0]) <= 0.08)",
            },
            "b": {"start": [0, 1, 0], "task": f"{window} (norm(p - [0.2, 1]) <= 0.08)"},
        },
        **changes,
    }


def saved(folder, scenario):
    path = folder / "mission.yaml"
    path.write_text(yaml.safe_dump(scenario))
    return path


class Live:
    """A command and all that it starts, known by a mark in their environment."""

    def __init__(self, folder, *command, **environment):
        self._mark = uuid.uuid4().hex
        self._out, self._err = (folder / f"{self._mark}.{kind}" for kind in ("out", "err"))
        with self._out.open("wb") as out, self._err.open("wb") as err:
            self.process = subprocess.Popen(
                list(map(str, command)),
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                cwd=folder,
                env={**os.environ, "LIVE_COMMAND": self._mark, **environment},
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for pid in self.family():
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        self.process.wait()

    @property
    def stdout(self):
        return self._out.read_text()

    @property
    def output(self):
        return self._err.read_text() + self.stdout

    def family(self):
        """Return the command line of each living process, by its id."""
        found = {}
        for entry in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                if self._mark.encode() in (entry / "environ").read_bytes():
                    found[int(entry.name)] = (entry / "cmdline").read_text().replace("\0", " ")
        return found

    def pids(self, *words):
        return [pid for pid, line in self.family().items() if all(word in line for word in words)]

    def signal(self, number, *words):
        (pid,) = self.pids(*words)
        os.kill(pid, number)

    def says(self, text):
        """Wait for the text in the output, and fail if the command ends without it."""
        self._until(lambda: self.process.poll() is not None or text in self.output)
        assert text in self.output, self.output

    def ends(self, status, seconds=300.0):
        """Wait for the end, with this exit status, no traceback and no process left."""
        self._until(lambda: self.process.poll() is not None, seconds)
        assert self.process.returncode == status, self.output
        assert "Traceback" not in self.output, self.output
        assert not self.family()

    def _until(self, condition, seconds=120.0):
        eventually(condition, seconds, lambda: self.output)


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())
