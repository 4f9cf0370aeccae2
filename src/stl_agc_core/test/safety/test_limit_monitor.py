"""A broken limit is seen at once, and only a robot that goes further in has to stop."""

import random
from collections import deque

import pytest

from stl_agc_core.safety.limit_monitor import LimitMonitor
from stl_agc_core.scenario.deployment import on_hardware
from stl_agc_core.scenario.loader import scenario_from_dict

APART = {"separation": 0.45}
PILLAR = {"obstacles": [{"center": [0, 0], "radius": 0.25}]}
LIMITS = pytest.mark.parametrize("safety", [APART, PILLAR], ids=["a robot", "a pillar"])


def monitor_of(safety):
    agents = {n: {"start": [x, 3, 0], "task": "G[0,1] (x <= 9)"} for n, x in (("a", 0), ("b", 2))}
    defaults = {"model": {"type": "omni", "max_wheel_speed": 20}}
    content = {"version": 1, "rate": 25, "defaults": defaults, "agents": agents, "safety": safety}
    return LimitMonitor(on_hardware(scenario_from_dict(content)), "a")


def drive(safety, x, speed, push=lambda _t: 0.0, seed=0):
    """Drive a on the x axis unless it must stop. Either limit lies 0.45 m from the origin.

    Return the monitor, and each tick's true gap, whether it was broken, and whether a stood.
    """
    monitor, chance, rows = monitor_of(safety), random.Random(seed), []
    past = deque([x] * 3, maxlen=3)
    for tick in range(250):
        t, noise = tick / 25, [chance.gauss(0, 0.002) for _ in range(2)]
        others = {"b": (noise[1], 0.0, 0.06)} if safety is APART else {}
        monitor.see(t, (past[0] + noise[0], 0.0, 0.0), 0.08, others)
        x += ((0.0 if monitor.closing_in else speed(x)) + push(t)) / 25
        past.append(x)
        rows.append((x - 0.45, monitor.broken, bool(monitor.closing_in)))
    return monitor, rows


def backs_out(x):
    return 0.1 if x < 0.47 else 0.0


@LIMITS
def test_noise_at_the_filters_margin_breaks_nothing(safety):
    for seed in range(20):
        monitor, _ = drive(safety, 0.458, lambda _: 0.0, seed=seed)
        assert not monitor.breach and monitor.known(10.0) and not monitor.known(11.0)


@LIMITS
@pytest.mark.parametrize("speed", [0.05, 0.2])
def test_a_robot_that_drives_on_stops_for_good_until_it_is_released(safety, speed):
    monitor, rows = drive(safety, 0.5, lambda _: -speed)
    crossed = next(tick for tick, row in enumerate(rows) if row[0] < 0)
    assert rows[crossed + 7][1] and len(monitor.take_breaches()) == 1
    assert rows[-1][0] > -0.05 - 0.4 * speed and rows[-1] == rows[-100]
    assert monitor.closing_in == (monitor.breach, True)
    monitor.release()
    assert monitor.closing_in is None and monitor.broken


@LIMITS
def test_a_robot_that_was_put_inside_backs_out_and_the_breach_stays_on_record(safety):
    monitor, rows = drive(safety, 0.5, backs_out, lambda t: -4.0 * (t == 1))
    assert rows[28][1] and not any(row[2] for row in rows)
    assert rows[-1][0] > 0 and not monitor.broken and monitor.breach


@LIMITS
def test_a_robot_that_is_pushed_in_twice_stands_meanwhile_and_then_backs_out(safety):
    for seed in range(10):
        _, rows = drive(
            safety, 0.47, backs_out, lambda t: -0.2 * (1 < t < 2 or 2.9 < t < 3.9), seed
        )
        assert rows[45][2] and rows[-1][0] > 0


def test_poses_of_different_ages_are_compared_at_one_instant():
    monitor = monitor_of(APART)
    for tick in range(100):  # a follows b at 1 m/s, 2 cm outside the limit, and hears it late
        t = tick / 25
        monitor.see(t, (t - 0.01, 0.0, 0.0), 0.01, {"b": (t - 0.2 + 0.47, 0.0, 0.2)})
    assert not monitor.breach and monitor.known(t)
