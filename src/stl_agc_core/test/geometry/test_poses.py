"""A base's pose from a tracked frame's, against rotation matrices, and the keys that place it."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from stl_agc_core.errors import ScenarioError
from stl_agc_core.geometry.poses import base_pose, base_poses
from stl_agc_core.scenario.loader import scenario_from_text

planar = st.tuples(st.floats(-9, 9), st.floats(-9, 9), st.floats(-3.1, 3.1))


@given(planar, planar, st.sampled_from("zy"), st.booleans())
def test_the_base_is_found_under_any_marker_and_either_up_axis(base, offset, up, body_alike):
    """A y-up source may give the body y-up axes too, or leave it those of ROS."""
    to_source = Rotation.from_euler("x", -90 if up == "y" else 0, degrees=True)
    heading = Rotation.from_euler("z", base[2])
    position = np.array([*base[:2], 0.0]) + heading.apply([*offset[:2], 0.3])
    rotation = to_source * heading * Rotation.from_euler("z", offset[2])
    rotation = rotation * to_source.inv() if body_alike else rotation
    pose = [*to_source.apply(position), *rotation.as_quat()]
    for x, y, theta in (base_pose(pose, up, offset), base_poses(np.array([pose]), up, offset)[0]):
        assert (x, y) == pytest.approx(base[:2], abs=1e-8)
        assert math.remainder(theta - base[2], math.tau) == pytest.approx(0, abs=1e-8)


def agent_with(entries, start="[0, 0, 0]"):
    return scenario_from_text(f"agents:\n  a: {{start: {start}, task: 'F[0,9] 1 > 0', {entries}}}")


def test_offset_up_and_footprint_are_read_with_their_units():
    agent = agent_with("pose: {up: y, offset: [8 cm, 0, 30 deg]}").agents["a"]
    assert (agent.pose.up, agent.pose.offset) == ("y", pytest.approx((0.08, 0, math.pi / 6)))
    assert agent.model.footprint == agent.model.body_radius
    model = agent_with("model: {footprint_radius: 47 cm}").agents["a"].model
    assert (model.footprint, model.body_radius) == (0.47, 0.2)


@pytest.mark.parametrize(
    ("entries", "start", "words"),
    [
        ("pose: {offset: [0.1, 0]}", "[0, 0, 0]", r"\[forward, left, yaw\]"),
        ("pose: {offset: [1 deg, 0, 0]}", "[0, 0, 0]", "cannot have the unit"),
        ("pose: {up: x}", "[0, 0, 0]", "pose.up"),
        ("model: {type: room}, pose: {up: y}", "[20]", "not a robot"),
    ],
)
def test_a_bad_placement_is_refused(entries, start, words):
    with pytest.raises(ScenarioError, match=words):
        agent_with(entries, start)
