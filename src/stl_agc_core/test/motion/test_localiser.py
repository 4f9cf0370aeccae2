"""A localiser's jumps: eased into the law, taken for no drift, and for no wrong motion."""

import cmath
import math
import random

import pytest

from stl_agc_core.control.controller import Controller
from stl_agc_core.motion.localiser import Contradiction, Easing, Jumps
from stl_agc_core.scenario.loader import scenario_from_dict


def seen_from(origin, turn, odometry):
    place = origin + complex(*odometry[:2]) * cmath.exp(1j * turn)
    return place.real, place.imag, odometry[2] + turn


def test_a_jump_is_what_a_new_correction_does_to_the_robot_wherever_it_has_driven():
    rng, jumps, before = random.Random(0), Jumps(), (0j, 0.0)
    jumps.since_last((0, 0, 0), (0, 0, 0))
    for _ in range(50):
        odometry = [rng.uniform(-9, 9) for _ in range(3)]
        after = complex(rng.gauss(0, 1), rng.gauss(0, 1)), rng.uniform(-1, 1)
        old, new = seen_from(*before, odometry), seen_from(*after, odometry)
        expected = [b - a for a, b in zip(old, new, strict=True)]
        assert jumps.since_last(new, odometry) == pytest.approx(expected, abs=1e-9)
        before = after


def test_a_jump_beyond_the_limit_is_handed_over_at_once():
    easing = Easing(0.25)
    easing.ease(0.0, (0, 0, 0), (0, 0, 0))
    state, shift = easing.ease(0.02, (2, 0, 0), (0, 0, 0))
    assert state == shift == (2, 0, 0)


def test_a_jump_teaches_the_law_no_drift_and_causes_no_repair():
    agent = {"model": {"type": "omni"}, "start": [0, 0, 0], "task": "G[0,9] (norm(p) <= 0.1)"}
    scenario = scenario_from_dict({"version": 1, "agents": {"a": agent}})
    controller, easing = Controller(scenario, "a", (0, 0, 0)), Easing(0.25)
    model, x = scenario.agents["a"].model, 0.0
    for tick in range(scenario.ticks):
        t = tick * scenario.period
        state, shift = easing.ease(t, (x + 0.12 * (t >= 1), 0, 0), (x, 0, 0))
        controller.shift(shift)
        x += scenario.period * model.twist(controller.step(t, state).input)[0]
        assert abs(controller.law.memory.belief.drift[0]) < 1e-9
    assert x == pytest.approx(-0.12, abs=0.002)
    assert [event for event in controller.take_events() if event.kind != "design"] == []


def stopped_after(found_at):
    """Return the metres of odometry after which a localiser at 2 Hz has contradicted it."""
    check, correction = Contradiction(), 0j
    for tick in range(5000):
        way = 0.3 * tick / 50
        if tick % 25 == 0:
            correction = found_at(way) - way
        if check.see(seen_from(correction, 0.0, (way, 0, 0)), (way, 0, 0)):
            return way
    return math.inf


@pytest.mark.parametrize("gain", [-1, 1j, 0, cmath.exp(1j)])
def test_a_base_that_goes_elsewhere_than_its_wheels_say_is_found(gain):
    assert stopped_after(lambda way: gain * way) < 1.0


def test_slip_noise_and_single_jumps_pass():
    rng = random.Random(1)

    def found_at(way):
        return 0.6 * way + 3j * (way // 2 % 2) + complex(rng.gauss(0, 0.03), rng.gauss(0, 0.03))

    assert stopped_after(found_at) == math.inf
