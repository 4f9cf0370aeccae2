"""The guard on motion, on a base and under a law that are both made here."""

import itertools
import math
from collections import deque

import numpy as np
import pytest

from stl_agc_core.models import OmniModel
from stl_agc_core.models.conditions import Conditions
from stl_agc_core.motion.guard import MotionGuard
from stl_agc_core.motion.up_axis import tilt_remark

MODEL = OmniModel(wheel_radius=0.05, body_radius=0.15, wheel_offset=0.0)
PERIOD, LAG = 0.04, 0.05
CONDITIONS = Conditions(2 * PERIOD, LAG, 0.002, math.radians(0.5))


def rotation(angle):
    cos, sin = math.cos(angle), math.sin(angle)
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])


def drive(
    speed=0.2, *, wheels=np.asarray, yaw=0.0, push=None, late=0, seconds=5.0, y_up=False, guard=None
):
    """Follow a straight line under feed-forward and PI feedback.

    The line lies midway between two that some mistake would leave unchanged.
    `wheels` gives the wheels' speeds from their commands, and `push` a velocity from the time.
    Return the guard's finding, and the farthest that the base got.
    """
    guard, random = guard or MotionGuard(MODEL, CONDITIONS), np.random.default_rng(0)
    state, twist, integral, aim, farthest = *np.zeros((4, 3)), 0.0
    past = deque([state], maxlen=3 + late)
    for t in np.arange(0, seconds, PERIOD).tolist():
        x, y, theta = past[0] + random.normal([0, 0, yaw], [0.002, 0.002, 0.009])
        pose = (x, 0.1, -y, 0, math.sin(theta / 2), 0, math.cos(theta / 2)) if y_up else ()
        seen = (x, 0.0, 0.0) if y_up else (x, y, theta)
        guard.see(t - CONDITIONS.delay, seen, pose)
        ahead = min(speed, t) * np.array([0.97, 0.26, 0])
        aim, error = aim + ahead * PERIOD, aim + np.array([0, 0, yaw]) - seen
        integral = np.clip(integral + error * PERIOD, -0.2, 0.2)
        wanted = rotation(-seen[2]) @ (ahead + 1.5 * error + 0.5 * integral)
        inputs = MODEL.wheel_speeds(wanted * min(1, 0.5 / (np.linalg.norm(wanted) + 1e-9)))
        inputs = MODEL.rest_input if guard.finding else inputs
        guard.commanded(t, inputs)
        twist = twist + (MODEL.twist(wheels(inputs)) - twist) * -math.expm1(-PERIOD / LAG)
        state = state + PERIOD * (rotation(state[2]) @ twist + (push(t) if push else 0))
        past.append(state)
        farthest = max(farthest, math.hypot(*state[:2]))
    return guard.finding, farthest


def times(*gains):
    return {"wheels": lambda inputs: np.multiply(inputs, gains)}


MISTAKES = [
    *((f"sign of wheel {k} ", times(*(1 - 2 * np.eye(3)[k]))) for k in range(3)),
    *(
        ("wrong order", {"wheels": lambda inputs, order=order: np.take(inputs, order)})
        for order in list(itertools.permutations(range(3)))[1:]
    ),
    *((f"turned by about {a} deg", {"yaw": math.radians(a)}) for a in (90, -90, 180)),
    ("y-up", {"y_up": True}),
]


@pytest.mark.parametrize("speed", [0.03, 0.4])
@pytest.mark.parametrize(("words", "mistake"), MISTAKES)
def test_a_wrong_robot_is_stopped_within_30_cm_and_the_cause_is_named(words, mistake, speed):
    finding, farthest = drive(speed, **mistake)
    assert words in finding
    assert farthest < 0.3


@pytest.mark.parametrize(
    "hardship",
    [
        times(0.7, 0.7, 0.7),
        times(1.3, 0.7, 1.3),
        times(0, 1, 1),
        times(0, 0, 0),
        {"late": 8},
        {"yaw": math.radians(30)},
        {"wheels": lambda u: MODEL.wheel_speeds(np.multiply(MODEL.twist(u), [1, 0.55, 0.7]))},
    ],
)
def test_a_weak_late_or_stalled_robot_is_not_stopped(hardship):
    assert not drive(**hardship)[0]


@pytest.mark.parametrize("at", [0.0, 1.5])
@pytest.mark.parametrize("duration", [PERIOD, 0.6, 2.0])
def test_a_push_of_half_a_metre_stops_nothing(at, duration):
    for bearing in np.arange(0, math.tau, 1.1):
        velocity = rotation(bearing) @ [0.5 / duration, 0, 0]
        push = lambda t, velocity=velocity: velocity * (at <= t < at + duration)  # noqa: E731
        assert not drive(push=push, late=5, seconds=4.0)[0]


def test_a_robot_that_was_carried_to_its_start_is_guarded_no_less():
    guard = MotionGuard(MODEL, CONDITIONS)
    for t in np.arange(-8, -0.1, PERIOD).tolist():
        guard.commanded(t, MODEL.rest_input)
        guard.see(t - CONDITIONS.delay, (min(0.4 * (t + 3), 0), 0, math.pi))
    finding, farthest = drive(yaw=math.pi, guard=guard)
    assert "turned" in finding
    assert farthest < 0.3


def test_a_base_that_never_moves_is_stopped_after_eight_seconds():
    assert not drive(**times(0, 0, 0), seconds=8)[0]
    assert "no motion at all" in drive(**times(0, 0, 0), seconds=10)[0]


def test_a_ramp_is_not_taken_for_a_wrong_up_axis():
    guard, pitch = MotionGuard(MODEL, CONDITIONS), math.radians(8)
    for t in np.arange(0, 8, PERIOD).tolist():
        guard.commanded(t, MODEL.wheel_speeds((0.2, 0, 0)))
        pose = (0.2 * t, 0, 0.2 * t * pitch, 0, -math.sin(pitch / 2), 0, math.cos(pitch / 2))
        guard.see(t, (0.2 * t, 0, 0), pose)
    assert not guard.finding
    assert not tilt_remark(pose, "z")
    assert "tilted by 60 deg" in tilt_remark((0, 0, 0, 0, 0.5, 0, 0.75**0.5), "z")
