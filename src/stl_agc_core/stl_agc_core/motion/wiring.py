"""What wheels in a wrong order, or with wrong signs, do to a base's twist."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from stl_agc_core.models import WheeledModel
from stl_agc_core.numerics.arrays import Array

_EVERY_WAY = 4
"""Up to this many wheels every order and every set of signs is tried, and beyond it the likely."""


class Wiring(NamedTuple):
    """Entry i of a wheel command turns wheel `order[i]`, in the sense `signs[i]`."""

    order: tuple[int, ...]
    signs: tuple[int, ...]

    @property
    def reordered(self) -> bool:
        """Whether any entry reaches another wheel than its own."""
        return self.order != tuple(sorted(self.order))

    @property
    def reversed(self) -> list[int]:
        """The entries whose motors turn the other way."""
        return [entry for entry, sign in enumerate(self.signs) if sign < 0]

    def response(self, model: WheeledModel) -> Array:
        """Return the matrix that takes the twist that was meant to the twist that results."""
        return np.column_stack([model.twist(list(wheels)) for wheels in self.turned(model).T])

    def turned(self, model: WheeledModel) -> Array:
        """Return the wheels' true speeds for a unit of vx, of vy and of wz, as columns."""
        meant = wheel_matrix(model)
        turned = np.empty_like(meant)
        turned[list(self.order)] = np.array(self.signs)[:, None] * meant
        return turned

    def fights(self, model: WheeledModel) -> bool:
        """Return whether the wheels are sent speeds that no motion has, so that some must slip."""
        turned, rolled = self.turned(model), wheel_matrix(model) @ self.response(model)
        return bool(np.abs(turned - rolled).max() > 1e-6 * np.abs(turned).max())


def wirings(wheels: int) -> Iterator[Wiring]:
    """Yield the ways to wire a base, the right one first."""
    right = tuple(range(wheels))
    if wheels <= _EVERY_WAY:
        orders = list(itertools.permutations(right))
        signs = list(itertools.product((1, -1), repeat=wheels))
    else:
        shifts = [right[k:] + right[:k] for k in right]
        swaps = [
            tuple({a: b, b: a}.get(k, k) for k in right)
            for a, b in itertools.combinations(right, 2)
        ]
        orders = [*shifts, *(order[::-1] for order in shifts), *swaps]
        singles = [tuple(-1 if k == wrong else 1 for k in right) for wrong in right]
        signs = [(1,) * wheels, (-1,) * wheels, *singles]
    yield from itertools.starmap(Wiring, itertools.product(orders, signs))


def wheel_matrix(model: WheeledModel) -> Array:
    """Return the wheel speeds of a unit of vx, of vy and of wz, as columns."""
    return np.column_stack([model.wheel_speeds(list(unit)) for unit in np.eye(3)])


def lever(model: WheeledModel) -> float:
    """Return the metres of driving that turn the wheels as far as one radian of turning does."""
    forward, _, turn = np.linalg.norm(wheel_matrix(model), axis=0)
    return float(turn / forward)


def turned_by(yaw: float) -> Array:
    """Return the matrix that takes a base's twist into the axes of a marker with this yaw."""
    cos, sin = math.cos(yaw), math.sin(yaw)
    return np.array([[cos, sin, 0.0], [-sin, cos, 0.0], [0.0, 0.0, 1.0]])


def listed(numbers: Sequence[int]) -> str:
    """Return `wheel 1`, or `wheels 0 and 2`."""
    *others, last = map(str, numbers)
    return f"wheels {', '.join(others)} and {last}" if others else f"wheel {last}"
