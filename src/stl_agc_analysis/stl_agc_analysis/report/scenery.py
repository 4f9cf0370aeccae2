"""The floor as the page draws it: the map as an image, and outlines of everything else."""

from __future__ import annotations

import base64
import io
from typing import Any

import numpy as np

from stl_agc_analysis.palette import WALL
from stl_agc_analysis.report.outlines import outline_of
from stl_agc_core.geometry.grid import Cells, OccupancyGrid
from stl_agc_core.geometry.shapes import Disc, Shape
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.scenario.spec import Scenario

LABELLED = 200
"""Regions whose names are written out."""


def coarsened(grid: OccupancyGrid, most: int) -> tuple[Cells, int]:
    """Return at most `most` cells a side, and how many of the map's each spans. No wall is lost."""
    span = -(-max(grid.rows, grid.columns) // most)
    cells = np.logical_or.reduceat(grid.blocked, np.arange(0, grid.rows, span), axis=0)
    return np.logical_or.reduceat(cells, np.arange(0, grid.columns, span), axis=1), span


def labels_of(scenario: Scenario) -> list[tuple[str, float, float]]:
    """Return each region's name, and a point of its upper edge to write it above."""
    labels = []
    for name, shape in list(scenario.regions.items())[:LABELLED]:
        x, y = outline_of(shape).T
        labels.append((name, float(x[y >= y.max() - 1e-9].mean()), float(y.max())))
    return labels


def scenery(scenario: Scenario, origin: Array) -> dict[str, Any]:
    """Return the floor as data for the page, with positions counted from `origin`."""
    safety, obstacles = scenario.safety, set(scenario.safety.obstacles)

    def drawn(shape: Shape) -> Array:
        """Return a polygon's corners, or a disc as its centre and then (radius, 0)."""
        if isinstance(shape, Disc):
            return np.array([shape.center - origin, [shape.radius, 0.0]])
        return np.asarray(outline_of(shape) - origin)

    return {
        "obstacles": [drawn(shape) for shape in safety.obstacles],
        "regions": [drawn(shape) for shape in scenario.regions.values() if shape not in obstacles],
        "labels": [(name, x - origin[0], y - origin[1]) for name, x, y in labels_of(scenario)],
        "arena": safety.arena
        and [(safety.arena.x - origin[0]).tolist(), (safety.arena.y - origin[1]).tolist()],
        "map": safety.map and _image(safety.map, origin),
    }


def _image(grid: OccupancyGrid, origin: Array) -> dict[str, Any]:
    from PIL import Image

    cells, span = coarsened(grid, 2500)
    image, file = Image.fromarray(cells.astype(np.uint8)), io.BytesIO()
    image.putpalette([255, 255, 255, *bytes.fromhex(WALL[1:])])
    image.save(file, "PNG", transparency=0, bits=1)
    x, y, yaw = grid.origin
    return {
        "png": base64.b64encode(file.getvalue()).decode(),
        "size": image.size,
        "cell": grid.resolution * span,
        "pose": (x - origin[0], y - origin[1], yaw),
    }
