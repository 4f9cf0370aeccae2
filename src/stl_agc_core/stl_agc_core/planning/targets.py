"""Where to go inside a set: the nearest state that is deep enough, or else the deepest."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from stl_agc_core.numerics.arrays import Array
from stl_agc_core.planning.sets import Intersection, Set

_COARSE = 0.6 ** np.arange(16)
_FINE = 0.6 ** -np.linspace(0, 1, 12)
_SEEDS = 24


def deepest(
    sets: Sequence[Set], states: Array, movable: Array, level: float, thorough: bool = True
) -> Array:
    """Return each state moved into all the sets, `level` deep or as deep as was found.

    Columns that no set links are placed apart, so a tight heading keeps no position shallow.
    """
    found = states.copy()
    for block in _blocks([part for whole in sets for part in whole.parts], movable):
        found = _placed(block, found, movable, level, thorough)
    return found


def _blocks(parts: list[Set], movable: Array) -> list[Set]:
    blocks: list[tuple[Array, list[Set]]] = []
    for part in parts:
        reads = part.reads * movable
        linked = [block for block in blocks if block[0] @ reads]
        blocks = [block for block in blocks if not block[0] @ reads]
        members = [other for block in linked for other in block[1]]
        blocks.append((reads + sum(block[0] for block in linked), [*members, part]))
    return [
        Intersection(group) if group[1:] else group[0] for reads, group in blocks if reads.any()
    ]


def _placed(block: Set, states: Array, movable: Array, level: float, thorough: bool) -> Array:
    depth = block.depth(states)
    if depth.min() >= level:
        return states
    found, depth = _best_of(block, states, np.full((len(states), 1), level), movable, level, 2)
    if depth.min() >= 0.999 * level:
        return found
    ladder = np.tile(level * _COARSE, (len(states), 1))
    found, depth = _best_of(block, states, ladder, movable, level, 4)
    if thorough and len(states) == 1 and depth[0] <= 0:  # a thin wedge, or a keep-out in the way
        found, depth = _from_afar(block, found, movable, level)
    if depth.max() > 0 and depth.min() < 0.999 * level:
        ladder = np.minimum(np.abs(depth)[:, None] * _FINE, level)
        found, _ = _best_of(block, found, ladder, movable, level, 6)
    return found


def _from_afar(block: Set, state: Array, movable: Array, level: float) -> tuple[Array, Array]:
    spread = np.geomspace(0.05, 30, _SEEDS)[:, None] * block.space.unit * movable * block.reads
    seeds = state + np.random.default_rng(0).standard_normal(spread.shape) * spread
    seeds[0] = state
    ladder = np.tile(level * 0.2 ** np.arange(9), (_SEEDS, 1))
    found, depths = _best_of(block, seeds, ladder, movable, level, 40)
    distances = np.abs((found - state) / block.space.unit).sum(axis=1)
    best = np.where(depths >= min(depths.max(), depths.max() / 2), distances, np.inf).argmin()
    return found[[best]], depths[[best]]


def _best_of(
    block: Set, states: Array, levels: Array, movable: Array, enough: float, rounds: int
) -> tuple[Array, Array]:
    """Push each state towards each level in its row, and keep the one that got deepest."""
    count, rungs = levels.shape
    tried, asked = np.repeat(states, rungs, axis=0), levels.ravel()
    for _ in range(rounds):
        before = tried.copy()
        block.push(tried, asked, movable)
        if np.abs(tried - before).max() < 1e-9:
            break
    depths = np.nan_to_num(block.depth(tried), nan=-np.inf).reshape(count, rungs)
    best = np.minimum(depths, 0.999 * enough).argmax(axis=1)
    rows = np.arange(count)
    return tried.reshape(count, rungs, -1)[rows, best], depths[rows, best]
