"""The environment that keeps a ROS process on this machine, for each middleware that allows it."""

from __future__ import annotations

import os
from importlib.util import find_spec
from pathlib import Path

from stl_agc_bringup.environment.ros import is_installed
from stl_agc_core.errors import RunError

_FAST_DDS = "rmw_fastrtps_cpp"
_CONFINABLE = (_FAST_DDS, "rmw_fastrtps_dynamic_cpp", "rmw_cyclonedds_cpp")
"""These keep to the settings below, and open DDS's UDP ports, by which their nodes are found.

Others need not. rmw_zenoh ignores the discovery range, and follows its router to other computers.
"""

_WAYS_OUT = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS_SUPER_CLIENT",
    "ROS2_EASY_MODE",
    "FASTDDS_ENVIRONMENT_FILE",
    "FASTDDS_BUILTIN_TRANSPORTS",
    "RMW_FASTRTPS_USE_QOS_FROM_XML",
)
_FAST_DDS_PROFILE = str(Path(__file__).with_name("this_host_only.xml"))
_CYCLONE_INTERFACE = (
    '<General><Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces></General>'
)
_CYCLONE_ROOM = "<Discovery><MaxAutoParticipantIndex>99</MaxAutoParticipantIndex></Discovery>"
"""By itself Cyclone DDS has room for 9 processes on Humble's loopback."""


def loopback_environment() -> dict[str, str | None]:
    """Return the changes to the environment; None removes a variable.

    They name another RMW_IMPLEMENTATION if the user's cannot be confined.

    Raises:
        RunError: No middleware that can be confined is installed.

    """
    environment: dict[str, str | None] = dict.fromkeys(_WAYS_OUT)
    ranged = _has_discovery_range()
    environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    environment["ROS_LOCALHOST_ONLY"] = None if ranged else "1"
    environment["SKIP_DEFAULT_XML_FILE"] = "1"  # Fast DDS reads a profile in the working folder
    for name in ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"):
        environment[name] = _FAST_DDS_PROFILE
    # ROS_LOCALHOST_ONLY names the interface itself, and Cyclone DDS refuses it a second time.
    cyclone = _CYCLONE_INTERFACE * ranged + _CYCLONE_ROOM
    environment["CYCLONEDDS_URI"] = f"<CycloneDDS><Domain>{cyclone}</Domain></CycloneDDS>"
    if (usual := _middleware()) not in _CONFINABLE:
        environment["RMW_IMPLEMENTATION"] = _substitute_for(usual)
    return environment


def _middleware() -> str:
    if chosen := os.environ.get("RMW_IMPLEMENTATION"):
        return chosen
    if find_spec("rclpy") is None:
        return _FAST_DDS
    from rclpy.utilities import get_rmw_implementation_identifier

    return str(get_rmw_implementation_identifier())


def _substitute_for(usual: str) -> str:
    for middleware in filter(is_installed, _CONFINABLE):
        return middleware
    raise RunError(
        f"{usual} cannot be kept to this machine, so a simulation could command real robots",
        f"Install {_FAST_DDS}, or use `stl-agc simulate`, which needs no ROS.",
    )


def _has_discovery_range() -> bool:
    """Whether ROS reads ROS_AUTOMATIC_DISCOVERY_RANGE, which came in Iron, as type hashes did."""
    if os.environ.get("ROS_DISTRO") == "humble":
        return False
    return find_spec("rclpy") is None or find_spec("rclpy.type_hash") is not None
