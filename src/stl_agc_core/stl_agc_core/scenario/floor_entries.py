"""The entries that describe the floor: `regions`, and under `safety` the obstacles and the map."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from stl_agc_core.formula.spellings import KEYWORDS
from stl_agc_core.formula.tokens import brief, suggestion
from stl_agc_core.geometry.grid import OccupancyGrid
from stl_agc_core.geometry.shapes import Disc, Polygon, Shape, ShapeError
from stl_agc_core.scenario import limits
from stl_agc_core.scenario.map_files import IMAGE_SUFFIXES, find_file, read_map
from stl_agc_core.scenario.map_text import map_from_entry
from stl_agc_core.scenario.model_entries import read_range
from stl_agc_core.scenario.tree import Table

_KINDS = (("center", "radius"), ("x", "y"), ("polygon",))
_SHAPES = (
    "Write `{center: [x, y], radius: r}`, `{x: [a, b], y: [c, d]}` or `{polygon: [[x, y], ...]}`."
)


def read_regions(document: Table) -> dict[str, Shape]:
    """Return the named regions."""
    entries = document.section("regions")
    if len(entries) > limits.REGIONS:
        cause = f"the scenario has {len(entries):,} regions, past the limit of {limits.REGIONS:,}"
        raise document.error("regions", cause, "Draw what robots only avoid into a map.")
    for name in entries:
        if name.lower() in KEYWORDS:
            raise entries.error(name, f"`{name}` is a word of formulas", "Rename the region.")
    written = [*entries.values(), *document.section("safety").get("obstacles", ())]
    corners = sum(len(entry.get("polygon", ())) for entry in written if isinstance(entry, Table))
    if corners > limits.CORNERS:
        cause = f"the polygons have {corners:,} corners, past the limit of {limits.CORNERS:,}"
        raise document.error("regions" if entries else "safety", cause, "Draw them into a map.")
    return {name: _shape(entry, f"regions.{name}") for name, entry in entries.items()}


def read_obstacles(safety: Table, regions: Mapping[str, Shape]) -> tuple[Shape, ...]:
    """Return the obstacles, which are given in place or by a region's name."""
    entries, shapes = safety.get("obstacles", ()), []
    for index, entry in enumerate(entries):
        if isinstance(entry, Table):
            shapes.append(_shape(entry, f"safety.obstacles[{index}]"))
        elif entry in regions:
            shapes.append(regions[entry])
        else:
            remedy = suggestion(entry, regions) if regions else "Define it under `regions`."
            raise entries.error(index, f"the obstacle {brief(entry)} is not a known region", remedy)
    return tuple(shapes)


def read_safety_map(safety: Table, folder: Path) -> OccupancyGrid | None:
    """Return the map, which is written out or is in a file, relative to the folder."""
    if "map" not in safety:
        return None
    entry = safety["map"]
    grid = read_map(_map_file(safety, folder)) if isinstance(entry, str) else map_from_entry(entry)
    across, up = np.diff(grid.blocked, axis=1), np.diff(grid.blocked, axis=0)
    corners = np.count_nonzero((across[1:] | across[:-1]) & (up[:, 1:] | up[:, :-1]))
    if corners > limits.MAP_CORNERS:
        cause = (
            f"the map's walls have {corners:,} corners, past the limit of {limits.MAP_CORNERS:,}"
        )
        raise safety.error("map", cause, "Remove its speckles, and save it without dithering.")
    return grid


def _map_file(safety: Table, folder: Path) -> Path:
    """Return the YAML file that `safety.map` names."""
    written = safety["map"]
    if written.lower().endswith(IMAGE_SUFFIXES):
        cause = f"{brief(written)} is an image, which says nothing of its scale and origin"
        raise safety.error("map", cause, "Name the YAML file that was saved with it.")
    if file := find_file(written, folder):
        return file
    remedy = f"Give the path of its YAML file, from {folder.absolute()}."
    raise safety.error("map", f"the map {brief(written)} is not there", remedy)


def _shape(entry: Table, path: str) -> Shape:
    kinds = [keys for keys in _KINDS if any(key in entry for key in keys)]
    if len(kinds) != 1:
        cause = "mixes the keys of several shapes" if kinds else "is empty"
        raise entry.error(None, f"`{path}` {cause}", _SHAPES)
    for key in kinds[0]:
        if key not in entry:
            raise entry.error(None, f"`{path}` has no `{key}`", f"Add it. {_SHAPES}")
    if "center" in entry:
        return Disc(tuple(entry["center"]), entry["radius"])
    try:
        if "polygon" in entry:
            return Polygon(tuple(entry["polygon"]))
        return Polygon.box(*(read_range(entry[axis], f"{path}.{axis}") for axis in "xy"))
    except ShapeError as error:
        raise entry.error("polygon", f"`{path}` {error.cause}", error.remedy) from None
