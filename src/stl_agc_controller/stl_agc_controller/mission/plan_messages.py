"""Plans to and from `stl_agc_msgs/Plan`, and as the text that a restart note can hold."""

from __future__ import annotations

from base64 import b64decode, b64encode
from collections.abc import Iterable, Mapping

from rclpy.serialization import deserialize_message, serialize_message

from stl_agc_controller.mission.first_contract import GivenPlan
from stl_agc_core.contracts.message import contract_from, fill_message, fill_tube, tube_from
from stl_agc_core.errors import RunError, StlAgcError
from stl_agc_core.planning.design import Designer
from stl_agc_core.planning.plan import Plan
from stl_agc_core.scenario.links import heard_by
from stl_agc_core.scenario.spec import Scenario
from stl_agc_msgs import msg


def messages_of(scenario: Scenario, plans: Mapping[str, Plan]) -> list[msg.Plan]:
    """Return the messages for plans that were made from the scenario's starts."""
    messages = []
    for name, plan in plans.items():
        start = list(map(float, scenario.agents[name].start))
        message = msg.Plan(start=start, done=float(plan.done), failure=plan.failure)
        message.remarks = list(plan.remarks)
        fill_message(message.contract, plan.contract, msg.Leg, msg.Hold)
        if not plan.contract.tube:
            fill_tube(message.path, plan.path)
        messages.append(message)
    return messages


def kept_by(scenario: Scenario, name: str, messages: Iterable[msg.Plan]) -> tuple[str, ...]:
    """Return, as text, the plans that an agent needs and those that no agent can make alone."""
    needed, designer = {name, *heard_by(scenario, name)}, Designer(scenario)
    return tuple(
        b64encode(serialize_message(message)).decode()
        for message in messages
        if message.contract.agent in needed or designer.team_of(message.contract.agent)[1:]
    )


def restored(kept: Iterable[str]) -> list[msg.Plan]:
    """Return the messages that `kept_by` has turned into text."""
    return [deserialize_message(b64decode(text), msg.Plan) for text in kept]


def given_to(scenario: Scenario, name: str, kept: Iterable[str]) -> dict[str, GivenPlan]:
    """Return the plans that an agent needs; raise `StlAgcError` if one of them is unsound."""
    needed, messages = {name, *heard_by(scenario, name)}, restored(kept)
    return {m.contract.agent: _read(scenario, m) for m in messages if m.contract.agent in needed}


def _read(scenario: Scenario, message: msg.Plan) -> GivenPlan:
    name = message.contract.agent
    signature = scenario.agents[name].model.signature
    unsound = RunError(
        f"the plan for {name} that came with the start is incomplete",
        "Run one release of stl-agc on every computer, and start again.",
    )
    try:
        contract = contract_from(message.contract, signature)
    except StlAgcError:
        raise unsound from None
    path = contract.tube or tube_from(message.path, signature)
    if (
        not path
        or contract.issued != 0
        or len(message.start) != len(signature.states)
        or (contract.tube is None) != (scenario.law == "paper")
    ):
        raise unsound
    plan = Plan(contract, path, message.done, None, message.failure, tuple(message.remarks))
    return GivenPlan(tuple(message.start), plan)
