"""A contract to and from the fields of `stl_agc_msgs/Contract`, for nodes and bags alike."""

from __future__ import annotations

from dataclasses import asdict, fields
from typing import Any

import numpy as np

from stl_agc_core.contracts.contract import Contract, Hold, Leg
from stl_agc_core.contracts.envelope import legs_around
from stl_agc_core.contracts.funnel import Funnel
from stl_agc_core.contracts.goal import Goal
from stl_agc_core.contracts.tube import Tube
from stl_agc_core.errors import StlAgcError
from stl_agc_core.formula.parser import parse_expression
from stl_agc_core.formula.printer import unparse
from stl_agc_core.formula.syntax import Signature

_TUBE = ("times", "points", "velocities", "widths")


def fill_message(message: Any, contract: Contract, leg_type: Any, hold_type: Any) -> None:
    """Write the contract into a message. The two types make empty `Leg` and `Hold` messages."""
    signature = contract.signature
    legs = legs_around(contract.tube) if contract.tube else contract.legs
    if contract.tube:
        fill_tube(message.tube, contract.tube)
    message.agent, message.issued = contract.agent, float(contract.issued)
    message.assumes = list(contract.assumes)
    message.states, message.angles = list(signature.states), list(signature.angles)
    message.legs = [
        _filled(leg_type(), leg.goal, begin=leg.begin, arrive=leg.arrive, until=leg.until)
        for leg in legs
    ]
    for part, leg in zip(message.legs, legs, strict=True):
        for name, value in asdict(leg.funnel).items():
            setattr(part.funnel, name, float(value))
    message.holds = [
        _filled(hold_type(), hold.goal, begin=hold.begin, end=hold.end) for hold in contract.holds
    ]


def fill_tube(part: Any, tube: Tube) -> None:
    """Write a tube into the fields of `stl_agc_msgs/Tube`."""
    for name in _TUBE:
        setattr(part, name, getattr(tube, name).ravel().tolist())


def tube_from(part: Any, signature: Signature) -> Tube | None:
    """Read a `stl_agc_msgs/Tube`, or return None if its numbers make none."""
    times, *rows = (np.array(getattr(part, name), float) for name in _TUBE)
    if not len(times) or any(len(row) != len(times) * len(signature.states) for row in rows):
        return None
    tube = Tube(signature, times, *(row.reshape(len(times), -1) for row in rows))
    return tube if tube.is_sound else None


def _filled(part: Any, goal: Goal, **times: float) -> Any:
    part.goal.predicates = [unparse(margin) for margin in goal.predicates]
    part.goal.weights = list(map(float, goal.weights))
    part.goal.aim = list(map(float, goal.aim))
    part.goal.sharpness = float(goal.sharpness)
    for name, value in times.items():
        setattr(part, name, float(value))
    return part


def contract_from(message: Any, signature: Signature) -> Contract:
    """Read a contract from a message of rclpy or of a bag; raise `StlAgcError` if it is unsound.

    `signature` is the agent's: only it tells which states form a position, with a disc around it.
    """
    if not len(message.legs) or tuple(message.states) != signature.states:
        raise _unsound(message)

    if hasattr(message, "tube") and len(message.tube.times):  # the first release had no such field
        if not (tube := tube_from(message.tube, signature)):
            raise _unsound(message)
        return Contract(message.agent, message.issued, assumes=tuple(message.assumes), tube=tube)

    def goal(part: Any) -> Goal:
        if not 0 < len(part.predicates) == len(part.weights) or len(part.aim) != len(
            message.states
        ):
            raise _unsound(message)
        predicates = tuple(parse_expression(text, signature) for text in part.predicates)
        weights, aim = tuple(map(float, part.weights)), tuple(map(float, part.aim))
        return Goal(signature, predicates, weights, aim, part.sharpness)

    def funnel(part: Any) -> Funnel:
        return Funnel(*(getattr(part, field.name) for field in fields(Funnel)))

    legs = tuple(
        Leg(leg.begin, leg.arrive, leg.until, goal(leg.goal), funnel(leg.funnel))
        for leg in message.legs
    )
    holds = tuple(Hold(hold.begin, hold.end, goal(hold.goal)) for hold in message.holds)
    return Contract(message.agent, message.issued, legs, holds, tuple(message.assumes))


def _unsound(message: Any) -> StlAgcError:
    return StlAgcError(
        f"the contract of {message.agent!r} is incomplete",
        "Check that only that agent's controller publishes on its contract topic.",
    )
