"""The models against ros2_control's table, the paper's matrices and plain linear algebra."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stl_agc_core.formula.parser import parse_expression
from stl_agc_core.formula.syntax import Signature
from stl_agc_core.models import CustomModel, OmniModel, RoomModel

triples = st.tuples(*[st.floats(-3, 3)] * 3)


@pytest.mark.parametrize(
    ("wheels", "offset", "body", "twist", "expected"),
    [
        (3, 0.0, 0.5, (1, 1, 1), (-15, 8.66025, -8.66025)),
        (3, math.pi / 3, 0.5, (1, 1, 1), (-1.33975, 5, -18.6603)),
        (4, 0.0, 1.0, (1.5, 0.5, 1), (-15, 5, -5, -25)),
        (4, 0.0, 1.0, (0, 1, 0), (-10, 0, 10, 0)),
    ],
)
def test_wheel_speeds_are_those_of_ros2_control(wheels, offset, body, twist, expected):
    model = OmniModel(wheels, body, offset, wheel_radius=0.1)
    speeds = model.wheel_speeds(twist)
    assert speeds == pytest.approx(expected, abs=1e-4)
    assert model.twist(speeds) == pytest.approx(twist, abs=1e-12)


@given(st.floats(-7, 7))
def test_the_default_robot_is_the_papers(heading):
    c, s = math.cos(math.pi / 6), math.sin(math.pi / 6)
    b = np.array([[0, c, -c], [-1, s, s], [0.2, 0.2, 0.2]])
    cos, sin = math.cos(heading), math.sin(heading)
    theirs = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]) @ np.linalg.inv(b.T) * 0.02
    ours = np.array(OmniModel().input_matrix((0.0, 0.0, heading)))
    assert ours @ ours.T == pytest.approx(theirs @ theirs.T, abs=1e-12)


@given(st.integers(3, 8), triples, triples)
def test_omni_shortcuts_equal_the_matrix_forms(wheels, state, velocity):
    model = OmniModel(wheels)
    g = np.array(model.input_matrix(state))
    inputs = model.input_for(state, velocity)
    assert inputs == pytest.approx(np.linalg.pinv(g) @ velocity, abs=1e-9)
    assert model.velocity_from(state, inputs) == pytest.approx(velocity, abs=1e-9)
    assert model.transposed(state, velocity) == pytest.approx(g.T @ velocity, abs=1e-12)


@given(triples)
def test_a_users_model_takes_the_least_input(values):
    own = Signature(("a", "b"))
    rows = (("2 + sin(a)", "1", "0.5"), ("b / 10", "3", "-1"))
    g = tuple(tuple(parse_expression(text, own) for text in row) for row in rows)
    model = CustomModel(own.states, (g[0][1], g[0][1]), g)
    state, velocity = values[:2], values[1:]
    expected = np.linalg.pinv(np.array(model.input_matrix(state))) @ velocity
    assert model.input_for(state, velocity) == pytest.approx(expected, abs=1e-9)


@given(triples)
def test_the_wheel_limit_keeps_the_direction(twist):
    model = OmniModel(max_wheel_speed=15.0, max_speed=0.25, max_turn_rate=1.0)
    limited = model.limit(model.wheel_speeds(twist), (0.0,) * 3, 0.02)
    vx, vy, wz = model.twist(limited)
    assert max(map(abs, limited)) <= 15
    assert math.hypot(vx, vy) <= 0.25 + 1e-12
    assert abs(wz) <= 1 + 1e-12
    assert np.cross((vx, vy, wz), twist) == pytest.approx(np.zeros(3), abs=1e-9)


@given(triples, triples)
def test_accelerations_stay_within_their_limits(wanted, before):
    model = OmniModel(max_acceleration=0.5, max_turn_acceleration=2.0)
    after = model.twist(model.limit(model.wheel_speeds(wanted), model.wheel_speeds(before), 0.02))
    assert math.dist(after[:2], before[:2]) <= 0.5 * 0.02 + 1e-9
    assert abs(after[2] - before[2]) <= 2 * 0.02 + 1e-9


@pytest.mark.parametrize(("wanted", "sent"), [(0.005, 0.0), (0.015, 0.02), (0.1, 0.1)])
def test_a_speed_in_the_dead_band_is_rounded(wanted, sent):
    model = OmniModel(min_speed=0.02)
    limited = model.limit(model.wheel_speeds((wanted, 0.0, 0.0)), (0.0,) * 3, 0.02)
    assert model.twist(limited) == pytest.approx((sent, 0, 0), abs=1e-12)


@pytest.mark.parametrize("wheels", range(3, 9))
def test_no_wheel_speeds_beat_the_top_speed(wheels):
    model = OmniModel(wheels, max_wheel_speed=10.0)
    extremes = 10.0 * np.array(np.meshgrid(*[(-1, 1)] * wheels)).reshape(wheels, -1).T
    fastest = max(math.hypot(*model.twist(speeds.tolist())[:2]) for speeds in extremes)
    assert model.top_speed == pytest.approx(fastest)


def test_a_bounded_valve_is_clipped():
    model = RoomModel(valve=(0.0, 1.0))
    assert [model.limit([u], [0.0], 1.0)[0] for u in (-4.0, 0.3, 10.0)] == [0.0, 0.3, 1.0]


def test_a_base_at_its_speed_limit_still_gathers_turn_rate():
    model = OmniModel(max_speed=0.15, max_acceleration=0.2, max_turn_acceleration=1.0)
    command = model.rest_input
    for _ in range(60):
        command = model.limit(model.wheel_speeds((0.6, 0.0, 2.0)), command, 0.05)
    assert model.twist(command) == pytest.approx((0.15, 0.0, 0.5), abs=1e-9)
