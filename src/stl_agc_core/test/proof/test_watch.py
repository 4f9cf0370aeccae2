"""The watch on the premises: silent in the declared conditions, and with a true figure beyond."""

import re

import numpy as np
import pytest

from stl_agc_core.proof.watch import PremiseWatch
from stl_agc_core.scenario.loader import scenario_from_dict

DECLARED = {"delay": 0.06, "position_noise": 0.002, "heading_noise": 0.01, "loss": 0.1}


def new_watch(conditions):
    agents = {"a": {"start": [0, 0, 0], "task": "G[0,60] (x <= 9)"}}
    return PremiseWatch(
        scenario_from_dict({"rate": 50, "conditions": conditions, "agents": agents}), "a"
    )


def remarks(declared, **real):
    """Drive round a circle at 1 m/s for a minute."""
    watch, real, rng, found = new_watch(declared), declared | real, np.random.default_rng(0), []
    noise = [real.get("position_noise", 0)] * 2 + [real.get("heading_noise", 0)]
    for t in np.arange(3000) / 50:
        state = np.array([np.cos(t), np.sin(t), (t + np.pi) % (2 * np.pi) - np.pi]) + rng.normal(
            0, noise
        )
        lost = rng.random() < real.get("loss", 0)
        found += watch.see(t, None if lost else state.tolist(), real.get("delay", 0))
    return found


@pytest.mark.parametrize("declared", [{}, DECLARED, DECLARED | {"loss": 0.3}])
def test_a_loop_that_is_as_declared_gets_no_remark(declared):
    assert remarks(declared) == []


@pytest.mark.parametrize(
    ("real", "pattern", "figure"),
    [
        ({"delay": 0.15}, r"poses are (\d+) ms old", 150),
        ({"position_noise": 0.008}, r"noise on [xy] is ([\d.]+)", 0.008),
        ({"heading_noise": 0.04}, r"noise on theta is ([\d.]+)", 0.04),
        ({"loss": 0.5}, r"(\d+)% of the ticks", 50),
    ],
)
def test_a_broken_premise_is_said_once_with_its_figure(real, pattern, figure):
    (found,) = re.findall(pattern, "\n".join(remarks(DECLARED, **real)))
    assert float(found) == pytest.approx(figure, rel=0.25)


@pytest.mark.parametrize(("gain_error", "count"), [(0.0, 1), (0.2, 0)])
def test_a_drift_is_a_remark_unless_the_gain_error_explains_it(gain_error, count):
    watch, wheels = new_watch({"gain_error": gain_error}), [0.0, -13.0, 13.0]
    found = [
        text
        for _ in range(40)
        for text in watch.see_drift([0, 0, 0], wheels, [-0.06, 0, 0], [0.004] * 3)
    ]
    assert len(found) == count
    assert all("x drifts by 0.06 /s" in text for text in found)
