"""A recording published again, through the monitors and the markers. It ends with the recording."""

from collections.abc import Mapping
from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument

from stl_agc_bringup.processes.description import RunDescription
from stl_agc_bringup.processes.launch_actions import launch_actions_for
from stl_agc_bringup.processes.replay import describe_replay
from stl_agc_bringup.replay.bag_source import DESCRIPTIONS, BagSource
from stl_agc_core.errors import RunError

_DEFAULTS = {"bag": None, "speed": "1"}
_DESCRIPTIONS = {
    **DESCRIPTIONS,
    "speed": "recorded seconds per second; 0 is as fast as the monitors follow",
    "out": "a new or empty folder for the results; by default a dated one in results/",
}


def _plan(given: Mapping[str, str]) -> RunDescription:
    try:
        speed = float(given["speed"])
    except ValueError:
        raise RunError(f"`speed` is {given['speed']!r}", "Give a number.") from None
    source = BagSource.of({**given, "bag": str(Path(given["bag"]).expanduser())})
    return describe_replay(source, Path(given["out"]).expanduser() if given["out"] else None, speed)


def generate_launch_description() -> LaunchDescription:
    """Return the nodes that `stl-agc replay` would start."""
    declared = [
        DeclareLaunchArgument(name, default_value=_DEFAULTS.get(name, ""), description=text)
        for name, text in _DESCRIPTIONS.items()
    ]
    return LaunchDescription([*declared, launch_actions_for(_plan)])
