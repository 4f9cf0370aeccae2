"""The report's figures for a paper, as wide as two columns."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stl_agc_analysis.palette import COLOURS
from stl_agc_analysis.report import plots
from stl_agc_analysis.report.digest import Curves, Digest
from stl_agc_analysis.report.framing import map_corners

_WIDTH = 7.0
"""Inches."""
_STATES = 8

Agents = list[tuple[str, Curves, str]]


def figures_of(digest: Digest) -> Iterator[tuple[str, Figure]]:
    """Yield, by name, each figure for which the run has data."""
    funnels = [agent for agent in plots.coloured(digest) if agent[1].band is not None]
    driven = [agent for agent in plots.coloured(digest) if agent[1].inputs]
    robots, states = plots.robots_of(digest), plots.state_names(digest)
    makers: dict[str, tuple[object, Callable[[], Figure]]] = {
        "paths": (robots, lambda: _paths(digest)),
        "states": (states, lambda: _states(digest)),
        "funnels": (funnels, lambda: _each_agent(digest, funnels, plots.plot_funnel, "rho")),
        "inputs": (driven, lambda: _inputs(digest, driven)),
        "overview": (funnels and (robots or states), lambda: _overview(digest, funnels[:5])),
    }
    for name, (data, make) in makers.items():
        if data:
            with plots.style():
                figure = make()
            yield name, figure


def save(figure: Figure, file: BinaryIO, kind: str, dpi: int = 200) -> None:
    """Write a figure as `png` or `pdf`."""
    with plots.style():
        figure.savefig(file, format=kind, dpi=dpi, bbox_inches="tight", facecolor="white")


def _paths(digest: Digest) -> Figure:
    low, high = map_corners(digest.recording.scenario, digest.agents.values())
    wide, tall = high - low
    figure = Figure((_WIDTH, min(6.4 * tall / wide, 5.0) + 0.9))
    plots.plot_paths(figure.subplots(), digest)
    plots.name_agents(figure, digest)
    return figure


def _states(digest: Digest) -> Figure:
    figure = Figure((_WIDTH, 1.8 + 1.3 * len(plots.state_names(digest)[:_STATES])))
    _stack_states(figure, digest)
    plots.name_agents(figure, digest)
    return figure


def _stack_states(figure: Any, digest: Digest) -> None:
    names = plots.state_names(digest)[:_STATES]
    column = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    for axes, name in zip(column, names, strict=True):
        plots.plot_state(axes, digest, name)
    column[-1].set_xlabel("time (s)")


def _each_agent(
    digest: Digest, agents: Agents, plot: Callable[[Axes, Curves, str], None], label: str
) -> Figure:
    columns = 2 if len(agents) == 4 else min(len(agents), 3)
    rows = math.ceil(len(agents) / columns)
    figure = Figure((_WIDTH, 0.7 + (1.6 if columns > 1 else 2.4) * rows))
    for index, (name, curves, colour) in enumerate(agents):
        axes = figure.add_subplot(rows, columns, index + 1, title=name, xlim=(0, digest.end))
        plot(axes, curves, colour)
        axes.set_xlabel("time (s)" if index + columns >= len(agents) else "")
        axes.set_ylabel("" if index % columns else label)
    return figure


def _inputs(digest: Digest, agents: Agents) -> Figure:
    figure = _each_agent(digest, agents, plots.plot_inputs, "input")
    count = max(len(curves.inputs) for _, curves, _ in agents)
    plots.add_legend(figure, [(f"u{k + 1}", colour) for k, colour in enumerate(COLOURS[:count])])
    return figure


def _overview(digest: Digest, agents: Agents) -> Figure:
    figure = Figure((9.5, 4.6))
    halves = figure.add_gridspec(1, 2, width_ratios=[1.15, 1])
    left, right = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
    if plots.robots_of(digest):
        plots.plot_paths(left.add_subplot(title="Paths and goals"), digest)
    else:
        _stack_states(left, digest)
    column = right.subplots(len(agents), sharex=True, squeeze=False)[:, 0]
    for axes, (name, curves, colour) in zip(column, agents, strict=True):
        plots.plot_funnel(axes, curves, colour)
        axes.text(0.99, 0.08, name, transform=axes.transAxes, color=colour, ha="right")
    column[0].set_title("Each agent's rho between its edges")
    column[-1].set(xlim=(0, digest.end), xlabel="time (s)")
    return figure
