"""Chains on live tf, against products of matrices; and what is said when there is none."""

import random
from types import SimpleNamespace

import numpy as np
import pytest
from transforms3d.affines import compose
from transforms3d.quaternions import quat2mat

from stl_agc_controller.sensing.live_chain import LiveChain
from stl_agc_controller.sensing.transform_links import TransformLinks
from stl_agc_core.geometry.messages import Body
from stl_agc_core.geometry.transforms import then

HERE = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)


class Tree:
    def __init__(self, frame="base_link", within="map"):
        self.moving, self.fixed, self.beats = TransformLinks(False), TransformLinks(True), []
        self.chain = LiveChain([self.moving, self.fixed], frame, within, self.beats.append)

    def send(self, now, parent, child, pose=HERE, ahead=0.0, fixed=False):
        stamp = SimpleNamespace(sec=now + ahead, nanosec=0)
        body = Body(child, parent, stamp, "quaternion", pose)
        (self.fixed if fixed else self.moving).hear([body], now, now)
        self.chain.review(now)


def matrix(pose):
    return compose(pose[:3], quat2mat((pose[6], *pose[3:6])), (1, 1, 1))


@pytest.mark.parametrize("seed", range(5))
def test_the_pose_is_the_product_of_the_newest_links_at_the_stamp_of_odometry(seed):
    rng, tree = np.random.default_rng(seed), Tree(within="dock")
    dock, correction, odometry, mount = (
        (*row[:3], *row[3:] / np.linalg.norm(row[3:])) for row in rng.normal(size=(4, 7))
    )
    links = [
        ("map", "dock", dock, 0.0, True),
        ("map", "odom", HERE, 1.0),
        ("odom", "base_footprint", HERE),
        ("base_footprint", "base_link", mount),  # fixed, but repeated on /tf
        ("base_link", "wheel", dock),
    ]
    random.Random(seed).shuffle(links)
    for link in links:
        tree.send(5.0, *link)
    tree.send(5.1, "map", "odom", correction, ahead=1.0)
    tree.send(5.2, "odom", "base_footprint", odometry)
    expected = np.linalg.inv(matrix(dock)) @ matrix(correction) @ matrix(odometry) @ matrix(mount)
    assert matrix(then(*tree.chain.poses())) == pytest.approx(expected)
    assert tree.beats == [5.2] and tree.chain.corrects and tree.chain.root == "dock"


def test_with_no_frame_called_odom_the_fast_link_times_the_poses():
    tree = Tree("body", None)
    for tick in range(100):
        if tick % 25 == 0:
            tree.send(tick / 50, "world", "vision", (tick, *HERE[1:]), ahead=1.0)
        tree.send(tick / 50, "vision", "body")
    assert tree.beats[-3:] == [1.94, 1.96, 1.98] and tree.chain.root == "world"


def test_a_localiser_may_be_slow_but_not_silent():
    tree = Tree()
    for now in range(0, 8, 2):
        tree.send(now, "map", "odom", ahead=1.0)
        tree.send(now, "odom", "base_link")
        assert tree.chain.trouble(now + 2) is None
    assert "from 'map' to 'odom' is silent" in tree.chain.trouble(12.5).reason


@pytest.mark.parametrize(
    ("frame", "within", "words"),
    [
        ("base_link", "map", "no transforms lead from frame 'map' to 'base_link'"),
        ("base", "odom", "no frame 'base'"),
        ("", None, "needs a `frame`"),
        ("laser", "base_link", "is fixed"),
    ],
)
def test_a_chain_that_is_not_there_is_refused_by_name(frame, within, words):
    tree = Tree(frame, within)
    tree.send(1.0, "base_link", "laser", fixed=True)
    for now in (1.0, 1.1):
        tree.send(now, "odom", "base_link")
    cause, reason = tree.chain.trouble(1.1)
    assert cause == "wrong_frame" and words in reason and not tree.beats
