"""One plot each on matplotlib's axes, for the figures and the animation.

Only what Ubuntu 22.04's matplotlib 3.5 has is used: that is the one beside ROS 2 Humble.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D

from stl_agc_analysis.palette import ALARM, COLOURS, CROWD, SOFT
from stl_agc_analysis.phrases import printable
from stl_agc_analysis.report.digest import FINE, Curves, Digest
from stl_agc_analysis.report.floor_plots import plot_floor, plot_tube
from stl_agc_analysis.report.framing import in_view, map_corners
from stl_agc_core.numerics.arrays import Array

_DASHES = (0, [4, 3])
_STYLE: Any = {
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.edgecolor": SOFT,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e9ebed",
    "grid.linewidth": 0.6,
    "xtick.color": SOFT,
    "ytick.color": SOFT,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "figure.constrained_layout.use": True,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "text.usetex": False,
}


@contextmanager
def style() -> Iterator[None]:
    """Draw and save inside this."""
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def literal(text: str, longest: int) -> str:
    """Return a user's text so that matplotlib does not read it as mathematics."""
    return printable(text, longest).replace("$", r"\$")


def coloured(digest: Digest) -> list[tuple[str, Curves, str]]:
    """Return the name, curves and colour of each agent that stands out from the fleet."""
    return [
        (literal(name, 30), curves, colour)
        for (name, curves), colour in zip(digest.agents.items(), COLOURS, strict=False)
    ]


def colour_of(rank: int, curves: Curves) -> str:
    """Return an agent's own colour or, in the rest of a large fleet, grey or red."""
    return COLOURS[rank] if rank < FINE else ALARM if len(curves.breaches) else CROWD


def robots_of(digest: Digest) -> list[tuple[Array, Curves, str]]:
    """Return each robot's path, curves and colour, with the ones that stand out last, on top."""
    return [
        (curves.path, curves, colour_of(rank, curves))
        for rank, curves in enumerate(digest.agents.values())
        if curves.path is not None and np.isfinite(curves.path).all(axis=1).any()
    ][::-1]


def state_names(digest: Digest) -> list[str]:
    """Return the states that are drawn over time."""
    return list(dict.fromkeys(name for curves in digest.agents.values() for name in curves.states))


def name_agents(figure: Any, digest: Digest) -> None:
    """Give the figure a legend of the agents."""
    entries = [(name, colour) for name, _, colour in coloured(digest)]
    if others := len(digest.agents) - len(entries):
        entries.append((f"{others} others", CROWD))
    add_legend(figure, entries)


def add_legend(figure: Any, entries: list[tuple[str, str]]) -> None:
    """Put names with their colours under the plots."""
    handles = [Line2D([], [], color=colour, linewidth=2) for _, colour in entries]
    labels = [f" {name}" for name, _ in entries]  # a leading underscore would hide the entry
    rows = math.ceil(len(entries) / 6)
    figure.supxlabel("\n".join(" " * rows), fontsize=13)  # the layout leaves room for this
    spacing = {"handlelength": 1.0, "handletextpad": 0.3, "columnspacing": 1.2}
    figure.legend(handles, labels, loc="lower center", ncol=-(-len(entries) // rows), **spacing)


def triangles(poses: Array, size: float) -> Array:
    """Return the corners of a triangle along the heading, for each row of x, y and theta."""
    turns = poses[:, 2:3] + [0.0, 2.4, -2.4]
    corners = np.stack([np.cos(turns), np.sin(turns)], axis=-1) * [[1.25], [0.85], [0.85]]
    return np.asarray(poses[:, None, :2] + size * corners)


def plot_surroundings(axes: Axes, digest: Digest) -> float:
    """Draw the floor, goals, keep-outs and tubes, and return the size of the view in metres."""
    scenario = digest.recording.scenario
    low, high = corners = map_corners(scenario, digest.agents.values())
    plot_floor(axes, scenario)
    aims: list[Array] = []
    tinted: set[bytes] = set()
    keep_outs: dict[bytes, Array] = {}
    for _, curves, colour in robots_of(digest):
        aims += [goal[0] for goal in curves.goals if len(goal) == 1]
        keep_outs |= {place.tobytes(): in_view(place, corners) for place in curves.keep_outs}
        goals = [in_view(goal, corners) for goal in curves.goals if len(goal) > 1]
        # Many tints on one goal would add up to the grey of an obstacle.
        tints = [f"{colour}{'00' if goal.tobytes() in tinted else '12'}" for goal in goals]
        tinted |= {goal.tobytes() for goal in goals}
        axes.add_collection(PolyCollection(goals, fc=tints, ec=colour, lw=0.7, ls=_DASHES))
        if curves.tube is not None and colour in COLOURS:
            plot_tube(axes, curves.tube, colour)
    places = list(keep_outs.values())
    axes.add_collection(PolyCollection(places, fc=f"{ALARM}20", ec=ALARM, lw=0.6, ls=_DASHES))
    if aims:
        x, y = np.transpose(aims)
        axes.scatter(x, y, s=6, marker="+", color=CROWD, linewidths=0.4)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal")
    return float((high - low).max())


def plot_paths(axes: Axes, digest: Digest) -> None:
    """Draw each robot's path, with triangles along its heading and a filled one at its end."""
    size, robots = plot_surroundings(axes, digest), robots_of(digest)
    widths = [1.3 if colour in COLOURS else 0.4 for _, _, colour in robots]
    paths, colours = [path[:, 1:3] for path, _, _ in robots], [colour for _, _, colour in robots]
    axes.add_collection(LineCollection(paths, colors=colours, linewidths=widths), autolim=False)
    for path, _, colour in robots[-FINE:]:
        poses = path[np.isfinite(path).all(axis=1), 1:]
        spaced = [poses[0]]
        for pose in poses:
            if math.dist(pose[:2], spaced[-1][:2]) >= size / 8:
                spaced.append(pose)
        marks = triangles(np.array([*spaced[:60], poses[-1]]), size / 70)
        fills = ["white"] * (len(marks) - 1) + [colour]
        axes.add_collection(PolyCollection(list(marks), fc=fills, ec=colour, lw=0.8, zorder=3))


def plot_state(axes: Axes, digest: Digest, state: str) -> None:
    """Draw one state of every agent that has it."""
    lines = [
        (curves.states[state], colour_of(rank, curves), 1.3 if rank < FINE else 0.4)
        for rank, curves in enumerate(digest.agents.values())
        if state in curves.states
    ]
    for _, curves, colour in coloured(digest):
        if state in curves.state_tubes:
            times, lower, upper = curves.state_tubes[state].T
            axes.fill_between(times, lower, upper, color=colour, alpha=0.1, linewidth=0)
    rows, colours, widths = zip(*lines[::-1], strict=True)
    axes.add_collection(LineCollection(rows, colors=colours, linewidths=widths))
    axes.autoscale_view()
    axes.set(xlim=(0, digest.end), ylabel=literal(state, 30))


def plot_funnel(axes: Axes, curves: Curves, colour: str) -> None:
    """Draw rho between the funnel's edges, and mark the breaches."""
    if curves.band is not None:
        times, rho, lower, upper = curves.band.T
        axes.fill_between(times, lower, upper, color=colour, alpha=0.13, linewidth=0)
        axes.plot(times, lower, times, upper, color=SOFT, linewidth=0.6)
        axes.axhline(0, color=SOFT, linewidth=0.6, linestyle=":")
        axes.plot(times, rho, color=colour)
    if unit := curves.rho_unit:
        scale = (lambda rho: np.arcsinh(rho / unit), lambda height: unit * np.sinh(height))
        axes.set_yscale("function", functions=scale)
        axes.autoscale_view()
        first = math.ceil(math.log10(0.9 * unit))
        last = math.floor(math.log10(-axes.get_ylim()[0]))
        powers = range(first, last + 1, max(math.ceil((last - first + 1) / 3), 1))
        levels = [0.0, *(-(10.0**power) for power in powers)]
        axes.set_yticks(levels, [f"{level:g}".replace("-", "\N{MINUS SIGN}") for level in levels])
        axes.minorticks_off()
    for begin, end in curves.breaches:
        axes.axvspan(begin, end, color=ALARM, alpha=0.18, linewidth=0.8)


def plot_inputs(axes: Axes, curves: Curves, _: str) -> None:
    """Draw each input, and the limits."""
    for index, rows in enumerate(curves.inputs):
        axes.plot(*rows.T, color=COLOURS[index % FINE], linewidth=0.8)
    for limit in curves.limits:
        axes.axhline(limit, color=ALARM, linewidth=0.7, linestyle="--")
