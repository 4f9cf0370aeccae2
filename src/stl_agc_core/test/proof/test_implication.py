"""What tubes imply, against the monitor's verdicts on motions inside them."""

import numpy as np
import pytest

from stl_agc_core.contracts.tube import Tube
from stl_agc_core.formula.open_ends import ending_at
from stl_agc_core.formula.parser import parse_formula
from stl_agc_core.formula.syntax import PLANAR_POSE, Not
from stl_agc_core.geometry.floor import Floor
from stl_agc_core.geometry.shapes import Polygon
from stl_agc_core.monitor.offline import evaluate
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.proof.implication import Evidence
from stl_agc_core.proof.limits import keep_apart, keeps_clear

PERIOD, END = 0.1, 12.0
ATOMS = (
    "x + 0.5 * y <= {}",
    "norm(p - [0.5, -0.3]) <= 1 + {}",
    "abs(theta - 3) <= 1.5 + {}",
    "theta >= {}",
    "x * y - sin(2 * x) >= {}",
    "min(x, y^2) < {}",
    "exp(x) / (3 + y^2) > {}",
)


def random_tube(rng):
    times = np.concatenate([[0], np.sort(rng.uniform(0, END, 5))])
    velocities = rng.normal(0, [0.4, 0.4, 1.0], (6, 3))
    velocities[-1] = 0
    steps = np.diff(times)[:, None] * (velocities[1:] + velocities[:-1]) / 2
    points = rng.normal(0, 0.5, 3) + np.vstack([np.zeros(3), steps.cumsum(axis=0)])
    return Tube(
        PLANAR_POSE, times, points, velocities, rng.uniform(0.01, 0.2, (6, 2))[:, [0, 0, 1]]
    )


def random_formula(rng, depth):
    if not depth:
        return rng.choice(ATOMS).format(round(rng.uniform(0, 1), 2))
    a, b = (f"({random_formula(rng, depth - 1)})" for _ in range(2))
    start = round(rng.choice([0, rng.uniform(0, 1.5)]), 2)
    window = f"[{start},{start + round(rng.uniform(0, 2), 2):.2f}]"
    forms = (f"G{window} {a}", f"F{window} {a}", f"{a} U{window} {b}", f"not {a}", f"{a} or {b}")
    return rng.choice([*forms, f"{a} and {b}", f"G {a}", f"F {a}"])


def motion_in(tube, times, rng):
    turns = rng.uniform(0, 7, (2, 1)) + rng.choice([0, 1, 20]) * times
    ways = np.column_stack([np.cos(turns[0]), np.sin(turns[0]), np.sign(np.sin(turns[1]))])
    return tube.centers(times) + ways * tube.widths_at(times)


def test_what_tubes_imply_holds_of_every_motion_in_them():
    rng, times, decided = np.random.default_rng(0), np.arange(121) * PERIOD, 0
    for _ in range(120):
        tube, text = random_tube(rng), random_formula(rng, int(rng.integers(1, 4)))
        formula = ending_at(parse_formula(text, PLANAR_POSE, open_ends=True), END)
        for claim in (formula, Not(formula)):
            if Evidence({None: tube}, PERIOD, END).implies(claim):
                decided += 1
                for _ in range(6):
                    trace = Trace(times, PLANAR_POSE.states, motion_in(tube, times, rng))
                    assert evaluate(claim, {None: trace}).verdict == "satisfied", text
    assert decided > 70


@pytest.mark.parametrize("seed", range(5))
def test_the_limits_that_tubes_keep_are_those_of_a_fine_search(seed):
    rng, times = np.random.default_rng(seed), np.linspace(0, END + 1, 20_000)
    one, other = random_tube(rng), random_tube(rng)
    gaps = np.hypot(*(one.centers(times) - other.centers(times))[:, :2].T)
    least = (gaps - one.widths_at(times)[:, 0] - other.widths_at(times)[:, 0]).min()
    assert keep_apart(one, other, least - 0.02)
    assert not keep_apart(one, other, least + 1e-4)
    floor = Floor((Polygon.box((3.0, 3.01), (-1.0, 1.0)),))
    least = (floor.clearance(one.centers(times)[:, :2]) - one.widths_at(times)[:, 0]).min()
    assert keeps_clear(one, floor, least - 0.02)
    assert not keeps_clear(one, floor, least + 1e-4)
