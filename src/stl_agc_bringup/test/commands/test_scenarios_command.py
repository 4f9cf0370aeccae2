"""A shipped scenario is copied with its map."""

import pytest

from stl_agc_bringup.cli import main
from stl_agc_core.scenario import catalog
from stl_agc_core.scenario.loader import load_scenario, scenario_from_text


@pytest.fixture
def tour(tmp_path, monkeypatch):
    """Ship one scenario with a map, and work in an empty folder."""
    (tmp_path / "maps").mkdir()
    (tmp_path / "maps/hall.pgm").write_text("P2 2 1 255 0 254 ")
    (tmp_path / "maps/hall.yaml").write_text("{image: hall.pgm, resolution: 1, origin: [0, 0, 0]}")
    file = tmp_path / "tour.yaml"
    file.write_text("# A tour.\nsafety: {map: maps/hall.yaml}\nagents: {a: {task: x > 0}}")
    monkeypatch.setattr(catalog, "shipped_scenarios", lambda: {"tour": file})
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    return load_scenario(file)


def test_each_copy_loads_with_the_map(tour, capsys):
    assert main(["scenarios", "tour", "-"]) == 0
    text = capsys.readouterr().out
    assert text.startswith("# A tour.") and scenario_from_text(text).safety == tour.safety
    for name in ("one.yaml", "two.yaml"):
        assert main(["scenarios", "tour", name]) == 0
        assert load_scenario(name).safety == tour.safety


def test_an_edited_map_is_left_alone(tour, tmp_path, capsys):
    assert main(["scenarios", "tour"]) == 0
    (tmp_path / "work/maps/hall.pgm").write_text("mine")
    assert main(["scenarios", "tour", "again.yaml"]) == 2
    assert "maps/hall.pgm: this is not the shipped map's file" in capsys.readouterr().err
    assert (tmp_path / "work/maps/hall.pgm").read_text() == "mine"
    assert not (tmp_path / "work/again.yaml").exists()
