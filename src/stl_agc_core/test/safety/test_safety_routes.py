"""Shortest paths against closed forms and a visibility graph, and aims clear of obstacles."""

import math
import random

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

from stl_agc_core.planning.design import design_contracts
from stl_agc_core.safety.routes import route_length
from stl_agc_core.safety.tangents import Box, Disc, shortest_path
from stl_agc_core.scenario.loader import scenario_from_dict


def over_polygons(start, end, discs, half, corners=24):
    """Return the shortest path over the corners of polygons that lie around the discs."""
    ring = np.exp(2j * np.pi * np.arange(corners) / corners) / math.cos(math.pi / corners)
    points = np.concatenate([[start, end], *(at + radius * ring for at, radius in discs)])
    points = points[np.maximum(abs(points.real), abs(points.imag)) <= half]
    a, way = points[:, None], points - points[:, None]
    lengths = np.abs(way)
    for at, radius in discs:
        share = (((at - a) * way.conj()).real / np.maximum(np.abs(way) ** 2, 1e-18)).clip(0, 1)
        lengths[np.abs(a + share * way - at) < radius - 1e-9] = 0
    return dijkstra(lengths, indices=0)[1]


def test_paths_lie_between_those_of_a_visibility_graph_with_smaller_and_equal_discs():
    rng, kinds = random.Random(0), set()
    for _ in range(60):
        start, end = complex(-1.9, rng.uniform(-1, 1)), complex(1.9, rng.uniform(-1, 1))
        discs = [
            Disc(complex(rng.uniform(-1.1, 1.1), rng.uniform(-2, 2)), rng.uniform(0.4, 0.78))
            for _ in range(rng.randint(1, 12))
        ]
        path = shortest_path(start, end, discs, Box(-2, 2, -2, 2))
        length = path.length if path else math.inf
        smaller = [Disc(at, 0.98 * radius) for at, radius in discs]
        assert over_polygons(start, end, smaller, 2) <= length + 1e-9
        assert length <= over_polygons(start, end, discs, 2) + 1e-9
        kinds.add(path is None)
    assert kinds == {True, False}


def one_robot(task):
    safety = {"obstacles": [{"center": [2, 0], "radius": 0.3}]}
    agent = {"model": {"type": "omni", "max_wheel_speed": 15}, "start": [0, 0, 0], "task": task}
    return scenario_from_dict({"version": 1, "safety": safety, "agents": {"r": agent}})


def test_the_way_around_one_obstacle_is_two_tangents_and_an_arc():
    radius = 0.3 + 0.2 + 0.002
    exact = 2 * math.sqrt(4 - radius**2) + 2 * radius * math.asin(radius / 2)
    scenario = one_robot("F[0,9] (x >= 1)")
    assert route_length(scenario, "r", (0, 0), (4, 0)) == pytest.approx(exact)
    assert route_length(scenario, "r", (0, 1), (4, 1)) == pytest.approx(4)


@pytest.mark.parametrize(("x", "radius"), [(2.0, 0.7), (2.45, 0.1), (2.5, 0.05)])
def test_the_aim_of_a_partly_covered_goal_is_inside_it_and_clear(x, radius):
    scenario = one_robot(f"F[0,40] (norm(p - [{x}, 0]) <= {radius})")
    aim = design_contracts(scenario)["r"].legs[0].goal.aim[:2]
    assert math.dist(aim, (x, 0)) < radius - 0.015
    assert math.dist(aim, (2, 0)) > 0.5 + 0.015
