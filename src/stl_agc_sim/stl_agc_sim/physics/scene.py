"""A scenario as MJCF: the floor, its obstacles and walls, and the robots."""

from __future__ import annotations

import cmath
from collections.abc import Iterator
from xml.etree.ElementTree import Element, tostring

from stl_agc_core.geometry.floor import Floor
from stl_agc_core.geometry.shapes import Disc, Polygon
from stl_agc_core.models import WheeledModel
from stl_agc_core.scenario.spec import Scenario
from stl_agc_sim.physics.bases import ON_FLOOR, UPRIGHT, add, add_base

_THIN = 1e-4
"""Half a wall's thickness in metres. A hull is far too large to pass through in one step."""
_HIGH = 10.0


def scene_of(scenario: Scenario, timestep: float) -> str:
    """Return the model's XML. A geom that stands still is named for people, before its `#`."""
    root = Element("mujoco")
    add(root, "compiler", angle="radian", autolimits="true")
    add(root, "option", timestep=timestep, integrator="implicitfast", cone="elliptic", impratio=10)
    add(add(root, "default"), "geom", contype=0, conaffinity=0, solref=(0.01, 1))
    world, motors = add(root, "worldbody"), add(root, "actuator")
    add(world, "geom", type="plane", size=(0, 0, 1), conaffinity=ON_FLOOR)
    for index, (words, shape) in enumerate(_standing(scenario.safety.floor)):
        add(world, "geom", name=f"{words}#{index}", conaffinity=UPRIGHT, friction=0.3, **shape)
    for name, agent in scenario.agents.items():
        if isinstance(agent.model, WheeledModel):
            add_base(world, motors, name, agent.model)
    return tostring(root, encoding="unicode")


def _standing(floor: Floor) -> Iterator[tuple[str, dict[str, object]]]:
    """Yield the geoms of discs and, since a polygon need not be convex, a wall for each edge."""
    outlines = []
    for shape in floor.obstacles:
        if isinstance(shape, Disc):
            yield "an obstacle", {"size": shape.radius, "pos": (*shape.center, 0)}
        else:
            outlines.append(("an obstacle", *shape.edges))
    if floor.arena:
        outlines.append(("the arena's wall", *Polygon.box(floor.arena.x, floor.arena.y).edges))
    if floor.map:
        starts, spans = floor.map.outline
        first, last = floor.map.to_world(starts), floor.map.to_world(starts + spans)
        outlines.append(("a wall of the map", first, last - first))
    for words, starts, spans in outlines:
        for middle, span in zip((starts + spans / 2).tolist(), spans.tolist(), strict=True):
            place = {"pos": (middle.real, middle.imag, 0), "euler": (0, 0, cmath.phase(span))}
            yield words, {"type": "box", "size": (abs(span) / 2, _THIN, _HIGH), **place}
