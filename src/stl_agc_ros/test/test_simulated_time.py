"""A simulator's time: timers on it, coarse readings, pauses, its speed, and jumps back."""

import pytest

from stl_agc_ros import simulated_time
from stl_agc_ros.simulated_time import SimulatedTime


@pytest.fixture
def ticking():
    """A clock with a timer of 20 ms, and the times at which that has run."""
    clock, ticks = SimulatedTime(), []
    clock.every(0.02, lambda: ticks.append(round(clock.steady, 6)))
    return clock, ticks


@pytest.mark.parametrize("milliseconds", [1, 4, 20])
def test_a_timer_runs_once_a_period_and_drops_what_a_leap_passes_over(ticking, milliseconds):
    clock, ticks = ticking
    for count in (*range(7000, 8000, milliseconds), 9000, 9000, 9020):
        clock.tell(count / 1000)
    assert ticks == [count / 1000 for count in (*range(7000, 8000, 20), 9000, 9020)]


def test_stamps_fill_in_a_coarse_clock_but_never_run_away_with_it(ticking):
    clock, ticks = ticking
    clock.on_jump.append(pytest.fail)
    for told in (4.9, 5.0):
        clock.tell(told)
    for stamp in (5.02, 5.06, 5.04, 6.0, 1.7e9):
        clock.witness(stamp)
    clock.tell(5.05)
    assert ticks == [4.9, 5.0, 5.02, 5.06] and clock.now == 5.06


def test_a_jump_back_is_told_and_the_steady_time_goes_on(ticking):
    (clock, ticks), jumps = ticking, []
    clock.on_jump.append(jumps.append)
    for told in (30.0, 0.0, 0.02):
        clock.tell(told)
    assert ticks == [30.0, 30.02] and clock.now == 0.02
    assert len(jumps) == 1 and "from 30.000 s to 0.000 s" in jumps[0]


def test_a_pause_is_seen_and_does_not_count_in_the_speed(monkeypatch):
    clock, real = SimulatedTime(), [0.0]
    monkeypatch.setattr(simulated_time.time, "monotonic", lambda: real[0])
    assert clock.paused
    for count in range(1, 101):
        real[0] += 0.01
        clock.tell(0.03 * count)
    assert not clock.paused
    for _ in range(100):  # Gazebo goes on telling the same time
        real[0] += 0.1
        clock.tell(clock.now)
    assert clock.paused
    clock.tell(clock.now + 0.03)
    assert clock.speed == pytest.approx(3) and not clock.paused
