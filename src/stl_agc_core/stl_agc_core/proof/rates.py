"""An agent's dynamics as expressions, so that they can be bounded over sets of states."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce
from typing import NamedTuple

from stl_agc_core.formula.syntax import Binary, Call, Expression, Inside, Number, State, Wrap
from stl_agc_core.models import CustomModel, RoomModel
from stl_agc_core.scenario.coupling import consensus_gain, consensus_pairs, links
from stl_agc_core.scenario.spec import Agent, Scenario


class Rates(NamedTuple):
    """dx/dt = f + g u + h, one row per state. The agent's own states have no agent's name."""

    f: tuple[Expression, ...]
    g: tuple[tuple[Expression, ...], ...]
    """Empty for a robot, whose wheels are bounded by their speeds."""
    h: tuple[Expression, ...]
    links: tuple[Expression, ...]
    """Of h, the terms that the user wrote."""


def rates_of(scenario: Scenario, agent: Agent) -> Rates:
    """Return the agent's dynamics."""
    model, names = agent.model, agent.model.states
    terms: list[list[Expression]] = [[] for _ in names]
    written: list[list[Expression]] = [[] for _ in names]
    for row, neighbor, _ in consensus_pairs(scenario, agent):
        gap = Binary("-", State(names[row], neighbor), State(names[row]))
        terms[row].append(Binary("*", Number(consensus_gain(agent)), gap))
    for row, expression, sources in links(scenario, agent):
        owners = {read: None if who == agent.name else who for read, (who, _) in sources.items()}
        written[row].append(_renamed(expression, owners))
    zero: Expression = Number(0.0)
    add: Callable[[Expression, Expression], Expression] = partial(Binary, "+")
    own = tuple(reduce(add, row, zero) for row in written)
    h = tuple(reduce(add, row, first) for row, first in zip(terms, own, strict=True))
    if isinstance(model, CustomModel):
        return Rates(model.f, model.g, h, own)
    if isinstance(model, RoomModel):

        def flow(gain: float, source: float) -> Expression:
            return Binary("*", Number(gain), Binary("-", Number(source), State(names[0])))

        loss = flow(model.alpha_e, model.outside_temperature)
        return Rates((loss,), ((flow(model.alpha_h, model.heater_temperature),),), h, own)
    return Rates((zero,) * len(names), (), h, own)


def _renamed(node: Expression, owners: dict[State, str | None]) -> Expression:
    match node:
        case State(name):
            return State(name, owners[node])
        case Binary(sign, left, right):
            return Binary(sign, _renamed(left, owners), _renamed(right, owners))
        case Call(name, arguments):
            return Call(name, tuple(_renamed(argument, owners) for argument in arguments))
        case Wrap(angle, center):
            return Wrap(_renamed(angle, owners), center)
        case Inside(shape, x, y):
            return Inside(shape, _renamed(x, owners), _renamed(y, owners))
    return node
