"""`speed` and `turn_rate` of a pose that has only some of a table's rows.

They come from its own rows: held through the others, it would seem to stand and then to jump.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from stl_agc_analysis.bags.stamps import SECOND, period_of
from stl_agc_analysis.bags.streams import Samples
from stl_agc_core.geometry.poses import base_poses, upright
from stl_agc_core.geometry.transforms import longest_hold
from stl_agc_core.monitor.rates import with_rates
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.scenario.spec import PoseInput


def rate_in_own_rows(name: str, poses: Samples, own: NDArray[np.bool_], mount: PoseInput) -> Array:
    """Return the rate in the rows that are the pose's `own`, and NaN in the others."""
    rate, rows = np.full(len(own), math.nan), poses.only(own)
    if own.any():
        with np.errstate(all="ignore"):
            planar = base_poses(rows.values, mount.up, mount.offset)
            height = upright(list(rows.values.T), mount.up)[2]
        times = (rows.stamps - rows.stamps[0]) / SECOND
        trace = Trace(times, ("x", "y", "theta", "z"), np.column_stack([planar, height]))
        rate[own] = with_rates(trace, name, longest_hold(period_of(rows), 0.5)).values[:, -1]
    return rate
