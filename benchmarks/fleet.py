"""Rows of robots as real ROS nodes on this machine, in simulated time, up to its ceiling."""

from __future__ import annotations

import re
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from benchmarks.rows import Row

RATE = 50
SCENARIO = """
version: 1
rate: {rate}
defaults:
  model: {{type: omni, max_wheel_speed: 15}}
  coupling: 0.005
groups:
  robot:
    count: {count}
    topology: line
    members:
      - start: [$(i), 0, 0]
        task: F[0,8] G[0,2] (norm(p - [$(i), 0.6]) <= 0.05 and abs(deg(theta) - 45) <= 7.5)
"""


@dataclass
class Measurement:
    """One run. Its times are real seconds."""

    met: bool = False
    start_up: float = float("nan")
    pace: float = float("nan")
    """Simulated seconds per second."""
    megabytes: float = 0.0
    last_words: str = ""


def run(quick: bool = False) -> list[Row]:
    """Return a row for 50 robots, and for each larger fleet up to the first that fails."""
    rows = []
    for count in (50,) if quick else (10, 50, 100):
        seen = measure(count)
        ours = (
            f"all met; start-up {seen.start_up:.0f} s, {seen.pace:.2f} x real time, "
            f"{seen.megabytes:.0f} MB"
            if seen.met
            else f"failed: {seen.last_words[:120]}"
        )
        floor = "all tasks met" if count <= 50 else ""
        figure = f"{count} robots as real nodes at {RATE} Hz, simulated time"
        rows.append(Row(figure, ours, "", "", floor, seen.met or not floor))
        if not seen.met:
            break
    return rows


def measure(count: int) -> Measurement:
    """Run a fleet, and time it by its lines of progress."""
    seen, marks = Measurement(), []
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "fleet.yaml")
        file.write_text(SCENARIO.format(count=count, rate=RATE), encoding="utf-8")
        words = ["run", str(file), "--out", str(Path(folder, "out"))]
        began = time.monotonic()
        with subprocess.Popen(
            [sys.executable, "-m", "stl_agc_bringup", *words],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        ) as process:
            for line in process.stderr or ():
                seen.last_words = line.strip()
                if progress := re.match(r"([\d.]+) of ", line):
                    marks.append((time.monotonic(), float(progress[1])))
                    seen.megabytes = max(seen.megabytes, _megabytes(process.pid))
    seen.met = process.returncode == 0
    if len(marks) > 2:
        (first, t_first), (last, t_last) = marks[1], marks[-1]
        seen.start_up, seen.pace = marks[0][0] - began, (t_last - t_first) / (last - first)
    return seen


def _megabytes(starter: int) -> float:
    """Return the memory of a process and its children, with shared pages counted once."""
    total = 0
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, IndexError):
            parent = (process / "stat").read_text().rpartition(")")[2].split()[1]
            if str(starter) in (process.name, parent):
                total += int((process / "smaps_rollup").read_text().split("\nPss:")[1].split()[0])
    return total / 1024
