"""The floor and the tubes across it, on matplotlib's axes."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from stl_agc_analysis.palette import SOFT, WALL
from stl_agc_analysis.report.outlines import CIRCLE, outline_of
from stl_agc_analysis.report.scenery import coarsened, labels_of
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.scenario.spec import Scenario

_SOLID = "#ccd1d7"


def plot_floor(axes: Axes, scenario: Scenario) -> None:
    """Draw the map, the arena, the obstacles, and the regions with their names."""
    safety = scenario.safety
    if grid := safety.map:
        cells, span = coarsened(grid, 2000)
        x, y, yaw = grid.origin
        to_world = Affine2D().scale(span * grid.resolution).rotate(yaw).translate(x, y)
        axes.imshow(
            ListedColormap([f"{WALL}00", WALL])(cells.astype(np.uint8), bytes=True),
            origin="lower",
            extent=(0, cells.shape[1], 0, cells.shape[0]),
            transform=to_world + axes.transData,
            zorder=0.6,  # over the grid lines
        )
        square = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
        edges = (4e4 * square - 2e4, square[::-1] * cells.shape[::-1])
        beyond = Path.make_compound_path(*(Path(edge, closed=True) for edge in edges))
        axes.add_artist(PathPatch(beyond.transformed(to_world), fc=_SOLID, lw=0, zorder=0.6))
    if arena := safety.arena:
        corner, sides = (arena.x[0], arena.y[0]), np.diff([arena.x, arena.y]).ravel()
        axes.add_patch(Rectangle(corner, *sides, fill=False, edgecolor=SOFT, linewidth=1.2))
    for shapes, fill in ((scenario.regions.values(), f"{SOFT}0c"), (safety.obstacles, _SOLID)):
        axes.add_collection(PolyCollection(list(map(outline_of, shapes)), fc=fill, ec=SOFT, lw=0.5))
    for name, x, y in labels_of(scenario):
        place = {"xytext": (0, 1.5), "textcoords": "offset points", "ha": "center", "va": "bottom"}
        label = axes.annotate(name, (x, y), fontsize=7, in_layout=False, zorder=4, **place)  # type: ignore[arg-type]
        label.set_bbox({"fc": "#ffffffc0", "lw": 0, "pad": 0.5})


def plot_tube(axes: Axes, rows: Array, colour: str) -> None:
    """Shade all that a disc sweeps, given rows of t, x, y and its radius."""
    centers, radii = rows[:, 1] + 1j * rows[:, 2], rows[:, 3]
    discs = centers[:, None] + radii[:, None] * (CIRCLE[::2] @ [1, 1j])
    left = 1j * np.exp(1j * np.angle(np.diff(centers)))
    (a, q), (b, r) = (centers[:-1], radii[:-1] * left), (centers[1:], radii[1:] * left)
    # All parts run anticlockwise, so that they fill as one.
    parts = [
        part
        for part in (*discs, *np.column_stack([a - q, b - r, b + r, a + q]))
        if np.isfinite(part).all()
    ]
    loops = [
        Path(np.column_stack([z.real, z.imag])[[*range(len(z)), 0]], closed=True) for z in parts
    ]
    axes.add_artist(PathPatch(Path.make_compound_path(*loops), fc=colour, alpha=0.14, lw=0))
