"""Routes through a tree of frames, against 4 by 4 matrices."""

import itertools
import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from stl_agc_core.errors import StlAgcError
from stl_agc_core.geometry.transforms import composed, held, route

TREE = [("map", "odom"), ("odom", "base"), ("base", "lidar"), ("map", "dock"), ("dock", "plug")]


def matrix(pose):
    result = np.eye(4)
    result[:3, :3], result[:3, 3] = Rotation.from_quat(pose[3:]).as_matrix(), pose[:3]
    return result


def test_the_pose_of_any_frame_in_any_other():
    random = np.random.default_rng(0)
    poses = {
        link: np.r_[random.normal(size=3), Rotation.from_rotvec(random.normal(size=3)).as_quat()]
        for link in TREE
    }
    in_map = {"map": np.eye(4)}
    for parent, child in TREE:
        in_map[child] = in_map[parent] @ matrix(poses[parent, child])
    for frame, within in itertools.permutations(in_map, 2):
        steps = route(TREE, frame, within)
        (found,) = composed(steps, [poses[step[:2]][None] for step in steps])
        expected = np.linalg.inv(in_map[within]) @ in_map[frame]
        np.testing.assert_allclose(matrix(found), expected, atol=1e-12)
    assert route(TREE, "lidar") == route(TREE, "lidar", "map")


def test_frames_of_two_trees_have_no_route():
    with pytest.raises(StlAgcError, match=r"from frame 'moon' to 'base'.*map, odom, base"):
        route(TREE, "base", "moon")


def test_a_link_holds_between_its_transforms_but_not_through_a_gap():
    stamps, at = np.array([2, 4, 12]) * 10**9, np.array([1, 2, 3, 4, 5, 12, 15, 16]) * 10**9
    found = held(stamps, np.array([[1.0], [2.0], [3.0]]), at, hold=3.0)[:, 0]
    np.testing.assert_array_equal(found, [math.nan, 1, 1, 2, math.nan, 3, 3, math.nan])
