"""The subscriptions to other agents' `contract` topics."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable
from functools import partial

from rclpy.node import Node

from stl_agc_core.contracts.contract import Contract
from stl_agc_core.contracts.message import contract_from
from stl_agc_core.errors import StlAgcError
from stl_agc_core.scenario import topics
from stl_agc_core.scenario.spec import Agent
from stl_agc_msgs import msg
from stl_agc_ros import qos


class ContractListener:
    """Calls back with each sound contract of the mission that is followed, and with no other."""

    def __init__(
        self,
        node: Node,
        agents: Iterable[Agent],
        callback: Callable[[Contract], None],
        prefix: str = "",
    ) -> None:
        self._node, self._callback, self._prefix = node, callback, prefix
        self._mission: str | None = None
        self._early: dict[str, tuple[Agent, deque[msg.Contract]]] = {}
        for agent in agents:
            self.listen_to(agent)

    def listen_to(self, agent: Agent) -> None:
        """Subscribe to an agent's contracts, the past ones included, unless that is done."""
        if agent.name not in self._early:
            self._early[agent.name] = (agent, deque(maxlen=qos.HISTORY.depth))
            topic = self._prefix + topics.agent_topic(agent.name, topics.CONTRACT)
            heard = partial(self._heard, agent)
            self._node.create_subscription(msg.Contract, topic, heard, qos.HISTORY)

    def follow(self, mission: str) -> None:
        """Pass on this mission's contracts, beginning with those that have already come."""
        self._mission = mission
        for agent, waiting in self._early.values():
            for _ in range(len(waiting)):
                self._heard(agent, waiting.popleft())

    def _heard(self, agent: Agent, message: msg.Contract) -> None:
        if message.mission != self._mission:
            self._early[agent.name][1].append(message)
            return
        try:
            if message.agent != agent.name:
                raise StlAgcError("it is another agent's")
            contract = contract_from(message, agent.model.signature)
        except StlAgcError as error:
            self._node.get_logger().warning(f"Ignoring a contract of {agent.name}: {error}")
        else:
            self._callback(contract)
