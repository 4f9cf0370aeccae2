"""The run as a GIF that is small enough for a README."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, BinaryIO

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from PIL import Image

from stl_agc_analysis.report import plots
from stl_agc_analysis.report.digest import Digest
from stl_agc_core.numerics.arrays import Array

_FRAMES = 120
_FRAME_MS = 80
_LAST_FRAME_MS = 1500
_HURRY = 5
_NO_DITHER: Any = 0
"""`Image.Dither.NONE`, a name that Ubuntu 22.04's Pillow lacks."""

Scene = Callable[[float], list[Artist]]
"""Moves what changes to a time, and returns it."""


def write_animation(file: BinaryIO, digest: Digest) -> None:
    """Write the robots in the plane or, where there are none, the first state over time."""
    with plots.style():
        frames = _frames(digest)
    # One palette for all frames, and no dithering: what stands still then costs nothing.
    samples = np.vstack([np.asarray(frame) for frame in frames[:: _FRAMES // 3]])
    palette = Image.fromarray(samples).quantize(128)
    shades = np.reshape(palette.getpalette() or [], (-1, 3))
    shades[shades.min(axis=1) >= 244] = 255  # Pillow matches colours coarsely: keep white white
    palette.putpalette(shades.ravel().tolist())
    first, *others = (frame.quantize(palette=palette, dither=_NO_DITHER) for frame in frames)
    durations = [_FRAME_MS] * len(others) + [_LAST_FRAME_MS]
    first.save(file, "GIF", save_all=True, append_images=others, duration=durations, loop=0)


def _frames(digest: Digest) -> list[Image.Image]:
    figure = Figure((6.0, 3.6), dpi=100, facecolor="white")
    canvas: Any = FigureCanvasAgg(figure)
    axes = figure.add_subplot(title=plots.literal(digest.recording.scenario.name, 40))
    scene = _robots(figure, axes, digest) if plots.robots_of(digest) else _state(axes, digest)
    plots.name_agents(figure, digest)
    clock = axes.set_title("", loc="right", animated=True)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)
    frames = []
    for t in _frame_times(digest):
        canvas.restore_region(background)
        verdict = f"{digest.outcome.verdict}, " if t == digest.end else ""
        clock.set_text(f"{verdict}{t:.1f} s")
        for artist in (*scene(t), clock):
            axes.draw_artist(artist)
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    return frames


def _frame_times(digest: Digest) -> Array:
    """Return evenly spaced times, but hurry through those in which every robot waits."""
    times = np.linspace(0, digest.end, 4 * _FRAMES)
    steps = np.zeros(len(times) - 1)
    for path, _, _ in plots.robots_of(digest):
        x, y, heading = (np.diff(np.interp(times, path[:, 0], column)) for column in path.T[1:])
        steps = np.fmax(steps, np.hypot(x, y) + 0.1 * np.abs(heading))
    shown = np.append(0, np.cumsum(np.where(steps > 0.1 * np.quantile(steps, 0.9), _HURRY, 1)))
    return np.asarray(np.interp(np.linspace(0, shown[-1], _FRAMES), shown, times))


def _robots(figure: Figure, axes: Axes, digest: Digest) -> Scene:
    size, robots = plots.plot_surroundings(axes, digest), plots.robots_of(digest)
    figure.set_figheight(min(5.3 * axes.get_data_ratio(), 4.4) + 1.0)
    colours = [colour for _, _, colour in robots]
    radii = np.array([curves.body_radius for _, curves, _ in robots])
    turn = np.linspace(0, 2 * np.pi, 32)
    discs = radii[:, None, None] * np.column_stack([np.cos(turn), np.sin(turn)])
    trails = LineCollection([], colors=colours, linewidths=1.1, animated=True)
    bodies = PolyCollection([], fc=[f"{c}40" for c in colours], ec=colours, lw=0.7, animated=True)
    noses = PolyCollection([], fc=colours, ec="none", animated=True)
    for collection in (trails, bodies, noses):
        axes.add_collection(collection, autolim=False)
    nose = min(size / 55, 0.6 * radii.max() or np.inf)

    def scene(t: float) -> list[Artist]:
        so_far = [_until(path, t) for path, _, _ in robots]
        poses = np.array([rows[-1] for rows in so_far])
        trails.set_segments([rows[:, :2] for rows in so_far])
        bodies.set_verts(list(poses[:, None, :2] + discs))
        noses.set_verts(list(plots.triangles(poses, nose)))
        return [trails, bodies, noses]

    return scene


def _until(path: Array, t: float) -> Array:
    """Return the poses before t, and the one at t."""
    now = [np.interp(t, path[:, 0], column) for column in path.T[1:]]
    return np.vstack([path[: path[:, 0].searchsorted(t), 1:], now])


def _state(axes: Axes, digest: Digest) -> Scene:
    for name in plots.state_names(digest)[:1]:
        plots.plot_state(axes, digest, name)
    axes.set(xlim=(0, digest.end), xlabel="time (s)")
    veil = Rectangle((0, 0), 1, 1, transform=axes.transAxes, fc="#ffffffd0", animated=True)
    axes.add_patch(veil)

    def scene(t: float) -> list[Artist]:
        veil.set_x(t / digest.end)
        return [veil]

    return scene
