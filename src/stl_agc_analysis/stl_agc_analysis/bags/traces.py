"""From a stream's rows to an agent's states."""

from __future__ import annotations

import math

import numpy as np

from stl_agc_analysis.bags.scan import Content
from stl_agc_analysis.bags.stamps import SECOND, Remark
from stl_agc_analysis.bags.streams import Samples
from stl_agc_core.errors import BagError
from stl_agc_core.formula.syntax import PLANAR_POSE
from stl_agc_core.geometry.poses import base_poses
from stl_agc_core.judging.coverage import valid_rows
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.scenario.spec import Agent


def states_of(agent: Agent, samples: Samples, content: Content, remark: Remark) -> Samples:
    """Return the samples as rows of the agent's states, all NaN where any part is invalid."""
    values = samples.values
    if content.form and agent.model.signature == PLANAR_POSE:
        with np.errstate(all="ignore"):
            values = base_poses(values, agent.pose.up, agent.pose.offset)
    elif content.form or values.shape[1] != len(agent.model.states):
        raise BagError(
            f"the messages for {agent.name} do not give its {', '.join(agent.model.states)}",
            "Check the agent's `pose` and `model` in the scenario.",
        )
    valid = valid_rows(values)
    if not valid.all():
        remark(f"{(~valid).sum()} of {len(valid)} samples are invalid (NaN or a zero quaternion)")
        values = np.where(valid[:, None], values, math.nan)
    return samples._replace(values=values)


def trace_of(
    agent: Agent, states: Samples, zero: int, until: float = math.inf, names: tuple[str, ...] = ()
) -> Trace:
    """Return the ordered samples that cover the time from `zero` for `until` seconds.

    Headings are unwrapped, from the turn that is nearest to the agent's start. `names` are the
    columns', if there are more than the agent's states.
    """
    times = (states.stamps - zero) / SECOND
    kept = slice(max(times.searchsorted(0, "right") - 1, 0), times.searchsorted(until - 1e-9) + 1)
    values: Array = states.values[kept].copy()
    for angle in agent.model.angles:
        if not (valid := np.isfinite(values[:, angle])).any():
            continue
        turns = np.unwrap(values[valid, angle])
        if agent.start:
            turns += math.tau * round((agent.start[angle] - turns[0]) / math.tau)
        values[valid, angle] = turns
    return Trace(times[kept], names or agent.model.states, values)


def no_trace(agent: Agent) -> Trace:
    """Return a trace without samples."""
    return Trace(np.empty(0), agent.model.states, np.empty((0, len(agent.model.states))))
