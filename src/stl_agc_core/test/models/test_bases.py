"""The mecanum base and the differential drive: their wheels, limits and entries."""

import itertools
import math

import numpy as np
import pytest

from stl_agc_core.errors import ScenarioError
from stl_agc_core.models import DiffDriveModel, MecanumModel
from stl_agc_core.scenario.loader import scenario_from_dict

MECANUM = MecanumModel(0.6, 0.4, wheel_radius=0.1, max_wheel_speed=10)
DIFF_DRIVE = DiffDriveModel(0.4, wheel_radius=0.1, max_wheel_speed=10)
ENTRY = {"type": "diff_drive", "wheel_radius": 0.1, "wheel_separation": 0.4}


@pytest.mark.parametrize(
    ("model", "twist", "wheels"),
    [
        (MECANUM, (1, 0, 0), (10, 10, 10, 10)),
        (MECANUM, (0, 1, 0), (-10, 10, -10, 10)),
        (MECANUM, (0, 0, 1), (-5, 5, 5, -5)),
        (DIFF_DRIVE, (1, 0, 1), (8, 12)),
    ],
)
def test_wheel_speeds_are_those_of_ros2_control(model, twist, wheels):
    assert model.wheel_speeds(twist) == pytest.approx(wheels)
    assert model.twist(wheels) == pytest.approx(twist)


@pytest.mark.parametrize(("model", "sure"), [(MECANUM, math.sqrt(0.5)), (DIFF_DRIVE, 1.0)])
def test_speeds_are_what_the_wheels_allow(model, sure):
    corners = itertools.product((-10, 10), repeat=len(model.inputs))
    twists = np.array([model.twist(wheels) for wheels in corners])
    assert model.top_speed == pytest.approx(np.hypot(*twists.T[:2]).max())
    assert model.spin_rate == pytest.approx(twists[:, 2].max())
    assert model.sure_speed == pytest.approx(sure)


def scenario(model, agent=(), **keys):
    a = {"model": model, "start": [0, 0, "90 deg"], "task": "G[0,1] x < 1", **dict(agent)}
    return scenario_from_dict({"agents": {"a": a, "b": {**a, "neighbors": []}}, **keys})


def test_defaults_reach_a_base_only_if_they_suit_its_type():
    for default, speed in (({"max_speed": 1}, 1), ({"max_speed": 1, "wheels": 4}, math.inf)):
        model = scenario(ENTRY, defaults={"model": default}).agents["a"].model
        assert model == DiffDriveModel(0.4, wheel_radius=0.1, max_speed=speed)


@pytest.mark.parametrize(
    ("model", "agent", "keys", "words"),
    [
        ({**ENTRY, "type": "mecanum"}, {}, {}, "the mecanum model has no `wheel_base`"),
        ({**ENTRY, "body_radius": 1}, {}, {}, "`body_radius` is a key of the omni model"),
        (ENTRY, {"neighbors": ["b"], "coupling": 0.1}, {}, "would pull a sideways"),
        (ENTRY, {}, {"law": "paper"}, "needs a base that moves sideways"),
    ],
)
def test_what_a_base_lacks_or_cannot_do_is_refused_by_name(model, agent, keys, words):
    with pytest.raises(ScenarioError, match=words):
        scenario(model, agent, **keys).require_runnable()
