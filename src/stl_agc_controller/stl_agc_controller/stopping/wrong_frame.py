"""The `wrong_frame` stop for poses that no `pose.in` places."""

from __future__ import annotations

from collections.abc import Mapping

from stl_agc_controller.stopping.causes import Stop
from stl_agc_core.geometry.transforms import is_odometry
from stl_agc_core.scenario.spec import Agent, Scenario


def frame_conflict(scenario: Scenario, agent: Agent, frames: Mapping[str, str]) -> Stop | None:
    """Return why the agent's frame is not the tasks', given those of the poses that it hears.

    Whoever writes `in` or `anchor` has said where the poses belong, and is believed.
    """
    own = frames[agent.name]
    if agent.pose.within or agent.pose.anchor or not own:
        return None
    declared = {(other.pose.within or "").lstrip("/") for other in scenario.agents.values()} - {""}
    heard = {n: f for n, f in frames.items() if f and not scenario.agents[n].pose.anchor}
    tasks = "map"
    if declared and own not in declared:
        why = f"the tasks are in {(tasks := min(declared))!r}"
    elif scenario.safety.map and is_odometry(own):
        why = "the tasks are on a map"
    elif other := next((name for name, frame in heard.items() if frame != own), None):
        why = f"those of {other} are in {heard[other]!r}"
    else:
        return None
    return Stop(
        "wrong_frame",
        f"its poses are in frame {own!r}, but {why}. Write `in: {tasks}` under `pose` to go "
        f"through tf, `anchor: true` for bare odometry, or `in: {own}` if the two are the same.",
    )


def frame_remarks(agent: Agent, frame: str) -> list[str]:
    """Return a remark on a chain that ends in odometry, as before a localiser has its first fix."""
    pose = agent.pose
    if pose.type == "TFMessage" and is_odometry(frame) and not (pose.within or pose.anchor):
        return [f"tf ends at {frame!r}, so the tasks count in that: `in: map` awaits a localiser"]
    return []
