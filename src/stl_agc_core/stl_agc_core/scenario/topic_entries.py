"""An agent's `pose` and `command` entries: the topics and types that tie it to a real base."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from stl_agc_core.models import Model, WheeledModel
from stl_agc_core.scenario.model_entries import read_state
from stl_agc_core.scenario.spec import Agent, CommandOutput, PoseInput
from stl_agc_core.scenario.tree import Table

_MOST_SKEW = 1e4


def read_pose(name: str, entry: Table, model: Model) -> PoseInput:
    """Return where the agent's state comes from."""
    section = entry.section("pose")
    if section.get("anchor") and "start" not in entry:
        cause = f"{name} anchors its first pose at its `start`, but has none"
        raise section.error("anchor", cause, "Add `start`.")
    fields = _fields(name, section, model, "State")
    for key in ("up", "offset"):
        if key in section and not isinstance(model, WheeledModel):
            raise section.error(key, f"{name} is not a robot, so it has no `{key}`", "Remove it.")
    if "offset" in section:
        if len(section["offset"]) != 3:
            cause = f"`pose.offset` has {len(section['offset'])} entries, but needs 3"
            remedy = "Write [forward, left, yaw], as in `[0.08, 0, 30 deg]`."
            raise section.error("offset", cause, remedy)
        fields["offset"] = read_state(section["offset"], model, "pose.offset")
    if re.search(r"(^|/)tf(_\w+)?$", fields.get("topic", "")):
        fields.setdefault("type", "TFMessage")
    elif "body" in fields:
        fields.setdefault("type", "")
    return PoseInput(within=fields.pop("in", None), **fields)


def read_command(name: str, entry: Table, model: Model) -> CommandOutput:
    """Return where the agent's input goes."""
    section = entry.section("command")
    fields = _fields(name, section, model, "Input")
    if signs := tuple(map(float, fields.pop("wheel_signs", ()))):
        if fields.get("type") != "WheelSpeeds":
            cause = f"{name} has `wheel_signs`, which only wheel speeds can follow"
            raise section.error("wheel_signs", cause, "Remove it, or write `type: WheelSpeeds`.")
        if len(signs) != len(model.inputs):
            cause = f"{name} has {len(signs)} wheel signs for {len(model.inputs)} wheels"
            raise section.error("wheel_signs", cause, "Give 1 or -1 for each wheel.")
    if order := tuple(fields.pop("wheel_order", ())):
        if fields.get("type") != "WheelSpeeds":
            cause = f"{name} has a `wheel_order`, which only wheel speeds can follow"
            raise section.error("wheel_order", cause, "Remove it, or write `type: WheelSpeeds`.")
        if sorted(order) != list(range(len(model.inputs))):
            cause = f"`wheel_order` is {list(order)}, and {name} has {len(model.inputs)} wheels"
            remedy = f"Name each of 0 to {len(model.inputs) - 1} once."
            raise section.error("wheel_order", cause, remedy)
    if matrix := tuple(map(tuple, fields.pop("twist_matrix", ()))):
        if "Twist" not in fields.get("type", "TwistStamped"):
            cause = f"{name} has a `twist_matrix`, but its command is no twist"
            raise section.error("twist_matrix", cause, "Remove it.")
        if not np.linalg.cond(matrix) < _MOST_SKEW:
            cause = "`twist_matrix` all but removes a direction of motion"
            raise section.error("twist_matrix", cause, "Let `stl-agc calibrate` measure it.")
    return CommandOutput(**fields, wheel_signs=signs, wheel_order=order, twist_matrix=matrix)


def check_topics_differ(agents: Mapping[str, Agent], entries: Mapping[str, Table]) -> None:
    """Refuse two agents that would drive one base, or steer by one pose."""
    users: dict[tuple[str, str | None], tuple[str, str]] = {}
    for name, agent in agents.items():
        streams: list[tuple[str, str, str | None]] = [("command", agent.command.topic, None)]
        if agent.start:  # agents that are only judged may well share a stream
            streams.append(("pose", agent.pose.topic, agent.pose.frame or agent.pose.body))
        for key, topic, frame in streams:
            full = topic if topic.startswith("/") else f"/{name}/{topic}"
            other, use = users.setdefault((full, frame), (name, key))
            if (other, use) != (name, key):
                section = entries[name].section(key) or entries[other].section(use)
                raise section.error(
                    "topic",
                    f"{name}'s {key} and {other}'s {use} share the topic {full}",
                    "Give each its own. A topic with no leading / lies in the agent's namespace.",
                )


def _fields(name: str, section: Table, model: Model, generic: str) -> dict[str, Any]:
    """Return the section's keys. Models other than robots speak the `generic` message."""
    robot = isinstance(model, WheeledModel)
    if "type" in section and (section["type"] == generic) == robot:
        kind = "an omni robot" if robot else "not a robot"
        cause = f"{name} is {kind}, so it cannot use {section['type']} messages"
        raise section.error("type", cause, "Remove `type`, or choose one that fits the model.")
    return dict(section) if robot else {"topic": generic.lower(), "type": generic, **section}
