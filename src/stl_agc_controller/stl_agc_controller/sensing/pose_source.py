"""The subscriptions behind an agent's `pose`: a topic of any pose type, a chain on tf, or both."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from stl_agc_controller.sensing.live_chain import LiveChain, Pose
from stl_agc_controller.sensing.pose_decoding import BY_BYTES, Reading, read_body, read_state
from stl_agc_controller.sensing.transform_links import TransformLinks
from stl_agc_controller.stopping.causes import Stop
from stl_agc_core.errors import StlAgcError
from stl_agc_core.geometry.messages import bodies_in
from stl_agc_core.geometry.poses import base_pose
from stl_agc_core.geometry.transforms import then
from stl_agc_core.scenario import topics
from stl_agc_core.scenario.spec import Agent
from stl_agc_ros import qos
from stl_agc_ros.clocks import Clocks, every_real
from stl_agc_ros.messages import class_of, message_class, published_type
from stl_agc_ros.sharing import shared_reader

_REVIEW = 0.25
"""Real seconds between two looks at the tree of frames, and for a topic's type."""


class PoseSource:
    """Calls back with each reading that is in the frame of `pose.in`, if there is one."""

    def __init__(
        self, node: Node, agent: Agent, topic: str, quality: Any, take: Callable[[Reading], None]
    ) -> None:
        self._node, self._topic, self._quality, self._take = node, topic, quality, take
        self._input, self._size = agent.pose, len(agent.model.states)
        self._within = (agent.pose.within or "").lstrip("/") or None
        self._chain: LiveChain | None = None
        self._chain_from: str | None = None
        self._reference: Pose | None = None
        self._subscribed = False
        self._refusal: Stop | None = None
        if agent.pose.type:
            self._subscribe(topics.MESSAGE_TYPES[agent.pose.type])
        if self._chain or self._within or not self._subscribed:
            every_real(node, _REVIEW, self._review)

    def trouble(self) -> Stop | None:
        """Return why no readings come, if that is known."""
        trouble = self._chain and self._chain.trouble(self._time.steady())
        return self._refusal or trouble or None

    def settle(self) -> None:
        """Keep to the present root of the tree, and lay the odometry where the robot now is."""
        self._reference = None
        if self._chain:
            self._chain.within = self._chain.within or self._chain.root or None

    def _review(self) -> None:
        if not self._subscribed and (found := published_type(self._node, self._topic)):
            try:
                self._subscribe(found)
            except StlAgcError as error:
                self._refusal = Stop("wrong_type", f"{self._topic}: {error}")
        if self._chain:
            self._chain.review(self._time.steady())

    def _subscribe(self, type_name: str) -> None:
        kind, pose = class_of(type_name), self._input
        self._subscribed = True
        if type_name == topics.MESSAGE_TYPES["TFMessage"]:
            self._follow((pose.frame or pose.body or "").lstrip("/"), self._beat)
        elif pose.type in BY_BYTES:
            self._node.create_subscription(kind, self._topic, self._bytes, self._quality, raw=True)
        else:
            self._node.create_subscription(kind, self._topic, self._message, self._quality)

    def _follow(self, frame: str, on_beat: Callable[[float], None] | None) -> None:
        self._time = Clocks(self._node)
        others = topics.transform_topics(self._topic, self._input)
        names = [self._topic] if on_beat else []
        names += [name for name in others if self._within or topics.is_static(name)]
        sources = [_links_on(self._node, name, self._time) for name in names]
        self._chain = LiveChain(sources, frame, self._within, on_beat)
        self._chain.review(self._time.steady())

    def _bytes(self, data: bytes) -> None:
        self._place(read_state(data, self._input, self._size))

    def _message(self, message: Any) -> None:
        try:
            reading = read_body(message, self._input)
        except StlAgcError as error:
            self._refusal = Stop("no_pose", f"{self._topic} {error}")
        else:
            self._place(reading)

    def _place(self, reading: Reading) -> None:
        self._refusal = None
        if self._within in (None, reading.frame) or not reading.pose:
            self._chain = self._chain_from = None
            self._take(reading)
            return
        if reading.frame != self._chain_from:
            self._chain_from = reading.frame
            self._follow(reading.frame, None)
        if self._chain and self._chain.root:
            self._compose(self._chain, reading.stamp, self._chain.poses()[0], reading.pose)
        else:
            where = f"are in frame {reading.frame!r}" if reading.frame else "name no frame"
            self._refusal = Stop(
                "wrong_frame",
                f"the poses on {self._topic} {where}, the tasks are in {self._within!r}, and tf "
                "has no way between them. Start the localiser, or mend `pose.in`.",
            )

    def _beat(self, stamp: float) -> None:
        if self._chain:
            self._compose(self._chain, stamp, *self._chain.poses())

    def _compose(self, chain: LiveChain, stamp: float, correction: Pose, below: Pose) -> None:
        if chain.trouble(self._time.steady()):
            return
        up, offset = self._input.up, self._input.offset
        pose = then(correction, below)
        state, odometry = base_pose(pose, up, offset), None
        if chain.corrects and math.isfinite(sum(state)):
            self._reference = self._reference or correction
            pose = then(self._reference, below)
            odometry = base_pose(pose, up, offset)
        self._take(Reading(stamp, state, pose, chain.root, odometry))


def _links_on(node: Node, topic: str, time: Clocks) -> TransformLinks:
    def make() -> TransformLinks:
        links = TransformLinks(static := topics.is_static(topic))

        kind, quality = message_class("TFMessage"), qos.HISTORY if static else qos.TRANSFORMS

        def heard(first: Any) -> None:
            # All that waits is read now, or ticks would overtake it and find the poses stale.
            messages = [first]
            with handle:
                while len(messages) < quality.depth and (taken := handle.take_message(kind, False)):
                    messages.append(taken[0])
            for message in messages:
                links.hear(bodies_in(message)[1], time.steady(), time.clock())

        handle = node.create_subscription(kind, topic, heard, quality).handle
        return links

    return shared_reader(node, topic, make)
