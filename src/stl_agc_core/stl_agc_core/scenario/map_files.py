"""Read a map as Nav2's map server does: a YAML file, and the image that it names."""

from __future__ import annotations

import warnings
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from stl_agc_core.errors import ScenarioError
from stl_agc_core.formula.tokens import brief
from stl_agc_core.geometry.grid import Cells, OccupancyGrid
from stl_agc_core.scenario import limits
from stl_agc_core.scenario.decoding import read_text, tidy
from stl_agc_core.scenario.schema import conform, schema
from stl_agc_core.scenario.tree import Items, Table
from stl_agc_core.scenario.yaml_text import read_tree

IMAGE_SUFFIXES = (".pgm", ".png", ".bmp", ".ppm", ".pbm", ".pnm", ".jpg", ".jpeg", ".tif", ".tiff")
_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")
_UNKNOWN_GREY = 205
"""What map savers paint unknown cells, though Nav2's `free_thresh: 0.25` reads it as free."""

_SHARE = {"type": "number", "x-unit": "share", "minimum": 0, "maximum": 1}
_OWN_KEYS = {
    "image": {"type": "string", "description": "It names the map's PGM or PNG file."},
    "mode": {"type": "string", "enum": ["trinary", "scale", "raw"]},
    "negate": {"type": "boolean"},
    "free_thresh": _SHARE,
    "occupied_thresh": _SHARE,
}


def read_map(file: Path) -> OccupancyGrid:
    """Return the map that a YAML file describes. A cell is blocked unless it is known as free."""
    entry = _description(file)
    image = _image_named(entry, file)
    blocked = ~_free_cells(*_shades(image), entry)[::-1]
    if blocked.all():
        remedy = "Free cells are white, or black with `negate: 1`; check `free_thresh` too."
        raise entry.error("image", f"{image.name} has no free cell", remedy)
    return OccupancyGrid.of(blocked, entry["resolution"], tuple(entry["origin"]))


def image_of(file: Path) -> Path:
    """Return the image that a map's YAML file names."""
    return _image_named(_description(file), file)


def find_file(written: str, folder: Path) -> Path | None:
    """Return the file at a path from the folder or, if it was moved there, the one of its name."""
    foreign = PureWindowsPath(written)  # which reads both kinds of slash
    for path in (written, foreign.as_posix(), foreign.name):
        try:
            if (found := folder / Path(path).expanduser()).is_file():
                return found
        except (OSError, RuntimeError, ValueError):
            continue
    return None


def _description(file: Path) -> Table:
    tree = read_tree(tidy(read_text(file), str(file)), str(file))
    if not isinstance(tree, Table) or "image" not in map(str.lower, tree):
        remedy = "Name the YAML file that the map saver wrote, with `image` and `resolution`."
        raise ScenarioError("this is not a Nav2 map: it has no `image`", remedy, str(file))
    shared = schema()["properties"]["safety"]["properties"]["map"]["properties"]
    keys = {**_OWN_KEYS, "resolution": shared["resolution"], "origin": shared["origin"]}
    known = Table(tree.file, tree.line)  # other tools add keys of their own
    for key, value in tree.items():
        if key.lower() == "negate" and value in ("0", "1"):
            known.put(key, str(value == "1"), tree.lines[key])
        elif key.lower() in keys:
            known.put(key, value, tree.lines[key])
    if isinstance(origin := known.get("origin"), Items) and len(origin) == 2:
        origin.add("0", origin.line)
    rule = {"type": "object", "properties": keys, "required": ["image", "resolution", "origin"]}
    entry: Table = conform(known, rule, "map", known)
    free, occupied = entry.setdefault("free_thresh", 0.196), entry.get("occupied_thresh", 1.0)
    if free > occupied or free == 1:
        cause = f"`free_thresh` is {free:g}, so that occupied cells would count as free"
        raise entry.error("free_thresh", cause, "Keep it below `occupied_thresh`, as in 0.196.")
    return entry


def _image_named(entry: Table, file: Path) -> Path:
    if image := find_file(entry["image"], file.parent):
        return image
    beside = [path.name for end in IMAGE_SUFFIXES if (path := file.with_suffix(end)).is_file()]
    remedy = f"Did you mean `{beside[0]}`?" if beside else f"Put it beside {file.name}."
    raise entry.error("image", f"the map's image {brief(entry['image'])} is not there", remedy)


def _shades(file: Path) -> tuple[Any, Cells]:
    """Return each pixel's brightness from 0 to 255, top row first, and whether it is opaque."""
    from PIL import Image, UnidentifiedImageError

    too_large = ScenarioError(
        f"the map has more than the limit of {limits.MAP_CELLS:,} cells",
        "Crop it, or save it at a coarser resolution.",
        str(file),
    )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with Image.open(file, formats=_FORMATS) as image:
                if image.width * image.height > limits.MAP_CELLS:
                    raise too_large
                if image.mode == "L" or image.mode.startswith("I"):  # I has 16 bits
                    shades = np.asarray(image)
                    opaque = shades != image.info.get("transparency", -1)
                    return shades if image.mode == "L" else shades / np.float32(257), opaque
                pixels = np.asarray(image.convert("RGBA"))
    except Image.DecompressionBombError:
        raise too_large from None
    except UnidentifiedImageError:
        cause = "the map's image is not a PGM, PNG, BMP, JPEG, TIFF or GIF file"
        raise ScenarioError(cause, "Save it as PGM or PNG.", str(file)) from None
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        cause = f"the map's image cannot be read: {getattr(error, 'strerror', None) or error}"
        raise ScenarioError(cause, "Copy or save it again, whole.", str(file)) from None
    red, green, blue, alpha = np.moveaxis(pixels, -1, 0)
    return (red.astype(np.float32) + green + blue) / 3, alpha == 255


def _free_cells(shades: Any, opaque: Cells, entry: Table) -> Cells:
    mode, threshold = entry.get("mode", "trinary"), entry["free_thresh"]
    if mode == "raw":  # a pixel is the occupancy in percent
        return np.asarray(opaque & ((shades < 100 * threshold) | (shades == 0)))
    if entry.get("negate"):
        shades = 255 - shades
    free = opaque & ((255 - shades < 255 * threshold) | (shades == 255))
    return np.asarray(free & (shades.round() != _UNKNOWN_GREY) if mode == "trinary" else free)
