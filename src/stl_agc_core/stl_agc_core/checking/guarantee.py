"""One agent's half of the proof, for the law as its controller would really be set up."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from stl_agc_core.checking.assessment import Finding, rounded_up
from stl_agc_core.contracts.tube import Tube, groups_of
from stl_agc_core.control.reference import Piece, reference_for
from stl_agc_core.control.sampled import tuning_for
from stl_agc_core.control.step import SLIP
from stl_agc_core.control.structure import Structure
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.planning.mover import Mover, units_of
from stl_agc_core.proof.blocks import Blocks
from stl_agc_core.proof.chance import Odds
from stl_agc_core.proof.course import Course, Law
from stl_agc_core.proof.invariance import Tracking, tracking_of
from stl_agc_core.proof.responses import Timing
from stl_agc_core.proof.upsets import NoProofError
from stl_agc_core.scenario.spec import Agent, Scenario

UNREAD = 0.5
"""Units: how near to its path a state is proved to stay that the contract leaves free."""
WEAKER = 0.03
"""The share by which inputs may be weaker than declared, and a mission still be feasible."""


def bounded(scenario: Scenario, name: str, tube: Tube) -> Tube:
    """Return the tube with a width for each free state too, as others may be pulled by it."""
    if not tube.free.any():
        return tube
    return replace(tube, widths=np.where(tube.free, UNREAD * units_of(scenario, name), tube.widths))


def tracking_in(
    scenario: Scenario, agent: Agent, tubes: Mapping[str, Tube], odds: Odds, blocks: Blocks
) -> Tracking:
    """Return what is proved of an agent, given its tube and its in-neighbours'."""
    near = {name: bounded(scenario, name, tubes[name]) for name in (agent.name, *agent.neighbors)}
    law = _law_of(scenario, agent, tubes, odds, blocks.times)
    return tracking_of(Course(scenario, agent, near, law, blocks), odds)


def _law_of(
    scenario: Scenario, agent: Agent, tubes: Mapping[str, Tube], odds: Odds, times: Array
) -> Law:
    tube, period, conditions = tubes[agent.name], scenario.period, scenario.conditions
    mover = Mover(scenario, agent.name, tuple(tube.free.tolist()))
    tuning, groups = tuning_for(mover, tube), groups_of(tube.signature)
    if any(len({tuning.stiffness[index] for index in group}) > 1 for group in groups):
        text = "the proof does not cover a coupling that acts on only one of x and y"
        raise NoProofError("model", text, "Measure the odds with `stl-agc simulate --runs`.")
    neighbors = tuple(tubes[name] for name in agent.neighbors)
    reference = reference_for(Structure.of(scenario, agent), tube, neighbors)
    index = np.maximum(np.searchsorted(reference.begins, times + 1e-9, "right"), 1) - 1
    columns = np.array(reference.pieces).T[:, index]
    piece = Piece(columns[0], *map(list, columns[1:].reshape(-1, len(agent.start), len(times))))
    velocities = np.column_stack(piece.velocity_at(times + period / 2))
    loop = (period, conditions.delay, conditions.motor_lag, mover.response)
    most = np.add(tuning.most_drift, SLIP * np.abs(velocities))
    return Law(
        np.column_stack(piece.point_at(times - conditions.motor_lag)),
        velocities,
        np.column_stack(piece.pull_at(times + period / 2)),
        np.where(tube.free, math.inf, np.column_stack(piece.widths_at(times))),
        tuple(Timing(*loop, tuning.stiffness[group[0]], odds.longest_gap) for group in groups),
        np.array(tuning.gate.size),
        most if agent.model.angles else np.full(most.shape, math.inf),
    )


def tracking_findings(agent: Agent, tracking: Tracking, gain_error: float) -> Iterator[Finding]:
    """Yield the room in the agent's tube and in its inputs, and what uses each."""
    room, load = tracking.room, tracking.load
    uses = sorted(room.uses.items(), key=lambda use: -use[1])
    what = "its position" if room.states[1:] else agent.model.states[room.states[0]]
    unit = " m" if room.states[1:] else " rad" * (room.states[0] in agent.model.angles)
    text = (
        f"its error takes at most {room.share:.0%} of its tube, at {room.time:.3g} s, where the "
        f"tube allows {what} {room.width:.3g}{unit}"
    )
    if parts := ", ".join(f"{cause} {share:.0%}" for cause, share in uses if share >= 0.005):
        text += f": {parts}"
    numbers = {"share": room.share, "width": room.width, "time": room.time}
    numbers |= {cause.replace(" ", "_"): share for cause, share in uses}
    found = Finding(agent.name, "loop", "ok", "bounded", text, numbers=numbers)
    if not room.share <= 1:
        remedy = (
            f"For a proof, leave {what} a margin of {rounded_up(1.3 * room.share * room.width):g}"
            f"{unit} then, or cut the {_CURES.get(uses[0][0], uses[0][0])}."
        )
        found = replace(
            found, status="warning", text=text.replace("takes at most", "may take"), remedy=remedy
        )
    yield found
    if not tracking.observer <= 1:
        text = (
            f"noise and upsets may reach {tracking.observer:.0%} of what its observer takes for a "
            "push or a stall"
        )
        remedy = "For a proof, cut the gain error, the coupling or the noise."
        yield Finding(agent.name, "loop", "warning", "bounded", text, remedy)

    lowest = max(low for low, _ in agent.model.input_limits)
    highest = min(high for _, high in agent.model.input_limits)
    numbers = {"needed_low": load.low, "needed_high": load.high, "load": load.share}
    numbers |= {"available_low": lowest, "available_high": highest}
    against = ", wherever its neighbours are in their tubes," * bool(agent.neighbors)
    text = f"keeping its tube{against} takes inputs of {load.low:.3g} to {load.high:.3g}"
    if load.share:
        text += f", and up to {load.share:.0%} of its limit on {load.limit}, at {load.time:.3g} s"
    found = Finding(
        agent.name, "input", "ok", "bounded", text.replace("inf%", "more than all"), numbers=numbers
    )
    if not load.share <= 1:
        more = f" {rounded_up(1.05 * load.share):g} times" if load.share < 1e6 else ""
        remedy = f"For a proof, allow more time, or widen the limit on {load.limit}{more}."
        found = replace(found, status="warning", remedy=remedy)
    elif load.limit != "acceleration" and load.share > 1 - max(WEAKER - gain_error, 0.0):
        remedy = f"For a proof, allow more time: {WEAKER:.0%} are kept for a model's error."
        found = replace(found, status="warning", remedy=remedy)
    yield found


_CURES = {
    "heading": "heading noise or the speed",
    "lag and sampling": "lag, the period or the speed",
    "model": "period",
}
