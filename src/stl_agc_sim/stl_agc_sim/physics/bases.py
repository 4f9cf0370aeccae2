"""A robot's model as rigid bodies in MJCF: a hull, driven wheels, and their rollers or casters."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from stl_agc_core.models import DiffDriveModel, MecanumModel, OmniModel, WheeledModel

ON_FLOOR, UPRIGHT = 1, 2
"""Collision groups: what touches the floor, and hulls and walls, which touch one another."""

_ROLLERS = 16
_ROLLER = 0.4
"""A roller's radius over its wheel's. Neighbours overlap, so the rim is round to about 1 %."""
_DENSITY = 1000.0
"""Kilograms per cubed metre of radius: 1.2 kg for a TurtleBot3's size, 11 kg for a Robotino's."""
_THRUST = 0.6
"""A motor's default force at the rim, over its wheel's share of the weight."""
_SPEED_LOOP = 0.015
"""The time constant, in seconds, of a wheel's own speed control."""
_GRAVITY = 9.81


class Wheel(NamedTuple):
    """Positions and directions in the base's plane are complex."""

    at: complex
    rolling: complex
    """Where a positive speed carries it."""
    grip: complex | None
    """The axis of the roller that is on the floor, along which it cannot slip. None for a tyre."""


def add(parent: Element, tag: str, **attributes: object) -> Element:
    """Return a new child element. A tuple becomes numbers with spaces between them."""
    texts = {
        key: " ".join(map(str, value)) if isinstance(value, tuple) else str(value)
        for key, value in attributes.items()
    }
    return SubElement(parent, tag, texts)


def wheels_of(model: WheeledModel) -> list[Wheel]:
    """Return how the base is built. Its kinematics must follow from that, so they are not used."""
    if isinstance(model, OmniModel):
        spokes = [cmath.rect(1.0, bearing) for bearing in model.bearings]
        return [Wheel(model.body_radius * spoke, -1j * spoke, -1j * spoke) for spoke in spokes]
    if isinstance(model, MecanumModel):
        return [
            Wheel(complex(front * model.wheel_base, left * model.wheel_separation) / 2, 1, slant)
            for front, left in ((1, 1), (1, -1), (-1, -1), (-1, 1))
            for slant in (cmath.rect(1.0, -front * left * math.pi / 4),)
        ]
    assert isinstance(model, DiffDriveModel)
    return [Wheel(0.5j * left * model.wheel_separation, 1, None) for left in (1, -1)]


def add_base(world: Element, motors: Element, name: str, model: WheeledModel) -> None:
    """Add a free body, whose origin is on the floor, and one motor per input.

    The body, its joint and its hull are all called `name`.
    """
    wheels, radius = wheels_of(model), model.wheel_radius
    size = max(model.footprint, model.radius)
    mass = model.mass or _DENSITY * size**3
    share = mass / len(wheels)
    body = add(world, "body", name=name)
    add(body, "freejoint", name=name)
    behind = 0.0 if model.holonomic else _add_casters(body, size)
    own = 0.9 * mass
    inertia = tuple(own * size**2 * part for part in (0.25, 0.25, 0.4))
    add(body, "inertial", pos=(-behind, 0, min(radius, size / 4)), mass=own, diaginertia=inertia)
    _add_hull(body, name, model, size)
    torque = model.max_wheel_torque or _THRUST * share * _GRAVITY * radius
    rotor = 0.2 * share * radius**2
    for index, wheel in enumerate(wheels):
        joint = f"{name}/{index}"
        _add_wheel(body, joint, wheel, radius, 0.1 * share, rotor, model.friction)
        gain = (share * radius**2 * (1 if wheel.grip is None else 2) + rotor) / _SPEED_LOOP
        add(motors, "velocity", joint=joint, kv=gain, forcerange=(-torque, torque))


def _add_hull(body: Element, name: str, model: WheeledModel, size: float) -> None:
    """Add what collides. It is centred on the floor's plane, so a knock tips nothing over."""
    hull = {"name": name, "contype": UPRIGHT, "conaffinity": UPRIGHT, "friction": 0.3}
    if isinstance(model, MecanumModel):
        length, width = (size / model.radius * part for part in model.corner)
        add(body, "geom", type="box", size=(length, width, size), **hull)
    else:
        add(body, "geom", type="sphere", size=size, **hull)


def _add_casters(body: Element, size: float) -> float:
    """Add a ball that bears weight behind, and one just clear of the floor in front.

    Return how far the centre of mass lies behind the axle.
    """
    ball, reach = size / 10, 0.8 * size
    for x, lift in ((-reach, 0.0), (reach, size / 100)):
        at = (x, 0, ball + lift)
        add(body, "geom", size=ball, pos=at, condim=1, priority=1, contype=ON_FLOOR)
    return 0.15 * reach


def _add_wheel(
    body: Element, name: str, wheel: Wheel, radius: float, mass: float, rotor: float, grip: float
) -> None:
    """Add a wheel in whose own frame it rolls along x, and turns about y."""
    at, yaw = (wheel.at.real, wheel.at.imag, radius), cmath.phase(wheel.rolling)
    hub = add(body, "body", pos=at, euler=(0, 0, yaw))
    add(hub, "joint", name=name, axis=(0, 1, 0), armature=rotor)
    tread = {"contype": ON_FLOOR, "priority": 1, "friction": grip}
    if wheel.grip is None:
        add(hub, "geom", size=radius, mass=mass, **tread)
        return
    add(hub, "geom", size=radius / 2, mass=0.8 * mass)
    slant, light = wheel.grip / wheel.rolling, 0.2 * mass / _ROLLERS
    for angle in (math.tau * np.arange(_ROLLERS) / _ROLLERS).tolist():
        out = (1 - _ROLLER) * radius
        centre = (-out * math.sin(angle), 0, -out * math.cos(angle))
        roller = add(hub, "body", pos=centre, euler=(0, angle, 0))
        inertia = 1e-3 * rotor
        axis = (slant.real, slant.imag, 0)
        add(roller, "joint", axis=axis, armature=inertia, damping=inertia)
        add(roller, "geom", size=_ROLLER * radius, mass=light, **tread)
