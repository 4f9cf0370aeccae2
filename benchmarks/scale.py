"""How time and memory grow with the number of agents, and the rooms beside a bare NumPy loop."""

from __future__ import annotations

import itertools
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np

from benchmarks.rows import Row
from stl_agc_core.judging.judge import judge
from stl_agc_core.planning.design import design_contracts
from stl_agc_core.scenario.loader import load_scenario
from stl_agc_sim.batch import simulate

FLEET = """
version: 1
rate: 20
conditions: {delay: 0.06, motor_lag: 0.05, position_noise: 0.002, heading_noise: 0.5 deg, loss: 0.1}
defaults: {model: {type: omni, max_wheel_speed: 15}, coupling: 0.01}
groups:
  robot:
    count: COUNT
    topology: grid
    members:
      - start: [$(2*column), $(2*row), 0]
        task: F[0,15] G[0,5] (norm(p - [$(2*column + 0.5), $(2*row + 0.5)]) <= 0.1
          and abs(theta - 1) <= 0.2)
"""
ROOMS_RATE = 50


class Cost(NamedTuple):
    """What a whole command took."""

    seconds: float
    megabytes: float


def cost_of(*arguments: str) -> Cost:
    """Run `stl-agc` in a scratch folder. It must succeed."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        command = [sys.executable, "-m", "stl_agc_bringup", *arguments]
        with subprocess.Popen(
            command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as child:
            _, status, usage = os.wait4(child.pid, 0)
        if status:
            raise RuntimeError(f"stl-agc {' '.join(arguments)} ended with wait status {status}")
        return Cost(time.perf_counter() - began, usage.ru_maxrss / 1024)


def bare_rooms(steps: int) -> float:
    """Return the seconds per room and step of the paper's formula and Euler's rule alone."""
    funnels = [
        c.legs[0].funnel
        for c in design_contracts(load_scenario("rooms_1000", law="paper")).values()
    ]
    rho_max, gamma_0, gamma_inf, decay = np.array(
        [(f.rho_max, f.gamma_0, f.gamma_inf, f.decay) for f in funnels]
    ).T.copy()
    low, high, x = (np.tile(pair, 500) for pair in ((21.0, 28.0), (25.0, 30.0), (19.0, 25.0)))
    began = time.perf_counter()
    for step in range(steps):
        above, below = np.exp(-(x - low)), np.exp(-(high - x))
        rho, gradient = -np.log(above + below), (above - below) / (above + below)
        gamma = (gamma_0 - gamma_inf) * np.exp(-decay * (step / ROOMS_RATE)) + gamma_inf
        e = (rho - rho_max) / gamma
        epsilon, jacobian = np.log(-(e + 1) / e), -1 / (gamma * e * (1 + e))
        g = 0.0036 * (50 - x)
        u = -g * gradient * jacobian * epsilon - g * 0.05 * (np.roll(gamma, 1) + np.roll(gamma, -1))
        x = x + (-0.108 * x + g * u + 0.05 * (np.roll(x, 1) + np.roll(x, -1)) - 0.008) / ROOMS_RATE
    return (time.perf_counter() - began) / steps / len(x)


def our_rooms(law: str, rate: int, compiler: bool) -> float:
    """Return the seconds per room and step from the scenario's name to its verdicts."""
    with mock.patch.dict(os.environ, {} if compiler else {"PATH": ""}):
        began = time.perf_counter()
        scenario = load_scenario("rooms_1000", law=law, rate=rate)
        if judge(simulate(scenario)).verdict != "satisfied":
            raise RuntimeError(f"the rooms missed their tasks under the law {law}")
        return (time.perf_counter() - began) / scenario.ticks / len(scenario.agents)


def rooms(quick: bool) -> list[Row]:
    """Time each law with a C compiler and as a whole command, by medians, and once without."""
    rate, rounds = (20, 1) if quick else (ROOMS_RATE, 3)
    steps, rows = load_scenario("rooms_1000", rate=rate).ticks, []
    words = ("simulate", "rooms_1000", "--rate", str(rate), "--law")
    commands = {
        law: sorted(cost_of(*words, law) for _ in range(rounds))[rounds // 2]
        for law in ("sampled", "paper")
    }
    peer = statistics.median(bare_rooms(steps) for _ in range(rounds))

    def row(figure: str, ours: float, floor: bool) -> Row:
        times = (f"{ours * 1e9:.0f} ns", f"bare NumPy: {peer * 1e9:.0f} ns", f"{ours / peer:.2f}")
        return Row(figure, *times, "at most 1" if floor else "", ours <= peer or not floor)

    for law, cost in commands.items():
        figure = f"`rooms_1000`, law {law}"
        compiled = statistics.median(our_rooms(law, rate, compiler=True) for _ in range(rounds))
        rows += [
            row(f"{figure}, per room and step, verdicts included", compiled, floor=True),
            row(f"{figure}, with no compiler", our_rooms(law, rate, compiler=False), floor=False),
            row(f"{figure}, the whole command", cost.seconds / steps / 1000, floor=False),
            Row(
                f"{figure}, memory",
                f"{cost.megabytes:.0f} MB",
                "",
                "",
                "under 500 MB",
                cost.megabytes < 500,
            ),
        ]
    return rows


def fleets(quick: bool) -> list[Row]:
    """Time grids of robots, each with a goal of its own, in the lab conditions."""
    counts, rows = (10, 100) if quick else (100, 1000, 10000), []
    with tempfile.TemporaryDirectory() as folder:
        files = {count: Path(folder) / f"fleet_{count}.yaml" for count in counts}
        for count, file in files.items():
            file.write_text(FLEET.replace("COUNT", str(count)), encoding="utf-8")
        largest = []
        for command in ("simulate", "check"):
            costs = {count: cost_of(command, str(file)) for count, file in files.items()}
            largest.append(costs[counts[-1]].seconds)
            for fewer, more in itertools.pairwise(counts):
                ours, peer = (
                    f"{costs[n].seconds:.1f} s, {costs[n].megabytes:.0f} MB" for n in (more, fewer)
                )
                ratios = np.divide(costs[more], costs[fewer])
                ratio = f"{ratios[0]:.1f} in time, {ratios[1]:.1f} in memory"
                rows.append(
                    Row(
                        f"`{command}`, {more:,} robots",
                        ours,
                        f"{fewer:,} robots: {peer}",
                        ratio,
                        "at most 11",
                        bool(ratios.max() <= 11),
                    )
                )
    peer, ours = largest
    times = (f"{ours:.1f} s", f"`simulate`: {peer:.1f} s", f"{ours / peer:.2f}")
    return [*rows, Row("`check`, the largest fleet", *times, "at most 1", quick or ours <= peer)]


def run(quick: bool = False) -> list[Row]:
    """Return both sets of figures."""
    # A child's peak memory starts from its parent's, so commands run before anything large.
    by_fleet = fleets(quick)
    return [*rooms(quick), *by_fleet]
