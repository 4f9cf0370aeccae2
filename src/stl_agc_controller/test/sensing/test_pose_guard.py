"""The guard on an agent's own poses, on a clock that the test turns."""

import math
import random
from itertools import groupby

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stl_agc_controller.sensing.pose_age import PoseAge
from stl_agc_controller.sensing.pose_guard import PoseGuard
from stl_agc_core.scenario.deployment import on_hardware
from stl_agc_core.scenario.loader import scenario_from_dict

PERIOD, EPOCH = 0.02, 1.8e9


class Stream:
    """A guard, fed once a period."""

    def __init__(self, **pose):
        agent = {"model": {"type": "omni"}, "start": [0, 0, 0], "task": "F[0,9] (x >= 1)"}
        content = {"version": 1, "rate": 50, "agents": {"a": {**agent, "pose": pose}}}
        scenario = on_hardware(scenario_from_dict(content))
        self.model, self.now = scenario.agents["a"].model, 0.0
        self.guard = PoseGuard(scenario, scenario.agents["a"], "/p", PoseAge("/p", 0.25, 0.06))

    def run(self, seconds, state, speed=0.0):
        """Return the cause at each tick. `state` maps time to a pose; None sends nothing."""
        causes = []
        for _ in range(round(seconds / PERIOD)):
            self.now += PERIOD
            if state:
                self.guard.hear(self.now, EPOCH + self.now, EPOCH + self.now, state(self.now))
            stop_cause = self.guard.stop_cause(self.now)
            causes.append(stop_cause and stop_cause.cause)
            twist = (0.0 if stop_cause else speed, 0.0, 0.0)
            self.guard.commanded(self.now, self.model.wheel_speeds(twist))
        return causes


def driving(t):
    return (0.2 * t, 0.0, 0.0)


def noisy(at):
    draw = random.Random(0).gauss
    return lambda _: (at + draw(0, 0.002), draw(0, 0.002), math.pi * (-1) ** (draw(0, 1) > 0))


def test_sound_streams_pass():
    assert not any(Stream().run(5, driving, 0.2))
    assert not any(Stream().run(5, noisy(0)))  # its heading flips across the seam
    assert not any(Stream().run(5, lambda _: (1.0, 2.0, 3.0)))  # wheel odometry at rest


def test_a_base_that_sets_off_late_is_not_frozen():
    stream = Stream()
    stream.run(1, lambda _: (0.0, 0.0, 0.0))
    assert not any(stream.run(1, lambda t: driving(max(t - 1.18, 0)), 0.2))


@pytest.mark.parametrize(("kind", "attempts"), [("Odometry", 3), ("PoseStamped", 1)])
def test_a_base_that_never_sets_off_is_tried_a_few_times_at_most(kind, attempts):
    stream = Stream(type=kind)
    stream.run(1, lambda _: (0.0, 0.0, 0.0))
    causes = stream.run(20, lambda _: (0.0, 0.0, 0.0), 0.2)
    driven = [len(list(ticks)) * PERIOD for cause, ticks in groupby(causes) if not cause]
    assert len(driven) == attempts and max(driven) <= 0.3 and causes[-1] == "frozen_pose"


@pytest.mark.parametrize(
    ("state", "cause", "within"),
    [
        (None, "stale_pose", 0.28),
        (lambda _: driving(1.0), "frozen_pose", 0.3),
        (lambda _: None, "invalid_pose", PERIOD),
    ],
)
def test_a_fault_stops_it_in_time_and_for_as_long_as_it_lasts(state, cause, within):
    stream = Stream()
    stream.run(1, driving, 0.2)
    assert set(stream.run(3, state, 0.2)[round(within / PERIOD) - 1 :]) == {cause}
    assert not any(stream.run(1, lambda t: driving(t - 3), 0.2)[8:])


@pytest.mark.parametrize("pushed", [(1.0, 0.0, 0.0), (0.0, 0.0, 3.0)])
def test_a_push_stops_it_for_half_a_second(pushed):
    stream = Stream()
    stream.run(1, lambda _: (0.0, 0.0, 0.0))
    causes = stream.run(1, lambda _: pushed)
    assert set(causes[:24]) == {"pose_jump"} and not any(causes[26:])


def test_a_marker_that_flickers_or_jumps_and_freezes_is_never_believed():
    for fault in (lambda t: (float(t % 0.6 < 0.3), t * 1e-3, 0.0), lambda _: (1.0, 0.0, math.pi)):
        stream = Stream()
        stream.run(1.2, noisy(0))
        assert all(stream.run(3, fault, 0.2))


def test_anchored_odometry_that_falls_back_to_its_origin_is_never_believed():
    stream = Stream(anchor=True)
    stream.run(5, driving, 0.2)
    stream.run(3, None)
    assert set(stream.run(3, lambda _: (0.0, 0.0, 0.0))) == {"pose_jump"}


@given(st.floats(-1e6, 1e6), st.booleans())
def test_no_clock_offset_makes_a_late_pose_look_fresh(offset, shared):
    stamps = PoseAge("/p", 0.25, 0.06, shared=shared)
    first = stamps.age(EPOCH + offset, EPOCH)
    if abs(offset) < 0.2 or (abs(offset) > 11 and not shared):
        assert 0 <= first <= 0.31
    if abs(offset) > 0.4 and shared:
        assert first.cause == "clock"
    late = stamps.age(EPOCH + offset + 1, EPOCH + 2)
    assert not isinstance(late, float) or -0.31 <= offset - 1 <= 0.25


def test_stamps_that_are_zero_give_the_usual_age_and_a_note():
    stamps = PoseAge("/p", 0.25, 0.06)
    assert [stamps.age(0.0, EPOCH + tick) for tick in range(2)] == [0.06, 0.06]
    assert "no stamps" in stamps.note
