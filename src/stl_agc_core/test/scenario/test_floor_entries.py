"""Regions, obstacles and maps, as people write and save them."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from stl_agc_core.errors import StlAgcError
from stl_agc_core.formula.parser import parse_expression, parse_formula
from stl_agc_core.formula.printer import unparse
from stl_agc_core.formula.syntax import PLANAR_POSE, Not, Signature
from stl_agc_core.formula.values import value_of
from stl_agc_core.geometry.grid import OccupancyGrid
from stl_agc_core.scenario import limits
from stl_agc_core.scenario.deployment import scenario_digest
from stl_agc_core.scenario.loader import (
    load_scenario,
    scenario_from_dict,
    scenario_from_text,
    with_overrides,
)
from stl_agc_core.scenario.map_text import map_to_entry

SHARED = Path(__file__).resolve().parents[5] / "shared/maps"
AGENT = "agents: {a: {start: [0, 0, 0], task: 'F[0,1] (x >= 0)'}}\n"
REGIONS = """
regions:
  dock: {center: [0, 0], radius: 30 cm}
  rack: {x: [3, 5], y: [4, 6]}
  bay: {polygon: [[7, 8], [8, 9], [8, 8], [7, 8]]}
"""
MAP = "resolution: 0.5\norigin: [1, 2, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.25\n"
GREYS = np.array([[0, 254, 254], [254, 205, 255]], np.uint8)
BLOCKED = [[False, True, False], [True, False, False]]


def test_a_region_s_margin_is_the_signed_distance_to_its_edge():
    text = REGIONS + AGENT + "safety: {obstacles: [rack, {center: [0, 0], radius: 0.3}]}"
    scenario = scenario_from_text(text + "\nmonitors: {away: 'G[0,1] a.p not in bay'}")
    regions, at = scenario.regions, {"x": 3.0, "y": 4.0, "theta": 0.0}
    assert scenario.safety.obstacles == (regions["rack"], regions["dock"])
    assert isinstance(scenario.monitors["away"].formula.operand, Not)
    cases = {"p in dock": -4.7, "p ∈ rack": 0, "p + [1, 0.5] IN rack": 0.5, "[8, y] in bay": -4}
    for text, expected in cases.items():
        margin = parse_formula(text, PLANAR_POSE, regions=regions).margin
        assert value_of(margin, lambda state: at[state.name]) == pytest.approx(expected)
        assert parse_expression(unparse(margin), PLANAR_POSE, regions={}) == margin


def test_a_state_may_still_be_called_in():
    formula = parse_formula("G[0,1] in >= 0 and not in >= 2 * in", Signature(("in",)))
    assert formula.operands[0].operand.text == "in >= 0"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("monitors: {m: a.p in dok}", r":7: `dok` is not a known region.*dock"),
        ("monitors: {m: a.x in dock}", "`a.x` is not a point"),
        ("monitors: {m: 'a.p in [1, 2]'}", "is a vector, where one number"),
        ("safety: {obstacles: [rak]}", ":7: the obstacle `rak` is not a known region.*`rack`"),
        ("safety: {obstacles: [{x: [0, 1]}]}", "has no `y`"),
        ("safety: {obstacles: [{x: [1, 0], y: [0, 1]}]}", "leaves no room"),
        ("safety: {obstacles: [{x: [0, 1], y: [0, 1], radius: 1}]}", "several shapes"),
        ("safety: {obstacles: [{polygon: [[0, 0], [1, 1], [1, 0], [0, 1]]}]}", ":7: .* crosses"),
        ("safety: {map: nowhere.yaml}", ":7: the map `nowhere.yaml` is not there"),
        ("safety: {map: lab.pgm}", "Name the YAML file"),
        ("safety: {map: {resolution: 1, origin: [0, 0, 0], size: [2, 2], cells: AQ==}}", "damaged"),
    ],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(StlAgcError, match=message):
        scenario_from_text(REGIONS + AGENT + text)


def saved(folder, image, name="lab.pgm", description=MAP, written=None, **options):
    if isinstance(image, bytes):
        (folder / name).write_bytes(image)
    else:
        image.save(folder / name, **options)
    (folder / "lab.yaml").write_text(f"image: {written or name}\n{description}")
    (folder / "mission.yaml").write_text(AGENT + "Safety: {map: lab.yaml}")
    return load_scenario(folder / "mission.yaml")


GREY = Image.fromarray(GREYS)
CLEAR = Image.fromarray(np.dstack([np.where(GREYS, 255, 0), (GREYS != 205) * 255]).astype(np.uint8))


@pytest.mark.parametrize(
    "way",
    [
        {"image": GREY},
        {"image": b"P2\n# by hand\n3 2\n255\n0 254 254\n254 205 255\n"},
        {"image": b"P2 3 2 15 0 15 15 15 8 15\n"},
        *({"image": GREY.convert(mode), "name": "lab.png"} for mode in ("L", "P", "RGB", "RGBA")),
        {"image": GREY, "name": "my map.bmp"},
        {"image": GREY, "format": "PNG"},
        {"image": Image.fromarray(GREYS > 250), "name": "lab.png"},
        {"image": Image.fromarray(GREYS.astype(np.uint16) * 257), "name": "lab.png"},
        {"image": CLEAR, "name": "lab.png", "description": MAP + "mode: scale"},
        {"image": Image.fromarray(255 - GREYS), "description": MAP.replace("te: 0", "te: 1")},
        {"image": Image.fromarray(255 - GREYS), "description": MAP.replace("te: 0", "te: true")},
        {"image": b"P2 3 2 255 100 0 0 0 255 0\n", "description": MAP + "mode: raw"},
        {"image": GREY, "description": "resolution: 0.5\norigin: [1, 2]\nelevation_image: e.pgm"},
        {"image": GREY, "written": "/home/someone/maps/lab.pgm"},
        {"image": GREY, "written": r"C:\maps\lab.pgm"},
        {"image": GREY, "written": "../old/lab.pgm"},
    ],
)
def test_a_map_as_people_save_it(tmp_path, way):
    grid = saved(tmp_path, **way).safety.map
    assert (grid.blocked.tolist(), grid.resolution, grid.origin) == (BLOCKED, 0.5, (1, 2, 0))


@pytest.mark.parametrize(
    ("way", "message"),
    [
        ({"image": GREY, "written": "old.pgm"}, "lab.yaml:1: .*`old.pgm` is not there.*`lab.pgm`"),
        ({"image": b"P5 30 20 255 abc"}, "lab.pgm: the map's image cannot be read"),
        ({"image": b"version https://git-lfs"}, "is not a PGM, PNG"),
        ({"image": b"P5 9000 9000 255 "}, "limit of 64,000,000 cells"),
        ({"image": b"P5 90000 90000 255 "}, "limit of 64,000,000 cells"),
        ({"image": b"P2 1 1 255 205\n"}, "has no free cell"),
        ({"image": GREY, "description": "origin: [0, 0, 0]"}, "has no `resolution`"),
        ({"image": GREY, "description": MAP.replace("0.5", "0")}, "lab.yaml:2: .*at least"),
        ({"image": GREY, "description": MAP.replace("0.25", "0.7")}, "would count as free"),
    ],
)
def test_a_map_that_cannot_be_read_is_refused_with_the_cause(tmp_path, way, message):
    with pytest.raises(StlAgcError, match=message):
        saved(tmp_path, **way)


def test_a_speckled_map_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAP_CORNERS", 1)
    with pytest.raises(StlAgcError, match="corners, past the limit of 1"):
        saved(tmp_path, GREY)


def test_the_map_travels_in_the_text_and_counts_in_its_digest(tmp_path):
    turned = MAP.replace("2, 0]", "2, 1.5707963267948966]")
    scenario = saved(tmp_path, GREY, description=turned)
    assert scenario.safety.floor.clearance([[0.9, 2.25], [0.25, 2.25]]) == pytest.approx(
        [0.1, -0.25]
    )
    moved = saved(tmp_path, GREY, "other.png", turned)
    edited = saved(tmp_path, Image.fromarray(GREYS[::-1]), description=turned)
    digests = [scenario_digest(each.text) for each in (scenario, moved, edited)]
    assert digests[0] == digests[1] != digests[2]
    for file in tmp_path.iterdir():
        file.unlink()
    assert scenario_from_text(with_overrides(scenario, seed=3).text).safety == scenario.safety


@pytest.mark.parametrize("share", [0, 1e-5, 0.01, 0.5, 0.99])
def test_any_cells_survive_the_text(share):
    grid = OccupancyGrid.of(np.random.default_rng(0).random((301, 517)) < share, 0.1, (0.1, 0, 0.3))
    content = {"agents": {"a": {"task": "x >= 0"}}, "safety": {"map": map_to_entry(grid)}}
    assert scenario_from_dict(content).safety.map == grid


@pytest.mark.parametrize("name", ["turtlebot3/map", "turtlebot4/depot", "turtlebot4/warehouse"])
def test_real_maps(name):
    if not SHARED.is_dir():
        pytest.skip("needs ../shared/maps")
    scenario = scenario_from_text(f"{AGENT}safety: {{map: {SHARED / name}.yaml}}")
    with Image.open(f"{SHARED / name}.pgm") as image:
        assert np.array_equal(scenario.safety.map.blocked[::-1], np.asarray(image) < 230)
    assert len(scenario.text) < 20_000
