"""Random formulas of the whole grammar, each true of a random path that a robot can drive."""

from __future__ import annotations

import itertools
import math
import random
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

import stl_agc
from benchmarks.crowds import LAB, SPEED
from benchmarks.rows import Row

SPARE = 1.25
"""The path is driven in this many times the time that the wheels need."""
BODY = 0.2


class Witness:
    """A path through random stops, with a wait at each."""

    def __init__(self, rng: random.Random) -> None:
        self.rng, self.stops = rng, [self._anywhere(rng)]
        for _ in range(rng.randint(2, 6)):
            far = (
                at
                for _ in itertools.count()
                if abs((at := self._anywhere(rng)) - self.stops[-1]) > 1
            )
            self.stops.append(next(far))
        self.arrive, self.leave = [0.0], [0.0]
        for before, at in itertools.pairwise(self.stops):
            self.arrive.append(self.leave[-1] + SPARE * abs(at - before) / SPEED)
            self.leave.append(self.arrive[-1] + rng.choice([0.5, 1.5, 3.0]))
        self.end = self.leave[-1]
        self.times = np.linspace(0, self.end, 2000)
        knots = np.column_stack([self.arrive, self.leave]).ravel()
        self.path = np.interp(self.times, knots, np.repeat(self.stops, 2))

    @staticmethod
    def _anywhere(rng: random.Random) -> complex:
        return complex(round(rng.uniform(-2.5, 2.5), 2), round(rng.uniform(-2.5, 2.5), 2))

    def around(self, at: complex) -> str:
        """Return a disc or a box that holds a point."""
        size = self.rng.choice([0.08, 0.15, 0.3, 0.5])
        center = at + size * complex(self.rng.uniform(-0.4, 0.4), self.rng.uniform(-0.4, 0.4))
        return self._shape(center, size, self.rng.random() < 0.5)

    @staticmethod
    def _shape(at: complex, size: float, disc: bool) -> str:
        x, y = at.real, at.imag
        if disc:
            return f"(norm(p - [{x:.3f}, {y:.3f}]) <= {size})"
        return f"({x - size:.3f} <= x <= {x + size:.3f} and {y - size:.3f} <= y <= {y + size:.3f})"

    def clear_of(self, begin: float, end: float, room: float) -> tuple[complex, float]:
        """Return the centre and half the side of a square that the path misses for a while."""
        path = self.path[(self.times >= begin - 0.5) & (self.times <= end + 0.5)]
        for _ in range(200):
            at, size = self._anywhere(self.rng), self.rng.choice([0.15, 0.3, 0.5])
            if (
                np.maximum(np.abs(path.real - at.real), np.abs(path.imag - at.imag)).min()
                > size + room
            ):
                return at, size
        return 9 + 9j, 0.2

    def avoided(self, begin: float, end: float) -> str:
        """Return a disc or a box that the path misses for a while."""
        return self._shape(*self.clear_of(begin, end, 0.06), self.rng.random() < 0.5)

    def window(self, earliest: float, latest: float) -> str:
        """Return a window that holds these two times: tightly, or from 0."""
        opens = self.rng.choice([0, max(earliest - self.rng.uniform(0, 5), 0)])
        return f"[{opens:.2f},{latest + 0.01:.2f}]"

    def step(self, k: int) -> str:
        """Return a random formula about the k-th stop."""
        rng, goal, come, go = self.rng, self.around(self.stops[k]), self.arrive[k], self.leave[k]
        window, stay = self.window(come, come + 0.2), go - come - 0.3
        decoy, until = self.around(self._anywhere(rng)), rng.uniform(come, self.end)
        gap, shunned = max(come, self.end - go), self.avoided(come / 2, until)
        kinds = [
            f"F{window} {goal}",
            f"G[{come + 0.1:.2f},{go - 0.1:.2f}] {goal}",
            f"F{window} G[0,{stay:.2f}] {goal}",
            f"F{window} ({decoy} or {goal})",
            f"(F{self.window(0, come / 2)} G[0,2] {decoy} or F{window} {goal})",
            f"((not {self.avoided(0, go)}) U{window} {goal})",
            f"(F{window} {goal} and G[{come / 2:.2f},{until:.2f}] not {shunned})",
            f"not G{window} not {goal}",
            f"G[0,{self.end - gap:.2f}] F[0,{gap + 0.3:.2f}] {goal}",
        ]
        if k + 1 < len(self.stops):
            following, later = self.around(self.stops[k + 1]), self.arrive[k + 1]
            inner = self.window(later - come, later - come + 0.2)
            kinds.append(f"F{window} ({goal} and F{inner} {following})")
            trigger = f"(norm(p - [{self.stops[k].real}, {self.stops[k].imag}]) <= 0.1)"
            if not (np.abs(self.path - self.stops[k]) < 0.15)[np.abs(self.times - go) > 4].any():
                answer = f"F[0,{later - come + 0.7:.2f}] {following}"
                reaction = f"G[0,{come + 1:.2f}] ({trigger} implies {answer})"
                kinds.append(f"(F{window} {trigger} and {reaction})")
        return rng.choice(kinds)


def mission(seed: int) -> dict[str, Any]:
    """Return a robot in lab conditions among obstacles, with a formula that a witness meets."""
    rng = random.Random(seed)
    witness = Witness(rng)
    steps = [witness.step(k) for k in range(1, len(witness.stops))]
    rng.shuffle(steps)
    obstacles: list[dict[str, Any]] = []
    for _ in range(rng.randint(2, 6)):
        at, size = witness.clear_of(0, witness.end, BODY + 0.06)
        box = {"x": [at.real - size, at.real + size], "y": [at.imag - size, at.imag + size]}
        obstacles.append(rng.choice([box, {"center": [at.real, at.imag], "radius": size}]))
    task, start = " and ".join(steps), witness.stops[0]
    signals = {"x": witness.path.real, "y": witness.path.imag, "theta": 0 * witness.times}
    times = np.append(witness.times, 10 * witness.end)
    signals = {name: np.append(values, values[-1]) for name, values in signals.items()}
    assert stl_agc.evaluate(task, times, signals).verdict == "satisfied", task
    robot = {"model": {"type": "omni", "max_wheel_speed": 15}, "task": task}
    return {
        "version": 1,
        "rate": 50,
        "seed": seed,
        "conditions": LAB,
        "safety": {"obstacles": obstacles},
        "agents": {
            "robot": robot | {"start": [start.real, start.imag, rng.uniform(-math.pi, math.pi)]}
        },
    }


def result_of(seed: int) -> tuple[bool, str]:
    """Return whether the mission was met, and what `check` said of it."""
    mapping = mission(seed)
    return stl_agc.simulate(mapping).verdict == "satisfied", stl_agc.check(mapping).verdict


def run(quick: bool = False) -> list[Row]:
    """Count the formulas that are planned and met, and those that are called infeasible."""
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(result_of, range(10 if quick else 300)))
    met, count = sum(done for done, _ in results), len(results)
    refused = sum(verdict == "infeasible" for _, verdict in results)
    return [
        Row("Random formulas: met", f"{met} of {count}", "", "", "95%", met >= 0.95 * count),
        Row("Random formulas: called infeasible", str(refused), "", "", "0", not refused),
    ]
