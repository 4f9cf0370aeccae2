"""The names of the topics. Free of ROS, so that nodes and bag readers share them."""

from __future__ import annotations

from dataclasses import replace

from stl_agc_core.models import WheeledModel
from stl_agc_core.scenario.spec import Agent, CommandOutput, PoseInput

MISSION = "/mission"
EMERGENCY_STOP = "/emergency_stop"
EMERGENCY_RESET = "/emergency_reset"
DIAGNOSTICS = "/diagnostics"
MARKERS = "/markers"
CLOCK = "/clock"
TF = "/tf"
TICK = "/sim/tick"

# In each agent's namespace.
CONTRACT = "contract"
STATUS = "status"
EVENTS = "events"
ANCHOR = "anchor"
SCENARIO = "scenario"
GROUND_TRUTH = "ground_truth"
LOCAL_INPUT = "local_input"
RUN_TASK = "run_task"

WORLD_FRAME = "map"

MESSAGE_TYPES = {
    "Odometry": "nav_msgs/msg/Odometry",
    "PoseStamped": "geometry_msgs/msg/PoseStamped",
    "PoseWithCovarianceStamped": "geometry_msgs/msg/PoseWithCovarianceStamped",
    "TransformStamped": "geometry_msgs/msg/TransformStamped",
    "TFMessage": "tf2_msgs/msg/TFMessage",
    "State": "stl_agc_msgs/msg/State",
    "TwistStamped": "geometry_msgs/msg/TwistStamped",
    "Twist": "geometry_msgs/msg/Twist",
    "WheelSpeeds": "std_msgs/msg/Float64MultiArray",
    "Input": "stl_agc_msgs/msg/Input",
}
"""The ROS type for each `type` of a scenario's `pose` and `command`."""


def agent_topic(agent: str, topic: str) -> str:
    """Return a topic's full name: a relative one lies in the agent's namespace."""
    return topic if topic.startswith("/") else f"/{agent}/{topic}"


def transform_topics(topic: str, pose: PoseInput) -> list[str]:
    """Return where else the links of a chain may be, the most telling first."""
    if not (pose.frame or pose.within or pose.type == "TFMessage"):
        return []
    beside = f"{topic.rpartition('/')[0]}/tf"
    names = [f"{topic}_static", beside, f"{beside}_static", TF, f"{TF}_static"]
    return [
        name
        for name in dict.fromkeys(names)
        if name != topic and (is_static(name) or name.endswith("/tf"))
    ]


def is_static(topic: str) -> bool:
    """Return whether a topic's transforms hold for all time."""
    return topic.endswith("tf_static")


def simulated(agent: Agent) -> Agent:
    """Return the agent on the simulator's topics, which are never those named for its base."""
    if isinstance(agent.model, WheeledModel):
        pose, command = PoseInput(), CommandOutput()
    else:
        pose, command = PoseInput("state", "State"), CommandOutput("input", "Input")
    return replace(agent, pose=replace(pose, timeout=agent.pose.timeout), command=command)
