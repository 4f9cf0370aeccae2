"""Paces: how much input, time and room a plan keeps in hand. The easiest that works is taken."""

from __future__ import annotations

from typing import NamedTuple


class Pace(NamedTuple):
    """One setting of the search."""

    share: float
    """Of the greatest speed that the inputs allow."""
    ease: float
    """Of the time that a leg may take, how much it takes at least."""
    depth: float
    """How deep to go into a goal, in units, where it is that deep."""
    clearance: float
    """How far to keep from what is in the way, in units, where there is room."""
    calm: float
    """From 1 to 0: how gently the velocity changes, and how early a deadline is met."""
    glides: bool = False
    """For limited acceleration: keep one speed through goals and bends, and round them widely."""


PACES = (
    Pace(0.6, 0.45, 1.0, 0.6, 1.0),
    Pace(0.7, 0.12, 0.6, 0.4, 0.6),
    Pace(0.82, 0.0, 0.2, 0.2, 0.3),
    Pace(0.92, 0.0, 0.06, 0.08, 0.1),
    Pace(0.99, 0.0, 0.01, 0.01, 0.0),
)
UNEQUAL = (Pace(0.6, 0.88, 1.0, 0.6, 1.0), Pace(0.75, 0.95, 0.6, 0.4, 1.0), *PACES[2:])
"""What unequal wheels can do grows with the speed, so for a proof's sake the time is used up."""
GLIDING = tuple(Pace(share, 0.0, 0.6, 0.3, 0.0, True) for share in (0.4, 0.6, 0.8, 0.97))
IN_TRAFFIC = (Pace(0.75, 0.0, 0.6, 0.25, 0.6), *PACES[2:])
"""Those who dawdle are in the others' way."""
HURRIED = Pace(0.9, 0.0, 0.6, 0.2, 0.3)
"""For what is left to do when the deadlines are lost."""
