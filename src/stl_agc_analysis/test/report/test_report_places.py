"""Goals and keep-outs are read from formulas, and outlined where their margins are zero."""

import math

import numpy as np
import pytest
from made_up_runs import in_a_tube

from stl_agc_analysis.report.framing import in_view
from stl_agc_analysis.report.places import Places
from stl_agc_analysis.report.promises import legs_in_force, tube_rows
from stl_agc_core.formula.parser import parse_formula
from stl_agc_core.formula.syntax import PLANAR_POSE
from stl_agc_core.geometry.shapes import Polygon

REGIONS = {"ell": Polygon(((0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)))}
BOX = "(1 <= x <= 3 and 0 <= y <= 2)"


def area(outline):
    x, y = in_view(outline, np.array([[-1.0, -1.0], [1.0, 1.0]])).T  # an open set ends at 7 m
    return (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


@pytest.mark.parametrize(
    ("task", "goals", "keep_outs"),
    [
        (f"F[0,1] {BOX} and F[2,3] {BOX}", [4], []),
        (f"G[0,1] not {BOX}", [], [4]),
        ("G[0,1] (x <= 1 or x >= 3 or y <= 0 or y >= 2)", [], [4]),
        ("not F[0,1] (norm(p - [1, 2]) <= 2)", [], [4 * math.pi]),
        ("G[0,1] (norm(p) >= 1 and norm(p) <= 2)", [4 * math.pi], [math.pi]),
        ("F[0,1] (norm(p) <= 2 and x >= 0 and abs(theta) <= 1)", [2 * math.pi], []),
        ("F[0,1] ((x - 50)^2 / 4 + y * y <= 0.01)", [0.02 * math.pi], []),
        ("F[0,1] (abs(x) + abs(y - 1) <= 1 or p in ell)", [2, 3], []),
        (f"(p not in ell) U[0,1] {BOX}", [4], [3]),
        (f"G[0,1] (p in ell implies F[0,1] {BOX})", [3, 4], []),
        ("G[0,1] (x <= 1)", [8 * 14], []),
        ("F[0,1] (x >= 1 and x <= 0) and G[0,1] (x * y <= 1 and norm(p - b.p) <= 1)", [], []),
    ],
)
def test_what_a_task_names(task, goals, keep_outs):
    formula = parse_formula(task, PLANAR_POSE, {"b": PLANAR_POSE}, regions=REGIONS)
    places = Places("a", [formula], (0.0, 0.0))
    assert list(map(area, places.goals)) == pytest.approx(goals, rel=0.01)
    assert list(map(area, places.keep_outs)) == pytest.approx(keep_outs, rel=0.01)


def test_each_tube_is_drawn_while_it_was_in_force():
    contracts = in_a_tube().agents["bot"].contracts
    assert legs_in_force(contracts, 10.0).tolist() == [[0, 8, 10, 6], [6, 8, 10, 10]]
    times, centers, widths = tube_rows(contracts, 10.0, 100)
    (parting,) = np.flatnonzero(np.isnan(centers[:, 0]))
    assert times[[0, parting - 1, parting + 1, -1]].tolist() == [0, 6, 6, 10] and len(times) <= 100
    assert (centers[:parting, 1].max(), *centers[-1], widths[-1, 0]) == (1, 3, 0, 0, 0.25)
