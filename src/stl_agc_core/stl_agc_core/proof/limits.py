"""Whether all motions inside tubes keep the safety limits, in continuous time."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from stl_agc_core.contracts.tube import Tube
from stl_agc_core.geometry.floor import Floor
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.proof import times as sets
from stl_agc_core.proof.enclosure import Box, Cells, Flags
from stl_agc_core.proof.implication import Decide, decided_times


def _radius(box: Box) -> Array:
    return np.asarray(np.hypot(box.half[:, 0], box.half[:, 1]) + box.width[:, 0])


def _throughout(tubes: Mapping[str | None, Tube], decide: Decide, begin: float) -> bool:
    end = max(begin, *(float(tube.times[-1]) for tube in tubes.values())) + 1.0
    return sets.contains(decided_times(tubes, decide, begin, end), begin, end)


def keeps_clear(tube: Tube, floor: Floor, radius: float, begin: float = 0.0) -> bool:
    """Return whether a body of this radius stays off the floor's obstacles from `begin` on."""

    def decide(cells: Cells) -> tuple[Flags, Flags]:
        box = cells.boxes[None]
        gap = floor.clearance(box.middle[:, :2]) - radius
        return gap >= _radius(box), gap < -_radius(box)

    return not floor or _throughout({None: tube}, decide, begin)


def keep_apart(one: Tube, other: Tube, distance: float, begin: float = 0.0) -> bool:
    """Return whether two robots' centres stay this far apart from `begin` on."""

    def decide(cells: Cells) -> tuple[Flags, Flags]:
        a, b = cells.boxes.values()
        gap = np.hypot(*(a.middle - b.middle)[:, :2].T) - distance
        return gap >= _radius(a) + _radius(b), gap < -_radius(a) - _radius(b)

    return _throughout({"one": one, "other": other}, decide, begin)
