"""Shapes, maps and the floor, against brute force."""

import cmath
import math

import numpy as np
import pytest
from matplotlib.path import Path

from stl_agc_core.geometry.floor import Floor
from stl_agc_core.geometry.grid import OccupancyGrid
from stl_agc_core.geometry.shapes import Arena, Disc, Polygon, ShapeError

ELL = Polygon(((0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)))


def star(rng):
    count = rng.integers(4, 12)
    angles = (np.arange(count) + rng.uniform(0, 0.9, count)) * math.tau / count
    points = rng.uniform(0.3, 2, count) * np.exp(1j * angles)
    return [(z.real, z.imag) for z in points[:: rng.choice([1, -1])]]


@pytest.mark.parametrize("seed", range(10))
def test_a_polygon_s_depth_is_the_distance_to_its_finely_sampled_edge(seed):
    rng = np.random.default_rng(seed)
    corners = star(rng)
    closed = np.array([*corners, corners[0]]) @ [1, 1j]
    edge = np.linspace(closed[:-1], closed[1:], 2000).ravel()
    points = rng.uniform(-2.5, 2.5, (60, 2))
    distance = np.abs(edge - (points @ [1, 1j])[:, None]).min(axis=1)
    expected = np.where(Path(corners).contains_points(points), distance, -distance)
    polygon = Polygon(corners)
    assert polygon.depth(*points.T) == pytest.approx(expected, abs=1e-3)
    assert polygon.depth(*points[0].tolist()) == polygon.depth(*points.T)[0]
    assert polygon == Polygon(corners[::-1])


def test_level_with_a_corner_and_on_an_edge():
    x, y = np.array([[0.5, 1], [-1, 1], [3, 1], [-1, 0], [1.5, 1], [2, 0], [0, 0.3]]).T
    assert ELL.depth(x, y).tolist() == [0.5, -1, -1, -1, 0, 0, 0]
    assert math.isnan(ELL.depth(math.nan, 0.0))
    assert (
        not ELL.is_convex and Polygon(((0, 0), (0, 1), (1, 1), (1, 0.5), (1, 0), (0, 0))).is_convex
    )


@pytest.mark.parametrize(
    ("corners", "cause"),
    [
        ([(0, 0), (1, 1), (1, 0), (0, 1)], "crosses itself"),
        ([(0, 0), (1, 1), (2, 2)], "crosses itself"),
        ([(0, 0), (2, 0), (2, 2), (1, 0), (0, 2)], "crosses itself"),
        ([(0, 0), (1, 1), (1, 1), (0, 0)], "fewer than three"),
        ([(k, k * k) for k in range(1001)], "limit of 1,000"),
    ],
)
def test_corners_that_outline_nothing_are_refused(corners, cause):
    with pytest.raises(ShapeError, match=cause):
        Polygon(corners)


@pytest.mark.parametrize("seed", range(10))
def test_a_map_s_clearance_is_the_distance_to_its_squares(seed):
    rng = np.random.default_rng(seed)
    blocked = rng.random((9, 13)) < rng.uniform(0.02, 0.6)
    yaw = rng.uniform(-3, 3) * (seed % 2)
    floor = Floor(map=OccupancyGrid.of(blocked, 0.25, (1.0, -2.0, yaw)))
    cells = rng.uniform(-3, 16, (400, 2))
    cells[:100] = cells[:100].round()
    walled = np.pad(blocked, 8, constant_values=True)

    def to_squares(chosen):
        middles = np.argwhere(chosen)[:, ::-1] - 7.5
        gaps = np.maximum(np.abs(cells[:, None] - middles) - 0.5, 0)
        return 0.25 * np.linalg.norm(gaps, axis=2).min(axis=1)

    world = 1 - 2j + (cells @ [1, 1j]) * cmath.rect(0.25, yaw)
    expected = to_squares(walled) - to_squares(~walled)
    assert floor.clearance(np.c_[world.real, world.imag]) == pytest.approx(expected, abs=1e-9)
    for point, distance in zip(world[90:150], expected[90:150], strict=True):
        nearest = floor.nearby(point.real, point.imag, 5.0)[0]
        assert nearest.distance == pytest.approx(distance, abs=1e-9)
        assert abs(nearest.point - point) == pytest.approx(abs(distance), abs=1e-9)


def test_the_floor_s_clearance_is_the_least_of_its_parts_for_few_points_and_for_many():
    floor = Floor(
        (ELL, Disc((1.5, 1.0), 0.7), Polygon.box((-2, -1.99), (-1, 1))),
        None,
        Arena((-3, 4), (-3, 3)),
    )
    points = np.random.default_rng(0).uniform(-4, 4, (3000, 2))
    parts = [floor.arena.depth(*points.T), *(-item.depth(*points.T) for item in floor.obstacles)]
    assert floor.clearance(points) == pytest.approx(np.min(parts, axis=0))
    assert floor.clearance(points[:9]) == pytest.approx(np.min(parts, axis=0)[:9])
    assert (floor.bounds, floor.extent) == ((-3, 4, -3, 3), (-2, 2.2, -1, 2))
    assert not Floor() and Floor().clearance(points[:1]).tolist() == [math.inf]


def test_nearby_tells_walls_apart_but_not_the_steps_of_one():
    corner = Floor((ELL,)).nearby(1.2, 1.3, 0.5)
    assert np.array(corner) == pytest.approx(np.array([(1 + 1.3j, 0.2), (1.2 + 1j, 0.3)]))
    assert np.array(Floor((ELL,)).nearby(0.1, 0.5, 0.5)) == pytest.approx(np.array([(0.5j, -0.1)]))
    rows, columns = np.indices((200, 200))
    corridor = Floor(map=OccupancyGrid.of(abs(rows - columns) > 12, 0.05, (0.0, 0.0, 0.0)))
    one, other = corridor.nearby(5.0, 5.1, 1.0)
    assert (one.point - 5 - 5.1j).real < 0 < (other.point - 5 - 5.1j).real
    assert corridor.nearby(5.0, 5.1, 0.2) == []
