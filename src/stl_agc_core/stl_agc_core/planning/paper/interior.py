"""A point well inside any convex set, by SciPy. Only design uses this, never the loop."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.optimize import minimize

from stl_agc_core.formula.syntax import Expression
from stl_agc_core.formula.values import value_of
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.numerics.kernel import compile_kernel, traced

_FAR = 1e4
"""A set that reaches this many spans from its inside counts as open."""

_PASSES = 12

Depths = Callable[[Array], Array]


@lru_cache(maxsize=1024)
def interior_point(
    names: tuple[str, ...],
    margins: tuple[Expression, ...],
    origin: tuple[float, ...],
    spans: tuple[float, ...],
) -> tuple[tuple[float, ...], tuple[tuple[str, int, float], ...]] | None:
    """Return a point and the bounds that close the set, or None if the set has no inside.

    In a closed set the point is the analytic centre, where the product of the margins is greatest,
    which does not depend on their units. In an open one it is the nearest that is one span deep.
    """
    kernel = compile_kernel(
        lambda state: [
            value_of(m, lambda read: state[names.index(read.name)], traced) for m in margins
        ],
        len(names),
    )
    start, unit = np.array(origin), np.array(spans)

    def values(offset: Array) -> Array:
        return np.array(kernel((start + unit * offset).tolist()))

    with np.errstate(all="ignore"):
        point = np.zeros(len(names))
        for _ in range(_PASSES):  # each measures the slopes anew, nearer to the set
            depths, before = _in_spans(values, point), point
            point = _deepest(depths, point)
            if np.abs(point - before).max() < 1e-3:
                break
        depth = min(1.0, depths(point).min())
        if not depth > 1e-7:
            return None
        open_sides = _open_sides(depths, point)
        if open_sides:
            nearest = _solve(
                lambda z: z @ z / (1 + point @ point), lambda z: depths(z) - depth, point
            )
            point = nearest if depths(nearest).min() > depth / 2 else point
        else:
            point = _analytic_center(depths, point, depth)
    aim, room = start + unit * point, unit * max(1.0, depths(point).min())
    bounds = tuple((names[i], sign, float(aim[i] + sign * room[i])) for i, sign in open_sides)
    return tuple(aim.tolist()), bounds


def _in_spans(values: Depths, near: Array) -> Depths:
    """Divide each margin by its slope, so that it reads roughly as a depth in spans."""
    steps = np.eye(len(near))
    here = values(near)
    rises = [np.maximum(abs(values(near + s) - here), abs(values(near - s) - here)) for s in steps]
    slopes = np.linalg.norm(rises, axis=0)
    slopes[~(slopes > 0)] = 1.0
    return lambda offset: values(offset) / slopes


def _solve(cost: Callable[[Array], Any], margins: Depths, guess: Array, **more: Any) -> Array:
    constraint = {"type": "ineq", "fun": margins}
    options = {"maxiter": 200, "ftol": 1e-10}
    found = minimize(cost, guess, method="SLSQP", constraints=constraint, options=options, **more)
    return np.asarray(found.x)


def _deepest(depths: Depths, guess: Array) -> Array:
    """Return a point that is one span deep, or as deep as there is."""
    found = _solve(
        lambda z: -z[-1],
        lambda z: np.append(depths(guess + z[:-1]), 1.0) - z[-1],
        np.append(0 * guess, min(1.0, depths(guess).min())),
    )

    def shallowness(offset: Array) -> float:
        return -float(np.nan_to_num(np.minimum(depths(offset).min(), 1.0), nan=-np.inf))

    best = min(guess, guess + found[:-1], key=shallowness)
    if shallowness(best) < 0:
        return best
    # Before a set is called empty, a method that needs no smoothness tries too.
    options = {"initial_simplex": best + _simplex(len(best)), "xatol": 1e-6, "fatol": 1e-12}
    return np.asarray(minimize(shallowness, best, method="Nelder-Mead", options=options).x)


def _simplex(size: int) -> Array:
    return np.vstack([np.zeros(size), np.eye(size) / 2])


def _open_sides(depths: Depths, inside: Array) -> list[tuple[int, int]]:
    box = [(-_FAR, _FAR)] * len(inside)
    sides = []
    for index, axis in enumerate(np.eye(len(inside))):
        for sign in (1, -1):
            step = _solve((-sign * axis).dot, lambda z: depths(inside + z), 0 * inside, bounds=box)
            if sign * step[index] > _FAR / 10:
                sides.append((index, sign))
    return sides


def _analytic_center(depths: Depths, inside: Array, depth: float) -> Array:
    def barrier(step: Array) -> float:
        margins = depths(inside + depth * step)
        return float(-np.log(margins).sum()) if margins.min() > 0 else np.inf

    simplex = _simplex(len(inside))
    found = minimize(
        barrier, 0 * inside, method="Nelder-Mead", options={"initial_simplex": simplex}
    )
    return np.asarray(inside + depth * found.x)
