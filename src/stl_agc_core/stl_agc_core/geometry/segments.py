"""Straight segments in the plane, many at once. A point is the complex number x + iy."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.complex128]

MOST_CONTACTS = 8
"""How many stretches of one outline `contacts_with` tells apart."""


class Contact(NamedTuple):
    """The point of an edge that is nearest to some position."""

    point: complex
    distance: float
    """Metres from the position; negative if that is on the forbidden side."""


def nearest_on(starts: Any, spans: Any, points: Any) -> Points:
    """Return the point of each segment, start + [0, 1] span, that is nearest to each point."""
    along = ((points - starts) / spans).real
    return np.asarray(starts + np.minimum(np.maximum(along, 0.0), 1.0) * spans)


def contacts_with(
    starts: Points, spans: Points, point: complex, reach: float, slack: float
) -> list[Contact]:
    """Return the nearest point of each distinct stretch of an outline within reach, nearest first.

    A stretch is all that lies behind the tangent at its nearest point, or at most `slack` before
    it. So a ragged wall is one stretch, and the two walls of a corner are two.
    """
    nearest = nearest_on(starts, spans, point)
    distances = np.abs(nearest - point)
    within = np.flatnonzero(distances <= reach)
    starts, spans = starts[within], spans[within]
    nearest, distances = nearest[within], distances[within]
    ends = np.stack([starts, starts + spans]) - point
    contacts: list[Contact] = []
    while len(distances) and len(contacts) < MOST_CONTACTS:
        index = distances.argmin()
        if (distance := float(distances[index])) == np.inf:
            break
        contacts.append(Contact(complex(nearest[index]), distance))
        if distance == 0:
            break
        toward = (nearest[index] - point) / distance
        hidden = (ends / toward).real.min(axis=0) >= distance - min(slack, distance / 2)
        distances[hidden] = distances[index] = np.inf
    return contacts


def first_crossing(corners: Points) -> tuple[int, int] | None:
    """Return two edges of a closed outline that cross, touch or fold back on each other, if any.

    Edge k runs from corner k to the next.
    """
    count, spans = len(corners), np.roll(corners, -1) - corners
    for edge in range(count):
        # In this edge's own frame, it runs from 0 to 1 along the real axis.
        first = (corners - corners[edge]) / spans[edge]
        last = np.roll(first, -1)
        following = (edge + 1) % count
        if abs(last[following].imag) <= 1e-12 and last[following].real < 1:
            return edge, following
        low, high = np.minimum(first.imag, last.imag), np.maximum(first.imag, last.imag)
        flat = high - low <= 1e-12
        cut = first.real - first.imag * (last - first).real / np.where(flat, 1, (last - first).imag)
        left = np.where(flat, np.minimum(first.real, last.real), cut)
        right = np.where(flat, np.maximum(first.real, last.real), cut)
        meets = (low <= 1e-12) & (high >= -1e-12) & (left <= 1 + 1e-12) & (right >= -1e-12)
        meets[[edge - 1, edge, following]] = False
        if meets.any():
            return edge, int(meets.argmax())
    return None
