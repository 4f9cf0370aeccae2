"""The paper's five robots as real nodes, ten times over: on an idle machine, and on a busy one."""

from __future__ import annotations

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from benchmarks.rows import Row


def run(quick: bool = False) -> list[Row]:
    """Return the share of runs that succeed, and how far they differ from `simulate`."""
    runs = 1 if quick else 10
    _, batch, _ = _stl_agc("simulate")
    rows, gap = [], 0.0
    for label, loops in (("idle", 0), ("every core busy", os.cpu_count() or 1)):
        with _busy(loops):
            results = [_stl_agc("run") for _ in range(runs)]
        good = [agents for status, agents, _ in results if status == 0 and _all_met(agents)]
        for agents in good:
            gap = max(gap, *(abs(agents[n]["robustness"] - batch[n]["robustness"]) for n in batch))
        seconds = statistics.median(seconds for _, _, seconds in results)
        ours = f"{len(good)} of {runs} met; {seconds:.0f} s each"
        rows.append(Row(f"`run five_robots`, {label}", ours, "", "", "all", len(good) == runs))
    agree = gap <= 0.002 and all(row.met for row in rows)
    figure = "Largest difference in robustness between `run` and `simulate`"
    return [*rows, Row(figure, f"{gap:.1e}", "", "", "0.002", agree)]


def _all_met(agents: dict[str, Any]) -> bool:
    inside = [(a["robustness"] or 0) > 0 and not a["left_funnel"] for a in agents.values()]
    return len(inside) == 5 and all(inside)


def _stl_agc(command: str) -> tuple[int, dict[str, Any], float]:
    """Return the exit status, the summary's agents and the seconds taken."""
    with tempfile.TemporaryDirectory() as folder:
        words = [command, "five_robots", "--json", "--out", str(Path(folder, "out"))]
        began = time.monotonic()
        done = subprocess.run(
            [sys.executable, "-m", "stl_agc_bringup", *words],
            capture_output=True,
            text=True,
            check=False,
        )
    if done.returncode:
        print(done.stderr, file=sys.stderr)
    agents = json.loads(done.stdout or "{}").get("agents", {})
    return done.returncode, agents, time.monotonic() - began


@contextmanager
def _busy(loops: int) -> Iterator[None]:
    """Keep cores busy, with loops that end by themselves if this process is killed."""
    loop = f"import os\nwhile os.getppid() == {os.getpid()}: sum(range(100_000))"
    with ExitStack() as stack:
        for _ in range(loops):
            stack.callback(stack.enter_context(subprocess.Popen([sys.executable, "-c", loop])).kill)
        yield
